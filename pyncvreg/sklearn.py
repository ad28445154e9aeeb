"""scikit-learn estimators.

scikit-learn's `alpha` is R's `lambda`, and R's `alpha` is scikit-learn's `l1_ratio`. So that neither audience is
misled, nothing here is called `alpha`: the penalty's strength is `lam`, and its share that is not ridge is `l1_ratio`.
"""

from __future__ import annotations

from typing import Any, Self

from ._estimators.base import AtOneLambda, CrossValidated
from ._estimators.names import explains_names
from ._estimators.responses import Classifier, Regressor, Survival
from ._selection.folds import DEFAULT_FOLDS

__all__ = ["NCVClassifier", "NCVClassifierCV", "NCVCox", "NCVCoxCV", "NCVRegressor", "NCVRegressorCV"]


class NCVRegressor(Regressor, AtOneLambda):
    """Linear or Poisson regression with the MCP, SCAD or lasso penalty, at one lambda.

    Parameters
    ----------
    lam : float, or "pivotal" with family="sqrt"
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
    penalty, gamma, penalty_factor, lower, upper, contrasts, solver, rescale, max_iter, warn, n_jobs
        As in `pyncvreg.ncvreg`.

    Attributes
    ----------
    coef_ : array
        A value for each column of X, once any text columns are expanded. `fit_.feature_names` names them.
    intercept_ : float
    lambda_ : float
        `lam`, unless the path ended before it, of which a warning tells.
    n_iter_ : int
        The iterations of the whole path.
    fit_ : pyncvreg.Fit
        It does not keep X.
    """

    @explains_names
    def __init__(
        self,
        lam: float | str = 0.05,
        *,
        family: str = "gaussian",
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        contrasts: str | None = None,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())


class NCVClassifier(Classifier, AtOneLambda):
    """Logistic regression of two classes with the MCP, SCAD or lasso penalty, at one lambda.

    The parameters and attributes are those of `NCVRegressor`, with `classes_`. As in `LogisticRegression`, `coef_`
    has one row and `intercept_` one value; its `C` corresponds to 1 / (n lam).
    """

    @explains_names
    def __init__(
        self,
        lam: float = 0.05,
        *,
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        contrasts: str | None = None,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())


class NCVRegressorCV(Regressor, CrossValidated):
    """`NCVRegressor`, with lambda chosen by cross-validation along a path.

    Parameters
    ----------
    lambdas : int, vector or "pivotal"
        How many values to try, or the values.
    lambda_min_ratio : float
        The last lambda as a fraction of the first: R's `lambda.min`.
    cv : int, splitter or list of (train, test) pairs
        A number gives R's folds, which are shuffled.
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

    @explains_names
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
        lower: Any = None,
        upper: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        contrasts: str | None = None,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())


class NCVClassifierCV(Classifier, CrossValidated):
    """`NCVClassifier`, with lambda chosen as in `NCVRegressorCV`. A number of folds spreads the classes evenly."""

    @explains_names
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
        lower: Any = None,
        upper: Any = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        contrasts: str | None = None,
        solver: str | None = None,
        rescale: str = "adaptive",
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())


class NCVCox(Survival, AtOneLambda):
    """Cox regression with the MCP, SCAD or lasso penalty, at one lambda. Its score is the concordance.

    y has the columns time and status, or is scikit-survival's structured array. `ties` is as in `pyncvreg.ncvsurv`,
    and the other parameters and the attributes are those of `NCVRegressor`. `fit_.predict` gives survival curves.
    """

    @explains_names
    def __init__(
        self,
        lam: float = 0.05,
        *,
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        lower: Any = None,
        upper: Any = None,
        standardize: bool = True,
        contrasts: str | None = None,
        solver: str | None = None,
        ties: str | None = None,
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())

    def fit(self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None, entry: Any = None) -> Self:
        """Follow a path from the null model down to `lam`."""
        return self._fit(*self._read(X, y, sample_weight=sample_weight, strata=strata, entry=entry))


class NCVCoxCV(Survival, CrossValidated):
    """`NCVCox`, with lambda chosen as in `NCVRegressorCV`. A number of folds spreads the events evenly."""

    @explains_names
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
        lower: Any = None,
        upper: Any = None,
        standardize: bool = True,
        contrasts: str | None = None,
        solver: str | None = None,
        ties: str | None = None,
        tol: float = 1e-4,
        max_iter: int = 10_000,
        warn: bool = True,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None, strata: Any = None, entry: Any = None
    ) -> Self:
        """Fit a path, and choose lambda by cross-validation. Rows with the same label in `groups` stay in one fold."""
        return self._fit(*self._read(X, y, sample_weight=sample_weight, groups=groups, strata=strata, entry=entry))
