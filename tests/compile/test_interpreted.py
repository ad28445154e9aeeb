import os
import pickle
import subprocess
import sys
from pathlib import Path

from tests.compile.interpreted import few_results, results
from tests.simulated import assert_close


def results_elsewhere(folder, *cases, **variables):
    command = [sys.executable, "-W", "error", "-m", "tests.compile.interpreted", folder / "results", *cases]
    subprocess.run(command, cwd=Path(__file__).parents[2], env={**os.environ, **variables}, check=True)
    return pickle.loads((folder / "results").read_bytes())


def test_with_compiling_disabled_the_results_are_the_same_and_nothing_warns(tmp_path):
    interpreted = results_elsewhere(tmp_path, NUMBA_DISABLE_JIT="1", NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert not (tmp_path / "cache").exists()
    for case, compiled in results().items():
        assert_close(interpreted[case], compiled, 1e-7)


def test_through_numbas_own_machinery_the_results_are_the_same_in_every_bit(tmp_path):
    theirs = results_elsewhere(tmp_path, "few", PYNCVREG_LOADER="numba")
    for case, ours in few_results().items():
        assert_close(theirs[case], ours, 0)
