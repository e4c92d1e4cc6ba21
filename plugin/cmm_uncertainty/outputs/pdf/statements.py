"""What the report says to a customer, who has never seen a setup file: plain facts, with no keys and no advice."""

from __future__ import annotations

from collections.abc import Iterator

from cmm_formats.findings import code_of, for_customer
from cmm_formats.results import CharacteristicResult, Result
from cmm_formats.sheets import figures, record

from ...decision.gate import holds, standings
from .. import wording
from ..budgets import source_name

CONFORMS, FAILS, UNPROVEN = "Conforms", "Does not conform", "Conformity not proven"

_TEMPERATURES = ("part_c", "part", "assumed-part-temperature"), ("scales_c", "scales", "assumed-scale-temperature")
_RULES = {
    "iso-14253-1": "Guarded acceptance, in the manner of ISO 14253-1.",
    "ilac-g8": "Guard bands of U with conditional decisions, in the manner of ILAC G8.",
    "simple": "Simple acceptance, with shared risk.",
}


def conformities(result: Result) -> list[str]:
    """The statement for each part. Only what the gate would release conforms."""
    held, found = {hold.part for hold in holds(result)}, []
    for index, part in enumerate(result.parts):
        counts = standings(part.characteristics)
        doubted = set(counts) - {"pass"} or held & {index, None}
        found.append(FAILS if "fail" in counts else UNPROVEN if doubted else CONFORMS)
    return found


def overall(result: Result) -> tuple[str, str]:
    """The gravest statement of any part, and the headline."""
    found = conformities(result)
    gravest = next(each for each in (FAILS, UNPROVEN, CONFORMS) if each in found)
    if len(found) == 1:
        return gravest, gravest
    verbs = {FAILS: ("does not conform", "do not conform"), CONFORMS: ("conforms", "conform")}
    verbs[UNPROVEN] = ("is not proven to conform", "are not proven to conform")
    counted = [f"{found.count(each)} {verbs[each][found.count(each) > 1]}" for each in verbs if each in found]
    return gravest, f"Of {len(found)} parts, {wording.listed(counted)}"


def marks(result: Result) -> list[str]:
    """The words that every page bears, so that no page can be shown without them."""
    provisional = bool(record.grave_assumptions(result.assumptions))
    held = bool(wording.held_line(result))
    said = {"INCOMPLETE": result.cut_off or result.unread, "HELD": held, "PROVISIONAL": provisional}
    return [word for word, applies in said.items() if applies]


def decision_rule(result: Result) -> str:
    return (
        f"{_RULES.get(result.rule, '')} {record.rule_text(result)} A value that the measuring machine failed or marked "
        "invalid never passes."
    ).strip()


def uncertainty(result: Result) -> str:
    values = [c for part in result.parts for c in part.characteristics if "placeholder" not in c.flags]
    factors = sorted({f"{c.k:.2f}" for c in values if c.k}, key=float)
    k = f"from {factors[0]} to {factors[-1]}" if factors[1:] else "".join(factors)
    said = [
        f"U is the expanded uncertainty for a coverage probability of {record.coverage_text(result)}, evaluated for "
        "each value in the manner of the GUM (JCGM 100 and 101).",
        f"{record.measurand_text(result.measurand)}.",
        f"The coverage factor k is {k}; Appendix A has each budget." if k else "",
        "For some values it is found by experiment on a calibrated workpiece, as their budgets say."
        * any(c.basis == "calibrated" for c in values),
        "Values are given as they were measured, with no correction: any known bias is part of U.",
    ]
    if any(map(figures.is_lopsided, values)):
        said.append(
            "Where the true value is more likely on one side, U is given as two unequal limits, which are added to "
            "the value as tolerances are to a nominal."
        )
    return " ".join(filter(None, said))


def machine_accuracy(result: Result) -> str:
    mpe = result.setup.get("machine", {}).get("mpe_e")
    return "" if mpe is None else f"MPE E = {mpe} µm, L in mm" + " (assumed)" * record.machine_assumed(result)


def conditions(result: Result) -> str:
    """The temperatures and coefficients that the figures rest on. What nobody stated is called assumed."""
    thermal = result.setup.get("thermal", {})

    def assumed(*codes: str) -> str:
        return " (assumed)" * record.assumes(result, *codes)

    said = []
    for key, subject, code in _TEMPERATURES:
        readings = _readings(result, subject)
        if (span := thermal.get(key)) is not None and not (subject == "scales" and thermal.get("together")):
            ends = " to ".join(f"{end:g}" for end in (span if isinstance(span, list) else [span]))
            said.append(f"{subject} at {ends} °C{assumed('assumed-temperatures', code)}")
        elif readings:
            ends = " to ".join(dict.fromkeys(f"{end:g}" for end in (min(readings), max(readings))))
            said.append(f"{subject} at {ends} °C (logged by the machine)")
    if "part_cte" in thermal:
        said.append(f"expansion of the part {thermal['part_cte']:g} µm/(m K){assumed('assumed-part-expansion')}")
    if "compensated" in thermal:
        how = "compensated" if thermal["compensated"] else "not compensated"
        said.append(f"{how} for temperature{assumed('assumed-no-compensation')}")
    text = "; ".join(said)
    return text and f"{text[0].upper()}{text[1:]}."


def _readings(result: Result, subject: str) -> list[float]:
    parts = result.inspection.parts if result.inspection else ()
    logged = (each for p in parts for each in ((p.part_temperature,) if subject == "part" else p.scale_temperatures))
    return [each for each in logged if each is not None]


def inputs(result: Result) -> Iterator[tuple[str, str]]:
    """Each source that is in a budget, with what it was evaluated from."""
    lines = [line for part in result.parts for c in part.characteristics for line in c.budget]
    machine, probe = (result.setup.get(table, {}) for table in ("machine", "probe"))

    def micrometres(table: dict[str, float], key: str) -> str:
        return f"{table[key]:.3g} µm" if key in table else "not recorded"

    bases = {
        "repeatability": f"The standard deviation of one probed point: {micrometres(machine, 'repeatability_um')}.",
        "probe": f"The limits of the probing test: form {micrometres(probe, 'form_um')}, "
        f"size {micrometres(probe, 'size_um')}.",
        "machine": f"The maximum permissible error of length: {machine_accuracy(result) or 'not recorded'}.",
        "thermal": f"{conditions(result)} Each temperature and coefficient has a rectangular distribution.".strip(),
        "form": "The surface between and beyond the probed points: from those points, else from the form that the "
        "file reports, else from the form that is usual for such surfaces.",
        "alignment": "The doubt in the part's coordinate system, as far as no measured feature fixes it.",
        "rounding": "Half of the last decimal in the machine's file.",
    }
    for source in dict.fromkeys(line.source for line in lines):
        origins = {line.origin for line in lines if line.source == source}
        basis = bases.get(source, "A figure that the laboratory gave.")
        if source != "form" and "measured" in origins:
            basis = "The laboratory's own measurements."
        elif source == "form" and result.setup.get("evaluation", {}).get("learned"):
            basis += " Where Appendix B says so, it starts from the laboratory's scans of earlier parts."
        elif source in ("repeatability", "probe", "thermal") and "assumed" in origins:
            basis += " Appendix B says what is assumed of this."
        yield wording.shortened(source_name(source), 100), basis


def remarks(c: CharacteristicResult, coverage: float) -> list[str]:
    """What a reader of the table must know of one value."""
    return list(dict.fromkeys(filter(None, map(for_customer, _remarks(c, coverage)))))


def _remarks(c: CharacteristicResult, coverage: float) -> Iterator[str]:
    doubted = not {"unread", "mismatch", "invalid"}.isdisjoint(c.flags)
    if wording.standing(c) not in ("pass", "") or c.is_overruled or (doubted and c.decision):
        yield c.reason or " ".join(wording.reasons(c, sources=False)[:1])
    if c.decision == "pass" and "unread" in c.flags and not c.is_overruled:
        yield "Something that the machine's file says of it was not used: see its budget in Appendix A."
    if "cmm-u-for-gauge" in map(code_of, c.notes):
        yield "The U shown is what a CMM would have, and does not hold for the gauge that gave this value."
    if "cmm-passed" in c.flags:
        yield "The measuring machine's own software, which takes no account of uncertainty, passed it."
    if "cmm-failed" in c.flags:
        yield "The measuring machine's own software failed it, so it is held."
    if "not-reproduced" in c.flags:
        again = figures.rounded(c, c.recomputed) + figures.unit_of(c)
        yield f"The value could not be confirmed: evaluated again from the data in the machine's file, it is {again}."
    if c.extremes and (ends := [figures.rounded(c, end) for end in c.extremes if end is not None]):
        yield f"Its local values reach {' and '.join(ends)}{figures.unit_of(c)}."
    yield figures.allowance_text(c, coverage)
