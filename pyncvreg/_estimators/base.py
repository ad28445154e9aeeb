"""Fitting an estimator: at one lambda, or by cross-validation."""

from __future__ import annotations

import contextlib
import inspect
import numbers
import re
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.model_selection import check_cv
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import WARN, get_routing_for_object
from sklearn.utils.validation import check_is_fitted

from .._arguments import checks
from .._arguments.keywords import defaults_of
from .._arrays import Floats
from .._fit.advice import Advice
from .._fit.api import ncvreg
from .._fit.fitted import Fitted
from .._fit.fitting import Request, check_request, run_quietly
from .._fit.result import Fit
from .._path.grid import choose_grid
from .._problem.containers import unpack
from .._problem.features import is_formula
from .._problem.options import check_runner
from .._problem.pairing import Pairing
from .._problem.problem import set_up
from .._random.stream import RRandom
from .._selection.criteria import position_by
from .._selection.cv import check_plan, cross_validate
from .._selection.folds import DEFAULT_FOLDS
from .._selection.score import check_as_fitted, is_waiver
from .names import RENAMED, refuse_other_names
from .reading import read_training, refuse_misled_selector, times_slopes

_SHARED = (
    *("penalty", "gamma", "alpha", "penalty_factor", "lower", "upper", "intercept", "standardize", "contrasts"),
    *("solver", "rescale", "eps", "max_iter", "warn", "column_groups"),
)
_BY_ROW = {"sample_weight": "weights", "strata": "strata", "entry": "entry"}
_HOW_TO_ROUTE = (
    " In a search, a pipeline or cross_val_score, scikit-learn passes them on to score only after "
    "sklearn.set_config(enable_metadata_routing=True)."
)


class Estimator(BaseEstimator):
    """Fitting, apart from what is particular to a kind of response or to a way of choosing lambda."""

    _NAMES: ClassVar[dict[str, str]] = RENAMED
    _FITTER: ClassVar[Any] = staticmethod(ncvreg)

    def set_params(self, **parameters: Any) -> Self:
        """Set parameters, as scikit-learn's searches do.

        Parameters
        ----------
        **parameters : any
            Any arguments of the constructor.

        Returns
        -------
        self
            The estimator.
        """
        refuse_other_names(self, parameters)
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

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A parameter that is newer than the pickle has its default."""
        parameters = inspect.signature(type(self)).parameters.values()
        super().__setstate__({each.name: each.default for each in parameters} | state)

    def _read(self, X: Any, y: Any, **by_row: Any) -> tuple[Any, ...]:
        """X, y, and a dict of the other arguments that have a value for each row."""
        # A fit that fails must not leave the old coefficients beside the new feature names.
        for name in ("coef_", "intercept_", "fit_"):
            self.__dict__.pop(name, None)
        table, y, *others = self._paired(X, y=y, **by_row)
        return *read_training(self, table, y, checks_y=self._FITTER is ncvreg), dict(zip(by_row, others, strict=True))

    def _paired(self, X: Any, **by_row: Any) -> tuple[Any, ...]:
        if is_formula(X):
            raise TypeError("An estimator takes no formula. Use ncvreg or ncvsurv, or make its columns in a pipeline.")
        # A transformer's output often has a new index, beside a y that has kept its own.
        table = unpack("X", X)
        pairing = Pairing.with_rows_of(table, lenient=True)
        return table, *(pairing.take(name, values) for name, values in by_row.items())

    def _for_score(self, X: Any, y: Any, **by_row: Any) -> tuple[Any, ...]:
        """As `_paired`, with None for `sample_weight=1` and `entry=0`."""
        check_is_fitted(self)
        return self._paired(
            X, y=y, **{name: None if is_waiver(_BY_ROW[name], each) else each for name, each in by_row.items()}
        )

    def _check_as_fitted(self, **by_row: Any) -> None:
        """Metadata that the user has declined for `score` is not missed."""
        requests = self.get_metadata_routing().score.requests
        declined = [_BY_ROW[name] for name in ("sample_weight", "entry") if requests.get(name) is False]
        given = {_BY_ROW[name]: each for name, each in by_row.items()}
        check_as_fitted(Fitted.of(self.fit_), given, declined, weights="sample_weight", how=_HOW_TO_ROUTE)

    def _request(self, X: Any, y: Any, sample_weight: Any, **options: Any) -> Request:
        defaults = defaults_of(self._FITTER)
        shared = {name: getattr(self, RENAMED.get(name, name)) for name in _SHARED if name in defaults}
        given = {**self._response_options(y), "weights": sample_weight, "return_x": False, **shared, **options}
        request = check_request(X, y, {**defaults, **given})
        refuse_misled_selector(self, request.data.features)
        request.data.rows.bind(request.options)[0].check_informative()
        return request

    def _outcome(self, y: Any) -> Any:
        """What a stratified splitter goes by."""
        return y

    def _keep(self, fit: Fit, position: int, advice: list[Advice]) -> None:
        values = Fitted.of(fit).coefficients.take(np.array([position])).dense(with_intercept=True)[..., 0]
        self.fit_, self.lambda_, self.n_iter_ = fit, float(fit.lambda_[position]), max(int(fit.iter.sum()), 1)
        self._keep_coefficients(values[1:], values[0])
        if self.warn:
            for each in advice:
                each._replace(message=self._reworded(each.message)).give()

    def _link(self, X: Any) -> Floats:
        check_is_fitted(self)
        slopes = self.coef_.T if np.size(self.intercept_) > 1 else np.ravel(self.coef_)
        return times_slopes(self, Fitted.of(self.fit_).features, X, slopes) + self.intercept_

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


class AtOneLambda(Estimator):
    # The path ends at lam, so that is what there is to raise.
    _NAMES: ClassVar[dict[str, str]] = {**RENAMED, "lambda_min": "lam"}
    __metadata_request__fit: ClassVar = {"sample_weight": True}

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit the model, by following a path from the null model down to `lam`.

        Parameters
        ----------
        X : array, sparse matrix or table
            The predictors. A table's text and categorical columns are expanded.
        y : vector
            The response.
        sample_weight : vector
            How many times each row counts, once by default.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(*self._read(X, y, sample_weight=sample_weight))

    def _fit(self, X: Any, y: Any, by_row: dict[str, Any]) -> Self:
        with self._errors_reworded():
            # The pivotal lambda's solver has a first stage of its own.
            pivotal = isinstance(self.lam, str) and self.lam.lower() == "pivotal"
            lam = self.lam if pivotal else checks.number("lam", self.lam, at_least=0)
            request = self._request(X, y, **by_row, lambda_=lam, via_path=not pivotal, convex=False)
            runner = check_runner(self.n_jobs, False)
            try:
                fit, advice = run_quietly(request, runner)
            except ValueError:
                # Where the path ends before lam, scikit-learn's custom is the last solution, with a warning.
                # If the fault is the data's, this raises it again.
                grid = choose_grid(set_up(*request), request.options).lambdas
                fit, advice = run_quietly(request.with_options(lambda_=grid, via_path=False), runner)
        self._keep(fit, len(fit.lambda_) - 1, advice)
        return self


class CrossValidated(Estimator):
    _NAMES: ClassVar[dict[str, str]] = {**RENAMED, "lambda_": "lambdas", "of fold": "of cv"}
    __metadata_request__fit: ClassVar = {"sample_weight": True}

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Fit a path, and choose lambda by cross-validation.

        Parameters
        ----------
        X, y, sample_weight
            As in `NCVRegressor.fit`.
        groups
            As in `cv_ncvreg`.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(*self._read(X, y, sample_weight=sample_weight, groups=groups))

    def _fit(self, X: Any, y: Any, by_row: dict[str, Any]) -> Self:
        folds = self._folds(X.values, self._outcome(y), by_row["groups"])
        with self._errors_reworded():
            choice = checks.choice("choose", self.choose, ("min", "1se"))
            request = self._request(X, y, **by_row, **self._grid())
            plan = check_plan(request, {"measure": self.measure, "groups": by_row["groups"], **folds})
            runner = check_runner(self.n_jobs, False)
            self.cv_, advice = cross_validate(request, *run_quietly(request, runner), plan, runner)
        self.lambdas_ = self.cv_.lambda_
        self._keep(self.cv_.fit, position_by(self.cv_, choice), advice)
        return self

    def get_metadata_routing(self) -> Any:
        """Say which metadata the estimator asks for. As well as weights, it asks for `groups` if its splitter does.

        Returns
        -------
        MetadataRequest
            The requests, for scikit-learn's metadata routing.
        """
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups") is None:
            if hasattr(self.cv, "split"):
                asked = get_routing_for_object(self.cv).split.requests.get("groups") or False
            else:
                # Groups that are passed may be meant only for an outer splitter, so the user is asked to say.
                asked = WARN if self.cv is None or isinstance(self.cv, numbers.Integral) else False
            routing.fit.add_request(param="groups", alias=asked)
        return routing

    def _grid(self) -> dict[str, Any]:
        pivotal = isinstance(self.lambdas, str) and self.lambdas.lower() == "pivotal"
        if np.ndim(self.lambdas) == 0 and not pivotal:
            return {"nlambda": self.lambdas, "lambda_min": self.lambda_min_ratio, "dfmax": self.dfmax}
        if self.lambda_min_ratio is not None:
            raise ValueError("lambda_min_ratio applies only when lambdas is a number of values.")
        return {"lambda_": self.lambdas, "dfmax": self.dfmax, "via_path": not pivotal and len(self.lambdas) == 1}

    def _folds(self, X: Any, y: Any, groups: Any) -> dict[str, Any]:
        if self.cv is not None and not isinstance(self.cv, numbers.Integral):
            splits = [(train, test) for train, test in check_cv(self.cv).split(X, y, groups)]
            return {"nfolds": DEFAULT_FOLDS, "fold": splits, "seed": None}
        seed = self.random_state
        if not (isinstance(seed, RRandom) or (isinstance(seed, numbers.Integral) and int(seed) < 2**31)):
            seed = int(check_random_state(seed).randint(2**31 - 1))
        return {"nfolds": DEFAULT_FOLDS if self.cv is None else self.cv, "fold": None, "seed": seed}
