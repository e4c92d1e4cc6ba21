"""Reads a DMIS output file or program."""

from __future__ import annotations

import dataclasses
from pathlib import Path

from ..errors import InputError
from ..inspection import DatumFrame, Inspection, Part
from ..log import Log
from ..options import ReadOptions
from ..reading.identity import identity_of, timestamp
from ..text.decoding import fold
from ..text.delimited import lines_of
from .characteristics import characteristics
from .features import read_features
from .runs import IDENTIFIERS, Run, read_runs
from .ties import ties


def read_dmis(data: bytes, path: Path, options: ReadOptions) -> Inspection:
    """One part for each run. A file without actuals is a plan."""
    log = Log()
    runs = read_runs(lines_of(data, path, options, log), options, log)
    parts = tuple(_part(run, str(number), options, log) for number, run in enumerate(runs, 1))
    if not any(part.features or part.characteristics for part in parts):
        problem = " ".join(("holds no DMIS feature or tolerance.", *log.notes[:1]))
        raise InputError(problem, file=path, remedy="Export it again, with features and tolerances.")
    header = runs[0].header
    title = header.get("PARTID") or header.get("FILNAM") or header.get("DMISMN") or None
    return dataclasses.replace(log.inspection(parts, title), is_plan=runs[0].is_plan)


def _part(run: Run, id: str, options: ReadOptions, log: Log) -> Part:
    features = read_features(run, options, log)
    results = characteristics(ties(run, features, log), features, options, log)
    datums = {
        fold(found.label): features.datum(found, said.line)
        for said in run.datums
        for found in said.statement.references_to("DAT")
    }
    made_from = [found for found in features.system.made_from if found.kind in ("DAT", "FA")]
    alignment = tuple(dict.fromkeys(features.datum(found, features.system.line) for found in made_from))
    about = {"program": run.header.get("DMISMN", "")} | run.header
    about |= {name: text for word, (_, name) in IDENTIFIERS.items() if (text := run.header.get(word))}
    return Part(
        id,
        about.get("serial") or None,
        tuple(entry.feature for entry in features.entries if entry.is_used),
        results,
        tuple(datums.values()),
        DatumFrame(alignment) if alignment else None,
        measured_at=timestamp(run.header.get("DATE", ""), run.header.get("TIME", "")),
        identity=identity_of(about),
    )
