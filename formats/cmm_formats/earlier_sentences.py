"""Sentences that release 0.2 or an earlier one stored without their findings, in a result JSON or in QIF.

Only the loading of such files comes here. The patterns are those releases' words, and do not follow the catalogue.
"""

from __future__ import annotations

import re

from .findings import MM_PER_INCH, Bearing, Finding

#: By how it starts, the code of each sentence that an output asks for.
_CODES = {
    "No machine was stated": "no-machine",
    "These sources were left out": "sources-left-out",
    "U holds for the probed points alone": "measurand-points",
    "The report only names its features": "sketched-features",
    "The part and scales are": "assumed-temperatures",
    "The part is (between|within)": "assumed-part-temperature",
    "The scales are": "assumed-scale-temperature",
    "The part expands like steel": "assumed-part-expansion",
    "The CMM did not compensate": "assumed-no-compensation",
    r".*The U shown is what a CMM would have\.$": "cmm-u-for-gauge",
    "The value does not follow": "axis-too-short",
    "The reported value is that in": "value-not-from-datums",
    "The reported value is that of": "value-of-tip-centres",
}
_FOR_THE_OPERATOR = ("U is large:", "The CMM passed it;", "The CMM failed it;", "Only its value", "In the setup,")
_TABLES = (
    "format|machine|probe|thermal|form|evaluation|decision|alignment|value|datums|"
    "pattern|extra|input|feature|characteristic|filter|report"
)
_KEY = rf"(?:\[\[?(?:{_TABLES})(?:\.\w+)?\]\]?|(?<![\w-])--[a-z][a-z-]+|`cmmu [^`]*`)"
_ORDERS = r"Give|Set(?! \d)|See|Export|Check|Correct|Add|Raise|Save|Write|Use|Name|State|Leave|Please|Run|To settle it,"
_FOR_THE_CUSTOMER = (
    (rf" ?\({_KEY}[^()]*\)", ""),
    (rf"[:;] (?i:{_ORDERS}) [^.]*{_KEY}[^.]*", ""),
    (rf"(?:^|(?<=\. ))(?:{_KEY}|(?:{_ORDERS})) .*?(?:\.(?: |$)|$)", ""),
    (rf"{_KEY}(?: [a-z]+_\w+)?", "the laboratory's settings"),
    (r"\b([Tt]he) setup\b(?! (?:names|file))", r"\1 laboratory"),
)
_MILLIMETRES = r"(?<![\w.])(?<!e[+-])(-?\d+(?:\.(\d+))?) mm\b(?! \()"


class EarlierSentence(Finding):
    """It has no facts, so its other wordings are made from its words."""

    def worded(self, for_customer: bool, with_inches: bool) -> str:
        if for_customer and self.startswith(_FOR_THE_OPERATOR):
            return ""
        text = re.sub(_MILLIMETRES, _in_both_units, self) if with_inches else str(self)
        for pattern, replacement in _FOR_THE_CUSTOMER if for_customer else ():
            text = re.sub(pattern, replacement, text)
        return text


def earlier_sentence(text: str, bearing: Bearing | None = None) -> EarlierSentence:
    code = next((code for start, code in _CODES.items() if re.match(start, text)), "remark")
    return EarlierSentence.stored(text, code=code, facts={}, bearing=bearing)


def _in_both_units(length: re.Match[str]) -> str:
    return f"{length[0]} ({float(length[1]) / MM_PER_INCH:.{min(len(length[2] or '') + 2, 6)}f} in)"
