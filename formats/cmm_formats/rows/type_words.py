"""The types of characteristic that a name may speak of, in English, German, French, Spanish and Italian."""

from __future__ import annotations

import functools
import re

from ..inspection import CHARACTERISTIC_TYPES
from ..text.decoding import fold, plain_words

#: The types of what is neither a length nor an angle. A roughness is given in µm, and no CMM's length all the same.
OTHER, ROUGHNESS = "other", "roughness"

# Without accents. German joins its words, so some may end a longer one.
_NARROW = {
    ROUGHNESS: r"roughness|rauh\w+|rugosi\w+|r[az]|rmax",
    "total-runout": r"total run ?out|gesamt\w*lauf|battement total|oscilacion total|oscillazione totale",
    "circular-runout": r"run ?out|rnout|tir|rundlauf|planlauf|battement|oscilacion|oscillazione",
    "line-profile": r"line profile|profile of (a )?line|linien(form|profil)|profil d une ligne",
    "surface-profile": r"profile?|prof|flachen(form|profil)|perfil|profilo",
    "straightness": r"straightness|geradheit|rectitude|rectitud|rettilineita",
    "flatness": r"flatness|^flat(?= [0-9]+$)|ebenheit|planeite|planitud|planicidad|planarita",
    "circularity": r"circularity|rnd|roundness|rundheit|kreisform|circularite|redondez"
    r"|circularidad|rotondita|circolarita",
    "cylindricity": r"cylindricity|cyly|zylinderform|zylindrizitat|cylindricite|cilindricidad|cilindricita",
    "parallelism": r"parl|parallelism[eo]?|parallelitat|paralelismo",
    "perpendicularity": r"perp|perpendicularit[ye]|squareness|rechtwinkligkeit|perpendicularidad|perpendicolarita",
    "angularity": r"angularity|neigung|inclinaison|angularidad|inclinazione",
    "concentricity": r"concen|concentricit[yea]|konzentrizitat|concentricidad",
    "coaxiality": r"coaxialit[ye]|koaxialitat|coaxialidad|coassialita",
    "symmetry": r"symmetry|symm?etrie|simm?etria",
    "position": r"position|tp|localisation|posicion|posizione|localizzazione",
    "half-angle": r"half angle|halbwinkel|demi angle|semi ?angulo|semi ?angolo",
}
_BROAD = {
    "diameter": r"diameter|diam?|\w*durchmesser|diametr[eo]",
    "radius": r"\w*radius|rayon|radio|raggio",
    "distance": r"distance|dist|\w*abstand|distanz|entraxe|distancia|distanza|interasse",
    "angle-between": r"angle?|\w*winkel|angulo|angolo",
    "width": r"width|\w*breite|largeur|anch(o|ura)|larghezza",
    "length": r"length|linear|(?!\w*flange)\w*lange|longueur|longitud|lunghezza",
    "height": r"height|\w*hohe|hauteur|altura|altezza",
    "depth": r"depth|\w*tiefe|profondeur|profundidad|profondita",
    "thickness": r"thickness|\w*dicke|wandstarke|epaisseur|espesor|spessore",
    "coordinate": r"[xyz]|coordinate|\w*koordinate|coordonnee|coordenada|coordinata",
    OTHER: r"hardness|\w*harte|durete|dureza|durezza|hr[abc]|weight|\w*gewicht|poids|peso|torque|drehmoment"
    r"|temperatur[ea]?|force|kraft|pressure|druck",
}
SYMBOLS = {
    "⏤": "straightness", "⏥": "flatness", "▱": "flatness", "○": "circularity", "⌭": "cylindricity",
    "⌒": "line-profile", "⌓": "surface-profile", "⟂": "perpendicularity", "⊥": "perpendicularity", "∠": "angularity",
    "∥": "parallelism", "⌖": "position", "◎": "concentricity", "⌯": "symmetry", "↗": "circular-runout",
    "⌰": "total-runout",
}  # fmt: skip
# Too short to be trusted within a name: these count only as a whole cell.
_LETTERS = {
    "d": "diameter", "df": "diameter", "r": "radius", "a": "angle-between", "a/2": "half-angle", "l": "length",
    "h": "height", "t": "point-profile", "rn": "circularity", "pr": "coordinate", "pa": "angular-coordinate",
    "flat": "flatness", "form": "form",
}  # fmt: skip


def type_of_cell(cell: str) -> str | None:
    """The type of a cell that holds a type's own name, perhaps with datums after it, or an axis such as `D`."""
    first = next(iter(cell.split()), "")
    return first if first in CHARACTERISTIC_TYPES else _LETTERS.get(fold(cell))


@functools.lru_cache(maxsize=4096)
def types_in(text: str) -> tuple[str, ...]:
    """The likeliest first: `Flatness of the width` is a flatness, and `Width at the diameter` a width."""
    # The X of 3 X 10 and of M6x1 is no axis.
    words = " ".join(
        plain_words(re.sub(r"(^[0-9]+ ?|(?<=[0-9]))[xX](?= ?[Øø⌀∅R.,0-9])| [xX] (?=[0-9]+ ?°)", " ", text))
    )
    narrow = [kind for symbol, kind in SYMBOLS.items() if symbol in text]
    narrow += [kind for kind, pattern in _NARROW.items() if re.search(rf"\b(?:{pattern})\b", words)]
    places = {kind: found.start() for kind, each in _BROAD.items() if (found := re.search(rf"\b(?:{each})\b", words))}
    # An X is also the times of 4X, and a pressure plate has a thickness, so those words come last.
    broad = sorted(places, key=lambda kind: (kind in ("coordinate", OTHER), places[kind]))
    signs = {"diameter": r"[Ø⌀∅]|\bø", "radius": r"(?:^|\s)R ?[0-9]*[.,]?[0-9]"}
    return (*narrow, *(kind for kind, sign in signs.items() if re.search(sign, text)), *broad)
