"""Further processes that die, cannot start or lose their parent."""

import faulthandler
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from cmm_uncertainty.execution import processes, threads
from cmm_uncertainty.execution.processes import in_isolation, in_processes
from shop_parts import wait_until


def doubled_after_the_helpers(number):
    wait_until(lambda: not threads.cores_of_helpers)
    return 2 * number


def test_the_items_of_a_helper_that_dies_are_done_all_the_same():
    assert in_processes(doubled_after_the_helpers, [1, 2, 3], 1, lambda: os._exit) == [2, 4, 6]
    assert not threads.cores_of_helpers


def test_helpers_take_all_items_that_this_process_is_too_slow_for():
    assert in_processes(doubled_after_the_helpers, [1, 2, 3, 4], 1, lambda: str) == [2, "2", "3", "4"]


def test_an_item_that_a_helper_has_begun_is_not_done_again():
    assert in_processes(str, [1, 2, 3], 2, lambda: float) == ["1", 2.0, 3.0]


def test_a_fault_of_the_work_is_raised_here():
    with pytest.raises(ValueError, match="three"):
        in_processes(int, ["1", "2", "three"], 1)


@pytest.mark.parametrize("how", ["embedded", "dies at once"])
def test_processes_that_cannot_start_lose_no_work(how, monkeypatch):
    if how == "embedded":
        monkeypatch.setattr(sys, "executable", "host.exe")
    else:
        monkeypatch.setattr(processes, "_begin", lambda _: os._exit(1))
    assert in_processes(abs, [-1, -2, -3], 2) == [1, 2, 3]
    assert dict(in_isolation(abs, [-1, -2, -3], 2, str)) == {0: 1, 1: 2, 2: 3}


def test_the_helper_that_got_ready_is_one_of_several(monkeypatch, tmp_path):
    def once_all_have_begun(_):
        (tmp_path / str(os.getpid())).touch()
        while len(os.listdir(tmp_path)) < 5:
            time.sleep(0.01)
        return os.getpid()

    monkeypatch.setattr(processes, "spare_cores", lambda: 7)
    with processes.helper_getting_ready("os"):
        ready = processes._ready[0].executor.submit(os.getpid).result()
        helpers = set(in_processes(doubled_after_the_helpers, range(6), 5, lambda: once_all_have_begun)[1:])
        assert len(helpers) == 5 and ready in helpers
        assert not any(map(psutil.pid_exists, helpers))


def test_a_worker_that_is_killed_while_idle_is_replaced():
    finishing = in_isolation(lambda _: os.getpid(), [1, 2], 1, str)
    _, first = next(finishing)
    psutil.Process(first).kill()
    wait_until(lambda: not psutil.pid_exists(first))
    assert dict(finishing)[1] not in (first, os.getpid(), "2")


@pytest.mark.parametrize("debug", ["", "1"])
def test_a_worker_that_crashes_prints_its_stack_only_for_debugging(debug, monkeypatch, capfd):
    monkeypatch.setenv("CMMU_DEBUG", debug)
    monkeypatch.delenv("PYTHONFAULTHANDLER", raising=False)
    assert dict(in_isolation(faulthandler._sigsegv, [False], 1, lambda _: "died")) == {0: "died"}
    assert bool(capfd.readouterr().err) == bool(debug)


SLOW_START = """
import sys, time
if "--process-name" in sys.orig_argv:
    print(flush=True)
    time.sleep(600)
"""
INTERRUPTED_LATE = """
import signal, time
from cmm_uncertainty.execution.processes import in_isolation

def interrupt(*_):
    time.sleep(0.5)
    raise KeyboardInterrupt

signal.signal(signal.SIGINT, interrupt)
try:
    list(in_isolation(abs, [1], 1, str))
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(os.name == "nt", reason="sends Ctrl-C to a process group")
def test_a_process_that_is_still_starting_says_nothing_of_ctrl_c(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(SLOW_START)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", INTERRUPTED_LATE], env=environment, start_new_session=True, **streams
    ) as script:
        assert script.stdout.readline() == b"\n"
        os.killpg(script.pid, signal.SIGINT)
        assert script.communicate(timeout=60) == (b"interrupted\n", b"")


def test_no_module_is_taken_from_the_working_folder(tmp_path):
    for name in ("loky", "signal", "threading"):
        (tmp_path / f"{name}.py").write_text("open('imported', 'w')")
    program = f"from {processes.__name__} import in_processes; print(in_processes(str, [1, 2], 1, lambda: float))"
    ended = subprocess.run([sys.executable, "-P", "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert (ended.stdout.strip(), ended.stderr) == ("['1', 2.0]", "")
    assert not (tmp_path / "imported").exists()


SCRIPT = """
import signal, time
from cmm_uncertainty.execution.processes import in_processes

def work(item):
    print(flush=True)
    time.sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    in_processes(work, range(9), 2)
except KeyboardInterrupt:
    pass
"""


@pytest.mark.parametrize("how", ["Ctrl-C", "killed", "terminated", "all terminated"])
def test_no_process_outlives_a_script(how, tmp_path):
    if how in ("Ctrl-C", "all terminated") and os.name == "nt":
        pytest.skip("sends a signal to a process group")
    (tmp_path / "script.py").write_text(SCRIPT)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    (temporary := tmp_path / "Jürgen").mkdir()
    environment = os.environ | {"TMPDIR": str(temporary)}
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"], env=environment, start_new_session=True, **streams
    ) as script:
        assert all(script.stdout.readline() for _ in range(3))
        if how == "Ctrl-C":
            os.killpg(script.pid, signal.SIGINT)
        elif how == "all terminated":
            os.killpg(script.pid, signal.SIGTERM)
        elif how == "terminated":
            script.terminate()
        else:
            script.kill()
        # Every further process holds these streams open for as long as it lives.
        said = script.communicate(timeout=60)[1]
    assert (said, os.listdir(temporary)) == (b"", [])
