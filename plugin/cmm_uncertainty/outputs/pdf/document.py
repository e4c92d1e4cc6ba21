"""The report as a whole: its sections in order, and what every page bears."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator
from typing import Any

from reportlab.lib import pagesizes
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import BaseDocTemplate, CondPageBreak, Frame, KeepTogether, PageBreak, PageTemplate

from cmm_formats.results import Result
from cmm_formats.sheets.figures import one_line
from cmm_formats.sheets.record import fingerprint, identity_of, title_of

from ..palette import BY_DECISION, MUTED
from . import statements
from .appendices import budget_appendix, record_appendix
from .drawing import drawing
from .front import TITLE, front
from .results import results
from .typesetting import RULE, SMALL, Text, Typesetter, regular

# In points: the margins at the sides, and above and below the text.
_SIDE, _TOP, _BOTTOM = 40, 50, 46
# No entry of the identity may be taller than a page.
_MOST_LINES, _MOST_CHARACTERS = 8, 600


def document(result: Result) -> bytes:
    identity = {"date": datetime.date.today().isoformat(), **identity_of(result)}
    identity |= {key: _bounded(text) for key, text in identity.items() if key not in ("remarks", "conditions")}
    paper = pagesizes.LETTER if result.setup.get("report", {}).get("paper") == "letter" else pagesizes.A4
    setter = Typesetter(paper[0] - 2 * _SIDE, f"{result!r}{title_of(result)}{identity}")
    frame = Frame(_SIDE, _BOTTOM, setter.width, paper[1] - _TOP - _BOTTOM, 0, 0, 0, 0)
    template = BaseDocTemplate(
        content := io.BytesIO(),
        pagesize=paper,
        pageTemplates=[
            PageTemplate(frames=[frame], onPage=lambda canvas, _: canvas.doForm(f"page{canvas.getPageNumber()}"))
        ],
        title=one_line(f"{TITLE} {identity.get('number', '')}: {title_of(result)}"),
        author=one_line(identity.get("laboratory", "")),
        subject="",
        creator=f"cmm-uncertainty {result.version}",
        lang="en",
        initialFontName=regular(),
    )

    class Numbered(Canvas):
        def save(self) -> None:
            """Only now is the number of pages known, so each page refers to margins that are drawn here."""
            _draw_margins(self, result, identity, setter, paper[1])
            super().save()

    template.build(list(_story(result, identity, setter)), canvasmaker=Numbered)
    return content.getvalue()


def _bounded(text: str) -> str:
    lines = text.split("\n")
    text = "\n".join([*lines[: _MOST_LINES - 1], ", ".join(lines[_MOST_LINES - 1 :])]).strip()
    return text if len(text) <= _MOST_CHARACTERS else f"{text[:_MOST_CHARACTERS]}…"


def _story(result: Result, identity: dict[str, str], setter: Typesetter) -> Iterator[Any]:
    yield from front(result, identity, setter)
    yield PageBreak()
    yield setter.paragraph(Text("Results", True), size=12, spaceAfter=3)
    yield from results(result, setter)
    yield from drawing(result, setter)
    yield CondPageBreak(260)
    yield setter.heading("Appendix A. Uncertainty budgets", 12)
    yield from budget_appendix(result, setter)
    yield CondPageBreak(120)
    yield setter.heading("Appendix B. Basis of the evaluation", 12)
    *earlier, heading, table = record_appendix(result, setter)
    yield from earlier
    closing = [heading, table]
    if setter.lacking:
        words = "Characters that this report cannot print are given by their Unicode numbers, as [U+D55C]."
        closing.append(setter.key(words))
    # The last line must not stand alone on a page.
    yield KeepTogether([*closing, setter.paragraph(Text("End of the report", True), spaceBefore=10, alignment=1)])


def _draw_margins(canvas: Canvas, result: Result, identity: dict[str, str], setter: Typesetter, height: float) -> None:
    """Each page bears the report's number, its laboratory, its item, and the words that it must not be read without."""
    right, top, bottom, third = _SIDE + setter.width, height - _TOP + 16, _BOTTOM - 20, setter.width / 3
    marks, laboratory = " · ".join(statements.marks(result)), identity.get("laboratory", "")
    number = f"Report {identity['number']}" if "number" in identity else "Report without a number"
    number = setter.fitted(number, third - 20 if marks else 2 * third, SMALL, True)
    serial = f", serial number {identity['serial']}" if len(result.parts) == 1 and "serial" in identity else ""
    item = f"Evaluation {fingerprint(result)}  ·  {title_of(result)}{serial}"
    pages = canvas.getPageNumber() - 1
    for page in range(1, pages + 1):
        canvas.beginForm(f"page{page}")
        setter.draw(canvas, _SIDE, top, Text(setter.fitted(laboratory, third - 20, SMALL), colour=MUTED))
        setter.draw(canvas, _SIDE + setter.width / 2, top, Text(marks, True, BY_DECISION["fail"]), 0.5)
        setter.draw(canvas, right, top, Text(number, True), 1)
        setter.draw(canvas, _SIDE, bottom, Text(setter.fitted(item, setter.width - 90, SMALL), colour=MUTED))
        setter.draw(canvas, right, bottom, Text(f"Page {page} of {pages}"), 1)
        canvas.setStrokeColor(RULE)
        canvas.setLineWidth(0.4)
        canvas.lines([(_SIDE, top - 5, right, top - 5), (_SIDE, bottom + 10, right, bottom + 10)])
        canvas.endForm()
