"""The balloon numbers with which programmers begin the labels of dimensions."""

from __future__ import annotations

import re

from ..reading.identity import balloon_in

# How PC-DMIS begins the labels that it makes. A letter in front of one belongs to the balloon, as in #44BDIST1.
_STEM = "(?:FCF|LOC|DIST|ANG|FLAT|STRA|RND|CYLY|PARL|PERP|CONCEN|COAX|SYM|RNOUT|PROF|SIZE|KEYIN)"
_ONE = rf"[0-9]+(?:\.[0-9]+)?(?:[A-Z](?={_STEM}|[\s,&/_-]|$))?"
_LEADING = re.compile(rf"#\s*({_ONE}(?:(?:[,&/-]\s*#?|\s*[,&/-]?\s*#){_ONE})*)[\s,.&_-]*", re.IGNORECASE)


def name_and_balloon(label: str) -> tuple[str, str | None]:
    """`#2,3 LOC1` is LOC1 with the balloons `2, 3`. A label that is only a balloon stays the name."""
    found = _LEADING.match(label)
    if not found:
        return label, label if re.fullmatch(_ONE, label, re.IGNORECASE) else balloon_in(label)
    numbers = re.sub(r"\s*-\s*#?", "-", found[1])
    return label[found.end() :] or label, ", ".join(re.split(r"[\s,&/#]+", numbers))
