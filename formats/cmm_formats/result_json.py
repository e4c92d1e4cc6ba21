"""The result JSON. result.schema.json beside this file is its schema."""

from __future__ import annotations

import json
import os
from pathlib import Path

from .errors import InputError
from .plain_data import from_table, to_table
from .results import Result
from .text.size_limits import MAX_FILE_BYTES

FORMAT = 1
SCHEMA = Path(__file__).with_name("result.schema.json")


def result_json(result: Result) -> str:
    """Strict JSON, with one feature or characteristic a line so that two results can be compared as text."""
    table = {"format": FORMAT, **to_table(result)}
    return laid_out(table) + "\n"


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result JSON back."""
    file, remedy = Path(path), "Give a .uncertainty.json file that `cmmu annotate` wrote."
    try:
        if file.stat().st_size > MAX_FILE_BYTES:
            raise InputError("is too large to be a result", file=file, remedy=remedy)
        table = json.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file=file, remedy=remedy) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON ({error})", file=file, remedy=remedy) from None
    if not isinstance(table, dict) or "format" not in table or "parts" not in table:
        raise InputError("is not a result", file=file, remedy=remedy)
    if (found := table.pop("format")) != FORMAT:
        problem = f"has format {found}, and this version reads format {FORMAT}"
        raise InputError(problem, file=file, remedy="Update cmm-uncertainty.")
    try:
        return from_table(Result, table)
    except InputError as error:
        error.file, error.remedy = str(file), remedy
        raise


def laid_out(value: object, depth: int = 0) -> str:
    """JSON with one entry a line, down to the fourth level."""
    nested = isinstance(value, list) and any(isinstance(item, dict | str) for item in value)
    if depth >= 4 or not value or not (nested or isinstance(value, dict)):
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    indent = "\n" + " " * (depth + 1)
    if isinstance(value, dict):
        items = [f"{json.dumps(key, ensure_ascii=False)}: {laid_out(item, depth + 1)}" for key, item in value.items()]
        return "{" + indent + f",{indent}".join(items) + indent[:-1] + "}"
    assert isinstance(value, list)
    return "[" + indent + f",{indent}".join(laid_out(item, depth + 1) for item in value) + indent[:-1] + "]"
