"""What a user knows of a CMM and its room."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .figures import Array


@dataclass(frozen=True)
class DataSheet:
    """The limits that a simulated machine keeps to, in the units of the setup file."""

    #: MPE_E = mpe_constant_um + L / mpe_divisor, in µm with L in mm.
    mpe_constant_um: float = 1.9
    mpe_divisor: float = 300.0
    #: The standard deviation of one point on each axis.
    repeatability_um: float = 0.3
    #: The ISO 10360-5 limits.
    probe_form_um: float = 1.8
    probe_size_um: float = 1.0
    part_c: tuple[float, float] = (19.0, 21.0)
    scales_c: tuple[float, float] = (19.5, 20.5)
    #: In 1e-6/K.
    part_cte: float = 11.5
    scales_cte: float = 8.0
    compensated: bool = False
    volume_mm: tuple[float, float, float] = (700.0, 700.0, 500.0)

    def mpe(self, length: Array) -> Array:
        """MPE_E in mm."""
        return (self.mpe_constant_um + length / self.mpe_divisor) * 1e-3

    def setup(self, model: str = "field") -> dict[str, Any]:
        """The tables of a setup file that states this sheet."""
        return {
            "machine": {
                "mpe_e": f"{self.mpe_constant_um:g} + L/{self.mpe_divisor:g}",
                "repeatability_um": self.repeatability_um,
            },
            "probe": {"form_um": self.probe_form_um, "size_um": self.probe_size_um},
            "thermal": {
                "part_c": list(self.part_c),
                "scales_c": list(self.scales_c),
                "part_cte": self.part_cte,
                "scales_cte": self.scales_cte,
                "compensated": self.compensated,
            },
            "form": {"model": model},
        }


LABORATORY = DataSheet(0.9, 400.0, 0.12, 0.9, 0.5, (19.7, 20.3), (19.8, 20.2))
INSPECTION_ROOM = DataSheet()
SHOP_FLOOR = DataSheet(3.5, 200.0, 0.55, 3.5, 2.0, (19.0, 24.0), (19.0, 23.0))
