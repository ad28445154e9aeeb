"""scikit-learn estimators.

scikit-learn's `alpha` is R's `lambda`, and R's `alpha` is scikit-learn's `l1_ratio`. So that neither audience is
misled, nothing here is called `alpha`: the penalty's strength is `lam`, and its share that is not ridge is `l1_ratio`.
"""

from __future__ import annotations

import contextlib
import functools
import inspect
import numbers
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar, Self

import numpy as np

from ._arguments import checks
from ._arguments.keywords import defaults_of
from ._arrays import Floats
from ._fit.advice import Advice
from ._fit.api import ncvreg
from ._fit.fitted import Fitted
from ._fit.fitting import Request, check_request, fit_quietly
from ._fit.result import Fit
from ._model.families import FAMILIES
from ._path.grid import choose_grid
from ._problem.options import check_runner
from ._problem.problem import set_up
from ._random import RRandom
from ._running.tasks import Runner
from ._selection.choice import position_by
from ._selection.cv import check_plan, cross_validate
from ._selection.folds import DEFAULT_FOLDS

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.model_selection import check_cv
    from sklearn.utils import check_random_state
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "pyncvreg.sklearn needs scikit-learn 1.6 or later (the extra 'sklearn'): pip install -U scikit-learn"
    ) from error

__all__ = ["NCVClassifier", "NCVClassifierCV", "NCVRegressor", "NCVRegressorCV"]

# The arguments of ncvreg and cv_ncvreg that have another name here.
_RENAMED = {
    "alpha": "l1_ratio",
    "eps": "tol",
    "intercept": "fit_intercept",
    "lambda_": "lam",
    "lambda_min": "lambda_min_ratio",
    "nfolds": "cv",
    "nlambda": "lambdas",
    "seed": "random_state",
    "weights": "sample_weight",
}
_INPUT: dict[str, Any] = {"accept_sparse": ("csc", "csr"), "dtype": [np.float64, np.float32, np.int8]}
_SHARED = (
    *("penalty", "gamma", "alpha", "penalty_factor", "intercept", "standardize"),
    *("solver", "rescale", "eps", "max_iter", "warn"),
)


def _refuse_other_names(estimator: Any, names: Iterable[str]) -> None:
    known = inspect.signature(type(estimator)).parameters
    for name in names:
        if name in known:
            continue
        if name == "alpha":
            strength = "lam" if "lam" in known else "lambdas"
            advice = f"Use {strength} for scikit-learn's alpha, and l1_ratio for R's."
        elif meant := [other for other in (_RENAMED.get(name), name == "lambda_" and "lambdas") if other in known]:
            advice = f"Use {meant[0]}."
        else:
            continue
        raise TypeError(f"{type(estimator).__name__} has no parameter {name!r}. {advice}")


def _explains_names(initialize: Callable[..., None]) -> Any:
    @functools.wraps(initialize)
    def checked(self: Any, *arguments: Any, **parameters: Any) -> None:
        _refuse_other_names(self, parameters)
        initialize(self, *arguments, **parameters)

    return checked


class _Estimator(BaseEstimator):
    """Fitting, apart from what is particular to a kind of response or to a way of choosing lambda."""

    _NAMES: ClassVar[dict[str, str]] = _RENAMED

    def set_params(self, **parameters: Any) -> Self:
        _refuse_other_names(self, parameters)
        return super().set_params(**parameters)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "coef_")

    def _store(self, parameters: dict[str, Any]) -> None:
        for name in inspect.signature(type(self)).parameters:
            setattr(self, name, parameters[name])

    def _read(self, X: Any, y: Any) -> tuple[Any, Any]:
        # A fit that fails must not leave the old coefficients beside the new feature names.
        for name in ("coef_", "intercept_", "fit_"):
            self.__dict__.pop(name, None)
        X, y = validate_data(self, X, y, **_INPUT, ensure_min_samples=2)
        if isinstance(X, np.ndarray) and hasattr(self, "feature_names_in_"):
            import pandas as pd

            X = pd.DataFrame(X, columns=self.feature_names_in_, copy=False)
        return X, y

    def _request(self, X: Any, y: Any, sample_weight: Any, **options: Any) -> Request:
        shared = {name: getattr(self, _RENAMED.get(name, name)) for name in _SHARED}
        given = {"family": self._check_family(y), "weights": sample_weight, "return_x": False, **shared, **options}
        request = check_request(X, y, {**defaults_of(ncvreg), **given})
        request.data.rows.bind(request.options)[0].check_informative()
        return request

    def _keep(self, fit: Fit, position: int, advice: list[Advice]) -> None:
        values = Fitted.of(fit).coefficients.take(np.array([position])).dense(with_intercept=True)[:, 0]
        self.fit_, self.lambda_, self.n_iter_ = fit, float(fit.lambda_[position]), max(int(fit.iter.sum()), 1)
        self._keep_coefficients(values[1:], float(values[0]))
        if self.warn:
            for each in advice:
                each._replace(message=self._reworded(each.message)).give()

    def _link(self, X: Any) -> Floats:
        check_is_fitted(self)
        X = validate_data(self, X, **_INPUT, reset=False)
        slopes = np.ravel(self.coef_)
        used = np.flatnonzero(slopes)
        return X[:, used] @ slopes[used] + self.intercept_

    def _reworded(self, message: str) -> str:
        """Advice such as "use alpha < 1" would mean something else to scikit-learn's users."""
        names = re.compile(rf"(?<![\w'])(?<!an )({'|'.join(self._NAMES)})(?![\w'])")
        return names.sub(lambda found: self._NAMES[found[0]], message)

    @contextlib.contextmanager
    def _errors_reworded(self) -> Iterator[None]:
        try:
            yield
        except (TypeError, ValueError) as error:
            error.args = tuple(self._reworded(part) if isinstance(part, str) else part for part in error.args)
            raise


def _fit_path(request: Request, runner: Runner) -> tuple[Fit, list[Advice]]:
    threads = runner.threads(request.data.matrix.entries)
    return runner.call(lambda: fit_quietly(request, threads), label="Fitting", quick=request.is_quick())


class _AtOneLambda(_Estimator):
    # The path ends at lam, so that is what there is to raise.
    _NAMES: ClassVar[dict[str, str]] = {**_RENAMED, "lambda_min": "lam"}

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Follow a path from the null model down to `lam`."""
        X, y = self._read(X, y)
        with self._errors_reworded():
            lam = checks.number("lam", self.lam, at_least=0)
            request = self._request(X, y, sample_weight, lambda_=lam, via_path=True, convex=False)
            runner = check_runner(self.n_jobs, False)
            try:
                fit, advice = _fit_path(request, runner)
            except ValueError:
                # Where the path ends before lam, scikit-learn's custom is the last solution, with a warning.
                # If the fault is the data's, this raises it again.
                grid = choose_grid(set_up(*request), request.options).lambdas
                fit, advice = _fit_path(request.with_options(lambda_=grid, via_path=False), runner)
        self._keep(fit, len(fit.lambda_) - 1, advice)
        return self


class _CrossValidated(_Estimator):
    _NAMES: ClassVar[dict[str, str]] = {**_RENAMED, "lambda_": "lambdas", "of fold": "of cv"}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit a path, and choose lambda by cross-validation. Rows with the same label in `groups` stay in one fold."""
        X, y = self._read(X, y)
        folds = self._folds(X, y, groups)
        with self._errors_reworded():
            choice = checks.choice("choose", self.choose, ("min", "1se"))
            request = self._request(X, y, sample_weight, **self._grid())
            plan = check_plan(request, {"X": X, "measure": self.measure, "groups": groups, **folds})
            runner = check_runner(self.n_jobs, False)
            fit, advice = _fit_path(request, runner)
            self.cv_, fold_advice = cross_validate(request, fit, plan, runner)
        self.lambdas_ = self.cv_.lambda_
        self._keep(fit, position_by(self.cv_, choice), advice + fold_advice)
        return self

    def _grid(self) -> dict[str, Any]:
        if np.ndim(self.lambdas) == 0:
            return {"nlambda": self.lambdas, "lambda_min": self.lambda_min_ratio, "dfmax": self.dfmax}
        if self.lambda_min_ratio is not None:
            raise ValueError("lambda_min_ratio applies only when lambdas is a number of values.")
        return {"lambda_": self.lambdas, "dfmax": self.dfmax, "via_path": len(self.lambdas) == 1}

    def _folds(self, X: Any, y: Any, groups: Any) -> dict[str, Any]:
        if self.cv is not None and not isinstance(self.cv, numbers.Integral):
            splits = [(train, test) for train, test in check_cv(self.cv).split(X, y, groups)]
            return {"nfolds": DEFAULT_FOLDS, "fold": splits, "seed": None}
        seed = self.random_state
        if not (isinstance(seed, RRandom) or (isinstance(seed, numbers.Integral) and int(seed) < 2**31)):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        return {"nfolds": DEFAULT_FOLDS if self.cv is None else self.cv, "fold": None, "seed": seed}


class _Regressor(RegressorMixin, _Estimator):
    def predict(self, X: Any) -> Floats:
        """The mean response: for the Poisson family, the expected count."""
        eta = self._link(X)
        return FAMILIES[self.fit_.family].inverse_link(eta)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        family = FAMILIES.get(str(self.family).lower())
        tags.target_tags.positive_only = family is not None and family.y_range[0] == 0
        return tags

    def _check_family(self, y: Any) -> str:
        numeric = [
            name for name, kind in FAMILIES.items() if "mse" in kind.measures and "class" not in kind.predictions
        ]
        return checks.choice("family", self.family, numeric)

    def _keep_coefficients(self, slopes: Floats, intercept: float) -> None:
        self.coef_, self.intercept_ = slopes, intercept


class _Classifier(ClassifierMixin, _Estimator):
    def decision_function(self, X: Any) -> Floats:
        """The log odds of `classes_[1]`."""
        return self._link(X)

    def predict(self, X: Any) -> Any:
        is_second = self._link(X) > 0
        return self.classes_[is_second.astype(np.intp)]

    def predict_proba(self, X: Any) -> Floats:
        """A column for each of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> Floats:
        return -np.logaddexp(0, np.outer(self._link(X), [1, -1]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _check_family(self, y: Any) -> str:
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) == 1:
            raise ValueError(f"y has only one class, {checks.listing(self.classes_)}, and two are needed.")
        if len(self.classes_) > 2:
            raise ValueError(
                f"Only binary classification is supported. y has {len(self.classes_)} classes; for more than two, "
                "wrap this estimator in sklearn.multiclass.OneVsRestClassifier."
            )
        return "binomial"

    def _keep_coefficients(self, slopes: Floats, intercept: float) -> None:
        self.coef_, self.intercept_ = slopes[None, :], np.array([intercept])


class NCVRegressor(_Regressor, _AtOneLambda):
    """Linear or Poisson regression with the MCP, SCAD or lasso penalty, at one lambda.

    Parameters
    ----------
    lam : float
        The penalty's strength: R's `lambda`, and the `alpha` of scikit-learn's `Lasso`.
    family : "gaussian", "poisson" or "sqrt"
    l1_ratio : float in (0, 1]
        The share of the penalty that is not ridge: R's `alpha`.
    fit_intercept : bool
    standardize : bool
        Whether the penalty applies to standardized columns, as in R. scikit-learn's own models do not standardize.
        `coef_` is on the original scale either way.
    tol : float
        R's `eps`.
    penalty, gamma, penalty_factor, solver, rescale, max_iter, warn, n_jobs
        As in `pyncvreg.ncvreg`.

    Attributes
    ----------
    coef_ : array of p values
    intercept_ : float
    lambda_ : float
        `lam`, unless the path ended before it, of which a warning tells.
    n_iter_ : int
        The iterations of the whole path.
    fit_ : pyncvreg.Fit
        It does not keep X.
    """

    @_explains_names
    def __init__(
        self,
        lam: float = 0.05,
        *,
        family: str = "gaussian",
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())


class NCVClassifier(_Classifier, _AtOneLambda):
    """Logistic regression of two classes with the MCP, SCAD or lasso penalty, at one lambda.

    The parameters and attributes are those of `NCVRegressor`, with `classes_`. As in `LogisticRegression`, `coef_`
    has one row and `intercept_` one value; its `C` corresponds to 1 / (n lam).
    """

    @_explains_names
    def __init__(
        self,
        lam: float = 0.05,
        *,
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())


class NCVRegressorCV(_Regressor, _CrossValidated):
    """`NCVRegressor`, with lambda chosen by cross-validation along a path.

    Parameters
    ----------
    lambdas : int or vector
        How many values to try, or the values.
    lambda_min_ratio : float
        The last lambda as a fraction of the first: R's `lambda.min`.
    cv : int, splitter or list of (train, test) pairs
        A number gives R's folds, which are shuffled. A splitter's test sets must partition the rows.
    random_state : int or RandomState
        Draws the folds when `cv` is a number. An integer k gives those of R's `set.seed(k)`.
    choose : "min" or "1se"
        The best lambda, or the largest within one standard error of it.
    measure, dfmax
        As in `pyncvreg.cv_ncvreg`.

    The other parameters are those of `NCVRegressor`.

    Attributes
    ----------
    lambda_ : float
        The chosen lambda, to which `coef_` and `intercept_` belong.
    lambdas_ : array
        Those that were compared.
    cv_ : pyncvreg.CVFit
        The error curve, with its summary and plot.
    fit_ : pyncvreg.Fit
        The whole path. It does not keep X.
    """

    @_explains_names
    def __init__(
        self,
        *,
        family: str = "gaussian",
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        lambdas: Any = 100,
        lambda_min_ratio: float | None = None,
        dfmax: int | None = None,
        cv: Any = DEFAULT_FOLDS,
        random_state: Any = None,
        measure: str = "deviance",
        choose: str = "min",
        penalty_factor: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())


class NCVClassifierCV(_Classifier, _CrossValidated):
    """`NCVClassifier`, with lambda chosen as in `NCVRegressorCV`. A number of folds spreads the classes evenly."""

    @_explains_names
    def __init__(
        self,
        *,
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        lambdas: Any = 100,
        lambda_min_ratio: float | None = None,
        dfmax: int | None = None,
        cv: Any = DEFAULT_FOLDS,
        random_state: Any = None,
        measure: str = "deviance",
        choose: str = "min",
        penalty_factor: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())
