"""Processes that share a cache, with a copy of the compiling machinery and a small kernel that can be edited."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pyncvreg
from pyncvreg._compile.machine import OWN_LOADER, PORTABLE, targets

own_loader_only = pytest.mark.skipif(not OWN_LOADER, reason="Numba loads the code here")

SAMPLE = """
from typing import NamedTuple
from ._compile.jit import compiled_methods, kernel
from ._far_away import helper

@compiled_methods
class Rule(NamedTuple):
    size: float

    def apply(self, x):
        return helper(x) * self.size

@kernel
def run(rule, values):
    return rule.apply(values[0])
"""
FAR_AWAY = """
from ._compile.jit import compiled
from ._constants import SHIFT

@compiled
def helper(x):
    return x + SHIFT
"""
OUTSIDE = """
from typing import NamedTuple
from pyncvreg._compile.jit import compiled_methods

@compiled_methods
class Rule(NamedTuple):
    size: float

    def apply(self, x):
        return {}
"""
PROGRAM = """
import contextlib, sys
import numpy as np
from pyncvreg._compile import notice
waits = []
notice.announced_wait = lambda: waits.append(1) or contextlib.nullcontext()
from pyncvreg._sample import Rule, run
{before}
answers = [run(Rule(2.0), np.array([3], kind)) for kind in {kinds!r}]
print(*answers, len(waits))
{after}
"""
SHIP = "from pyncvreg._compile import loader, store; store.ship(store._PACKAGE, loader.in_use)"


class Installation:
    def __init__(self, folder, loader=""):
        self.loader = loader
        self.site, self.cache, self.package = folder / "site", folder / "cache", folder / "site" / "pyncvreg"
        source = Path(pyncvreg.__file__).parent
        shutil.copytree(
            source / "_compile", self.package / "_compile", ignore=shutil.ignore_patterns("__pycache__", "shipped")
        )
        shutil.copy(source / "_arrays.py", self.package)
        self.write(__init__="__version__ = '1'", _sample=SAMPLE, _far_away=FAR_AWAY, _constants="SHIFT = 1")

    def write(self, **modules):
        for name, text in modules.items():
            (self.package / f"{name}.py").write_text(text)

    def start(self, kinds=("f8",), before="", after="", **variables):
        command = [sys.executable, "-B", "-W", "error", "-c", PROGRAM.format(kinds=kinds, before=before, after=after)]
        variables["PYNCVREG_LOADER"] = self.loader
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(self.cache), "PYTHONPATH": str(self.site), **variables}
        return subprocess.Popen(command, cwd=self.site, env=environment, stdout=subprocess.PIPE, text=True)

    def run(self, *arguments, **keywords):
        """The answers, and then how many of them had to be compiled."""
        return finish(self.start(*arguments, **keywords))

    def ship(self, **variables):
        """Leave the code in the package, as a wheel does, and none in the cache."""
        self.run(after=SHIP, **variables)
        shutil.rmtree(self.cache)

    def files(self):
        return sorted(file for file in self.cache.rglob("*") if file.is_file())


def finish(process):
    output = process.communicate()[0]
    assert process.returncode == 0
    return [float(word) for word in output.split()]


@pytest.fixture(params=["", "numba"] if OWN_LOADER else ["numba"], ids=lambda name: name or "ours")
def installed(tmp_path, request):
    return Installation(tmp_path, request.param)


def test_racing_processes_leave_each_signature_its_own_code_and_damage_costs_a_recompile(installed):
    kinds = ["f8", "f4", "i8", "i1"]
    racing = [installed.start(kinds[first:] + kinds[:first]) for first in range(3)]
    assert [finish(process)[:4] for process in racing] == [[8] * 4] * 3
    assert installed.run(kinds) == [8, 8, 8, 8, 0]

    files = installed.files()
    first, second, third, fourth = (bytearray(file.read_bytes()) for file in files)
    fourth[len(fourth) // 4] ^= 1
    for file, content in zip(files, [second, first, third[:-100], fourth], strict=True):
        file.write_bytes(content)
    assert installed.run(kinds) == [8, 8, 8, 8, 4]
    assert installed.run(kinds) == [8, 8, 8, 8, 0]
    assert installed.files() == files


def test_an_edit_anywhere_recompiles_if_it_reaches_the_kernel_and_no_files_pile_up(installed):
    assert installed.run() == [8, 1]
    installed.write(_constants="SHIFT = 1\nUNUSED = 5", _sample="# A comment.\n" + SAMPLE)
    assert installed.run() == [8, 0]
    installed.write(_constants="SHIFT = 2")
    assert installed.run() == [10, 1]
    installed.write(_sample=SAMPLE.replace("* self.size", "- self.size"))
    assert installed.run() == [3, 1]
    installed.write(__init__="__version__ = '2'")
    assert installed.run() == [3, 1]
    assert len(installed.files()) == 1


def test_code_is_kept_as_it_was_compiled_whatever_changed_while_the_process_ran(installed):
    upgrade = "open('pyncvreg/_constants.py', 'w').write('SHIFT = 2')"
    assert installed.run(before=upgrade) == [8, 1]
    patch = "import pyncvreg._far_away as m; m.SHIFT = 7; run(Rule(2), np.ones(1)); m.SHIFT = 2"
    installed.run(before=patch)
    assert installed.run() == [10, 1]


def test_each_processor_has_its_own_code(installed):
    generic = {"NUMBA_CPU_NAME": "generic"}
    assert [installed.run(), installed.run(**generic), installed.run()] == [[8, 1], [8, 1], [8, 0]]


def test_a_class_from_outside_the_package_is_never_stale_and_leaves_nothing_behind(installed):
    use = "run(Rule(2.0), np.ones(1)); from outside import Rule"
    for body, expected in [("x", [3, 2]), ("-x", [-3, 1])]:
        (installed.site / "outside.py").write_text(OUTSIDE.format(body))
        assert installed.run(before=use) == expected
    assert len(installed.files()) == 1
    (installed.site / "outside.py").unlink()
    assert installed.run() == [8, 0]


def test_a_full_disk_costs_a_recompile(installed):
    pytest.importorskip("resource", reason="needs a limit on the size of files")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))"
    assert installed.run(before=full) == [8, 1]
    assert installed.files() == []


def test_only_numbas_own_machinery_imports_it_for_code_that_is_kept(installed):
    installed.run()
    assert installed.run(after="print(int('numba' in sys.modules))") == [8, 0, installed.loader == "numba"]


@own_loader_only
def test_a_wheels_code_is_run_only_if_it_is_whole_and_from_this_source(tmp_path):
    installed = Installation(tmp_path)
    installed.ship()
    assert (installed.run(), installed.files()) == ([8, 0], [])
    assert installed.run(before="import pyncvreg._far_away as m; m.SHIFT = 2") == [10, 1]
    edited = FAR_AWAY.replace("+", "-")
    installed.write(_far_away=edited)
    assert installed.run() == [4, 1]
    # The file is again that of the wheel, but this process has imported the other.
    shutil.rmtree(installed.cache)
    assert installed.run(before=f"open('pyncvreg/_far_away.py', 'w').write({FAR_AWAY!r})") == [4, 1]
    assert installed.run() == [8, 0]
    [file] = installed.package.rglob("*.nbc")
    file.write_bytes(file.read_bytes()[:-1])
    assert installed.run() == [8, 1]


@pytest.mark.skipif(not OWN_LOADER or len(targets()) == 1, reason=f"needs our loader, on {PORTABLE}")
def test_a_wheels_code_is_run_only_on_a_processor_that_has_all_its_instructions(tmp_path):
    installed = Installation(tmp_path)
    installed.ship(NUMBA_CPU_NAME=PORTABLE, NUMBA_CPU_FEATURES="")
    assert installed.run() == [8, 0]
    older = "from llvmlite import binding as b; f = b.get_host_cpu_features(); f['fma'] = False; "
    assert installed.run(before=older + "b.get_host_cpu_features = lambda: f") == [8, 1]
    assert installed.run(NUMBA_CPU_NAME="generic") == [8, 1]
    assert installed.run(NUMBA_BOUNDSCHECK="1") == [8, 1]
