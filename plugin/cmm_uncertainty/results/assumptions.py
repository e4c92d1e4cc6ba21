"""What the figures rest on, each with the setup key that replaces it."""

from __future__ import annotations

from collections.abc import Iterator

from cmm_formats.errors import suggestion
from cmm_formats.findings import Finding, Quantity
from cmm_formats.inspection import Inspection
from cmm_formats.results import Basis

from ..setup.sections import SOURCES, Names, Setup, listed, matches
from ..sources.alignment import origin_uncertainty
from ..sources.conditions import Conditions
from ..sources.influences import Influences
from ..sources.terms import applies
from ..sources.value_budget import DEFAULT_ARM_MM


def general_assumptions(conditions: Conditions) -> Iterator[str]:
    for source, assumed in conditions.assumptions.items():
        yield from assumed if not source or conditions.keeps(source) else ()
    yield Finding("measurand-points") if conditions.form.measurand == "points" else Finding("measurand-surface")
    bearing = filter(conditions.form.bears, (*SOURCES[:-1], *conditions.optional))
    if left_out := tuple(name for name in bearing if not conditions.keeps(name)):
        yield Finding("sources-left-out", sources=left_out)
    if conditions.counts("drift"):
        yield Finding("assumed-probing-order")
    if twice := tuple(extra.name for extra in conditions.extras if extra.name in conditions.optional):
        yield Finding("extra-shares-a-line", names=twice)
    if conditions.form.model == "residual":
        yield Finding("assumed-independent-residuals")


def part_assumptions(influences: Influences, setup: Setup, bases: set[Basis], aligned: bool) -> Iterator[Finding]:
    model, levels = influences.model, influences.levels
    if setup.keeps("form") and setup.form.typical_um is None:
        if "points" in bases and setup.form.model != "residual":
            yield Finding("assumed-form-before-points", form=Quantity(levels.prior.typical * 1e3, "µm"))
        if bases & {"features", "value"}:
            yield Finding("assumed-form", form=levels.in_words())
    elements = model.elements.values()
    probed, laid = ([e for e in elements if e.basis == basis] for basis in ("points", "features"))
    if model.assumed_patterns:
        yield Finding("assumed-even-probing", patterns=tuple(sorted(model.assumed_patterns)))
    if any(not e.region.stated and e.shape.derived in ("axis", "plane") for e in laid):
        yield Finding("assumed-extents")
    if setup.keeps("form") and setup.form.model == "field" and any(e.region.least for e in probed):
        yield Finding("assumed-extent-beyond-points")
    if setup.keeps("probe") and setup.probe.scanning_um is None and any(e.scanned for e in elements):
        limit = influences.conditions.instrument.scanning.probe_form
        yield Finding("assumed-scanning-limit", limit=Quantity(limit * 1e3, "µm"))
    if setup.keeps("form") and any(e.scanned and e.filter is None for e in probed):
        yield Finding("assumed-no-filter")
    if "value" in bases:
        yield Finding("assumed-probing-of-values")
        if setup.value.size_mm is None:
            yield Finding("assumed-part-size", size=Quantity(float(f"{model.size:.2g}")))
        if setup.value.arm_mm is None and any(c.quantity == "angle" for c in model.part.characteristics):
            yield Finding("assumed-angle-arm", arm=Quantity(DEFAULT_ARM_MM))
    if aligned and setup.keeps("alignment"):
        yield from _of_the_alignment(influences)
    if any(c.limits for c in model.part.characteristics):
        yield from _of_the_drawing(influences, setup, bases)


def _of_the_alignment(influences: Influences) -> Iterator[Finding]:
    model = influences.model
    datums, origin = model.alignment
    if origin == "inferred":
        names = tuple("+".join(model.features[fid].name for fid in fids) for fids in datums)
        yield Finding("assumed-alignment", features=names)
    if len(model.plan(datums, as_measured=True).free) and influences.conditions.alignment.u_um is None:
        u = origin_uncertainty(influences.conditions, influences.levels.prior.typical)
        yield Finding("assumed-rest-of-alignment" if datums else "assumed-origin", u=Quantity(u * 1e3, "µm"))


def _of_the_drawing(influences: Influences, setup: Setup, bases: set[Basis]) -> Iterator[Finding]:
    used, in_file = influences.model.strategy.standard, influences.model.part.standard
    standard = Finding("either-standard") if used == "unknown" else used.upper()
    if in_file and in_file != used:
        yield Finding("standard-against-file", standard=standard, in_file=in_file.upper())
    elif setup.evaluation.standard != "auto" and (used != "unknown" or "points" in bases):
        yield Finding("standard-from-setup", standard=standard)
    elif in_file:
        yield Finding("standard-from-file", standard=standard)
    elif "points" in bases:
        yield Finding("assumed-standard", standard=standard)
    if bases & {"features", "value"}:
        yield Finding("assumed-evaluation-as-drawn")


def unused_names(setup: Setup, inspection: Inspection) -> Iterator[Finding]:
    """Names in the setup that match nothing. One setup may serve many parts, so they are no error."""
    features = list(dict.fromkeys(f.name for part in inspection.parts for f in part.features))
    wanted: list[tuple[str, Names | None]] = [("[[pattern]] features", pattern.features) for pattern in setup.pattern]
    wanted += [("[[filter]] features", entry.features) for entry in setup.filter]
    wanted += [(f"[datums] {label}", names) for label, names in setup.datums.items()]
    wanted += [(f"[probe.styli] {stylus}", names) for stylus, names in setup.probe.styli.items()]
    wanted += [("[alignment] features", names) for names in setup.alignment.features or ()]
    for key, name in ((key, name) for key, names in wanted for name in listed(names)):
        if not any(matches(feature, name) for feature in features):
            hint = suggestion(name, features[:500])
            yield Finding("setup-feature-unmatched", key=key, name=name, hint=hint and f" {hint}")
    styli = {s for part in inspection.parts for f in part.features if f.points for s in f.points.styli or ()}
    for name in setup.probe.length_mm if isinstance(setup.probe.length_mm, dict) else ():
        if not any(matches(stylus, name) for stylus in ("", *styli, *setup.probe.styli)):
            yield Finding("setup-stylus-unmatched", name=name)
    for extra in setup.extra:
        if not any(applies(extra, c) for part in inspection.parts for c in part.characteristics):
            yield Finding("setup-extra-unused", name=extra.name)
