"""The adaptive lasso (Zou, 2006), as Shi et al. (2018) use it for a baseline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Floats
from .._fit.advice import Advice
from .._fit.api import AnyFamilyOptions
from .._fit.fitted import Fitted
from .._fit.fitting import Request, run_quietly, run_request
from .._fit.location import Lambdas
from .._fit.result import Fit
from .._problem.options import DEFAULT_NLAMBDA
from .._random.stream import RRandom
from .criteria import CRITERIA
from .cv import check_any_family, check_plan, cross_validate
from .cv_result import CVFit
from .folds import DEFAULT_FOLDS

if TYPE_CHECKING:
    import pandas as pd

_REFUSED = dict.fromkeys(("penalty", "gamma"), "both of its stages are lassos")
_RATIO_IF_FEW_COLUMNS = 0.001


@dataclass(eq=False, repr=False)
class AdaptiveLasso:
    """The two stages of an adaptive lasso, as `adaptive_lasso` returns them.

    Its methods work at the second stage's one-standard-error lambda, unless they are given another.

    Attributes
    ----------
    initial : Fit
        The path of the first lasso.
    initial_lambda : float
        The lambda that the criterion chose on that path.
    cv : CVFit
        The second lasso, cross-validated. Its errors are too optimistic, because every row helped to set the penalty
        factors. Estimate the error on other rows.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> result = ncv.adaptive_lasso(data.X, data.y, seed=1)
    >>> result.penalty_factor[["lcavol", "svi", "lcp"]].round(2).to_dict()
    {'lcavol': 1.81, 'svi': 5.59, 'lcp': inf}
    """

    __module__ = "pyncvreg"

    initial: Fit
    initial_lambda: float
    cv: CVFit

    @property
    def lambda_(self) -> float:
        """The chosen lambda, which is the `CVFit.lambda_1se` of the second lasso."""
        return self.cv.lambda_1se

    @property
    def penalty_factor(self) -> pd.Series:
        """The penalty factors of the second lasso. That of a column which the first left out is inf."""
        from .._tables import SafeSeries

        return SafeSeries(self.cv.fit.penalty_factor, self.cv.fit.feature_names, name="penalty_factor")

    @explains_arguments
    def coef(self, lambda_: Lambdas = "1se", *, drop: bool = True) -> Any:
        """Give the coefficients of the second lasso, on the scale of X.

        Parameters
        ----------
        lambda_ : float, vector, "min" or "1se"
            The lambdas to use. "1se" and "min" are the second lasso's `CVFit.lambda_1se` and `CVFit.lambda_min`.
        drop
            As in `Fit.coef`.

        Returns
        -------
        Series or DataFrame
            A Series for one lambda, and a DataFrame with a column for each of several.
        """
        return self.cv.coef("1se" if lambda_ is None else lambda_, drop=drop)

    @explains_arguments
    def predict(
        self,
        X: Any = None,
        *,
        type: str = "link",
        lambda_: Lambdas = "1se",
        offset: Any = None,
        strata: Any = None,
        as_frame: bool = False,
    ) -> Any:
        """Predict for new rows with the second lasso, or say which columns it selects.

        Parameters
        ----------
        lambda_
            As in `AdaptiveLasso.coef`.
        X, type, offset, strata, as_frame
            As in `Fit.predict`.

        Returns
        -------
        array, Series or DataFrame
            What `Fit.predict` gives.
        """
        return self.cv.predict(
            X, type=type, lambda_="1se" if lambda_ is None else lambda_, offset=offset, strata=strata, as_frame=as_frame
        )

    def __repr__(self) -> str:
        first = self.initial.predict(type="nvars", lambda_=self.initial_lambda)
        return (
            f"adaptive {Fitted.of(self.initial).title()}\n"
            f"  first lasso: lambda = {self.initial_lambda:.4g}, with {first} nonzero\n"
            f"  second lasso: lambda_1se = {self.lambda_:.4g}, with {self.predict(type='nvars')} nonzero"
        )


def adaptive_lasso(
    X: Any,
    y: Any,
    *,
    criterion: str = "bic",
    coef_scale: str = "penalized",
    nfolds: int = DEFAULT_FOLDS,
    fold: Any = None,
    seed: int | RRandom | None = None,
    measure: str = "deviance",
    groups: Any = None,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
    **fit_options: Unpack[AnyFamilyOptions],
) -> AdaptiveLasso:
    """Fit an adaptive lasso, in two stages.

    The first is a lasso chosen by an information criterion. The second is a cross-validated lasso that multiplies each
    column's penalty by 1 / |its first coefficient|, and so leaves out the columns that the first did not select.

    Parameters
    ----------
    X, y
        As in `ncvreg`.
    criterion : "bic", "aic", "ebic", "hbic" or "vc"
        The criterion of `Fit.select` that chooses the first lasso.
    coef_scale : "penalized" or "original"
        The scale on which the first coefficients are taken. "penalized" is the standardized scale, unless
        `standardize=False`, so the columns' units do not matter. "original" is the scale of X, as in Shi et al. (2018).
    nfolds, fold, seed, measure, groups, n_jobs, cluster, progress
        As in `cv_ncvreg`.
    **fit_options
        The other arguments of `ncvreg` or, with `family="cox"`, of `ncvsurv`, except `penalty`, `gamma` and
        `column_groups`. They apply to both stages, but `lambda_`, `lambda_min` and `nlambda` describe only the second
        path.

    Returns
    -------
    AdaptiveLasso
        Both stages, with `coef` and `predict` for the result.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.adaptive_lasso(data.X, data.y, seed=1).predict(type="vars")
    ['lcavol', 'lweight', 'svi']
    """
    arguments = dict(locals())
    criterion = checks.choice("criterion", criterion, CRITERIA)
    original = checks.choice("coef_scale", coef_scale, ("penalized", "original")) == "original"
    request, runner = check_any_family(adaptive_lasso, arguments, _REFUSED)
    request.options.structure.refuse_groups("adaptive_lasso is not defined for {}: it weights single coefficients.")
    request = request.with_options(penalty="lasso")
    # Every row helped to choose the second lasso's columns, so its errors tend to fall to the end of any grid.
    plan = check_plan(request, arguments)._replace(checks_end=False)

    default_grid = {"lambda_": None, "lambda_min": None, "nlambda": DEFAULT_NLAMBDA, "via_path": False}
    initial = run_request(request.with_options(**default_grid, pivotal=False), runner)
    position = initial.select(criterion)
    factors = _penalty_factors(initial, position, original=original)
    request.give(_advise(initial, position, factors, criterion))

    second = _second_stage(request, initial, position, factors)
    cv, advice = cross_validate(second, *run_quietly(second, runner), plan, runner)
    request.give(advice)
    return AdaptiveLasso(initial, float(initial.lambda_[position]), cv)


def _penalty_factors(initial: Fit, position: int, *, original: bool) -> Floats:
    fitted = Fitted.of(initial)
    chosen = fitted.coefficients.take(np.array([position]))
    columns, sizes = chosen.columns, np.abs(chosen.values[:, 0])
    if fitted.options.standardize and not original:
        sizes = sizes * fitted.scaling.scale[columns]
    factors = np.where(initial.penalty_factor == 0, 0.0, np.inf)
    factors[columns] = initial.penalty_factor[columns] / sizes
    return factors


def _penalized(factors: Floats) -> int:
    return int(np.count_nonzero((factors > 0) & (factors < np.inf)))


def _second_stage(request: Request, initial: Fit, position: int, factors: Floats) -> Request:
    second, options = request.with_options(penalty_factor=factors, learned_factors=True), request.options
    if not options.is_automatic:
        return second
    if not _penalized(factors):
        return second.with_options(lambda_=initial.lambda_[[position]])
    # The usual default counts every column, and would end the path early on wide data.
    if options.lambda_min is None and np.count_nonzero(factors < np.inf) < initial.n:
        return second.with_options(lambda_min=_RATIO_IF_FEW_COLUMNS)
    return second


def _advise(initial: Fit, position: int, factors: Floats, criterion: str) -> list[Advice]:
    name = criterion.upper()
    if not _penalized(factors):
        return [Advice(f"The first lasso, as {name} chooses it, has no penalized column, so neither has the result.")]
    if (
        criterion in ("aic", "bic")
        and position == len(initial.lambda_) - 1
        and Fitted.of(initial).candidates >= initial.n
    ):
        message = (
            f"{name} chooses the last lambda of the first lasso, with {_penalized(factors)} penalized columns, as it "
            'tends to when there are more columns than rows. criterion="ebic" or "hbic" allows for that.'
        )
        return [Advice(message)]
    return []
