import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numba.core import event

from pyncvreg._cli import precompile as module
from pyncvreg._cli.precompile import precompile
from pyncvreg._compile import store
from tests.simulated import FAMILY_SOLVER_PAIRS, cross_validate, problem

STORAGE = (np.asfortranarray, pd.DataFrame, np.float32, np.int64, scipy.sparse.csr_array)


def test_afterwards_no_common_fit_needs_more_code(capsys):
    folder = precompile(progress=True)
    assert "Compiling: " in capsys.readouterr().err
    assert any(folder.glob("*.nbc"))
    # The lock is taken to load code as well as to compile it, so what other tests left on disk hides nothing.
    with event.install_recorder("numba:compiler_lock") as recorder:
        for family, solver in [*FAMILY_SOLVER_PAIRS, ("sqrt", "ppdna")]:
            for p in (5, 300):
                X, y = problem("gaussian" if family == "sqrt" else family, 50, p)
                for stored in STORAGE:
                    cv = cross_validate(stored(X), y, family, solver, nfolds=2, seed=1, nlambda=3, lambda_min=0.7)
                    cv.fit.kkt()
    assert not recorder.buffer


COUNT = """
from numba.core import event
from pyncvreg._cli.precompile import precompile
with event.install_recorder("numba:compile") as recorder:
    precompile()
print(len(recorder.buffer))
"""


def test_a_later_process_finds_every_kernel_on_disk():
    command, root = [sys.executable, "-W", "error", "-c", COUNT], Path(__file__).parents[2]
    counts = (int(subprocess.check_output(command, cwd=root)) for _ in range(2))
    assert 0 in counts


def test_code_that_cannot_be_kept_is_an_error(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "_fits", lambda: [lambda: store._replace(tmp_path / "absent" / "file", b"")])
    with pytest.raises(OSError, match="could not be saved in"):
        precompile()
    monkeypatch.setattr(store, "_is_writable", lambda folder: False)
    with pytest.raises(OSError, match="Set NUMBA_CACHE_DIR"):
        precompile()
