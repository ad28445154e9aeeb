"""Which genes each method selects: on all rows, and on random splits."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._fit.api import fitter_for
from .._model.families import FAMILIES
from .._model.penalties import PENALTIES
from .._problem.solvable import solvers_for
from .._reading.dataset import Dataset
from .._selection.adaptive_lasso import adaptive_lasso
from .._selection.criteria import size_limit
from .._selection.frequency import SelectionFrequency, selection_frequency

INTERCEPT = "(Intercept)"
_GAMMAS = {"MCP": 4.0, "SCAD": 3.7}
_SOLVERS = ("cd", "ssn")
_TRAINING_SHARE = 0.75
_SHORT_PATH: dict[str, Any] = {"nlambda": 2, "lambda_min": 0.9}
# As in the paper's R commands, whose cv.glmnet ends a wide path at this ratio.
_BASELINE: dict[str, Any] = {"coef_scale": "original", "lambda_min": 0.01}


class GeneModel(NamedTuple):
    coefficients: pd.Series
    """The intercept, and those that are not zero."""
    error: float
    """The fit's loss divided by its rows: for a linear model, the mean squared error."""
    seconds: float
    """Of processor time, which other programs disturb less than they do the clock."""


class Study(NamedTuple):
    frequency: SelectionFrequency
    seconds: float


class Analysis:
    def __init__(self, data: Dataset, family: str, seed: int, **options: Any) -> None:
        """`options` are those that every fitting function takes, such as `penalty_factor`."""
        self._data, self._family, self._seed, self._options = data, family, seed, options

    def on_all_rows(self) -> dict[str, GeneModel]:
        X, y = self._data.X, self._data.y
        fit_path, options = fitter_for({"family": self._family, **self._options})
        methods = self._methods(X.shape[0])
        for method in methods.values():
            # So that the times leave out loading or compiling the kernels.
            fit_path(X, y, convex=False, **options | method | _SHORT_PATH)
        start = time.process_time()
        baseline = adaptive_lasso(X, y, family=self._family, seed=self._seed, **self._options | _BASELINE)
        position = int(np.argmin(np.abs(baseline.cv.fit.lambda_ - baseline.lambda_)))
        models = {"adaptive lasso": _model(baseline.cv.fit, position, start)}
        for name, method in methods.items():
            start = time.process_time()
            fit = fit_path(X, y, convex=False, **options | method)
            models[name] = _model(fit, fit.select("hbic"), start)
        return models

    def on_splits(self, splits: int) -> dict[str, Study]:
        X, y, studies = self._data.X, self._data.y, {}
        for name, method in self._methods(round(_TRAINING_SHARE * X.shape[0])).items():
            start = time.process_time()
            options = self._options | method
            frequency = selection_frequency(X, y, family=self._family, splits=splits, seed=self._seed, **options)
            studies[name] = Study(frequency, time.process_time() - start)
        return studies

    def _methods(self, rows: int) -> dict[str, dict[str, Any]]:
        """The paper's four."""
        path = {"lambda_min": 1e-5, "nlambda": 101, "dfmax": size_limit(rows, self._data.X.shape[1])}
        return {
            f"{penalty} {solver}": {"penalty": penalty, "gamma": gamma, "solver": solver, **path}
            for penalty, gamma in _GAMMAS.items()
            for solver in _SOLVERS
            if solver in solvers_for(FAMILIES[self._family], PENALTIES[penalty])
        }


def _model(fit: Any, position: int, start: float) -> GeneModel:
    seconds, coefficients = time.process_time() - start, fit.coef(which=position)
    kept = (coefficients != 0) | (coefficients.index == INTERCEPT)
    return GeneModel(coefficients[kept], fit.loss[position] / fit.n, seconds)


def coefficient_table(models: dict[str, GeneModel]) -> pd.DataFrame:
    """A column for each model, and first the genes that most of them choose."""
    # A gene's name can occur twice, so the repeats are numbered to line the models up.
    columns = {name: model.coefficients for name, model in models.items()}
    columns = {name: each.set_axis([each.index, each.groupby(level=0).cumcount()]) for name, each in columns.items()}
    table = pd.DataFrame(columns).droplevel(1).fillna(0.0)
    return _by_total(table, table != 0)


def frequency_table(studies: dict[str, Study]) -> pd.DataFrame:
    """How many splits select each gene that any does, the most frequent first."""
    counts = pd.DataFrame({name: study.frequency.counts for name, study in studies.items()})
    counts = counts[counts.any(axis=1)]
    return _by_total(counts, counts)


def _by_total(table: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[np.argsort(-scores.sum(axis=1).to_numpy(), kind="stable")]
