import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.sparse
from threadpoolctl import threadpool_info, threadpool_limits

from pyncvreg._running import tasks
from pyncvreg._running.tasks import Runner
from tests.simulated import FAMILY_SOLVER_PAIRS, assert_close, assert_same_path, cross_validate, fit, problem

OPTIONS = {"seed": 1, "nfolds": 5, "nlambda": 10, "lambda_min": 0.5, "gamma": 8}


def blas_threads(*_):
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


@pytest.mark.parametrize(("family", "solver"), FAMILY_SOLVER_PAIRS)
@pytest.mark.parametrize("store", [lambda X: X, scipy.sparse.csc_array], ids=["dense", "sparse"])
def test_cross_validation_is_identical_for_any_n_jobs(family, solver, store):
    X, y = problem(family, 80, 300)
    one, *others = (cross_validate(store(X), y, family, solver, n_jobs=n_jobs, **OPTIONS) for n_jobs in (1, 2, 7, -1))
    for other in others:
        assert_same_path(other.fit, one.fit, 0)
        assert_close([other.cve, other.cvse], [one.cve, one.cvse], 0)


def test_a_matrix_that_is_read_in_several_blocks():
    X, y = problem(n=200, p=25_000)
    assert_same_path(*(fit(X, y, n_jobs=n_jobs, nlambda=5, lambda_min=0.5) for n_jobs in (1, 2)), 0)


def test_users_own_threads_can_share_x():
    X, y = problem(n=80, p=300)

    def errors(seed):
        return cross_validate(X, y, n_jobs=2, **OPTIONS | {"seed": seed}).cve

    with threadpool_limits(2, "blas"), ThreadPoolExecutor(4) as pool:
        before = blas_threads()
        together = list(pool.map(errors, range(12)))
        assert blas_threads() == before
    assert_close(together, [errors(seed) for seed in range(12)], 0)


def test_blas_is_held_to_one_thread_while_tasks_run():
    # The package looks for libraries once, and an R that a test has since started brings a BLAS of its own.
    tasks._libraries.cache_clear()
    with threadpool_limits(2, "blas"):
        assert Runner(2).map(blas_threads, None, range(2), label="", entries=0) == [{1}, {1}]


LATE = """
from threadpoolctl import threadpool_info
from pyncvreg._running.tasks import single_threaded_blas
def show():
    print(*{library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"})
import numpy
show()
with single_threaded_blas():
    import pyncvreg._running.lapack
    show()
show()
"""


def test_a_blas_that_is_loaded_during_a_task_is_held_too_and_released():
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    before, during, after = subprocess.check_output([sys.executable, "-c", LATE], env=environment).splitlines()
    assert (during, after) == (b"1", before)


def test_the_first_tasks_error_is_raised_whichever_fails_sooner():
    second_failed = threading.Event()

    def fail(_, item):
        if item == 0:
            assert second_failed.wait(30)
        second_failed.set()
        raise ValueError(f"task {item}")

    with pytest.raises(ValueError, match="task 0"):
        Runner(2).map(fail, None, range(2), label="", entries=0)
