"""CMM exports as plain data. `read` gives an Inspection, in mm and radians, whatever the format."""

from .errors import InputError
from .inspection import (
    Characteristic,
    Construction,
    Datum,
    DatumFrame,
    Feature,
    Filter,
    Identity,
    Inspection,
    Machine,
    Part,
    PointSet,
    Shape,
    UnitZone,
    Unread,
)
from .options import ReadOptions
from .registry import Format, read
from .text.decoding import decode

__all__ = [
    "Characteristic",
    "Construction",
    "Datum",
    "DatumFrame",
    "Feature",
    "Filter",
    "Format",
    "Identity",
    "InputError",
    "Inspection",
    "Machine",
    "Part",
    "PointSet",
    "ReadOptions",
    "Shape",
    "UnitZone",
    "Unread",
    "decode",
    "read",
]
