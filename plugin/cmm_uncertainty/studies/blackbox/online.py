"""Software that can be called: a Python function, or a command."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from cmm_formats import Inspection
from cmm_formats.errors import InputError

from ...api import PathLike, prepared
from ...geometry.pose import Array
from ...setup.loading import SetupSource, load_setup
from .covariance import BlackBoxResult, propagated
from .differences import derivatives, schedule_for
from .files import by_feature, checked, point_file, resolutions_of, results_in
from .point_effects import PointEffects, point_effects

Function = Callable[[dict[str, Array]], Mapping[str, float]]
# To see which decimals the results keep, all points are first shaken this often, by this much in mm.
_TRIAL_RUNS, _SHAKE = 8, 0.02


def black_box(
    evaluation: Function | Sequence[str | os.PathLike[str]],
    source: PathLike | Inspection,
    setup: SetupSource = None,
    *,
    angles: Sequence[str] = (),
    resolution: float | None = None,
    step: float | None = None,
    part: str | None = None,
    jobs: int = 1,
    timeout: float = 600.0,
    progress: Callable[[int, int], None] | None = None,
) -> BlackBoxResult:
    """The uncertainty of the results of someone else's evaluation of the probed points in `source`.

    `evaluation` is a function from {feature name: points (n, 3) in mm} to {result name: value}, or a command as a list
    of arguments, in which {points} and {results} stand for two files. Results are in mm, and those in `angles` in
    degrees. `resolution` is their last decimal, from which the `step` is chosen; it is found by trial if not given.
    `jobs` runs go at a time, and a command gets `timeout` seconds for each. Raises InputError for bad input.
    """
    if not (resolution is None or resolution >= 0) or not (step is None or step > 0) or jobs < 1:
        raise InputError("step and jobs must be above 0, and resolution not below", remedy="Leave them out.")
    resolved = load_setup(setup)
    effects, found_angles = point_effects(prepared(source, resolved), part, resolved), set[str]()

    def evaluate(points: Array, label: str) -> dict[str, float]:
        if callable(evaluation):
            return checked(evaluation(by_feature(effects.features, points)), place=label)
        results, said_to_be_angles = _results_of(_arguments(evaluation), effects, points, label, timeout)
        found_angles.update(said_to_be_angles)
        return results

    def many(points_of: Callable[[int], Array], labels: list[str]) -> list[dict[str, float]]:
        pool, runs = ThreadPoolExecutor(jobs), []
        try:
            for run in (pool.map if jobs > 1 else map)(lambda i: evaluate(points_of(i), labels[i]), range(len(labels))):
                runs.append(run)
                if progress:
                    progress(len(runs), len(labels))
        finally:
            pool.shutdown(cancel_futures=True)
        return runs

    points, trial_runs = effects.points, []
    if resolution is None:
        shakes = np.random.default_rng(0).normal(0, _SHAKE, (_TRIAL_RUNS, *points.shape))
        trial_runs = many(lambda i: points + shakes[i], [f"trial run {i + 1}" for i in range(_TRIAL_RUNS)])
    coarsest = max(resolutions_of(trial_runs).values()) if resolution is None else resolution
    schedule = schedule_for(effects, coarsest, step)
    labels = [f"run {index}" for index in range(len(schedule))]
    found = derivatives(schedule, many(schedule.points_of, labels), labels, resolution, trial_runs)
    return propagated(effects, schedule, found, [*([angles] if isinstance(angles, str) else angles), *found_angles])


def _arguments(command: Sequence[str | os.PathLike[str]]) -> list[str]:
    if isinstance(command, str | os.PathLike) or not command:
        remedy = 'No shell is used: write ["program", "{points}", "{results}"].'
        raise InputError("the command must be a list of arguments", remedy=remedy)
    arguments = [os.fspath(argument) for argument in command]
    if not any("{points}" in argument for argument in arguments):
        remedy = (
            "Put {points} where the point file's name goes; and {results} for the result file, unless it is printed."
        )
        raise InputError("the command has no {points}", remedy=remedy)
    return arguments


def _results_of(
    command: list[str], effects: PointEffects, points: Array, label: str, timeout: float
) -> tuple[dict[str, float], tuple[str, ...]]:
    """One run of a command: its results by name, and the names of those that it says are angles."""
    with tempfile.TemporaryDirectory(prefix="cmmu-", ignore_cleanup_errors=True) as folder:
        given, answer = Path(folder, "points.csv"), Path(folder, "results.txt")
        given.write_bytes(point_file(effects.features, points).encode())
        arguments = [each.replace("{points}", str(given)).replace("{results}", str(answer)) for each in command]
        printed = _printed_by(arguments, label, timeout)
        if not any("{results}" in argument for argument in command):
            answer.write_bytes(printed)
        try:
            return results_in(answer, effects.setup.input)
        except InputError as error:
            place = ", ".join(filter(None, [f"the output of {label}", error.place]))
            remedy = error.remedy if error.place else "Have it write its results to {results}, or print them."
            raise InputError(error.problem, file=command[0], place=place, remedy=remedy) from None


def _printed_by(arguments: list[str], label: str, timeout: float) -> bytes:
    try:
        done = completed(arguments, timeout)
    except subprocess.TimeoutExpired:
        problem, remedy = f"did not end within {timeout:g} s", "Raise --timeout, if it waits for no input."
    except OSError as error:
        problem, remedy = f"cannot be started ({error.strerror})", "Give the program and each argument on its own."
    else:
        if not done.returncode:
            return done.stdout
        said = " ".join((done.stderr or done.stdout).decode(errors="replace").split())[-300:]
        problem = f"ended with status {done.returncode}" + (f", and said: {said}" if said else "")
        remedy = "`cmmu blackbox write` gives the point files, to try it by hand."
    raise InputError(problem, file=arguments[0], place=label, remedy=remedy)


def completed(arguments: list[str], timeout: float) -> subprocess.CompletedProcess[bytes]:
    """Raises OSError and subprocess.TimeoutExpired."""
    script = shutil.which(arguments[0]) if os.name == "nt" else None
    is_batch = script is not None and script.lower().endswith((".bat", ".cmd"))
    command = _batch_line([str(script), *arguments[1:]]) if is_batch else arguments
    # Not pipes: whatever the program starts inherits them, and Windows would wait for that beyond the timeout.
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryFile() as errors:
        ended = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=printed, stderr=errors, timeout=timeout)
        printed.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(arguments, ended.returncode, printed.read(), errors.read())


def _batch_line(arguments: list[str]) -> str:
    """Windows hands a batch file to cmd, which acts on signs such as & unless they are quoted, and on %NAME% anyway."""
    if re.search(r'["\r\n]|%.*%', " ".join(arguments)):
        problem = "is a batch file, whose arguments cannot hold a quotation mark, a line break or two % signs"
        raise InputError(problem, file=arguments[0], remedy="Write that argument into the batch file itself.")
    words = [word if re.fullmatch(r"[\w.:\\/~+-]+", word) else f'"{word}"' for word in arguments]
    return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /v:off /s /c "{" ".join(words)}"'
