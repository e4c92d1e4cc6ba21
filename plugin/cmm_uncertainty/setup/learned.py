"""The file that `cmmu learn` writes, as plain data in its own keys and units. docs/learned-file.md defines each key."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Literal

from cmm_formats.errors import InputError
from cmm_formats.inspection import Vector
from cmm_formats.plain_data import from_table, to_table
from cmm_formats.result_json import laid_out
from cmm_formats.results import IN_MEMORY, Source

from ..geometry.shapes import SHAPES
from .checks import Checked, Range, require
from .loading import named_bytes
from .mpe import parse_mpe

FORMAT = 1
FEWEST_SCANS, MOST_NODES = 2, 3000
_REMEDY = "Give a file that `cmmu learn` wrote, or learn it again."

Row = tuple[float, ...]
SurfaceKind = Literal["line", "plane", "circle", "free-circle", "sphere", "cylinder", "cone"]


@dataclass(frozen=True)
class Record(Checked):
    """Where one lesson came from, and for what it holds. Dates are ISO 8601."""

    inputs: tuple[Source, ...]
    learned_at: str
    #: The day of the last measurement; or of learning, if the inputs bear no date.
    measured_on: str
    valid_days: Annotated[int, Range(1, 36_500)]
    #: What the inputs or the setup called the machine and the part.
    machine: str | None = None
    mpe_e: str | None = None
    part: str | None = None
    revision: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mpe_e is not None:
            parse_mpe(self.mpe_e)
        require(day_of(self.measured_on) is not None, "measured_on", "is no date such as 2025-03-31")

    def age(self, day: date) -> int:
        return (day - date.fromisoformat(self.measured_on[:10])).days


@dataclass(frozen=True, eq=False)
class Signature(Checked):
    """One feature's form on each scanned part."""

    name: str
    #: The feature as it lay on the first part.
    kind: SurfaceKind
    origin: Vector
    axes: tuple[Vector, Vector, Vector]
    sizes: tuple[float, float]
    #: Places all over it, in its own coordinates; each part's heights there; and their standard uncertainty.
    nodes: tuple[Vector, ...]
    heights_um: tuple[Row, ...]
    heights_u_um: Annotated[Row, Range(0, 1e6)]
    #: Each part's minimum zone over the whole feature, and the standard uncertainty of its logarithm.
    form_um: Annotated[Row, Range(1e-6, 1e6)]
    form_doubt: Annotated[float, Range(0, 1e6)]
    #: The RMS of what lies between the nodes.
    roughness_um: Annotated[float, Range(0, 1e6)]
    #: Rows R, with RᵀR the covariance of the step from a scan's fit to the whole feature's, in mm and radians.
    fit_root: tuple[Row, ...]
    #: The names of its form values, by which a report without features is matched.
    characteristics: tuple[str, ...] = ()
    #: The RMS of what probe and machine may have added to the heights.
    instrument_um: Annotated[float, Range(0, 1e6)] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        count, steps = len(self.nodes), len(SHAPES[self.kind].surface.steps)
        require(10 <= count <= MOST_NODES, "nodes", f"must have 10 to {MOST_NODES:,} entries")
        require(len(self.heights_um) >= FEWEST_SCANS, "heights_um", f"needs {FEWEST_SCANS} parts or more")
        require(all(len(row) == count and any(row) for row in self.heights_um), "heights_um", "needs a height a node")
        require(len(self.heights_u_um) == count, "heights_u_um", "needs one figure a node")
        require(len(self.form_um) == len(self.heights_um), "form_um", "needs one figure a part")
        require([len(row) for row in self.fit_root] == [steps] * steps, "fit_root", f"must be {steps} by {steps}")


@dataclass(frozen=True)
class FormLesson:
    record: Record
    signatures: tuple[Signature, ...]


@dataclass(frozen=True)
class Estimate(Checked):
    """A standard deviation as it was found, its 95 % interval, and the larger figure that allows for that doubt."""

    um: Annotated[float, Range(0, 10_000)]
    low_um: Annotated[float, Range(0, 10_000)]
    high_um: Annotated[float, Range(0, 10_000)]
    used_um: Annotated[float, Range(0, 10_000)]


@dataclass(frozen=True)
class RepeatLesson:
    record: Record
    runs: int
    repeatability: Estimate
    #: From the start of a run to its end, along the part's X, Y and Z. None where the runs cannot show it.
    drift: tuple[Estimate | None, Estimate | None, Estimate | None]
    #: What all runs share, on the worst axis. None where no run came back to a place.
    steady_drift_um: float | None = None


@dataclass(frozen=True)
class CalibratedValue(Checked):
    """One characteristic of a calibrated workpiece, in mm or degrees. docs/calibrated.md has the terms."""

    name: str
    type: str
    certified: float
    n: Annotated[int, Range(2, 1e9)]
    b: float
    u_cal: Annotated[float, Range(0, 1e6)]
    u_p: Annotated[float, Range(0, 1e6)]
    u_b: Annotated[float, Range(0, 1e6)]
    u_w: Annotated[float, Range(0, 1e6)]
    #: Whether the certificate file says how production parts differ in form.
    states_workpiece: bool
    #: The median bias that the model found in the runs, which stands for their temperatures.
    model_bias: float
    #: The points on its features, where the exports tell.
    points: int | None = None
    feature: str | None = None
    id: str | None = None
    #: The names of other characteristics that it stands for.
    like: tuple[str, ...] = ()
    #: The model's median U in the runs, which stands for all their conditions.
    model_U: float | None = None


@dataclass(frozen=True)
class WorkpieceLesson:
    record: Record
    title: str
    values: tuple[CalibratedValue, ...]
    assumptions: tuple[str, ...]
    #: The known share by which temperature made lengths too long in the runs.
    strain: float = 0.0


@dataclass(frozen=True)
class LengthTest(Checked):
    record: Record
    lengths_mm: Annotated[Row, Range(0.1, 100_000)]
    errors_um: Row
    #: The expanded uncertainty of each error, or 0.
    U_um: Row

    def __post_init__(self) -> None:
        super().__post_init__()
        alike = 0 < len(self.lengths_mm) == len(self.errors_um) == len(self.U_um)
        require(alike, "errors_um", "needs one error and one U for each length")
        require(self.record.mpe_e is not None, "record", "needs the MPE that was tested")


@dataclass(frozen=True)
class Learned:
    version: str
    form: FormLesson | None = None
    repeat_runs: RepeatLesson | None = None
    workpiece: WorkpieceLesson | None = None
    length_test: LengthTest | None = None
    #: Of the file that it was read from.
    name: str = field(default="", metadata=IN_MEMORY)
    sha256: str = field(default="", metadata=IN_MEMORY)

    @property
    def lessons(self) -> list[FormLesson | RepeatLesson | WorkpieceLesson | LengthTest]:
        return [each for each in (self.form, self.repeat_runs, self.workpiece, self.length_test) if each is not None]


def day_of(stamp: str | None) -> date | None:
    try:
        return date.fromisoformat((stamp or "")[:10])
    except ValueError:
        return None


def learned_json(learned: Learned) -> str:
    return laid_out({"kind": "learned", "format": FORMAT, **to_table(learned)}) + "\n"


def load_learned(path: Path) -> Learned:
    """It is read anew each time, so that a hot folder takes up a new file."""
    try:
        return _parsed(named_bytes(path, "--learned, or [evaluation] learned"), path.name)
    except InputError as error:
        error.file, error.remedy = str(path), error.remedy if error.file or error.place == "format" else _REMEDY
        raise


@lru_cache(maxsize=2)
def _parsed(data: bytes, name: str) -> Learned:
    try:
        table = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error})") from None
    if not isinstance(table, dict) or table.pop("kind", None) != "learned":
        raise InputError("is not a learned file")
    if (found := table.pop("format", None)) != FORMAT:
        problem = f"is a learned file of format {found}, and this version reads format {FORMAT}"
        raise InputError(problem, place="format", remedy="Update cmm-uncertainty.")
    return replace(from_table(Learned, table), name=name, sha256=hashlib.sha256(data).hexdigest())
