"""OpenGL in a process of its own. Without a driver VTK aborts, and it must not take the other outputs with it."""

from __future__ import annotations

import importlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path
from typing import Any

REMEDY = (
    "Install Mesa (`apt install libosmesa6`, or `dnf install mesa-libOSMesa`)."
    if sys.platform.startswith("linux")
    else "Install the graphics card's driver, or Mesa."
)


class NoOpenGL(Exception):
    """The process that draws has died, or has drawn nothing."""


def isolated(module: str, function: str, *arguments: object, timeout: float | None = None) -> Any:
    """Call a function of a module in a new process. It shares our standard output; VTK's chatter is dropped."""
    with tempfile.TemporaryDirectory(prefix="cmmu-") as folder:
        call, answer = Path(folder, "call"), Path(folder, "answer")
        call.write_bytes(pickle.dumps((module, function, arguments)))
        # -P keeps the working folder, which holds the user's files, off the import path.
        command = [sys.executable, "-P", "-m", __name__, str(call), str(answer)]
        try:
            # Not a pipe: whatever the graphics driver starts inherits it, and Windows would wait beyond the timeout.
            with tempfile.TemporaryFile() as chatter:
                ended = subprocess.run(command, stdin=subprocess.DEVNULL, stderr=chatter, timeout=timeout)
                chatter.seek(0)
                said = chatter.read()
        except subprocess.TimeoutExpired:
            raise NoOpenGL(f"OpenGL gave no answer in {timeout:g} s") from None
        if ended.returncode == -signal.SIGINT:
            raise KeyboardInterrupt
        if os.environ.get("CMMU_DEBUG"):
            sys.stderr.write(said.decode(errors="replace"))
        if not answer.exists():
            raise NoOpenGL("this computer has no working OpenGL")
        returned = pickle.loads(answer.read_bytes())
    if isinstance(returned, RuntimeError):
        raise returned
    return returned


def _serve(call: Path, answer: Path) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Where VTK's libraries cannot be loaded, this ends the process with no answer.
    importlib.import_module("pyvista")
    try:
        module, function, arguments = pickle.loads(call.read_bytes())
        returned = getattr(importlib.import_module(module), function)(*arguments)
    except Exception as error:
        said = traceback.format_exc() if os.environ.get("CMMU_DEBUG") else repr(error)
        returned = RuntimeError(f"drawing failed: {said}")
    call.write_bytes(pickle.dumps(returned))
    call.replace(answer)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), Path(sys.argv[2]))
