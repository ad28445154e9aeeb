"""What can only be seen from outside a process: signals, terminals and read-only folders."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pyncvreg

ROOT = Path(__file__).parents[2]


def on_a_terminal(script, folder=ROOT, environment=None):
    """All that the script prints."""
    termios = pytest.importorskip("termios", reason="needs a POSIX terminal")
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command, output = [sys.executable, "-W", "error", "-c", script], b""
    with subprocess.Popen(command, cwd=folder, env=environment, stdout=terminal, stderr=terminal) as process:
        os.close(terminal)
        with contextlib.suppress(OSError), open(screen, "rb", buffering=0) as reader:
            while chunk := reader.read(4096):
                output += chunk
    assert process.returncode == 0, output.decode()
    return output.decode()


def test_ctrl_c_stops_every_kind_of_long_work():
    command = [sys.executable, "-m", "tests.running.interrupted"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=400)
    assert result.returncode == 0, result.stderr
    # Each would go on for minutes, so the bound can leave room for a busy machine.
    seconds = json.loads(result.stdout)
    assert {name: taken for name, taken in seconds.items() if taken is None or taken > 3} == {}


PROGRESS = """
import io, sys, time
from pyncvreg._running import tasks
from pyncvreg._running.tasks import Runner
from tests.simulated import cross_validate, fit, problem

def wait(label, seconds, wanted=None):
    Runner(1, None, wanted).map(lambda _, each: time.sleep(each), None, [seconds / 4] * 4, label=label, entries=0)

wait("Brief", 0.0)
tasks._PATIENCE = 0.1
wait("Long", 0.6)
wait("Unwanted", 0.3, False)
cross_validate(*problem(), progress=True)
sys.stderr = io.StringIO()
wait("Piped", 0.3)
print(sys.stderr.getvalue())
"""


def test_a_bar_appears_for_long_work_on_a_terminal_or_on_request():
    output = on_a_terminal(PROGRESS)
    labels = ["Brief", "Long", "Unwanted", "Fitting", "Cross-validating", "Piped"]
    assert [label for label in labels if f"{label}: " in output] == ["Long", "Fitting", "Cross-validating"]
    assert any(f"Long:  {percent}%" in output for percent in (25, 50, 75))


def test_a_read_only_install_and_home_compile_once_and_say_so_once(tmp_path):
    package = tmp_path / "site" / "pyncvreg"
    shutil.copytree(Path(pyncvreg.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not bind root, but nobody can make a folder where there is a file.
    for blocked in [tmp_path / "home", *(init.with_name("__pycache__") for init in package.rglob("__init__.py"))]:
        blocked.touch()
    (tmp_path / "temporary").mkdir()
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("NUMBA", "XDG"))}
    environment |= {"HOME": tmp_path / "home", "TMPDIR": tmp_path / "temporary", "PYTHONPATH": package.parent}
    script = "import pyncvreg as ncv; print(ncv.__file__, ncv.ncvreg([[1, 2], [3, 1], [4, 7]], [1, 2, 4]))"
    first, second = (on_a_terminal(script, tmp_path, environment) for _ in range(2))
    assert (first.count("compiling"), second.count("compiling")) == (1, 0)
    assert f"{package / '__init__.py'} MCP-penalized linear regression" in second
    [cache] = (tmp_path / "temporary").iterdir()
    assert cache.stat().st_mode & 0o077 == 0
