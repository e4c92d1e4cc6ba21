"""What each column of a table holds: by its heading, in five languages, and where that is open by its cells."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..errors import InputError
from ..options import ReadOptions
from ..reading.identity import identity_field
from ..reading.words import is_blank, written_verdict
from ..rows.notation import FIT, figure, quantity_of, requirement, several_figures, states_limits
from ..rows.record import FIGURES, LIMITS, TOLERANCES
from ..text.decoding import first_of, fold, plain_words

_NO = "(number|nummer|numero|num|no|nr|n|id)"
_CHAR = "(characteristics?|char|pruf(ungs)?merkmal|merkmals?|caracteristi(que|ca)|caratteristica)"
_UP = "(upper|up|u|plus|high|hi|max|maxi|pos|obere[sr]?|o|sup|superieure?|superiore?|haute?)"
_LOW = "(lower|low|lo|lwr|l|minus|min|mini|neg|untere[sr]?|inf|inferieure?|inferiore?|basse?)"
_TOL = "(tol|toll|tolerances?|toleranz|tolerancia|tolleranza|dev|deviation|abmass|ecart|scostamento)"
_LIMIT = "((spec|specification|tol|tolerance|toleranz)?(limit|limite|lim|grenze|grenzwert|grenzmass)|spec)"
_VALUE = "(value|val|wert|mass|valeur|valor|valore|size|dimension|dim|cote|results?)?"
_MEASURED = (
    "(actuals?|act|measured|meas|measurements?|reported|observed|reading|ist|istmass|mess|gemessen|mesuree?s?|mesure"
    "|reel(le)?s?|relevee?|medid[oa]|medicion|real|atual|misurat[oa]|misura|rilevat[oa]|effettivo|attuale)"
)
_RESULT = (
    "(organization|supplier)?(inspection|test|measurement|pruf|mess)?"
    "(results?|ergebnis(se)?|resultats?|resultados?|risultat[oi])"
)
_PIECE = "(sample|part|piece|pc|teil|probe|muster|pieza|muestra|pezzo|campione|echantillon|cavity|cav|nest|run|trial)"
#: Without spaces and accents. The first that matches holds. Those that are not among options.FIELDS are settled by
#: the table's reader.
_HEADINGS = {
    "balloon": f"(balloon|ballon|bubble|bulle|globo|burbuja|pallino|pallinatura|stempel){_NO}?",
    "count": f"({_CHAR}|item|dim|dimension|pos|position|lfd){_NO}|feature(number|no)|{_NO}(de)?{_CHAR}|item|pos|repere|"
    "number|nummer|numero|no|nr|n",
    "name": f"{_CHAR}(name|bezeichnung)?|(dimension|dim)name|name|label|nom|nombre|nome",
    "description": f"({_CHAR}|feature|dimension)?(description|desc)|bezeichnung|beschreibung|designation|descripcion"
    "|descrizione|parameter",
    "id": "(feature)?id",
    "feature": "features?(name|1)?|elemento?",
    "axis": "axis|ax|achse|axe|eje|asse",
    "type": f"({_CHAR}|dimension|dim|tolerance)?(type|typ|art|designator)|tipo|symbol|kind|gdt|property|control",
    "datums": "datums|datumreferences?|bezug|bezuge",
    "requirement": "(drawing|dwg|print)?(requirements?|req|specifications?|specs?|callout)(limits)?|anforderung|vorgabe"
    "|spezifikation|exigence|requisito|especificacion|specifica|limits",
    "dimension": "(drawing|print)?(dimensions?|dim)|mass|zeichnungsmass|cote|cota|quota|dimensione",
    "nominal": f"{_VALUE}(nominal[e]?|nom|nominals|target|soll|nenn|theo|theoretical|theorique|teorico){_VALUE}",
    "ut": "ut(ol)?",
    "upper_tolerance": f"{_UP}{_TOL}|{_TOL}{_UP}|plus|ot|es",
    "lower_tolerance": f"{_LOW}{_TOL}|{_TOL}{_LOW}|minus|ei",
    "lt": "lt",
    "upper_limit": f"{_UP}{_LIMIT}|{_LIMIT}{_UP}|upper|usl|utl|ul|osg|ogw|otg|og|lse|lss|ls|hochstmass|grosstmass",
    "lower_limit": f"{_LOW}{_LIMIT}|{_LIMIT}{_LOW}|lower|lsl|ltl|ll|usg|ugw|utg|ug|lie|lsi|li|mindestmass|kleinstmass",
    "tolerance": "tol|toll|tolerances?|toleranz(en)?|tolerancias?|tolleranza",
    "fit": "(iso)?(fit|passung)|fitclass|toleranceclass|toleranzklasse|ajustement|accoppiamento",
    "bonus": "bonus(tol|tolerance)?",
    "value": f"{_VALUE}{_MEASURED}{_VALUE}",
    "result": f"{_RESULT}|value|wert|valeur|valor|valore",
    "deviation": "dev|deviation|diff|difference|delta|error|abw|abweichung|ecart|desviacion|desvio|desv|deviazione"
    "|scostamento",
    "excess": "out|out(of)?(tol|tolerance|spec)|oot|exceed(ed|ance)?|excess|uberschreitung|ausser(halb)?tol(eranz)?"
    "|horstol(erance)?|fuera(de)?tol(erancia)?|fuoritoll?(eranza)?|notok|nok|nio|fail(ed)?|reject(ed)?",
    "passed": "ok|io|pass(ed)?|accept(ed)?|in(tol|tolerance|spec)|conforms?|conforming|conforme",
    "maximum": f"max(i|imum|imo)?{_VALUE}|massimo|high",
    "minimum": f"min(i|imum|imo)?{_VALUE}|low",
    "part_status": "(part|overall|final|total|gesamt)(status|result|ergebnis|verdict|disposition)|overall",
    "status": "(cmm)?status|state|verdict|judge?ment|disposition|evaluation|conformance|conformit[yea]|conformidad"
    "|pass(or)?fail|pf|ok(nok|ng|notok|ko)|ionio|acc(ept)?rej(ect)?|bewertung|urteil|statut|etat|estado|stato|esito",
    "decision": "decision|decisione|entscheid(ung)?",
    "flags": "flags",
    "held": "notreleased",
    "nonconformance": f"(nonconformance|ncr?){_NO}?",
    "unit": "units?(ofmeasure(ment)?)?|uom|(mass)?einheit|unites?|unidad(es)?|unita(dimisura)?",
    "gauge": "(designed(qualified)?|inspection|measuring|measurement|test)?(gau?ge|tool|tooling|equipment|instrument|"
    f"device)(used|type|gauge|{_NO})?|(pruf|mess)mittel|moyen(de(mesure|controle))?|instrumento|strumento",
    "method": "(inspection|measuring|measurement|test|pruf|mess)?(methode?|metodo)",
    "part": f"{_PIECE}(id)?|(?!part|teil|piece|pieza|pezzo){_PIECE}{_NO}",
    # Figures that follow from the others, and words for people.
    "ignored": "u|k|bias|(interval|acceptance|probability).*|pconform|recomputed|reproduced|.*rounded|coverage|basis"
    "|totals?|sum|summe|mean|average|avg|mittelwert|moyenne|media|range|spannweite|std?dev|sigma|[cp]pk?|comments?|notes?|remarks?"
    "|amountout|unequallimits|measurand|rule|largestsource|machineassumed|reason|advice|bemerkung|kommentar|qty|quantity|sheet|page|zone|referencelocation",
}
_role_of = first_of(_HEADINGS)
_SAMPLE = re.compile(f"(?:{_PIECE}|{_VALUE}{_MEASURED}{_VALUE}|{_RESULT}|value|wert|m|(sn|serial))?{_NO}?[0-9]+")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
SPECIFYING = ("nominal", "tolerance", "requirement", *TOLERANCES, *LIMITS, "ut", "lt")
#: Of these, a table may have several columns.
_REPEATABLE = ("", "sample", "ignored", "status", "passed", "excess", "bearing", "lost")
_BEARING = re.compile(r"tol|limit|grenz|bonus|modifier|mmc|\bm(in|ax)|valid|status|result", re.IGNORECASE)


class Heading(NamedTuple):
    #: A field; or `sample` for one of several columns of values; or empty where it is not known.
    role: str
    text: str
    #: The unit that it names.
    unit: str = ""


def heading_of(text: str, options: ReadOptions) -> Heading:
    """The setup's `[input.table]` outranks the usual headings."""
    usual = _usual(text)
    if not options.table:
        return usual
    mapping = {role: (named,) if isinstance(named, str) else named for role, named in options.table.items()}
    for role, named in mapping.items():
        if text and fold(text) in map(fold, named):
            return usual._replace(role="sample" if role == "value" and len(named) > 1 else role)
    return usual._replace(role="ignored") if usual.role in mapping else usual


# Large enough for the start of a file, which is looked at once to tell its format and again to read it.
@functools.lru_cache(maxsize=1 << 16)
def _usual(text: str) -> Heading:
    if len(text) > 120 or (is_blank(text) and text != "-") or re.fullmatch(r"[-+]?[0-9]*[.,][0-9]+", text):
        return Heading("", text)
    if "%" in text:
        return Heading("ignored", text)
    # A form numbers its boxes, as in `9. Results`.
    bare = re.sub(r"^'|^[0-9]{1,2}[a-z]?\.\s*(?=\D)", "", text)
    suffix = re.search(r"(?:\s+in\s+|[\s_/,]+)(mm|[µμu]m|inch|in)$", bare, re.IGNORECASE)
    named = [*_BRACKETS.findall(bare), *([suffix[1]] if suffix else [])]
    unit = next((word.strip() for word in named if quantity_of(word)[0] != "other"), "")
    bare = bare[: suffix.start()] if suffix else bare
    whole = _BRACKETS.sub(lambda found: "" if found[1].strip() == unit else f" {found[1]} ", bare)
    # A heading may be in two languages, or explain itself in brackets.
    plain = _BRACKETS.sub("", bare)
    for piece in dict.fromkeys((whole, plain, *re.split(r"\s*[/\n]\s*", plain))):
        if role := _role(piece.strip()):
            return Heading(role, text, unit)
    return Heading("", text, unit)


def _role(text: str) -> str | None:
    signed = re.sub(r"\+ ?/? ?-|±", " tol " * ("tol" not in text.lower()), text)
    signed = re.sub(r"^\s*-|-\s*$", " minus ", signed.replace("+", " plus ").replace("#", " no "))
    letters = "".join(plain_words(re.sub("[º°]", "", signed)))
    if not letters or (letters.isdigit() and not text.isdigit()):
        return None
    role = _role_of(letters)
    # `Nom` is a French name or an English nominal; only the second is written with a point.
    role = "dimension" if letters == "nom" else role
    return role or identity_field(text) or ("sample" if _SAMPLE.fullmatch(letters) else None)


def with_settled_roles(headings: Sequence[Heading], columns: Sequence[Sequence[str]], place: str) -> list[Heading]:
    """Each with a field as its role; or `sample`, `ignored`, or a role that the reader acts on; or none.

    Of the columns that are not known, `lost` looks like further values, and `bearing` may bear on a verdict.
    """
    filled = [[cell for cell in filter(None, cells) if not is_blank(cell)] for cells in columns]
    given = [heading.role for heading in headings]
    roles = [_by_content(role, cells, given) for role, cells in zip(given, filled, strict=True)]
    for n, (heading, beside) in enumerate(itertools.pairwise(headings)):
        if roles[n] in ("tolerance", "requirement") and beside.text in ("", heading.text) and filled[n + 1]:
            roles[n : n + 2] = _divided(heading, columns[n], columns[n + 1], place) or roles[n : n + 2]
    if not {*roles} & {"name", "id", "description", "feature"}:
        # The names are then in the first column of words that is not known, or that `Measurement` heads.
        has_values = roles.count("value") + roles.count("result") + roles.count("sample") > 1
        wordy = (
            n for n, role in enumerate(roles) if role in ("", "value" * has_values) and _mostly(filled[n], _is_name)
        )
        first = next(wordy, None)
        roles = ["name" if n == first else role for n, role in enumerate(roles)]
    for weak, role in (("count", "balloon"), ("id", "name"), ("result", "value"), ("decision", "status")):
        is_taken = role in roles or (role == "value" and "sample" in roles)
        other = {"result": "", "decision": "decision"}.get(weak, "ignored")
        roles = [(other if is_taken else role) if each == weak else each for each in roles]
    requirements = filled[roles.index("requirement")] if "requirement" in roles else []
    if not {*roles} & {"tolerance", *TOLERANCES, *LIMITS} and not _mostly(requirements, states_limits):
        roles = [{"minimum": "lower_limit", "maximum": "upper_limit"}.get(role, role) for role in roles]
    values = next((columns[n] for n, role in enumerate(roles) if role in ("value", "sample")), ())
    for n, heading in enumerate(headings):
        if not roles[n] and filled[n] and _look_alike(columns[n], values):
            # A heading that is merged across several columns stands over the first.
            roles[n] = "sample" if not heading.text and roles[n - 1] in ("value", "sample") else "lost"
        elif not roles[n] and _BEARING.search(heading.text):
            roles[n] = "bearing"
    if roles.count("value") + roles.count("sample") > 1:
        # Beside several values, a least and a greatest are theirs, and a deviation is of none of them.
        spare = dict.fromkeys(("minimum", "maximum", "deviation"), "ignored")
        roles = [({"value": "sample"} | spare).get(role, role) for role in roles]
    found = [heading._replace(role=role) for heading, role in zip(headings, _once(roles, headings, place), strict=True)]
    for n, each in enumerate(found[1:], 1):
        if not each.text and each.role in (*TOLERANCES, *LIMITS):
            found[n] = found[n - 1]._replace(role=each.role)
    return found


def _divided(heading: Heading, left: Sequence[str], right: Sequence[str], place: str) -> list[str] | None:
    """The roles of two columns of numbers under one merged heading, such as `Tolerance` or `Limits`."""
    figures = [(figure(one), figure(other)) for one, other in zip(left, right, strict=True)]
    pairs = [(one.value, other.value) for one, other in figures if one and other]
    if not pairs:
        return None
    is_signed = any(min(pair) < 0 for pair in pairs)
    rising, falling = any(one < other for one, other in pairs), any(one > other for one, other in pairs)
    if (rising and falling) or (heading.role == "tolerance" and (rising or falling) and not is_signed):
        problem = f"two columns stand under '{heading.text}', and their figures do not tell which is the upper one"
        raise InputError(problem, place=place, remedy="Give each its own heading, such as +Tol and -Tol.")
    are_deviations = heading.role == "tolerance" or (is_signed and all(min(pair) <= 0 <= max(pair) for pair in pairs))
    return list(TOLERANCES if are_deviations else LIMITS)[:: 1 if rising else -1]


def _by_content(role: str, cells: list[str], roles: list[str]) -> str:
    if role in ("ut", "lt"):
        # UT is the upper tolerance beside LT, and the untere Toleranz beside OT.
        return "upper_tolerance" if role == "ut" and "upper_tolerance" not in roles else "lower_tolerance"
    if role == "fit" and not any(re.fullmatch(FIT, cell) for cell in cells):
        role = ""
    if role == "dimension":
        is_figure = _mostly(cells, lambda cell: re.match(r"\W*(\d+ ?[xX] )?[ØøR]?\W*\d", cell) and requirement(cell))
        return ("nominal" if "nominal" not in roles else "requirement") if is_figure else "name"
    is_verdict = role in ("", "result") and _mostly(cells, lambda cell: written_verdict(cell, in_full=not role))
    if is_verdict and (not role or {*roles} & {"value", "sample", "deviation"}):
        return "status"
    if role == "result" and not cells and {*roles} & {"value", "sample"}:
        return "status"
    return "datums" if role == "date" and _mostly(cells, lambda cell: not re.search(r"\d\d", cell)) else role


def _is_name(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]", cell)) and not (figure(cell) or written_verdict(cell))


def _mostly(cells: Sequence[str], holds: Callable[[str], object]) -> bool:
    return 2 * sum(bool(holds(cell)) for cell in cells[:200]) > len(cells[:200])


def _look_alike(cells: Sequence[str], values: Sequence[str]) -> bool:
    def first(cell: str) -> float | None:
        found = figure(next(iter(several_figures(cell)), cell))
        return found.value if found else None

    pairs = [(first(cell), first(value)) for cell, value in zip(cells[:200], values, strict=False) if cell]
    near = [
        one is not None and other is not None and abs(one - other) <= 0.1 + 0.02 * abs(other) for one, other in pairs
    ]
    return 2 * sum(near) > len(near) and any(re.search("[.,]", cell) for cell in cells)


def _once(roles: list[str], headings: Sequence[Heading], place: str) -> list[str]:
    """Of two columns of words, the first holds. Two of the same figure cannot be told apart."""
    seen: set[str] = set()
    kept = []
    for role, heading in zip(roles, headings, strict=True):
        is_spare = role in seen and role not in _REPEATABLE
        seen.add(role)
        if is_spare and role in (*FIGURES, "tolerance"):
            first = headings[roles.index(role)].text
            remedy = (
                "Rename one." if fold(first) == fold(heading.text) else f"Set [input.table] {role} to the right one."
            )
            problem = f"the columns '{first}' and '{heading.text}' both hold the {role.replace('_', ' ')}"
            raise InputError(problem, place=place, remedy=remedy)
        kept.append(("description" if role == "name" and "description" not in roles else "") if is_spare else role)
    return kept
