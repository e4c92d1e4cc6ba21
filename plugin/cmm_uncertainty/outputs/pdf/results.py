"""Each part's table, in the columns of a CMM's own report."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from reportlab.platypus import CondPageBreak

from cmm_formats.findings import for_customer
from cmm_formats.results import CharacteristicResult, PartResult, Result
from cmm_formats.sheets.figures import columns_of
from cmm_formats.sheets.record import HEADINGS, identity_of, of_part
from cmm_formats.sheets.series import feature_names, part_names
from cmm_formats.sheets.units import shown_unit

from ...decision.gate import holds, in_words, standings
from .. import wording
from ..palette import INK, MUTED, WASHES
from ..wording import balloon_of, has_balloons, numbers_of
from . import statements
from .typesetting import RULE, SHADE, SMALL, TINY, Cell, Text, Typesetter

_FIGURES = "Nominal", "+Tol.", "−Tol.", "Value", "Deviation", "Out", "U"
# In points: the room that names are granted to stay unbroken, and the most for a balloon.
_NAME, _MOST_BALLOON = (80, 105), 52
_PAGE = 660
#: No name is longer than this in a table, so that no row is taller than a page.
LONGEST = 300


def described(c: CharacteristicResult, features: str) -> tuple[str, str]:
    """Its name, and what it is. A name that is only the balloon gives way to the type."""
    kind = c.type.replace("-", " ")
    name = kind.capitalize() if c.name == balloon_of(c) else c.name.removeprefix(f"#{c.balloon}: ")
    about = [
        kind * (kind not in name.lower()),
        features and "of " * (not kind.endswith("between")) + features,
        c.datums and f"to {'|'.join(c.datums)}",
    ]
    return wording.shortened(name, LONGEST), wording.shortened(" ".join(each for each in about if each), LONGEST)


def results(result: Result, setter: Typesetter) -> Iterator[Any]:
    yield setter.key(_key(result))
    headings = list(_part_headings(result)) if result.parts[1:] else [None]
    for part, heading, numbers in zip(result.parts, headings, numbers_of(result), strict=True):
        if numbers:
            made = list(_part(result, part, heading, numbers, setter))
            # A part that fits on a page is not split over two.
            tall = sum(each.wrap(setter.width, _PAGE)[1] + 2 for each in made) if heading else 0
            yield CondPageBreak(tall if tall < _PAGE else 130)
            yield from made
        else:
            yield from (setter.prose(each, spaceBefore=4) for each in heading or ())
            yield setter.prose("The machine's file holds no characteristics of this part.")


def _key(result: Result) -> str:
    numbered = "The file has no balloon numbers, so the items are numbered by their rows."
    if has_balloons(result):
        values = (c for part in result.parts for c in part.characteristics if "placeholder" not in c.flags)
        lacking = not all(map(balloon_of, values))
        numbered = "A value that has no balloon number goes by R and its row." * lacking
    return (
        f"Lengths are in {'inches' if shown_unit(result) == 'inch' else 'millimetres'}, and angles in degrees (°). "
        "Out is the amount by which the value lies beyond its tolerance and any bonus. The decision also takes U into "
        f"account; numbers in brackets refer to the notes beneath the table. {numbered}"
    )


def _part(
    result: Result, part: PartResult, heading: list[Text] | None, numbers: dict[int, str], setter: Typesetter
) -> Iterator[Any]:
    notes: dict[str, int] = {}
    features, values = feature_names(part), [part.characteristics[index] for index in numbers]
    drawn = [_figures(c) for c in values]
    rows: list[list[Cell]] = []
    for (index, number), c, shown in zip(numbers.items(), values, drawn, strict=True):
        marks = sorted(notes.setdefault(said, len(notes) + 1) for said in statements.remarks(c, result.coverage))
        title, about = described(c, features[index])
        named: Cell = [Text(title), Text(about, colour=MUTED, size=TINY)] if about else title
        rows.append([wording.shortened(number, 40), named, *shown, _decision(c, marks)])
    head = ["Balloon" if has_balloons(result) else "Item", "Characteristic", *_FIGURES, "Decision"]
    size, widths = _fitting(setter, head, list(numbers.values()), drawn, values)
    top: list[list[Cell]] = [[Text(title, True) for title in head]]
    style: list[tuple[Any, ...]] = []
    if heading:
        # The part's name is in the table's head, so that it is repeated on each page.
        top.insert(0, [heading, *[""] * (len(head) - 1)])
        style += [("SPAN", (0, 0), (-1, 0)), ("TOPPADDING", (0, 0), (-1, 0), 9)]
    first = len(top)
    style += [("BACKGROUND", (0, first - 1), (-1, first - 1), SHADE), ("LINEBELOW", (0, first), (-1, -1), 0.3, RULE)]
    style += [("LINEBELOW", (0, first - 1), (-1, first - 1), 0.7, INK)]
    style += [("LEFTPADDING", (-1, 0), (-1, -1), 4.5), ("RIGHTPADDING", (-1, 0), (-1, -1), 0.5)]
    washes = ((row, WASHES.get(wording.standing(c))) for row, c in enumerate(values, first))
    style += [("BACKGROUND", (-1, row), (-1, row), wash) for row, wash in washes if wash]
    yield setter.table([*top, *rows], widths, *style, right=range(2, 9), head=first, size=size, padding=1.5)
    for said, mark in notes.items():
        yield setter.paragraph(f"[{mark}] {said}", size=SMALL, spaceBefore=2, leftIndent=15, firstLineIndent=-15)
    for said in filter(None, map(for_customer, part.notes)):
        yield setter.paragraph(said, size=SMALL, spaceBefore=2)


def _fitting(
    setter: Typesetter, head: list[str], numbers: list[str], drawn: list[list[str]], values: list[CharacteristicResult]
) -> tuple[float, list[float]]:
    """The size of type and the columns' widths. No figure is ever broken: long ones make the type smaller."""
    columns = [[wording.shortened(each, 40) for each in numbers], *zip(*drawn, strict=True), [*map(_word, values)]]
    widths = [
        max(setter.width_of(texts), setter.width_of([title], bold=True)) + 3
        for title, texts in zip([head[0], *head[2:]], columns, strict=True)
    ]
    widths[0], widths[-1] = min(widths[0], _MOST_BALLOON), max(widths[-1] * 1.15, 62)
    names = min(max(setter.width_of(word for c in values for word in c.name.split()), _NAME[0]), _NAME[1])
    scale = min((setter.width - names) / sum(widths), 1)
    first, *others = (scale * width for width in widths)
    return SMALL * scale * (0.95 if scale < 1 else 1), [first, setter.width - first - sum(others), *others]


def _part_headings(result: Result) -> Iterator[list[Text]]:
    common, verdicts, held = identity_of(result), statements.conformities(result), holds(result)
    for index, (part, name) in enumerate(zip(result.parts, part_names(result), strict=True)):
        title = f"Serial number {name}" if part.serial else f"Part {name} (no serial number)"
        about = [in_words(standings(part.characteristics), (hold for hold in held if hold.part in (index, None)))]
        own = {key: text for key, text in of_part(part).items() if key != "serial" and text != common[key]}
        about += [f"{HEADINGS[key]}: {text}" for key, text in own.items()]
        yield [
            Text(f"{wording.shortened(title, LONGEST)}: {verdicts[index].lower()}", True, size=9),
            Text(wording.shortened(". ".join(about), 2 * LONGEST), colour=MUTED),
        ]


def _figures(c: CharacteristicResult) -> list[str]:
    said = columns_of(c)
    upper = said.upper + (f"\nbonus {said.bonus}" if said.bonus else "")
    shown = [said.nominal, upper, said.lower, said.value or "none", said.deviation, said.out]
    shown.append(said.uncertainty.replace("/", "\n"))
    if c.unit != "deg":
        return shown
    return ["\n".join(line + "°" * line[-1:].isdigit() for line in text.split("\n")) for text in shown]


def _word(c: CharacteristicResult) -> str:
    attested = c.unit is None and c.cmm_status == "pass"
    return wording.standing(c) or ("CMM passed" if attested else "no tolerance")


def _decision(c: CharacteristicResult, marks: list[int]) -> Cell:
    word, noted = _word(c), f"[{', '.join(map(str, marks))}]" if marks else ""
    if wording.standing(c) == "pass":
        return f"{word} {noted}".strip()
    return Text(f"{word} {noted}".strip(), bool(wording.standing(c)), INK if wording.standing(c) else MUTED)
