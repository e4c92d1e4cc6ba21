"""The filter in a tolerance frame. Only a Gaussian low-pass with one cut-off is read; any other stays unread."""

from __future__ import annotations

from ...inspection import Filter
from .account import Account
from .nodes import Node, or_none

_ROUND_TYPES = ("circularity", "cylindricity", "conicity", "circular-runout", "total-runout")
_USUAL_UPR = (15, 50, 150, 500, 1500)


def read_filter(kind: str, definition: Node, account: Account) -> Filter | None:
    """By the schema's notes, the first index is a length and the second is undulations a turn."""
    node = definition["ReferenceFeatureAssociationSpecificationElement/Filter/DualNestingIndexFilter"]
    indices = [child for child in node if child.name != "Symbol"]
    if node["Symbol"].text != "G" or len(indices) != 1:
        return None
    index, is_round = indices[0], kind in _ROUND_TYPES
    number = or_none(index.number) or 0.0
    found = None
    if index.name == "SecondNestingIndex" and is_round and number >= 2:
        found = Filter(upr=number)
    # A drawing's "G50-" on a round feature may well mean undulations, so it is not taken for a length.
    elif index.name == "FirstNestingIndex" and number > 0 and not (is_round and number in _USUAL_UPR):
        length = or_none(index.length)
        found = Filter(wavelength=length) if length else None
    if found is not None:
        account.use(node)
    return found
