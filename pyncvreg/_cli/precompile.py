"""Compiling ahead of time, for the cache or for a wheel, by fitting small problems of every kind."""

from __future__ import annotations

import contextlib
import itertools
import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._compile import loader, store
from .._compile.machine import INTERPRETED, OWN_LOADER
from .._fit.api import fitter_for, ncvreg
from .._fit.direct import ncvfit
from .._model.families import FAMILIES, Form
from .._model.families.cox.risk_sets import risk_sets
from .._model.penalties import TYINGS
from .._model.penalties.norms import nearest_decreasing
from .._model.proximal_losses import Logistic
from .._problem.solvable import SOLVABLE, Solvable
from .._running.memory import memory_limit
from .._running.tasks import ProgressBar, available_cores
from .._selection.cv import auc, cv_ncvreg, cv_ncvsurv

Job = Callable[[], object]

_BYTES_PER_PROCESS = 1e9
_ROWS, _FEW_COLUMNS, _MANY_COLUMNS = 40, 4, 60
_NUMBER_TYPES = ("float32", "int64", "int32", "int16", "int8", "uint64", "uint32", "uint16", "uint8")
# The paths go far enough for the Newton solvers to need their safeguards.
_BRIEF: dict[str, Any] = {"nlambda": 5, "lambda_min": 0.1, "max_iter": 200, "warn": False, "progress": False}


def precompile(*, progress: bool | None = None) -> Path:
    """Compile every family and solver, for dense and sparse X, and return the folder that holds the code."""
    if INTERPRETED:
        raise ValueError("Nothing can be compiled while NUMBA_DISABLE_JIT is set.")
    folder = store.current_store().folder()
    if folder is None:
        raise OSError("No folder for compiled code can be written to. Set NUMBA_CACHE_DIR to one that can.")
    _run_all([*everyday_jobs(), *other_jobs()], progress)
    return folder


def compile_for_wheel(package: Path, *, everything: bool) -> None:
    """Put the code under this folder as it is to lie in the package. Only our own loader can use it."""
    if OWN_LOADER and not INTERPRETED:
        compiled = _run_all([*everyday_jobs(), *(other_jobs() if everything else ())], progress=False)
        store.ship(package, compiled)


def _run_all(jobs: list[Job], progress: bool | None) -> dict[store.Entry, bytes]:
    """In processes, since Numba compiles one function at a time."""
    count = max(1, int(min(available_cores(), memory_limit() / _BYTES_PER_PROCESS, len(jobs), 61)))  # Windows' most
    # Ctrl-C ends them without a traceback from each.
    pool = ProcessPoolExecutor(
        count, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_DFL)
    )
    compiled = {}
    try:
        with contextlib.closing(ProgressBar("Compiling", progress)) as bar:
            bar.show(0.0)
            for done, future in enumerate(as_completed([pool.submit(_run, job) for job in jobs]), 1):
                compiled.update(future.result())
                bar.show(done / len(jobs))
    except BrokenExecutor:
        raise OSError("A process that was compiling was killed, perhaps for lack of memory.") from None
    finally:
        pool.shutdown(cancel_futures=True)
    return compiled


def _run(job: Job) -> dict[store.Entry, bytes]:
    loader.in_use.clear()
    job()
    if store.failures:
        raise OSError(f"Compiled code could not be saved in {store.current_store().folder()}: {store.failures[-1]}.")
    return loader.in_use


def everyday_jobs() -> Iterator[Job]:
    """The first solver's families on dense X, and what is done with their fits. These need neither SciPy nor pandas."""
    wide = _design()
    for X in (wide, wide[:, :_FEW_COLUMNS]):
        yield from (partial(_use, X, name) for name, family in FAMILIES.items() if SOLVABLE[0].forms & family.forms)
    yield from (partial(_fit, wide.astype(kind)) for kind in _NUMBER_TYPES)
    # These are for the summary of a Cox model, and for the labels of a plot.
    one = np.ones(1)
    yield partial(risk_sets(one, one, one, "order", None, None).exposures, one)
    yield partial(nearest_decreasing, one)


def other_jobs() -> Iterator[Job]:
    import scipy.sparse

    wide = _design()
    tall, sparse = wide[:, :_FEW_COLUMNS], scipy.sparse.csc_array(wide)
    # SciPy keeps indices of 64 bits in a matrix that was built from them.
    long_parts = sparse.data, sparse.indices.astype(np.int64), sparse.indptr.astype(np.int64)
    for X in (wide, sparse, scipy.sparse.csc_array(long_parts, sparse.shape), tall):
        for row, (name, family) in itertools.product(SOLVABLE, FAMILIES.items()):
            if row.forms & family.forms:
                variants = _variants(row, X.shape[1], by_class=Form.BY_CLASS in family.forms)
                yield from (partial(_fit, X, family=name, solver=row.solver, **variant) for variant in variants)
        yield partial(_fit, X, family="cox", strata=np.arange(_ROWS) % 2)
        yield partial(ncvfit, X, _response(ncvreg), init=np.full(X.shape[1], 0.01), lambda_=0.1, warn=False)
        yield partial(_fit_as_if_large, X)
    # Only a hard problem reaches this safeguard.
    one = np.ones(1)
    yield partial(Logistic(one, one, one, saturated_below=0.0).prox, one, 1.0)


def _design() -> Any:
    return np.random.default_rng(0).integers(0, 4, (_ROWS, _MANY_COLUMNS)).astype(np.float64)


def _response(fitter: object) -> Any:
    random, first = np.random.default_rng(1), _design()[:, 0]
    if fitter is ncvreg:
        # Zeros and ones suit every family that takes a vector.
        return (first + random.standard_normal(_ROWS) > 1.5).astype(np.float64)
    return np.column_stack([random.exponential(np.exp(-first)), np.arange(_ROWS) % 4 > 0])


def _fit(X: Any, **given: Any) -> None:
    fitter, options = fitter_for({"family": "gaussian", **given, **_BRIEF})
    fitter(X, _response(fitter), **options).kkt()


def _fit_as_if_large(X: Any) -> None:
    """Some kernels serve only for columns that are too many to copy."""
    from unittest import mock

    from .._solvers.ppdna import blocks

    with mock.patch.multiple(blocks, _LARGEST_DENSE_COPY=0, _LARGEST_SPARSE_COPY=0):
        _fit(X, family="sqrt")
        for tying in TYINGS.values():
            _fit(X, penalty=tying())


def _use(X: Any, family: str) -> None:
    _fit(X, family=family)
    fitter, options = fitter_for({"family": family, "nfolds": 2, "seed": 1, **_BRIEF})
    if fitter is ncvreg:
        cv_ncvreg(X, _response(fitter), **options)
    else:
        auc(cv_ncvsurv(X, _response(fitter), **options))


def _variants(row: Solvable, columns: int, *, by_class: bool) -> list[dict[str, Any]]:
    """The options that reach a row's kernels."""
    if row.grouped:
        return [{}] * by_class + [{"column_groups": np.arange(columns) // 5}]
    if row.bounds:
        return [{}, {"lower": -1.0}]
    return [{"penalty": tying()} for tying in TYINGS.values() if issubclass(tying._penalty, row.penalty)] or [{}]
