import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from pyncvreg._cli import precompile as module
from pyncvreg._cli.precompile import other_jobs, precompile
from pyncvreg._compile import store
from pyncvreg._compile.machine import OWN_LOADER

own_loader_only = pytest.mark.skipif(not OWN_LOADER, reason="Numba loads the code here")

# These print what should not be there: imports, kernels that no job reached, and kernels that a fit needed besides.
# The jobs are run again in their process, so that what other tests left on disk hides nothing.
PRELUDE = """
import sys, warnings
import numpy as np
import pyncvreg as ncv
from pyncvreg._cli.precompile import everyday_jobs
from pyncvreg._compile.loader import Kernel, in_use
def run(jobs):
    for job in jobs:
        job()
    return set(in_use)
"""
EVERYDAY = """
known = run(everyday_jobs())
print(*{"numba", "pandas", "scipy"} & set(sys.modules))
import pandas as pd
from tests.simulated import cross_validate, problem
warnings.simplefilter("ignore", ncv.NcvregWarning)
for family in ("gaussian", "binomial", "poisson", "cox"):
    for p, penalty in ((5, "SCAD"), (300, "MCP"), (30, "lasso")):
        X, y = problem(family, 50, p)
        for stored in (np.asfortranarray, np.ascontiguousarray, pd.DataFrame, np.float32, np.int64):
            cv = cross_validate(stored(X), y, family, nfolds=2, seed=1, nlambda=5, lambda_min=0.5, penalty=penalty)
            cv.summary(), cv.fit.summary(which=3), cv.predict(stored(X)), cv.coef(), ncv.mfdr(cv.fit)
    if family == "cox":
        cv.predict(X, type="median"), ncv.auc(cv)
cv.fit.plot()
print(*{entry.name for entry in set(in_use) - known})
"""
OTHERS = """
from tests.compile.test_precompile import most_other_jobs
known = run([*everyday_jobs(), *most_other_jobs()])
print(*{"numba"} & set(sys.modules))
import gc
print(*(each.__name__ for each in gc.get_objects() if type(each) is Kernel and not each._entries))
import scipy.sparse
from tests.simulated import FAMILY_SOLVER_PAIRS, cross_validate, problem
warnings.simplefilter("ignore", ncv.NcvregWarning)
for p in (5, 300):
    cases = [(family, solver, {}) for family, solver in [*FAMILY_SOLVER_PAIRS, ("sqrt", "ppdna")]]
    for family in ("gaussian", "binomial", "poisson", "cox"):
        cases += [(family, "cd", {"lower": 0}), (family, "cd", {"column_groups": np.arange(p) // 2})]
    cases += [("cox", "cd", {"strata": np.arange(50) % 3}), ("binomial", "ppdna", {"penalty": ncv.Slope()})]
    for family, solver, options in cases:
        X, y = problem("gaussian" if family == "sqrt" else family, 50, p)
        for stored in (np.asfortranarray, np.float32, np.int64, scipy.sparse.csr_array):
            cv = cross_validate(stored(X), y, family, solver, nfolds=2, seed=1, nlambda=3, lambda_min=0.7, **options)
            cv.fit.kkt()
print(*{entry.name for entry in set(in_use) - known})
"""


def most_other_jobs():
    """Without sparse matrices that have long indices, which take a third of the time and differ in nothing else."""
    return [job for job in other_jobs() if not hasattr(X := job.args[0], "indices") or X.indices.itemsize == 4]


def test_the_command_shows_progress_and_says_where_the_code_is(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(store, "cache_folders", lambda: (str(tmp_path), ""))
    *_, quickest = module.everyday_jobs()
    monkeypatch.setattr(module, "everyday_jobs", lambda: [quickest])
    monkeypatch.setattr(module, "other_jobs", list)
    assert len(list(precompile(progress=True).glob("*.nbc"))) == 1
    assert "Compiling: " in capsys.readouterr().err


@own_loader_only
def test_afterwards_no_fit_needs_more_code_or_numba_and_everyday_ones_need_only_a_wheels(monkeypatch):
    monkeypatch.setattr(module, "other_jobs", most_other_jobs)
    precompile()
    for program in (EVERYDAY, OTHERS):
        command = [sys.executable, "-W", "error", "-c", PRELUDE + program]
        assert subprocess.check_output(command, cwd=Path(__file__).parents[2], text=True).split() == []


def test_code_that_cannot_be_kept_is_an_error(monkeypatch, tmp_path):
    monkeypatch.setattr(module, "other_jobs", list)
    monkeypatch.setattr(module, "everyday_jobs", lambda: [partial(store._replace, tmp_path / "absent" / "file", b"")])
    with pytest.raises(OSError, match="could not be saved in"):
        precompile()
    monkeypatch.setattr(module, "everyday_jobs", lambda: [partial(os._exit, 1)])
    with pytest.raises(OSError, match="was killed"):
        precompile()
    monkeypatch.setattr(store, "_is_writable", lambda folder: False)
    with pytest.raises(OSError, match="Set NUMBA_CACHE_DIR"):
        precompile()
