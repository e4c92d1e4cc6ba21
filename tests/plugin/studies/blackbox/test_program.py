import os
import subprocess
import sys

import pytest

from cmm_formats import InputError
from cmm_uncertainty.studies.blackbox.online import completed
from shop_parts import wait_until

on_windows = pytest.mark.skipif(os.name != "nt", reason="only Windows runs batch files")


@pytest.fixture
def batch_file(tmp_path):
    path = tmp_path / "my tools" / "evaluate.bat"
    path.parent.mkdir()
    path.write_text(f'@"{sys.executable}" -c "import sys; print(sys.argv[1:])" %*\n')
    return path


@on_windows
@pytest.mark.parametrize("suffix", [".bat", ""])
def test_a_batch_file_gets_its_arguments_as_they_are(batch_file, suffix):
    words = [r"C:\Users\R&D\points.csv", "a b", "--in", "x=1,2", "(3)"]
    ended = completed([str(batch_file.with_suffix(suffix)), *words], 60)
    assert (ended.returncode, ended.stdout.decode().strip()) == (0, str(words))


@on_windows
@pytest.mark.parametrize("word", ['1" bore', "%TEMP%"])
def test_an_argument_that_cmd_would_change_is_refused(batch_file, word):
    with pytest.raises(InputError, match="is a batch file"):
        completed([str(batch_file), word], 60)


def test_a_process_that_the_program_leaves_running_is_not_waited_for(tmp_path):
    lingering = (
        "import os, sys, time\n"
        "for _ in range(600):\n"
        "    if not os.path.exists(sys.argv[1] + '/go'): time.sleep(0.1)\n"
        "open(sys.argv[1] + '/gone', 'w').close()"
    )
    starter = "import subprocess, sys; subprocess.Popen(sys.argv[1:], stdout=sys.stdout); print('D=1')"
    ended = completed([sys.executable, "-c", starter, sys.executable, "-c", lingering, str(tmp_path)], 50)
    assert (ended.stdout.strip(), (tmp_path / "gone").exists()) == (b"D=1", False)
    (tmp_path / "go").touch()
    wait_until((tmp_path / "gone").exists)


def test_a_program_that_does_not_end_is_stopped():
    with pytest.raises(subprocess.TimeoutExpired):
        completed([sys.executable, "-c", "import time; time.sleep(60)"], 0.2)
