"""Wildcards in the names of files, which cmd and PowerShell leave for the program to expand."""

from __future__ import annotations

import argparse
import glob
import os
import re
from pathlib import Path
from typing import Any

from cmm_formats.errors import InputError


class Expand(argparse.Action):
    """For an argument that takes several paths."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        setattr(namespace, self.dest, [path for given in values for path in expanded(given)])


def expanded(given: Path) -> list[Path]:
    """What `*` and `?` match, in the order of the names. Brackets, which exports have in theirs, are text."""
    # The ? of Windows' prefix for long paths, \\?\, belongs to the drive.
    below_drive = str(given).removeprefix(given.drive)
    if not re.search(r"[*?]", below_drive) or os.path.lexists(given):
        return [given]
    pattern = below_drive.replace("[", "[[]").removeprefix(given.root)
    found = sorted(glob.glob(pattern, root_dir=given.anchor or None))
    if not found:
        raise InputError("matches no file", file=given, remedy="Check the name and the folder.")
    return [Path(given.anchor, name) for name in found]
