"""What an estimator does with each kind of response."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
from scipy.special import log_softmax
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.multiclass import check_classification_targets

from .._arguments import checks
from .._arrays import Floats
from .._fit.api import ncvsurv
from .._fit.fitted import Fitted
from .._model.families import FAMILIES
from .._model.families.cox.times import read_survival, split_entry
from .._problem.inputs import read_rows
from .._problem.pairing import Pairing
from .._selection.score import score_rows
from .base import Estimator


class Regressor(RegressorMixin, Estimator):
    __metadata_request__score: ClassVar = {"sample_weight": True}

    def predict(self, X: Any) -> Floats:
        """Predict the mean response, which for the Poisson family is the expected count.

        Parameters
        ----------
        X : array, sparse matrix or table
            The new rows, with the columns that were fitted.

        Returns
        -------
        array
            A value for each row.
        """
        eta = self._link(X)
        return FAMILIES[self.fit_.family].inverse_link(eta)

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Score the predictions for new rows by R-squared.

        Parameters
        ----------
        X
            As in `NCVRegressor.predict`.
        y
            As in `NCVRegressor.fit`.
        sample_weight : vector or 1
            How many times each row counts. After a weighted fit, leaving it out gives a warning, and 1 does not.

        Returns
        -------
        float
            R-squared, whatever the family.
        """
        paired = self._for_score(X, y, sample_weight=sample_weight)
        self._check_as_fitted(sample_weight=sample_weight)
        return super().score(*paired)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        family = FAMILIES.get(str(self.family).lower())
        tags.target_tags.positive_only = family is not None and family.y_range[0] == 0
        return tags

    def _response_options(self, y: Any) -> dict[str, Any]:
        numeric = [name for name, kind in FAMILIES.items() if kind.is_regressor]
        return {"family": checks.choice("family", self.family, numeric)}

    def _keep_coefficients(self, slopes: Floats, intercept: Any) -> None:
        self.coef_, self.intercept_ = slopes, float(intercept)


class Classifier(ClassifierMixin, Estimator):
    __metadata_request__score: ClassVar = {"sample_weight": True}

    def decision_function(self, X: Any) -> Floats:
        """Give the log odds of the second of `classes_` or, if there are more than two, each one's linear predictor.

        Parameters
        ----------
        X
            As in `NCVRegressor.predict`.

        Returns
        -------
        array
            A value for each row, or with more than two classes a column for each.
        """
        return self._link(X)

    def predict(self, X: Any) -> Any:
        """Predict the likelier class.

        Parameters
        ----------
        X
            As in `NCVRegressor.predict`.

        Returns
        -------
        array
            One of `classes_` for each row.
        """
        eta = self._link(X)
        return self.classes_[FAMILIES[self.fit_.family].likeliest(eta)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """Score the predictions for new rows by their accuracy.

        Parameters
        ----------
        X, y, sample_weight
            As in `NCVRegressor.score`.

        Returns
        -------
        float
            The share of the rows that are classified correctly.
        """
        paired = self._for_score(X, y, sample_weight=sample_weight)
        self._check_as_fitted(sample_weight=sample_weight)
        return super().score(*paired)

    def predict_proba(self, X: Any) -> Floats:
        """Give the probability of each class.

        Parameters
        ----------
        X
            As in `NCVRegressor.predict`.

        Returns
        -------
        array
            A row for each row of X, and a column for each of `classes_`.
        """
        return np.exp(self.predict_log_proba(X))

    def predict_log_proba(self, X: Any) -> Floats:
        """Give the logarithm of the probability of each class.

        Parameters
        ----------
        X
            As in `NCVRegressor.predict`.

        Returns
        -------
        array
            A row for each row of X, and a column for each of `classes_`.
        """
        eta = self._link(X)
        return -np.logaddexp(0, np.outer(eta, [1, -1])) if eta.ndim == 1 else log_softmax(eta, axis=1)

    def _response_options(self, y: Any) -> dict[str, Any]:
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if len(self.classes_) == 1:
            raise ValueError(f"y has only one class, {checks.listing(self.classes_)}, and two are needed.")
        return {"family": "binomial" if len(self.classes_) == 2 else "multinomial"}

    def _keep_coefficients(self, slopes: Floats, intercept: Any) -> None:
        self.coef_, self.intercept_ = np.atleast_2d(slopes.T), np.atleast_1d(intercept)


class Survival(Estimator):
    _FITTER: ClassVar[Any] = staticmethod(ncvsurv)
    __metadata_request__score: ClassVar = {"sample_weight": True, "strata": True, "entry": True}

    def predict(self, X: Any) -> Floats:
        """Predict the log relative risk, which is higher for those who are expected to fail sooner.

        Parameters
        ----------
        X
            As in `NCVRegressor.predict`.

        Returns
        -------
        array
            A value for each row.
        """
        return self._link(X)

    def score(self, X: Any, y: Any, sample_weight: Any = None, strata: Any = None, entry: Any = None) -> float:
        """Score the predictions for new rows by Harrell's concordance.

        Parameters
        ----------
        X, sample_weight
            As in `NCVRegressor.score`.
        y
            As in `ncvsurv`.
        strata, entry
            As in `Fit.score`.

        Returns
        -------
        float
            The concordance. Chance gives 0.5, and a perfect ranking gives 1.
        """
        table, y, *others = self._for_score(X, y, sample_weight=sample_weight, strata=strata, entry=entry)
        eta, fitted = self._link(table), Fitted.of(self.fit_)
        given = dict(zip(("weights", "strata", "entry"), others, strict=True))
        rows = read_rows(y, given, fitted.options.family_class, len(eta), Pairing())
        self._check_as_fitted(
            sample_weight=sample_weight, strata=strata, entry=entry if rows.entry is None else rows.entry
        )
        return float(score_rows(fitted, rows, eta[:, None], "concordance")[0])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _response_options(self, y: Any) -> dict[str, Any]:
        return {"ties": self.ties}

    def _outcome(self, y: Any) -> Any:
        return read_survival(split_entry(y)[0])[:, 1]

    def _keep_coefficients(self, slopes: Floats, intercept: Any) -> None:
        self.coef_, self.intercept_ = slopes, 0.0
