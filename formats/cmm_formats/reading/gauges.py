"""Whether the name of a measuring device is that of a hand gauge or of a CMM."""

from __future__ import annotations

import re

_HAND_TOOL = re.compile(
    r"call?iper|vernier|microm[eèé]t|sine ?bar|feeler|protractor|\bruler?\b|\btape\b|me(ss|ß)(schieber|schraube|uhr)"
    r"|lehre|lehrdorn|coulisse|pie de rey|calibr[eo]\b",
    re.IGNORECASE,
)
#: Words that are also found in the names of CMMs.
_PERHAPS_HAND_TOOL = re.compile(
    r"gau?ge|(?<![a-z])(pins?|plug|mic)(?![a-z])|indicator|manual|visual|comparator|microscope", re.IGNORECASE
)
_CMM = re.compile(
    r"(?<![a-z])(cmm|km[gm]|mmt|mmc|3d)(?![a-z])|coordinate|koordinaten|tridimension|calypso|dmis|contura|prismo|crysta",
    re.IGNORECASE,
)


def is_hand_gauge(name: str) -> bool:
    return bool(_HAND_TOOL.search(name) or (_PERHAPS_HAND_TOOL.search(name) and "CMM" not in name.upper()))


def is_cmm(name: str) -> bool:
    return _CMM.search(name) is not None and not _HAND_TOOL.search(name)
