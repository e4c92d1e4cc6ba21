"""The quick `replace` of plain_data.py."""

import dataclasses
from functools import cached_property

import pytest

from cmm_formats import Characteristic
from cmm_formats.plain_data import replace

GIVEN = Characteristic("1", "D", "diameter", value=10.0)


@dataclasses.dataclass(frozen=True)
class Square:
    side: float

    @cached_property
    def area(self):
        return self.side**2


@dataclasses.dataclass(frozen=True)
class Positive:
    number: float

    def __post_init__(self):
        if self.number <= 0:
            raise ValueError("not positive")


def test_it_gives_what_the_standard_library_gives():
    found, expected = (each(GIVEN, value=11.0, notes=("new",)) for each in (replace, dataclasses.replace))
    assert (found, hash(found), GIVEN.value) == (expected, hash(expected), 10.0)


def test_an_unknown_field_is_refused():
    with pytest.raises(TypeError, match="valeu"):
        replace(GIVEN, valeu=11.0)


def test_nothing_stale_or_unchecked_is_carried_over():
    square = Square(2)
    assert (square.area, replace(square, side=3).area) == (4, 9)
    with pytest.raises(ValueError, match="not positive"):
        replace(Positive(1), number=0)
