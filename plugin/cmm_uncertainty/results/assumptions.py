"""What the figures rest on, each with the setup key that replaces it."""

from __future__ import annotations

from cmm_formats.errors import suggestion
from cmm_formats.inspection import Inspection
from cmm_formats.results import MEASURANDS, Basis

from ..setup.sections import SOURCES, Names, Setup, listed, matches
from ..sources.alignment import origin_uncertainty
from ..sources.conditions import Conditions
from ..sources.influences import Influences
from ..sources.terms import applies
from ..sources.value_budget import DEFAULT_ARM_MM


def general_assumptions(conditions: Conditions) -> list[str]:
    by_source = conditions.assumptions.items()
    assumed = [text for source, texts in by_source if not source or conditions.keeps(source) for text in texts]
    assumed.append(f"{MEASURANDS[conditions.form.measurand]} ([form] measurand).")
    bearing = filter(conditions.form.bears, (*SOURCES[:-1], *conditions.optional))
    if left_out := [name for name in bearing if not conditions.keeps(name)]:
        assumed.append(f"These sources were left out, so U is not complete: {', '.join(left_out)} (--sources).")
    if conditions.counts("drift"):
        assumed.append("For the drift, the features were probed in the order of the file, and at an even pace.")
    if twice := [extra.name for extra in conditions.extras if extra.name in conditions.optional]:
        assumed.append(f"The built-in source and the [[extra]] named {', '.join(twice)} both count, in one line.")
    if conditions.form.model == "residual":
        assumed.append(
            "Residuals are independent noise, and form values are those of the probed points alone. "
            "On arcs and with few points this understates U ([form] model)."
        )
    return assumed


def part_assumptions(influences: Influences, setup: Setup, bases: set[Basis], aligned: bool) -> list[str]:
    model, levels, assumed = influences.model, influences.levels, []
    probed = levels.prior.typical * 1e3
    if setup.keeps("form") and setup.form.typical_um is None:
        if "points" in bases and setup.form.model != "residual":
            assumed.append(
                f"Before its points are seen, a surface's form is expected near {probed:g} µm, or more where its "
                "size, its tolerance or like features suggest so; this matters where they are few or cover little "
                "([form] typical_um)."
            )
        if bases & {"features", "value"}:
            assumed.append(
                f"Where the file has neither points nor a form value, form is about {levels.in_words()} "
                "([form] typical_um)."
            )
    with_points = [element for element in model.elements.values() if element.basis == "points"]
    if model.assumed_patterns:
        patterns = ", ".join(sorted(model.assumed_patterns))
        assumed.append(f"Features without points were probed evenly, {patterns} points ([[pattern]]).")
    if any(
        e.basis == "features" and not e.region.stated and e.shape.derived in ("axis", "plane")
        for e in model.elements.values()
    ):
        assumed.append("Planes, lines and axes of unknown extent have the one in their notes ([[pattern]] extent_mm).")
    if setup.keeps("form") and setup.form.model == "field" and any(e.region.least for e in with_points):
        assumed.append(
            "A face, axis or arc of unstated extent ends anywhere from its outer points to half a spacing beyond them "
            "([[pattern]] extent_mm, --cad)."
        )
    if setup.keeps("probe") and setup.probe.scanning_um is None and any(e.scanned for e in model.elements.values()):
        limit = influences.conditions.instrument.scanning.probe_form * 1e3
        assumed.append(
            f"For scanned features, the probe's form limit is taken as {limit:.2g} µm ([probe] scanning_um)."
        )
    if setup.keeps("form") and any(e.scanned and e.filter is None for e in with_points):
        assumed.append("Where no filter is stated, a scan's true form is the unfiltered one ([[filter]]).")
    if "value" in bases:
        assumed.append("Values without features come from 8 points or more, spread over the whole feature (--points).")
        if setup.value.size_mm is None:
            size = float(f"{model.size:.2g}")
            assumed.append(f"For zone values without features, the part is {size:g} mm across ([value] size_mm).")
        if setup.value.arm_mm is None and any(c.quantity == "angle" for c in model.part.characteristics):
            assumed.append(f"Angles without features were measured over {DEFAULT_ARM_MM:g} mm ([value] arm_mm).")
    if aligned and setup.keeps("alignment"):
        assumed += _alignment(influences)
    return assumed + _of_the_drawing(influences, setup, bases)


def _of_the_drawing(influences: Influences, setup: Setup, bases: set[Basis]) -> list[str]:
    model, assumed = influences.model, []
    used, in_file = model.strategy.standard, model.part.standard
    if not any(c.limits for c in model.part.characteristics):
        return []
    if used != "unknown" or in_file or "points" in bases:
        follows = "ISO or ASME, so a default of either can hold a value" if used == "unknown" else used.upper()
        says = ", as the setup says" if setup.evaluation.standard != "auto" else ", as the file says" * bool(in_file)
        against = f", although the file names {in_file.upper()}" if in_file and in_file != used else ""
        assumed.append(f"The drawing follows {follows}{says}{against} ([evaluation] standard).")
    if bases & {"features", "value"}:
        assumed.append(
            "Where the file has neither points nor a form value, the CMM's evaluation is taken for the drawing's: "
            "local sizes, bent axes, a datum's high points and simultaneous requirements are not checked (--points)."
        )
    return assumed


def unused_names(setup: Setup, inspection: Inspection) -> list[str]:
    """Names in the setup that match nothing. One setup may serve many parts, so they are no error."""
    features = list(dict.fromkeys(f.name for part in inspection.parts for f in part.features))
    wanted: list[tuple[str, Names | None]] = [("[[pattern]] features", pattern.features) for pattern in setup.pattern]
    wanted += [("[[filter]] features", entry.features) for entry in setup.filter]
    wanted += [(f"[datums] {label}", names) for label, names in setup.datums.items()]
    wanted += [(f"[probe.styli] {stylus}", names) for stylus, names in setup.probe.styli.items()]
    wanted += [("[alignment] features", names) for names in setup.alignment.features or ()]
    notes = [
        f"In the setup, {key} names '{name}', which matches no feature. {suggestion(name, features[:500])}".strip()
        for key, names in wanted
        for name in listed(names)
        if not any(matches(feature, name) for feature in features)
    ]
    styli = {s for part in inspection.parts for f in part.features if f.points for s in f.points.styli or ()}
    notes += [
        f"In the setup, [probe] length_mm names '{name}', which matches no stylus."
        for name in (setup.probe.length_mm if isinstance(setup.probe.length_mm, dict) else ())
        if not any(matches(stylus, name) for stylus in ("", *styli, *setup.probe.styli))
    ]
    characteristics = [c for part in inspection.parts for c in part.characteristics]
    idle = [extra.name for extra in setup.extra if not any(applies(extra, c) for c in characteristics)]
    return notes + [f"In the setup, [[extra]] '{name}' applies to no characteristic." for name in idle]


def _alignment(influences: Influences) -> list[str]:
    model, assumed = influences.model, []
    datums, origin = model.alignment
    if origin == "inferred":
        names = ", ".join("+".join(model.features[fid].name for fid in fids) for fids in datums)
        assumed.append(f"The coordinate system was made from {names} ([alignment] features).")
    if len(model.plan(datums, as_measured=True).free) and influences.conditions.alignment.u_um is None:
        u = origin_uncertainty(influences.conditions, influences.levels.prior.typical) * 1e3
        which = (
            "What the alignment's features leave free"
            if datums
            else "The file does not say how the part was aligned: the origin"
        )
        assumed.append(f"{which} is uncertain by {u:.2g} µm on each axis ([alignment] features, u_um).")
    return assumed
