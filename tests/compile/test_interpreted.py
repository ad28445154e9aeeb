import os
import pickle
import subprocess
import sys
from pathlib import Path

from tests.compile.interpreted import results
from tests.simulated import assert_close


def test_with_compiling_disabled_the_results_are_the_same_and_nothing_warns(tmp_path):
    command = [sys.executable, "-W", "error", "-m", "tests.compile.interpreted", tmp_path / "results"]
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    subprocess.run(command, cwd=Path(__file__).parents[2], env=environment, check=True)
    interpreted = pickle.loads((tmp_path / "results").read_bytes())
    assert not (tmp_path / "cache").exists()
    for case, compiled in results().items():
        assert_close(interpreted[case], compiled, 1e-7)
