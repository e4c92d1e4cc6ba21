"""What a heading of a result table stands for, in English, German, French, Spanish and Italian."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from ..options import ReadOptions
from ..reading.identity import identity_field
from ..reading.statuses import is_blank
from ..rows.notation import quantity_of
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
