"""What tells parts and results apart: the labels of a part and its measurement, dates, balloon numbers and ids."""

from __future__ import annotations

import dataclasses
import datetime
import re
from collections import Counter
from collections.abc import Iterable, Mapping

from ..inspection import Identity
from ..text.decoding import first_of, plain_words

_NUMBER = "(number|nummer|numero|num|no|nr|nb|n|id|code)"
_PART = "(part|teile?|piece|pieza|pezzo|parte|item|artikel|article|articolo|product)"
_OF = "(de|di|del|dela|du)?"
_SERIAL = "(serial|ser|serien|serie|seriale|matricola)"
_ORDER = "((work|job|shop|purchase|production)?order|job|po|wo|auftrags?|commande|ordre|pedido|orden|ordine|commessa)"
_LOT = "(lot|batch|chargen?|lote|lotto)"
_DRAWING = "(drawing|dwg|zeichnungs?|dessin|plano|disegno)"
#: In English, German, French, Spanish and Italian, without spaces and accents. The first that matches holds.
_LABELS = {
    "serial": f"(part)?{_SERIAL}{_NUMBER}?|{_NUMBER}{_OF}{_SERIAL}|(part)?sn",
    "number": f"{_PART}(?!id$){_NUMBER}|{_NUMBER}{_OF}{_PART}|pn|sachn(umme)?r|codice(pezzo|articolo)",
    "name": f"{_PART}(name|description|bezeichnung)|(nom|nombre|nome){_OF}{_PART}|benennung",
    "revision": f"(part|drawing|dwg)?(rev|revision|revisione|rv)({_NUMBER}|level)?|anderungs(stand|index)|indice",
    "drawing": f"{_DRAWING}{_NUMBER}?|{_NUMBER}{_OF}({_DRAWING}|plan)",
    "order": f"{_ORDER}{_NUMBER}?|{_NUMBER}{_OF}{_ORDER}",
    "lot": f"{_LOT}{_NUMBER}?|{_NUMBER}{_OF}{_LOT}",
    "operator": "operator(name|id)?|operid|inspector|(inspected|measured)by|prufer|bediener|operateur|controleur"
    "|operador|operario|operatore|collaudatore",
    "machine": f"(cmm|kmg|mmt|machine|maschine|messmaschine|maquina|macchina)({_NUMBER}|name)?|dmeid",
    "program": "(part)?(program|programm|programme|programa|programma)(name)?|planid|prufplan|measurementplan",
    "date": "(inspection|measurement|test|pruf|mess)?(date|datum|fecha|data)(time|heure|hora|ora|zeit|uhrzeit)?"
    "|measuredat|timestamp",
    "time": "time|zeit|uhrzeit|heure|hora|ora",
}
_label_of = first_of(_LABELS)

_ONE = r"[0-9]+(?:\.[0-9]+)?"
_BALLOON = re.compile(rf"(?:#|\b(?:balloon|bubble|item)[ _#-]*)({_ONE}(?:[A-Z](?![A-Z0-9]))?)", re.IGNORECASE)

_DATES = (
    "%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%y", "%d-%b-%Y", "%d %B %Y", "%d %b %Y", "%B %d, %Y",
    "%b %d, %Y",
)  # fmt: skip


class Ids:
    """Makes labels unique: the second `LOC2` becomes `LOC2#2`."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._uses: Counter[str] = Counter()
        self._taken = set(taken)

    def new(self, label: str) -> str:
        unique = label
        while unique in self._taken:
            self._uses[label] += 1
            unique = f"{label}#{self._uses[label] + 1}"
        self._taken.add(unique)
        return unique


def identity_label(label: str) -> str | None:
    """A field of Identity, or `serial`, `date` or `time`, for a label such as `Part no.` or `Prüfer`."""
    letters = "".join(plain_words(label.replace("#", " no ").replace("º", "").replace("°", "")))
    return _label_of(letters)


def identity_field(label: str) -> str | None:
    """The same by the names of a result table's fields, where `name` is a characteristic's."""
    found = identity_label(label)
    return f"part_{found}" if found in ("name", "number") else found


def labelled(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """From labels and their texts, the first text for each label that is known."""
    found = [(identity_label(label), text.strip()) for label, text in pairs]
    return {name: text for name, text in reversed(found) if name and text}


def identity_of(fields: Mapping[str, str | None]) -> Identity:
    """Other keys, and empty texts, are left out."""
    return Identity(**{entry.name: fields.get(entry.name) or None for entry in dataclasses.fields(Identity)})


def balloon_in(name: str) -> str | None:
    """The number in a name such as `#12 Bore` or `Bore, balloon 12`. A bare number in a name may be a size."""
    found = _BALLOON.search(name)
    return found[1] if found else None


def timestamp(date: str, time: str = "") -> str | None:
    """ISO 8601, or None where the date is not written in a way that leaves day and month certain."""
    if not time and (joined := re.fullmatch(r"(.*?)[ T/]+([0-9]{1,2}:[0-9:]+)(?:\.[0-9]+)?Z?( ?[AP]M)?", date.strip())):
        date, time = joined[1], joined[2] + (joined[3] or "")
    day = _parsed(date, *_DATES)
    if day is None:
        either = {_parsed(date, layout) for layout in ("%d/%m/%Y", "%m/%d/%Y")} - {None}
        day = either.pop() if len(either) == 1 else None
    clock = _parsed(time, "%H:%M:%S", "%I:%M:%S %p", "%H:%M", "%I:%M %p")
    if day is None:
        return None
    return datetime.datetime.combine(day, clock.time()).isoformat() if clock else day.date().isoformat()


def _parsed(written: str, *layouts: str) -> datetime.datetime | None:
    for layout in layouts:
        try:
            return datetime.datetime.strptime(written.strip(), layout)
        except ValueError:
            continue
    return None
