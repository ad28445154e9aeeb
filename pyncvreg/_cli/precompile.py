"""Filling the cache of compiled code ahead of time, by fitting small problems of every kind."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy.sparse

from .._compile import store
from .._compile.internals import current_store
from .._fit.api import fitter_for, ncvreg
from .._fit.direct import ncvfit
from .._model.families import FAMILIES, Form
from .._model.penalties import TYINGS
from .._problem.solvable import SOLVABLE, Solvable
from .._running.tasks import ProgressBar
from .._selection.cv import auc, cv_ncvsurv

_ROWS, _FEW_COLUMNS, _MANY_COLUMNS = 40, 4, 60
_NUMBER_TYPES = ("float32", "int64", "int32", "int16", "int8", "uint16", "uint8")
# The paths go far enough for the Newton solvers to need their safeguards.
_BRIEF: dict[str, Any] = {"nlambda": 5, "lambda_min": 0.1, "max_iter": 200, "warn": False, "progress": False}


def precompile(*, progress: bool | None = None) -> Path:
    """Compile every family and solver, for dense and sparse X, and return the folder that holds the code."""
    if numba.config.DISABLE_JIT:
        raise ValueError("Nothing can be compiled while NUMBA_DISABLE_JIT is set.")
    folder = current_store().folder()
    if folder is None:
        raise OSError("No folder for compiled code can be written to. Set NUMBA_CACHE_DIR to one that can.")
    fits, earlier_failures = list(_fits()), len(store.failures)
    with contextlib.closing(ProgressBar("Compiling", progress)) as bar:
        for done, fit in enumerate(fits):
            bar.show(done / len(fits))
            fit()
            if len(store.failures) > earlier_failures:
                raise OSError(f"Compiled code could not be saved in {folder}: {store.failures[-1]}.")
    return folder


def _fits() -> Iterator[Callable[[], object]]:
    random = np.random.default_rng(0)
    wide = random.integers(0, 4, (_ROWS, _MANY_COLUMNS)).astype(np.float64)
    tall, sparse = wide[:, :_FEW_COLUMNS], scipy.sparse.csc_array(wide)
    # Zeros and ones suit every family that takes a vector.
    y = (wide[:, 0] + random.standard_normal(_ROWS) > 1.5).astype(np.float64)
    survival = np.column_stack([random.exponential(np.exp(-wide[:, 0])), np.arange(_ROWS) % 4 > 0])

    yield from (partial(ncvreg, wide.astype(kind), y, **_BRIEF) for kind in _NUMBER_TYPES)
    for X in (tall, wide, sparse, _with_long_indices(sparse)):
        for row, (name, family) in itertools.product(SOLVABLE, FAMILIES.items()):
            if row.forms & family.forms:
                fitter, options = fitter_for({"family": name, "solver": row.solver, **_BRIEF})
                variants = _variants(row, X.shape[1], by_class=Form.BY_CLASS in family.forms, with_groups=X is wide)
                yield from (partial(fitter, X, y if fitter is ncvreg else survival, **options, **v) for v in variants)
        yield partial(ncvfit, X, y, lambda_=0.1, warn=False)
    yield lambda: ncvreg(tall, y, **_BRIEF).kkt()
    yield lambda: ncvreg(tall, y, family="multinomial", **_BRIEF).kkt()
    yield lambda: auc(cv_ncvsurv(tall, survival, nfolds=2, seed=1, **_BRIEF))


def _variants(row: Solvable, columns: int, *, by_class: bool, with_groups: bool) -> list[dict[str, Any]]:
    """The options that reach a row's kernels."""
    if row.grouped:
        return [{}] * by_class + [{"column_groups": np.arange(columns) // 5}] * with_groups
    return [{"penalty": tying()} for tying in TYINGS.values() if issubclass(tying._penalty, row.penalty)] or [{}]


def _with_long_indices(sparse: Any) -> Any:
    """SciPy keeps indices of 64 bits in a matrix that was built from them."""
    parts = sparse.data, sparse.indices.astype(np.int64), sparse.indptr.astype(np.int64)
    return scipy.sparse.csc_array(parts, sparse.shape)
