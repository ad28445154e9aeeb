"""A fitted Cox path."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._matrix.vectors import EXP_LIMIT
from .._model.families.cox import Cox
from .._model.families.cox.baseline import baselines
from .curves import SurvivalCurves
from .fitted import Fitted
from .location import Location
from .result import Fit


class SurvivalFit(Fit):
    """The path that `ncvsurv` returns. It has no intercept.

    `predict` takes these types too: "response" is the relative risk, "survival" and "hazard" give a
    `SurvivalCurves` for one lambda, and "median" is the median survival time, or NaN if that is never reached.
    """

    __module__ = "pyncvreg"

    @property
    def ties(self) -> str:
        return str(self._fitted.options.ties)

    @property
    def order(self) -> Ints:
        """The rows of X in order of time."""
        return np.array(self._fitted.order)

    @property
    def time(self) -> Floats:
        """The times, in that order."""
        return self._fitted.family.y[:, 0].copy()

    @property
    def fail(self) -> Floats:
        """The event indicators, in that order."""
        return self._fitted.family.y[:, 1].copy()

    def _from_link(self, eta: Floats, kind: str, location: Location) -> Any:
        if kind == "response" and np.abs(eta).max(initial=0.0) > EXP_LIMIT:
            self._warn_of_lost_risks(location)
        if kind in ("link", "response"):
            return super()._from_link(eta, kind, location)
        centered = eta + self._fitted.centered(self._fitted.coefficients_at(location)).intercepts
        if kind == "median":
            medians = [self._curves(centered, location, k, "survival").median() for k in range(eta.shape[1])]
            return medians[0] if len(medians) == 1 else np.column_stack(medians)
        if eta.shape[1] != 1:
            raise ValueError(f"type={kind!r} needs a single lambda: give lambda_ or which.")
        return self._curves(centered, location, 0, kind)

    def _warn_of_lost_risks(self, location: Location) -> None:
        coefficients, scaling = self._fitted.coefficients_at(location), self._fitted.scaling
        shifts = np.abs(scaling.center[coefficients.columns, None] * coefficients.values).max(axis=1)
        cause = "some rows are far from those that were fitted"
        if shifts.sum() > EXP_LIMIT / 2:
            column = int(coefficients.columns[shifts.argmax()])
            cause = f"X's {self._fitted.features.describe(column)} is far from 0, at about {scaling.center[column]:.4g}"
        warn_user(
            f"Some relative risks are 0 or inf. As in R they compare with a row of zeros, and {cause}. "
            'Center the columns, or use type="link" and subtract a reference row\'s value before taking exp.'
        )

    def _curves(self, centered: Floats, location: Location, k: int, kind: str) -> SurvivalCurves:
        family = cast(Cox, self._fitted.family)
        left, right = (self._fitted.predictor_at(position[k]) for position in (location.left, location.right))
        # An offset's level is arbitrary, and is taken out as the columns' means are.
        level = family.mean(family.offset)
        # Between two lambdas, R interpolates the risks and not their logarithms.
        risks = (1 - location.share[k]) * np.exp(left - level) + location.share[k] * np.exp(right - level)
        return SurvivalCurves(
            kind, *baselines(family, risks, kind, np.zeros(1, np.int64))[0], family.inverse_link(centered[:, k] - level)
        )


def as_fit(fitted: Fitted) -> Fit:
    """The user's view, of the class that has the family's kinds of prediction."""
    return (SurvivalFit if "survival" in fitted.options.family_class.predictions else Fit)(fitted)
