"""The main job, as one function."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

from cmm_formats import Inspection, read
from cmm_formats.attach import with_points, with_program
from cmm_formats.results import Result
from cmm_formats.sketches import with_sketches

from .model.defined_parts import define
from .results.shares import getting_ready_for
from .setup.loading import SetupSource, load_setup
from .setup.sections import Setup

PathLike = str | os.PathLike[str]


def annotate(
    source: PathLike | Inspection,
    setup: SetupSource = None,
    *,
    method: Literal["auto", "linear", "mc"] | None = None,
    trials: int | None = None,
    seed: int | None = None,
    sources: Sequence[str] | None = None,
    cad: PathLike | None = None,
    format: str | None = None,
    points: PathLike | None = None,
    program: PathLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    learned: PathLike | None = None,
) -> Result:
    """Give every feature a covariance, and every characteristic an uncertainty and a decision.

    `source` is a CMM export or an Inspection. `setup` is a setup file, or a dict with the same tables. The keyword
    arguments are the flags of `cmmu annotate`, and outrank the setup. `progress` is told the work done and the whole.
    Raises InputError for bad input.
    """
    kept = sources.split(",") if isinstance(sources, str) else sources
    files = {key: os.fspath(path) for key, path in (("cad", cad), ("learned", learned)) if path is not None}
    resolved = load_setup(setup, method=method, trials=trials, seed=seed, sources=kept, **files)
    return annotated(source, resolved, progress, format=format, points=points, program=program)[1]


def annotated(
    source: PathLike | Inspection, setup: Setup, progress: Callable[[int, int], None] | None, **how: Any
) -> tuple[Inspection, Result]:
    """The inspection, prepared as `how` says, and its result."""
    with getting_ready_for(source):
        # Only now, so that a helper imports the model at the same time.
        from .results.inspection import annotate_inspection

        inspection = prepared(source, setup, **how)
        return inspection, annotate_inspection(inspection, setup, progress)


def prepared(
    source: PathLike | Inspection,
    setup: Setup,
    *,
    format: str | None = None,
    points: PathLike | None = None,
    program: PathLike | None = None,
) -> Inspection:
    """The inspection with its program, its points and the setup's own features and characteristics."""
    inspection = source if isinstance(source, Inspection) else read(source, format=format, options=setup.input)
    if program is not None:
        inspection = with_program(inspection, read(program, options=setup.input))
    if points is not None:
        inspection = with_points(inspection, read(points, options=replace(setup.input, text=None, table=None)))
    return with_sketches(define(inspection, setup.feature, setup.characteristic))
