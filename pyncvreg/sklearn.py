"""scikit-learn estimators.

scikit-learn's `alpha` is R's `lambda`, and R's `alpha` is scikit-learn's `l1_ratio`. So that neither audience is
misled, nothing here is called `alpha`: the penalty's strength is `lam`, and its share that is not ridge is `l1_ratio`.
"""

from __future__ import annotations

from typing import Any, ClassVar, Self

from ._estimators.base import AtOneLambda, CrossValidated
from ._estimators.names import explains_names
from ._estimators.responses import Classifier, Regressor, Survival
from ._model.penalties import Tying
from ._selection.folds import DEFAULT_FOLDS

__all__ = ["NCVClassifier", "NCVClassifierCV", "NCVCox", "NCVCoxCV", "NCVRegressor", "NCVRegressorCV"]


class NCVRegressor(Regressor, AtOneLambda):
    """Linear or Poisson regression with the MCP, SCAD or lasso penalty, at one lambda.

    It gives the numbers of `ncvreg` with `via_path=True`.

    In R: `ncvreg`.

    Parameters
    ----------
    lam : float or "pivotal" (R: lambda)
        The strength of the penalty, which scikit-learn's `Lasso` calls `alpha`. "pivotal" is for `family="sqrt"`.
    family : "gaussian", "poisson" or "sqrt" (R: family)
        The kind of model: linear, Poisson, or linear under the square-root loss.
    l1_ratio : float in (0, 1] (R: alpha)
        The share of the penalty that is not ridge.
    fit_intercept : bool
        Whether the model has an intercept, which is never penalized.
    standardize : bool
        Whether the penalty applies to standardized columns, as in R. scikit-learn's own models do not standardize.
        `coef_` is on the scale of X in either case.
    tol : float (R: eps)
        The tolerance, which is the `eps` of `ncvreg`.
    penalty, gamma, penalty_factor, column_groups, lower, upper, contrasts, solver, rescale, max_iter, warn, n_jobs
        As in `ncvreg`.

    Attributes
    ----------
    coef_ : array
        A coefficient for each column of X, once any text columns are expanded. `fit_.feature_names` names them.
    intercept_ : float
        The intercept.
    lambda_ : float
        The lambda of `coef_`. It is `lam`, unless the path ended before it, in which case there is a warning.
    n_iter_ : int
        The iterations of the whole path.
    fit_ : Fit
        The fit behind the estimator. It does not keep X.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : array
        The names of those columns, if X had names.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> from pyncvreg.sklearn import NCVRegressor
    >>> data = ncv.load_dataset("Prostate")
    >>> model = NCVRegressor(lam=0.1).fit(data.X, data.y)
    >>> model.coef_.round(2)
    array([0.54, 0.64, 0.  , 0.  , 0.61, 0.  , 0.  , 0.  ])
    """

    @explains_names
    def __init__(
        self,
        lam: float | str = 0.05,
        *,
        family: str = "gaussian",
        penalty: str | Tying = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        column_groups: Any = None,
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
    """Logistic regression with the MCP, SCAD or lasso penalty, at one lambda.

    With more than two classes the model is multinomial, and selects a column for all of them at once.

    In R: `ncvreg`.

    Parameters
    ----------
    lam : float (R: lambda)
        The strength of the penalty. The `C` of scikit-learn's `LogisticRegression` corresponds to 1 / (n `lam`).
    l1_ratio, fit_intercept, standardize, tol
        As in `NCVRegressor`.
    penalty, gamma, penalty_factor, column_groups, lower, upper, contrasts, solver, rescale, max_iter, warn, n_jobs
        As in `ncvreg`.

    Attributes
    ----------
    classes_ : array
        The classes. If there are two, the coefficients describe the log odds of the second.
    coef_ : array
        The coefficients, as in `LogisticRegression`: one row for two classes, and otherwise a row for each class.
        `fit_.feature_names` names the columns.
    intercept_ : array
        The intercept of each row of `coef_`.
    lambda_, n_iter_, fit_, n_features_in_, feature_names_in_
        As in `NCVRegressor`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> from pyncvreg.sklearn import NCVClassifier
    >>> cancer = ncv.load_dataset("BreastCancer")
    >>> model = NCVClassifier(lam=0.05).fit(cancer.X, cancer.y)
    >>> round(model.score(cancer.X, cancer.y), 3)
    0.96
    """

    @explains_names
    def __init__(
        self,
        lam: float = 0.05,
        *,
        penalty: str | Tying = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        column_groups: Any = None,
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
    """Linear or Poisson regression with the MCP, SCAD or lasso penalty, with lambda chosen by cross-validation.

    It gives the numbers of `cv_ncvreg`. One path serves all the lambdas, so it is much quicker than a search over the
    `lam` of `NCVRegressor`.

    In R: `cv.ncvreg`.

    Parameters
    ----------
    lambdas : int, vector or "pivotal" (R: nlambda, lambda)
        How many lambdas to try, or the lambdas themselves. "pivotal" is for `family="sqrt"`.
    lambda_min_ratio : float (R: lambda.min)
        The last lambda, as a fraction of the first. The default is 0.001 if n > p, and otherwise 0.05.
    cv : int, splitter, or list of (train, test) pairs (R: nfolds, fold)
        The folds. A number gives R's, which are shuffled, with two classes, or events and censored times, spread
        evenly.
    random_state : int or RandomState
        The seed of the folds, when `cv` is a number. An integer k gives those of R after `set.seed(k)`.
    choose : "min" or "1se"
        Which lambda to keep: the best, or the largest within one standard error of the best.
    measure
        As in `cv_ncvreg`.
    family, l1_ratio, fit_intercept, standardize, tol
        As in `NCVRegressor`.
    penalty, gamma, dfmax, penalty_factor, column_groups, lower, upper, contrasts, solver, rescale, max_iter
        As in `ncvreg`.
    warn, n_jobs
        As in `ncvreg`.

    Attributes
    ----------
    lambda_ : float
        The chosen lambda, to which `coef_` and `intercept_` belong.
    lambdas_ : array
        The lambdas that were compared.
    cv_ : CVFit
        The error at each of them, with its summary and plot.
    fit_ : Fit
        The whole path. It does not keep X.
    coef_, intercept_, n_iter_, n_features_in_, feature_names_in_
        As in `NCVRegressor`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> from pyncvreg.sklearn import NCVRegressorCV
    >>> data = ncv.load_dataset("Prostate")
    >>> model = NCVRegressorCV(random_state=1).fit(data.X, data.y)
    >>> round(model.lambda_, 4)
    0.0104
    """

    @explains_names
    def __init__(
        self,
        *,
        family: str = "gaussian",
        penalty: str | Tying = "MCP",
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
        column_groups: Any = None,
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
    """Logistic or multinomial regression with the MCP, SCAD or lasso penalty, with lambda chosen by cross-validation.

    In R: `cv.ncvreg`.

    Parameters
    ----------
    lambdas : int or vector (R: nlambda, lambda)
        How many lambdas to try, or the lambdas themselves.
    lambda_min_ratio, cv, random_state, measure, choose, l1_ratio, fit_intercept, standardize, tol
        As in `NCVRegressorCV`.
    penalty, gamma, dfmax, penalty_factor, column_groups, lower, upper, contrasts, solver, rescale, max_iter
        As in `ncvreg`.
    warn, n_jobs
        As in `ncvreg`.

    Attributes
    ----------
    classes_, coef_, intercept_
        As in `NCVClassifier`.
    lambda_, lambdas_, cv_, fit_, n_iter_, n_features_in_, feature_names_in_
        As in `NCVRegressorCV`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> from pyncvreg.sklearn import NCVClassifierCV
    >>> cancer = ncv.load_dataset("BreastCancer")
    >>> model = NCVClassifierCV(lambda_min_ratio=0.05, choose="1se", random_state=1).fit(cancer.X, cancer.y)
    >>> model.predict_proba(cancer.X[18:21]).round(2)
    array([[0.  , 1.  ],
           [0.86, 0.14],
           [0.97, 0.03]])
    """

    @explains_names
    def __init__(
        self,
        *,
        penalty: str | Tying = "MCP",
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
        column_groups: Any = None,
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
    """Cox regression with the MCP, SCAD or lasso penalty, at one lambda.

    Its score is the concordance, and `fit_.predict` gives survival curves.

    In R: `ncvsurv`.

    Parameters
    ----------
    lam : float (R: lambda)
        The strength of the penalty.
    l1_ratio, standardize, tol
        As in `NCVRegressor`.
    penalty, gamma, penalty_factor, column_groups, lower, upper, contrasts, solver, ties, max_iter, warn, n_jobs
        As in `ncvsurv`.

    Attributes
    ----------
    intercept_ : float
        Always 0, since a Cox model has no intercept.
    fit_ : SurvivalFit
        The fit behind the estimator. It does not keep X.
    coef_, lambda_, n_iter_, n_features_in_, feature_names_in_
        As in `NCVRegressor`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> from pyncvreg.sklearn import NCVCox
    >>> lung = ncv.load_dataset("Lung")
    >>> model = NCVCox(lam=0.15, ties="efron").fit(lung.X, lung.y)
    >>> round(model.score(lung.X, lung.y), 3)
    0.721
    """

    __metadata_request__fit: ClassVar = {"strata": True, "entry": True}

    @explains_names
    def __init__(
        self,
        lam: float = 0.05,
        *,
        penalty: str = "MCP",
        gamma: float | None = None,
        l1_ratio: float = 1.0,
        penalty_factor: Any = None,
        column_groups: Any = None,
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
        """Fit the model, by following a path from the null model down to `lam`.

        Parameters
        ----------
        X, sample_weight
            As in `NCVRegressor.fit`.
        y, strata, entry
            As in `ncvsurv`.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(*self._read(X, y, sample_weight=sample_weight, strata=strata, entry=entry))


class NCVCoxCV(Survival, CrossValidated):
    """Cox regression with the MCP, SCAD or lasso penalty, with lambda chosen by cross-validation.

    In R: `cv.ncvsurv`.

    Parameters
    ----------
    lambdas, lambda_min_ratio, cv, random_state, choose, l1_ratio, standardize, tol
        As in `NCVClassifierCV`.
    measure
        As in `cv_ncvsurv`.
    penalty, gamma, dfmax, penalty_factor, column_groups, lower, upper, contrasts, solver, ties, max_iter, warn, n_jobs
        As in `ncvsurv`.

    Attributes
    ----------
    fit_ : SurvivalFit
        The whole path. It does not keep X.
    coef_, intercept_
        As in `NCVCox`.
    lambda_, lambdas_, cv_, n_iter_, n_features_in_, feature_names_in_
        As in `NCVRegressorCV`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> from pyncvreg.sklearn import NCVCoxCV
    >>> lung = ncv.load_dataset("Lung")
    >>> model = NCVCoxCV(ties="efron", random_state=1).fit(lung.X, lung.y)
    >>> model.feature_names_in_[model.coef_ != 0].tolist()
    ['karno', 'squamous', 'adeno']
    """

    __metadata_request__fit: ClassVar = {"strata": True, "entry": True}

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
        column_groups: Any = None,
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
        """Fit a path, and choose lambda by cross-validation.

        Parameters
        ----------
        X, sample_weight, groups
            As in `NCVRegressorCV.fit`.
        y, strata, entry
            As in `ncvsurv`.

        Returns
        -------
        self
            The fitted estimator.
        """
        return self._fit(*self._read(X, y, sample_weight=sample_weight, groups=groups, strata=strata, entry=entry))
