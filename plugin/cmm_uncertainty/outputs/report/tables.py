"""The report's tables: each part's values and features, and each characteristic across the parts."""

from __future__ import annotations

import math
from collections.abc import Iterator

from cmm_formats.inspection import binding
from cmm_formats.results import CharacteristicResult, FeatureResult, PartResult, Result
from cmm_formats.sheets import figures
from cmm_formats.sheets.figures import columns_of, deviation
from cmm_formats.sheets.record import of_part
from cmm_formats.sheets.series import Series, feature_names, part_names, series_of
from cmm_formats.text.rounding import decimals_for, fixed

from .. import charts, wording
from .markup import Content, Html, bullets, svg, tag

_STRIP, _ACROSS = (150, 16), (300, 46)


def row_id(part: int, index: int) -> str:
    return f"v{part}-{index}"


def badge(c: CharacteristicResult) -> Html:
    if c.decision is None:
        return tag("span.badge.inconclusive", wording.standing(c)) if wording.standing(c) else tag("span.badge", "none")
    return tag(f"span.badge.{c.decision}", f"{wording.SYMBOLS[c.decision]} {c.decision}")


def part_section(result: Result, number: int, shown: bool, numbers: dict[int, str]) -> Html:
    part = result.parts[number]
    when = of_part(part).get("measured")
    about = [
        figures.tally(part.characteristics),
        f"measured {when}" if when else "",
        "no serial number" * (not part.serial),
    ]
    return tag(
        "div.part" if shown else "div.part.away",
        tag("h3", f"Part {part_names(result)[number]} ", tag("small", " · ".join(filter(None, about)))),
        bullets(part.notes),
        _values(part, number, numbers)
        if part.characteristics
        else tag("p", "The file holds no characteristics of this part."),
        _features(part) if part.features else None,
        data_part=number,
    )


def _head(*titles: str) -> Html:
    """A title that starts with `>` heads a column of numbers."""
    cells = [tag("th.number" if t[0] == ">" else "th", t.lstrip(">"), scope="col", tabindex=0) for t in titles]
    return tag("thead", tag("tr", cells))


def _values(part: PartResult, number: int, numbers: dict[int, str]) -> Content:
    notes: dict[str, int] = {}
    indices = {feature.id: index for index, feature in enumerate(part.features)}
    rows, ballooned = [], any(map(wording.balloon_of, part.characteristics))
    for index, (c, features) in enumerate(zip(part.characteristics, feature_names(part), strict=True)):
        said = [wording.FLAGS["placeholder"][1]] if "placeholder" in c.flags else [*c.notes, *filter(None, [c.advice])]
        marks = ", ".join(str(notes.setdefault(note, len(notes) + 1)) for note in said)
        rows.append(
            tag(
                "tr.value" + ".attention" * wording.needs_attention(c) + ".filler" * ("placeholder" in c.flags),
                _value_cells(c, numbers.get(index, ""), features, marks),
                id=row_id(number, index),
                data_features=" ".join(str(indices[fid]) for fid in c.features if fid in indices),
                tabindex=0,
            )
        )
    titles = ">Nominal", ">Tol.", ">Value", ">Dev.", ">Out", ">U", "Interval", "Decision"
    head = _head("Balloon" if ballooned else "No.", "Characteristic", *titles)
    return [tag("table.sortable.values", head, tag("tbody", rows)), bullets(notes, "ol.notes")]


def _value_cells(c: CharacteristicResult, number: str, features: str, marks: str) -> Content:
    share, said = figures.tolerance_share(c), columns_of(c)
    # A name that is only the balloon gives way to the type.
    title, kind = (c.type, "") if c.name == wording.balloon_of(c) else (c.name, c.type)
    about = [" ".join([kind, "|".join(c.datums)]).strip(), features]
    flags = [tag("span.flag", wording.FLAGS[flag][0]) for flag in c.flags if flag in wording.FLAGS]
    name = [
        tag("b", title),
        tag("sup", marks) if marks else None,
        tag("small", " · ".join(filter(None, about)), flags),
    ]
    tolerances = [_stacked(said.upper, said.lower), tag("small", f"bonus {said.bonus}") if said.bonus else None]
    spread = [
        _stacked(*said.uncertainty.split("/")),
        None if share is None else tag("small", figures.share_text(share)),
    ]
    chance = tag("small", figures.chance_text(c.p_conform)) if c.p_conform is not None else None
    return [
        tag("td.balloon", number, data_key=number),
        tag("td.name", name, data_key=title),
        tag("td.number", said.nominal, data_key=_key(c.nominal)),
        tag("td.number", tolerances, data_key=_key(binding(c.type, c.limits)[1])),
        tag("td.number", said.value, tag("small", c.unit), data_key=_key(c.reported)),
        tag("td.number", said.deviation, data_key=_key(deviation(c))),
        tag("td.number.out", said.out, data_key=_key(abs(figures.amount_out(c)) or None)),
        tag("td.number", spread, data_key=_key(c.U)),
        tag("td.strip", _strip(c), data_key=_key(wording.margin(c))),
        tag("td.decision", badge(c), chance, data_key=figures.gravity(c)),
    ]


def _stacked(*texts: str) -> Content:
    return [tag("div", text) for text in texts if text]


def _strip(c: CharacteristicResult) -> Content:
    marks = charts.strip(c, *_STRIP)
    return [svg(marks, *_STRIP), tag("small", figures.interval_text(c))] if marks else None


def _key(value: float | None) -> str:
    return "" if value is None else f"{value:.9g}"


def _features(part: PartResult) -> Html:
    rows = [
        tag(
            "tr.feature",
            tag("td.name", tag("b", feature.name), tag("small", _about(feature)), data_key=feature.name),
            tag("td", _parameters(feature), tag("small", " ".join(feature.notes))),
            data_features=index,
            tabindex=0,
        )
        for index, feature in enumerate(part.features)
    ]
    table = tag(
        "table.sortable", _head("Feature", "Parameters in mm and degrees (standard uncertainty)"), tag("tbody", rows)
    )
    summary = tag("summary", f"{wording.count(len(rows), 'feature')} with parameters and notes")
    return tag("details.features", summary, table, open=not part.characteristics)


def _about(feature: FeatureResult) -> str:
    probed = feature.basis == "points" and feature.n_points
    return feature.type + (f" · {wording.count(feature.n_points or 0, 'point')}" if probed else "")


def _parameters(feature: FeatureResult) -> Iterator[Content]:
    for index, (name, value) in enumerate(zip(feature.parameters, feature.values, strict=True)):
        u = math.sqrt(max(feature.covariance[index][index], 0))
        # Along its own plane or axis a feature has no uncertainty to speak of, and no use for ten decimals.
        decimals = min(decimals_for(u), 7 if name in "ijk" else 5)
        spread = fixed(u, decimals) if round(u, decimals) else f"<{fixed(10.0**-decimals, decimals)}"
        yield [tag("span.parameter", tag("i", name), f" {fixed(value, decimals)} ({spread})"), " "]


def across_table(result: Result) -> Html:
    head = _head("Characteristic", "Parts, in the file's order", ">Lowest", ">Highest", ">Largest U", "Decisions")
    return tag("table.sortable.across", head, tag("tbody", (_series_row(s, result) for s in series_of(result))))


def _series_row(series: Series, result: Result) -> Html:
    c, parts, largest = series.first, len(result.parts), series.largest_u
    numbers = (*series.span, largest)
    shown = [*(figures.rounded(series.widest, v) for v in series.span), figures.uncertainty_text(series.widest)]
    limits = (
        "limits vary with the bonus" if len({each.limits for each in series.values}) > 1 else figures.limits_text(c)
    )
    worst = wording.worst(series)
    passed = sum(each.decision in ("pass", None) for each in series.values) / len(series.entries)
    indices = {entry.part: entry.index for entry in series.entries}
    counts = [tag(f"span.badge.{each}", f"{n} {each}") for each, n in figures.decision_counts(series.values).items()]
    balloon = wording.balloon_of(c)
    about = " · ".join(filter(None, [balloon and f"balloon {balloon}", c.type, series.features, limits, c.unit]))
    return tag(
        "tr.series",
        tag("td.name", tag("b", c.name), tag("small", about), data_key=c.name),
        tag("td.run", svg(charts.across(series, parts, *_ACROSS), *_ACROSS), data_key=_key(passed)),
        (
            tag("td.number", _stacked(*text.split("/")), data_key=_key(value))
            for text, value in zip(shown, numbers, strict=True)
        ),
        tag("td.counts", counts, data_key=_key(figures.gravity(worst.value) + passed / 2)),
        data_worst=row_id(worst.part, worst.index),
        data_rows=",".join(str(indices.get(part, "")) for part in range(parts)),
        tabindex=0,
    )
