"""A fitted Cox path."""

from __future__ import annotations

from typing import Any, NamedTuple, cast

import numpy as np

from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._matrix.vectors import EXP_LIMIT
from .._model.families.cox import Cox
from .._model.families.cox.baseline import baselines
from .._problem.containers import unpack
from .._problem.inputs import match_strata, read_new_strata
from .._problem.pairing import Pairing, is_plain
from . import emulation
from .curves import SurvivalCurves
from .fitted import Fitted
from .location import Location
from .result import Fit


class _Subjects(NamedTuple):
    eta: Floats
    """At each lambda."""
    strata: Ints
    """Positions among the strata that were fitted."""
    names: list[str] | None = None


class SurvivalFit(Fit):
    """The Cox models along a path of lambdas, as `ncvsurv` returns them.

    It has all the attributes and methods of a `Fit`, and those below. A Cox model has no intercept, so `beta` has no
    row for one. `Fit.predict` gives these types:

    - "link" is the linear predictor, and "response" is the relative risk.
    - "survival" and "hazard" give `SurvivalCurves`, at one lambda.
    - "median" is the median survival time, or NaN if survival never falls below one half.

    Without X, the last three are for a subject at the means of the fitted rows, once in each stratum.

    In R: an object of class `ncvsurv`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> lung = ncv.load_dataset("Lung")
    >>> fit = ncv.ncvsurv(lung.X, lung.y, ties="efron")
    >>> fit.predict(type="median", lambda_=0.15)
    array([73.])
    >>> fit.time[:5]
    array([1., 1., 2., 3., 4.])
    """

    __module__ = "pyncvreg"

    @property
    def ties(self) -> str:
        """The rule for tied times that was used."""
        return str(self._fitted.options.ties)

    @property
    def strata(self) -> list[Any] | None:
        """The labels of the strata that were fitted, or None if there were no strata."""
        codes, labels = self._fitted.family.strata, self._fitted.rows.stratum_labels
        return None if codes is None or labels is None else [labels[code] for code in np.unique(codes)]

    @property
    def order(self) -> Ints:
        """The positions of the rows of X in order of time, within each stratum. R: `order`."""
        return np.array(self._fitted.order)

    @property
    def time(self) -> Floats:
        """The times, arranged by `order`. R: `time`."""
        return self._fitted.family.y[:, 0].copy()

    @property
    def fail(self) -> Floats:
        """1 for an event and 0 for a censored time, arranged by `order`. R: `fail`."""
        return self._fitted.family.y[:, 1].copy()

    def _for_rows(self, X: Any, kind: str, location: Location, offset: Any, strata: Any, emulate_r: bool) -> Any:
        if isinstance(strata, tuple) and strata in (self.strata or ()):
            strata = np.fromiter([strata], object).reshape(())  # one label, which would pass for several
        if kind in ("link", "response"):
            predictions = super()._for_rows(X, kind, location, offset, strata, emulate_r)
            if strata is not None:
                # These need no baseline, so any labels will do.
                read_new_strata(unpack("strata", strata).values, len(predictions))
            return predictions
        if kind != "median" and len(location.lambdas) != 1:
            raise ValueError(f"type={kind!r} needs a single lambda: give lambda_ or which.")
        if emulate_r:
            # R mixes up the weights with which it interpolates.
            several = len(location.lambdas) > 1 and not np.isin(location.lambdas, self._fitted.lambdas).all()
            others = ["sound way to interpolate at several lambdas at once"] if several else []
            emulation.require_known_to_r(self._fitted.rows, self._fitted.options, others)
        if X is None:
            subjects = self._mean_subjects(location, offset, strata)
        else:
            subjects = self._subjects(X, location, offset, strata, centered=not emulate_r)
        curves = self._curves_as_in_r if emulate_r else self._curves
        if kind != "median":
            return curves(subjects, location, 0, kind)
        medians = [curves(subjects, location, k, "survival").median() for k in range(len(location.lambdas))]
        return medians[0] if len(medians) == 1 else np.column_stack(medians)

    def _subjects(self, X: Any, location: Location, offset: Any, strata: Any, *, centered: bool) -> _Subjects:
        table, coefficients, labels = unpack("X", X), self._fitted.coefficients_at(location), self.strata
        if not (isinstance(strata, str) and strata in (labels or ())):
            strata = self._fitted.features.supply("strata", table, strata)
        if labels and strata is None:
            raise ValueError("This model has a baseline for each stratum, so predict needs strata= for the new rows.")
        eta = self._link(table, coefficients, offset)
        if centered:
            eta = eta + self._fitted.centered(coefficients).intercepts
        is_named = table.rows is not None and len(table.rows) == len(eta) and not is_plain(table.rows)
        names = list(map(str, table.rows)) if is_named else None  # type: ignore[arg-type]
        if not labels:
            return _Subjects(eta, np.zeros(len(eta), np.int64), names)
        strata = Pairing.with_rows_of(table).take("strata", strata)
        return _Subjects(eta, match_strata(strata, len(eta), labels), names)

    def _mean_subjects(self, location: Location, offset: Any, strata: Any) -> _Subjects:
        if offset is not None:
            raise ValueError("offset needs X. Without X, the prediction is at the means of the columns and the offset.")
        family, labels, names = self._fitted.family, self.strata, None
        positions = np.arange(len(labels) if labels else 1)
        if labels:
            positions = positions if strata is None else match_strata(unpack("strata", strata).values, None, labels)
            names = [str(labels[position]) for position in positions]
        return _Subjects(np.full((len(positions), len(location.lambdas)), family.mean(family.offset)), positions, names)

    def _from_link(self, eta: Floats, kind: str, location: Location) -> Any:
        if kind == "response" and np.abs(eta).max(initial=0.0) > EXP_LIMIT:
            self._warn_of_lost_risks(location)
        return super()._from_link(eta, kind, location)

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

    def _curves(self, subjects: _Subjects, location: Location, k: int, kind: str) -> SurvivalCurves:
        family = cast(Cox, self._fitted.family)
        sets, (ends, shares) = family.sets, self._neighbors(location, k)
        # A stratum's level is arbitrary, and is taken out as the columns' means are.
        weights = family.weights[:, None]
        levels = sets.by_stratum(np.add, weights * ends) / sets.by_stratum(np.add, weights)
        # Between two lambdas, R interpolates the risks and not their logarithms.
        risks = np.exp(ends - levels) @ shares
        needed, among_needed = np.unique(subjects.strata, return_inverse=True)
        own_risks = family.inverse_link(subjects.eta[:, k] - levels[sets.edges[subjects.strata]] @ shares)
        plain = [(time, cumulative) for time, cumulative in baselines(family, risks, kind, needed)]
        return SurvivalCurves(kind, plain, among_needed, own_risks, subjects.names)

    def _curves_as_in_r(self, subjects: _Subjects, location: Location, k: int, kind: str) -> SurvivalCurves:
        family, (ends, shares) = self._fitted.family, self._neighbors(location, k)
        baseline = emulation.baseline(family.y, np.exp(ends) @ shares, kind)
        risks = family.inverse_link(subjects.eta[:, k])
        return SurvivalCurves(kind, [baseline], subjects.strata, risks, subjects.names, emulate_r=True)

    def _neighbors(self, location: Location, k: int) -> tuple[Floats, Floats]:
        """The fitted rows' predictors at the lambdas on either side, and the share of each."""
        ends = [self._fitted.predictor_at(position[k]) for position in (location.left, location.right)]
        return np.column_stack(ends), np.array([1 - location.share[k], location.share[k]])


def as_fit(fitted: Fitted) -> Fit:
    """The user's view, of the class that has the family's kinds of prediction."""
    return (SurvivalFit if fitted.options.family_class.is_survival else Fit)(fitted)
