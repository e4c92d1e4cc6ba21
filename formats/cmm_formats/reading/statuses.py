"""The words with which CMMs pass, fail or disown a value."""

from __future__ import annotations

import re
from typing import Literal

from ..text.decoding import first_of, fold, number, plain_words

Status = Literal["pass", "fail"]
Verdict = Literal["pass", "fail", "invalid"]

_WORDS: dict[Verdict, str] = {
    "pass": "pass(ed)?|accept(ed)?|ok|good|(rule)?intol(erance)?",
    "fail": "fail(ed)?|reject(ed)?|nok|notok|ng|oot|out|scrap|rework|(rule)?outt?ol|outoftol(erance)?",
    "invalid": "invalid|(sys)?error|abort(ed)?|undefined|indeterminate|ruleundet|not(measured|analy[sz]ed)",
}
#: What people and their spreadsheets write, in English, German, French, Spanish and Italian, without accents.
_WRITTEN: dict[Verdict, str] = {
    "pass": "conform(s|ing|e)?|acceptable|(with)?inspec|withintol(erance)?|io|inordnung|gut|bestanden|bon|accepte"
    "|aceptado|aprobado|accettato|dentro|compliant",
    "fail": "(non|no|not)conform(s|ing|e)?|outofspec|nogo|nio|nichtinordnung|nichtbestanden|schlecht|ausschuss|ko"
    "|mauvais|echec|refuse|horstolerance|rechazado|fuera(detolerancia)?|scarto|fuoritolleranza|noncompliant",
}
#: These say so only under a heading that asks for a status.
_SHORT: dict[Verdict, tuple[str, ...]] = {
    "pass": ("p", "in", "acc", "go", "c", "✓", "✔"),
    "fail": ("f", "rej", "nc", "✗", "✘"),
}
_said, _written = first_of(_WORDS), first_of(_WRITTEN)
_BLANK = re.compile(r"[-–—./]*|n/?\.?a\.?|none|ref(erence)?\.?|basic|bsc|info|no limits?")
_YES, _NO = "x|\\*+|!+|y|yes|true|ja|oui|si|sí|sì|wahr|vrai", "n|no|false|nein|non|falsch|faux"


def verdict_of(word: str) -> Verdict | None:
    """What a word such as `INTOL` or `Not OK` says, else None."""
    return _said(re.sub(r"[\W_]", "", fold(word)))


def strictest(*verdicts: Verdict | None) -> Status | None:
    """The status of a value of which the file says several things: one failure outweighs any pass."""
    return "fail" if "fail" in verdicts else "pass" if "pass" in verdicts else None


def disowned(place: str, *words: str) -> str | None:
    """The sentence for `Characteristic.invalid`, if one of these status words is neither a pass nor a failure."""
    word = next((word for word in words if word and verdict_of(word) in (None, "invalid")), None)
    return word and f"{place}: its status, '{word[:40]}', is neither a pass nor a failure."


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is nothing to say, as `-` and `N/A` do."""
    return not cell or _BLANK.fullmatch(fold(cell)) is not None


def written_verdict(cell: str, *, in_full: bool = False) -> Verdict | None:
    """What a cell of a table says, in any of its languages or as a tolerance graph such as `---+-->`.

    With `in_full`, only words that can mean nothing else count.
    """
    if re.fullmatch(r"(?=.*--)[-+*#<>|]{4,}", cell):
        return "fail" if {"<", ">"} & {*cell} else "pass" if {"*", "#"} & {*cell} else None
    letters = "".join(plain_words(cell))
    found = _written(letters)
    if in_full:
        return None if letters in ("out", "error", "undefined") else found or verdict_of(cell)
    return found or verdict_of(cell) or next((each for each, words in _SHORT.items() if fold(cell) in words), None)


def said_of_excess(cell: str) -> Verdict | None:
    """What a cell under a heading such as `Out of tol` says: by an amount, a mark, yes or no, or a status."""
    amount = number(re.sub(r" ?(mm|in|°)$", "", cell))
    if amount is not None:
        return "fail" if amount else "pass"
    word = fold(cell)
    return "fail" if re.fullmatch(_YES, word) else "pass" if re.fullmatch(_NO, word) else written_verdict(cell)


def said_of_passing(cell: str) -> Verdict | None:
    """The same under a heading such as `OK` or `In tol`."""
    said = said_of_excess(cell)
    return written_verdict(cell) or ("pass" if said == "fail" else "fail" if said == "pass" else None)
