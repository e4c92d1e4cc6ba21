"""The report as one HTML file that needs no network."""

from __future__ import annotations

import base64
import hashlib
import json
import math
import struct
import zlib
from collections.abc import Sequence
from importlib import resources
from itertools import islice
from typing import Any

import numpy as np

from cmm_formats.results import Result
from cmm_formats.sheets import figures, record
from cmm_formats.sheets.units import shown_unit

from ...geometry.pose import Array
from .. import palette, wording
from ..logo import logo_png
from ..overlay.camera import first_view, upright
from ..overlay.labels import Label
from ..overlay.pieces import Piece
from ..overlay.scene import Scene, gravest_part, overlay_of
from ..overlay.underlay import underlay
from ..registry import NotWritten, Style
from . import summary, tables
from .details import details
from .form_plot import form_plot
from .markup import Content, Html, tag

# What keeps the file small enough to send.
_MOST_TRIANGLES, _MOST_POINTS, _MOST_PLOTS = 80_000, 60_000, 1000
# With more values than this in need of attention, their details are printed only on request.
_MOST_PRINTED = 24
#: The width over the height of the page's 3D view.
ASPECT = 1.15
_NARROW = 0.1


def page(result: Result, style: Style) -> str:
    view, scenes = _view(result, style)
    scripts = [*([_three(), _own("labels.js"), _own("viewer.js")] if view else []), _own("page.js")]
    allowed = " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(s.encode()).digest()).decode()}'" for s in scripts)
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}"
    colours = "".join(f"--{name or 'none'}:{colour};" for name, colour in palette.BY_DECISION.items())
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{record.title_of(result)}: measurement uncertainty"),
        tag("link", rel="icon", href="data:,"),
        tag("style", Html(f":root{{{colours}--aspect:{ASPECT}}}\n{_own('page.css')}")),
    ]
    across = tag("section", tag("h2", "Across the parts"), tables.across_table(result)) if result.parts[1:] else None
    rest = [across, _values(result), summary.audit(result), summary.assumptions(result)]
    main = [summary.summary(result), view, tag("div.rest", rest, summary.traceability(result))]
    data = [_data("details", packed(_details(result))), *scenes]
    body = [_header(result), summary.identity(result), tag("main.with-view" if view else "main", main), data]
    body.append([tag("script", Html(script)) for script in scripts])
    return f"<!DOCTYPE html>\n{tag('html', tag('head', head), tag('body', body), lang='en')}\n"


def _own(name: str) -> str:
    return resources.files("cmm_uncertainty.outputs.report").joinpath(name).read_text("utf-8")


def _three() -> str:
    """three.js with its orbit controls and thick lines, as the package jupyter-threejs-sage builds it."""
    return (resources.files("jupyter_threejs_sage") / "static" / "r130" / "three.min.js").read_text("utf-8")


def _data(name: str, text: str) -> Html:
    return tag("script", Html(text), type="text/plain", id=f"packed-{name}")


def _details(result: Result) -> dict[str, str]:
    found, coverage, unit = {}, record.coverage_text(result), shown_unit(result)
    most = max(_MOST_PLOTS // len(result.parts), 1)
    for number, part in enumerate(result.parts):
        features = {feature.id: feature for feature in part.features}
        for index, c in enumerate(part.characteristics):
            own = [features[fid] for fid in c.features if fid in features]
            found[tables.row_id(number, index)] = str(details(c, own, result.coverage))
        plots = enumerate(form_plot(feature, coverage, unit) for feature in part.features)
        found |= {f"f{number}-{index}": str(plot) for index, plot in islice(((i, p) for i, p in plots if p), most)}
    return found


def _header(result: Result) -> Html:
    urgent = sum(wording.needs_attention(c) for part in result.parts for c in part.characteristics)
    choices = {"attention": "with details where needed", "all": "with all details", "none": "tables only"}
    chosen = "attention" if urgent <= _MOST_PRINTED else "none"
    options = [tag("option", words, value=key, selected=key == chosen) for key, words in choices.items()]
    about = [result.input.name, wording.count(len(result.parts), "part"), wording.basis_line(result)]
    logo = logo_png(result.setup.get("report", {}).get("logo"))
    return tag(
        "header",
        tag("img", src=f"data:image/png;base64,{base64.b64encode(logo).decode()}", alt="Logo") if logo else None,
        tag(
            "div",
            tag("p.kind", "Measurement uncertainty and conformity"),
            tag("h1", record.title_of(result)),
            tag("p", " · ".join(filter(None, about))),
        ),
        tag(
            "div.controls",
            tag("button", "Print", id="print"),
            tag("select", options, id="printed", title="What to print"),
        ),
    )


def _values(result: Result) -> Html:
    first, numbers = gravest_part(result), wording.numbers_of(result)
    options = [
        tag("option", f"{name}: {figures.tally(p.characteristics)}", selected=i == first)
        for i, (p, name) in enumerate(zip(result.parts, wording.short_names(result), strict=True))
    ]
    controls = [
        tag("select", options, id="part", title="Part", hidden=len(options) < 2),
        tag("input", type="search", id="search", placeholder="Find a name", title="Find a name"),
        tag("label", tag("input", type="checkbox", id="only"), " Only those that need attention"),
    ]
    zones = [(palette.TOLERANCE, "tolerance")]
    zones.append((palette.ACCEPTANCE, "acceptance zone: the reported values that would pass"))
    said = (
        f"The bar holds the true value with {record.coverage_text(result)} probability, and the dot is the reported "
        "value. For form and other maxima the bar may lie to one side of the dot. U is then given as unequal limits. "
        "Under U stands its share of the tolerance, and under the decision the probability of conformance. "
        f"{record.rule_text(result)}"
    )
    return tag(
        "section",
        tag("h2", "Values"),
        tag("p.key", _swatches(zones), tag("span", said)),
        tag("noscript", tag("p.caution", "Budgets, distributions, sorting and the 3D view need JavaScript.")),
        tag("div.controls", controls),
        (tables.part_section(result, index, index == first, each) for index, each in enumerate(numbers)),
        id="values",
    )


def _view(result: Result, style: Style) -> tuple[Html | None, list[Html]]:
    """The 3D view and its data."""
    cad, points = underlay(result, _MOST_TRIANGLES), _MOST_POINTS // len(result.parts) + 1
    try:
        overlay = overlay_of(result, style.magnification, cad, most_points=points)
    except NotWritten:
        return None, []
    first, factor = overlay.scenes[overlay.first], overlay.magnification
    origin = first.bounds.mean(axis=0)
    data = [_data(f"scene-{index}", packed_scene(each, origin, factor)) for index, each in enumerate(overlay.scenes)]
    data.append(_data("cad", packed_pieces(cad.pieces, origin)))
    # A crowded view opens on the features that need attention. The others keep their outlines.
    switch = tag("input", type="checkbox", id="focus", checked=first.is_crowded)
    boxes = [
        tag("label", tag("input", type="checkbox", data_layer=layer, checked=layer != "passed-zones"), f" {words}")
        for layer, words in overlay.switches.items()
    ]
    modes = {"decision": "Colour by decision", "ratio": "Colour by U over tolerance"}
    options = [tag("option", words, value=mode, selected=mode == style.colour) for mode, words in modes.items()]
    slider = tag("input", type="range", id="magnification", min=0, max=6, step=0.01, title="Magnification")
    controls = [tag("label.slider", "Magnification ", slider), tag("select", options, id="colour", title="Colour")]
    view = tag(
        "aside",
        tag("div", tag("canvas"), tag("svg", id="labels"), tag("p", id="scale"), id="stage"),
        (_legend(result, mode) for mode in modes),
        tag("div.controls", controls, tag("button", "Reset view", id="reset")),
        tag("div.controls.layers", tag("label.focus", switch, " Only what needs attention"), boxes),
        tag("p.key", first.key, " ", tag("span", id="omitted")),
        id="view",
        data_magnification=factor,
        data_parts=json.dumps(wording.short_names(result)),
    )
    return view, data


def _legend(result: Result, mode: str) -> Content:
    entries = _swatches(palette.legend(mode, result.rule))
    return tag("p.key.legend", "U over tolerance:" if mode == "ratio" else None, entries, data_mode=mode)


def _swatches(entries: list[tuple[str, str]]) -> Content:
    return [[tag("i.swatch", style=f"background:{colour}"), words] for colour, words in entries]


def packed(header: Any, body: bytes = b"") -> str:
    """Base64 of the deflated whole: the header's length, the header as JSON, and the body."""
    text = json.dumps(header, separators=(",", ":"), allow_nan=False).encode()
    return base64.b64encode(zlib.compress(struct.pack("<I", len(text)) + text + body, 6)).decode()


def packed_pieces(pieces: Sequence[Piece], origin: Array, **more: Any) -> str:
    """The body holds each vertex's base and offset as 24-bit floats, then the distinct tables of cells."""
    tables: dict[bytes, int] = {}
    entries, start = [], 0
    for p in pieces:
        cells = np.ascontiguousarray(p.cells, "<i4").tobytes()
        if cells not in tables:
            tables[cells], start = start, start + p.cells.size
        limit = float(f"{p.limit:.6g}") if math.isfinite(p.limit) else None
        shape = [len(p.base), p.corners, tables[cells], p.cells.size]
        entries.append([p.layer, *shape, p.opacity, p.line_width, limit, *p.tone, p.feature, p.value])
    columns = np.vstack([np.hstack([p.base - origin, p.offset]) for p in pieces] or [np.empty((0, 6))]).T
    # Rounded to three bytes, and sorted by column and by byte, which lets them shrink to a fraction.
    words = np.ascontiguousarray(np.where(np.abs(columns) < 1e-9, 0, columns), "<f4").view("<u4").ravel() + 0x80
    planes = words.astype("<u4").view(np.uint8).reshape(-1, 4).T[1:]
    return packed({"pieces": entries, "vertices": columns.shape[1], **more}, planes.tobytes() + b"".join(tables))


def _label(label: Label, origin: Array) -> dict[str, Any]:
    anchor = (label.anchor - origin).round(4).tolist()
    body = [] if label.body is None else (label.body - origin).round(2).tolist()
    words = {"name": label.name, "lines": label.lines, "urgent": label.is_urgent, "bare": label.bare}
    return {"feature": label.feature, "anchor": anchor, "body": body, "tone": label.tone._asdict(), **words}


def packed_scene(scene: Scene, origin: Array, magnification: float) -> str:
    """All but the CAD model, which the parts share."""
    pieces = scene.shown(magnification, scene.first_layers)
    # The view's shape follows the window, so it is told the room that is needed both upward and across.
    camera, narrow = (first_view(scene, pieces, magnification, aspect) for aspect in (math.inf, _NARROW))
    return packed_pieces(
        [piece for piece in scene.pieces if piece.layer != "cad"],
        origin,
        labels=[_label(each, origin) for each in scene.labels],
        notes=scene.notes,
        cad=any(piece.layer == "cad" for piece in scene.pieces),
        centre=(camera.centre - origin).tolist(),
        toward=camera.axes[2].tolist(),
        up=upright(scene),
        half=camera.half_height,
        halfWidth=narrow.half_height * _NARROW,
    )
