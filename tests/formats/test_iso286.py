"""ISO 286 classes. The figures, in µm, are those of published tables of limit deviations."""

import pytest

from cmm_formats.iso286 import fit_limits


@pytest.mark.parametrize(
    ("code", "nominal", "deviations"),
    [
        ("H7", 25, (0, 21)), ("H7", 30, (0, 21)), ("H7", 30.001, (0, 25)), ("g6", 25, (-20, -7)), ("s6", 50, (43, 59)),
        ("js6", 8, (-4.5, 4.5)), ("j6", 100, (-9, 13)), ("J7", 40, (-11, 14)), ("K7", 25, (-15, 6)),
        ("M6", 280, (-41, -9)), ("N7", 60, (-39, -9)), ("P8", 20, (-55, -22)), ("R7", 70, (-62, -32)),
        ("E13", 10, (25, 245)), ("a12", 200, (-1120, -660)), ("N9", 8, (-36, 0)), ("P9", 8, (-51, -15)),
        ("K7", 3, (-10, 0)), ("C10", 45, (130, 230)), ("D9", 12, (50, 93)), ("S7", 25, (-48, -27)),
        ("U7", 20, (-54, -33)), ("U7", 35, (-76, -51)), ("A14", 100, (380, 1250)), ("h16", 5, (-750, 0)),
    ],
)  # fmt: skip
def test_limits(code, nominal, deviations):
    assert fit_limits(code, nominal) == pytest.approx([nominal + each / 1000 for each in deviations], abs=1e-9)


@pytest.mark.parametrize(
    ("code", "nominal"),
    [("H7", 501), ("H7", 0), ("H2", 10), ("Js7", 10), ("ZC8", 10), ("j9", 10), ("K9", 10), ("H", 10)],
)
def test_what_the_tables_lack_gives_no_limits(code, nominal):
    assert fit_limits(code, nominal) is None
