"""Paragraphs and tables in embedded fonts. Whatever is given as a string is printed as it is, and is never markup."""

from __future__ import annotations

import io
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from fontTools import ttLib
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import LongTable, Paragraph

from cmm_formats.rows.type_words import SYMBOLS
from cmm_formats.sheets.figures import one_line

from .. import fonts
from ..palette import INK, MUTED

#: Sizes in points.
BODY, SMALL, TINY = 8.5, 7.2, 6.4
RULE, SHADE = "#c9d0d7", "#eef1f4"
_LEADING, _PADDING = 1.28, 2.5


class Text(NamedTuple):
    words: str
    bold: bool = False
    colour: str = INK
    size: float | None = None


#: A table's cell: one text, or several that stand beneath one another.
Cell = str | Text | list[Text]


class Typesetter:
    def __init__(self, width: float, characters: Iterable[str]) -> None:
        """`characters` holds all that users wrote, so that one small font can be cut for the Chinese among them."""
        self.width = width
        #: The characters that were asked for and cannot be printed.
        self.lacking: set[str] = set()
        rare = "".join(set(unicodedata.normalize("NFC", "".join(characters))) - fonts.characters_of(fonts.main_font()))
        self._chinese = frozenset(c for font, run in fonts.runs(rare) if font == fonts.chinese_font() for c in run)

    def runs(self, words: str, bold: bool = False) -> Iterator[tuple[str, str]]:
        """Pieces of text with the names of their fonts. A character that would print wrongly is given by its number."""
        for font, run in fonts.runs(unicodedata.normalize("NFC", one_line(words)), bold):
            if font == fonts.chinese_font() and self._chinese.issuperset(run):
                yield _cut(self._chinese), run
            elif font in (None, fonts.chinese_font()):
                yield regular(), "".join(map(self._numbered, run))
            else:
                # Scripts that run from right to left would come out backward.
                backward = (self._numbered(c) if unicodedata.bidirectional(c) in ("R", "AL") else c for c in run)
                yield _registered(font), run if run.isascii() else "".join(backward)

    def _numbered(self, character: str) -> str:
        if character in SYMBOLS:
            return f"[{SYMBOLS[character].replace('-', ' ')}]"
        self.lacking.add(character)
        return f"[U+{ord(character):04X}]"

    def measure(self, words: str, size: float, bold: bool = False) -> float:
        return sum(pdfmetrics.stringWidth(run, font, size) for font, run in self.runs(words, bold))

    def fitted(self, words: str, width: float, size: float, bold: bool = False) -> str:
        return fonts.cut_to_fit(words, width, lambda shorter: self.measure(shorter, size, bold))

    def draw(self, canvas: Any, x: float, y: float, text: Text, align: float = 0.0) -> None:
        """One line. `align` is 0 for one that starts at x, and 1 for one that ends there."""
        size = text.size or SMALL
        x -= align * self.measure(text.words, size, text.bold)
        canvas.setFillColor(text.colour)
        for font, run in self.runs(text.words, text.bold):
            canvas.setFont(font, size)
            canvas.drawString(x, y, run)
            x += pdfmetrics.stringWidth(run, font, size)

    def paragraph(self, *texts: str | Text, size: float = BODY, right: bool = False, **style: Any) -> Paragraph:
        markup = "".join(self._markup(Text(each) if isinstance(each, str) else each) for each in texts)
        look = {"fontName": regular(), "bulletFontName": regular(), "fontSize": size, "leading": _LEADING * size}
        return Paragraph(markup, ParagraphStyle("", **look | {"alignment": 2 * right} | style))

    def _markup(self, text: Text) -> str:
        lines = (
            "".join(f'<font name="{font}">{escape(run)}</font>' for font, run in self.runs(line, text.bold))
            for line in text.words.split("\n")
        )
        return f'<font color="{text.colour}">{"<br/>".join(lines)}</font>'

    def heading(self, words: str, size: float = 10.5) -> Paragraph:
        return self.paragraph(Text(words, True), size=size, spaceBefore=size, spaceAfter=3, keepWithNext=True)

    def prose(self, *texts: str | Text, size: float = BODY, **style: Any) -> Paragraph:
        return self.paragraph(*texts, size=size, spaceAfter=3, **style)

    def key(self, words: str, **style: Any) -> Paragraph:
        return self.prose(Text(words, colour=MUTED), size=SMALL, spaceBefore=2, **style)

    def table(
        self, rows: Sequence[Sequence[Cell]], widths: Sequence[float], *style: tuple[Any, ...],
        right: Sequence[int] = (), head: int = 1, size: float = SMALL, padding: float = 1.8,
    ) -> LongTable:  # fmt: skip
        """The first `head` rows are repeated on each page. The columns in `right` are flush right."""
        whole = (0, 0), (-1, -1)
        commands = [("FONT", *whole, regular(), size, _LEADING * size), ("VALIGN", *whole, "TOP")]
        commands += [(f"{side}PADDING", *whole, _PADDING) for side in ("LEFT", "RIGHT")]
        commands += [(f"{side}PADDING", *whole, padding) for side in ("TOP", "BOTTOM")]
        commands += [("TEXTCOLOR", *whole, HexColor(INK)), *(("ALIGN", (n, 0), (n, -1), "RIGHT") for n in right)]
        cells = [[self._cell(cell, widths[n], size, n in right) for n, cell in enumerate(row)] for row in rows]
        return LongTable(cells, list(widths), style=[*commands, *style], repeatRows=head, hAlign="LEFT")

    def _cell(self, cell: Cell, width: float, size: float, right: bool) -> Any:
        """Plain strings are many times faster to set than paragraphs, so they serve wherever they fit."""
        if isinstance(cell, list):
            return [self.paragraph(each, size=each.size or size, right=right) for each in cell if each.words]
        is_plain = isinstance(cell, str) and (cell.isascii() or all(font == regular() for font, _ in self.runs(cell)))
        if is_plain and self.width_of([str(cell)], size) <= width:
            return "\n".join("".join(run for _, run in self.runs(line)) for line in str(cell).split("\n"))
        return self._cell([Text(cell) if isinstance(cell, str) else cell], width, size, right)

    def width_of(self, texts: Iterable[str], size: float = SMALL, bold: bool = False) -> float:
        """Of a column in which none of them is broken."""
        lines = {line for text in texts for line in text.split("\n")}
        return max((self.measure(line, size, bold) for line in lines), default=0.0) + 2 * _PADDING + 0.5


def regular() -> str:
    return _registered(fonts.main_font())


@cache
def _registered(path: Path) -> str:
    pdfmetrics.registerFont(TTFont(name := f"cmmu-{path.stem.lower()}", str(path)))
    return name


@lru_cache(maxsize=32)
def _cut(characters: frozenset[str]) -> str:
    """Those characters of the Chinese font, as a font of their own: ReportLab embeds only quadratic outlines."""
    name = "cmmu-" + sha256("".join(sorted(characters)).encode()).hexdigest()[:12]
    with ttLib.TTFont(fonts.chinese_font(), lazy=True) as source:
        known, shapes = source.getBestCmap(), source.getGlyphSet()
        mapping = {ord(c): known[ord(c)] for c in sorted(characters)}
        glyphs, order = {}, list(dict.fromkeys([".notdef", *mapping.values()]))
        for glyph in order:
            shapes[glyph].draw(Cu2QuPen(pen := TTGlyphPen(None), 1.0, reverse_direction=True))
            glyphs[glyph] = pen.glyph()
        builder = FontBuilder(source["head"].unitsPerEm)
        builder.setupGlyphOrder(order)
        builder.setupCharacterMap(mapping)
        builder.setupGlyf(glyphs)
        builder.setupHorizontalMetrics({glyph: source["hmtx"][glyph] for glyph in order})
    builder.setupHorizontalHeader(ascent=880, descent=-120)
    builder.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    builder.setupPost()
    builder.save(content := io.BytesIO())
    content.seek(0)
    pdfmetrics.registerFont(TTFont(name, content))
    return name
