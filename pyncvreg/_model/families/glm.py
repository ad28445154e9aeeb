"""What the families with independent rows, a link and a variance function share."""

from __future__ import annotations

import functools
import math
from abc import abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._arguments import checks
from ..._arrays import Floats
from ..._compile.derived import compiled_for
from ..._compile.jit import compiled
from ..._running.tasks import checkpoint
from .base import LOSS_ROUNDING, MOST_HALVINGS, Family, Form, Likelihood, Linearization, Losses, Refit, Response
from .links import Link

_MOST_STEPS = 25
_TOLERANCE = 1e-8
SATURATION_SHARE = 0.02
_MOST_DAMPED_STEPS, _LEAST_MOVE = 200, 1e-11
_LEAST_MEAN = 1e-100  # it and its reciprocal can be cubed
_DIFFERENCE = 1e-5


class GlmFit(NamedTuple):
    coefficients: Floats
    eta: Floats
    weights: Floats
    """Those of the last step, which lag the coefficients, as in R's `glm`."""


class Glm(Family):
    """A subclass gives its `link`, `variance` and `deviance`, and can then be fitted. The loss is half the deviance.

    Numba compiles the two methods for single numbers, unless the subclass has a `likelihood` of its own. They may
    use no attribute but `parameter`.
    """

    link: ClassVar[Link]

    @abstractmethod
    def variance(self, mean: Floats) -> Floats: ...

    @abstractmethod
    def deviance(self, y: Floats, mean: Floats) -> Floats:
        """Each row's deviance."""

    canonical_link: ClassVar[Link | None] = None
    """The link whose slope is the variance. Naming it only saves work."""
    excludes_ends: ClassVar[bool] = False
    """Whether y must lie strictly within `y_range`."""
    saturation_share: ClassVar[float] = SATURATION_SHARE
    """A path ends where so little of the null deviance is left. It is 0 if the coefficients stay finite there."""

    forms = Form.REWEIGHTED
    is_regressor = True
    measures: ClassVar[tuple[str, ...]] = ("deviance", "mse", "mae")

    def __init_subclass__(cls) -> None:
        if "link" in vars(cls) and hasattr(super(cls, cls), "link"):
            raise TypeError(f"{cls.__name__} cannot change the link of its base, whose methods may rest on that link.")
        cls.can_overshoot = getattr(cls, "link", None) is not cls.canonical_link

    @classmethod
    def read(cls, y: object, *, weighted: bool) -> Response:
        values, (least, most) = checks.finite_vector("y", y), cls.y_range
        if cls.excludes_ends:
            rules = {f"above {least:g}": values > least, f"below {most:g}": values < most}
        else:
            rules = {f"at least {least:g}": values >= least, f"at most {most:g}": values <= most}
        for rule, holds in rules.items():
            checks.require("y", values, holds, f'must be {rule} for family="{cls.name}"')
        return Response(values)

    @classmethod
    def inverse_link(cls, eta: Floats) -> Floats:
        return cls.link.inverse(eta)

    def starting_mean(self) -> Floats:
        """A mean near y at which the link is finite."""
        return (self.y + self.mean(self.y)) / 2

    def check_informative(self) -> None:
        if self.intercept and not np.ptp(self.y) and not np.ptp(self.offset):
            raise ValueError(f"y is constant ({self.y[0]:g}), so there is nothing to fit.")

    def null_intercept(self) -> float:
        return float(self.fit_unpenalized(np.ones((len(self.y), 1))).coefficients[0]) if self.intercept else 0.0

    def likelihood(self) -> Likelihood:
        return _likelihood_class(type(self))(self.y, self.weights, self.parameter)

    def fit_unpenalized(self, columns: Floats) -> GlmFit:
        """Fit these columns, and no intercept but theirs, by the very steps of R's `glm`.

        R's lambda_max comes from that iteration, and differs from the exact fit's in the fifth digit.
        """
        mean = self.starting_mean()
        eta = self.link.of(mean)
        deviance = self.weights @ self.deviance(self.y, mean)
        for _ in range(_MOST_STEPS):
            checkpoint()
            slope, ratio = self._slopes(eta, mean)
            weights = self.weights * slope * ratio
            root = np.sqrt(weights)
            working = eta - self.offset + (self.y - mean) / slope
            coefficients = np.linalg.lstsq(columns * root[:, None], working * root, rcond=1e-11)[0]
            if self.can_overshoot:
                return self._descend(columns, coefficients)
            eta = self.offset + columns @ coefficients
            mean = self.usable_mean(eta)
            deviance, previous = self.weights @ self.deviance(self.y, mean), deviance
            if abs(deviance - previous) < _TOLERANCE * (abs(deviance) + 0.1):
                break
        return GlmFit(coefficients, eta, weights)

    def _descend(self, columns: Floats, coefficients: Floats) -> GlmFit:
        """Fisher scoring with halved steps. It converges only linearly, so `glm`'s rule would stop it too soon."""
        eta = self.offset + columns @ coefficients
        at, loss = self.linearize(eta)
        for _ in range(_MOST_DAMPED_STEPS):
            checkpoint()
            root = np.sqrt(at.weights)
            step = np.linalg.lstsq(columns * root[:, None], at.score / np.where(root > 0, root, 1.0), rcond=1e-11)[0]
            move = columns @ step
            if np.abs(move).max() <= _LEAST_MOVE * max(np.abs(eta).max(), 1.0):
                break
            for _ in range(MOST_HALVINGS):
                there, new_loss = self.linearize(eta + move)
                descent = at.score @ move
                # Near the solution, only the scores are precise enough to show an overshoot.
                if new_loss <= loss - descent / 4 + LOSS_ROUNDING * loss and there.score @ move >= -descent / 2:
                    break
                step, move = step / 2, move / 2
            else:
                break
            coefficients, eta, at, loss = coefficients + step, eta + move, there, new_loss
        return GlmFit(coefficients, eta, at.weights)

    def _slopes(self, eta: Floats, mean: Floats) -> tuple[Floats, Floats | float]:
        """The mean's slope in eta, and that over the variance."""
        if self.link is self.canonical_link:
            return self.variance(mean), 1.0
        slope = self.link.slope(eta, mean)
        return slope, slope / self.variance(mean)

    @classmethod
    def _mean_range(cls) -> tuple[float, float]:
        least, most = cls.y_range
        inner = math.nextafter(least, most) if least else _LEAST_MEAN, math.nextafter(most, least)
        return max(inner[0], -1 / _LEAST_MEAN), min(inner[1], 1 / _LEAST_MEAN)

    def usable_mean(self, eta: Floats) -> Floats:
        """The mean, kept away from the values at which the variance is zero."""
        return np.clip(self.inverse_link(eta), *self._mean_range())

    def with_intercept(self, columns: Floats) -> Floats:
        return np.column_stack([np.ones(len(columns)), columns]) if self.intercept else columns

    def unpenalized_score(self, columns: Floats) -> Floats:
        columns = self.with_intercept(columns)
        if self.can_overshoot:
            return self.linearize_exactly(self.fit_unpenalized(columns).eta if columns.shape[1] else self.offset).score
        if columns.shape[1] == 0:
            return self.weights * (self.y - self.inverse_link(self.offset))
        fit = self.fit_unpenalized(columns)
        mean = self.usable_mean(fit.eta)
        return (self.y - mean) * fit.weights / self.variance(mean)

    def deviance_residuals(self, eta: Floats) -> Floats:
        mean = self.usable_mean(eta)
        return np.sign(self.y - mean) * np.sqrt(np.maximum(self.counts * self.deviance(self.y, mean), 0.0))

    def held_out_deviance(self, eta: Floats) -> Losses:
        return Losses(self.predicted_deviance(self.inverse_link(eta)), self.weights, self.observations())

    def predicted_deviance(self, means: Floats) -> Floats:
        """Each row's deviance under a column of means for each lambda, kept finite."""
        return self.deviance(self.y[:, None], np.clip(means, *self._mean_range()))

    def null_deviance(self, at_first_lambda: float) -> float:
        return self.mean(self.held_out_deviance((self.offset + self.null_intercept())[:, None]).values[:, 0])

    def linearize_exactly(self, eta: Floats) -> Linearization:
        mean = self.usable_mean(eta)
        slope, ratio = self._slopes(eta, mean)
        return Linearization(self.weights * slope * ratio, self.weights * (self.y - mean) * ratio)

    def loss_hessian(self, columns: Floats, eta: Floats) -> Floats:
        """With a link that is not canonical it depends on y. Differences spare the family its second derivatives."""
        if self.link is self.canonical_link:
            return self.information(columns, eta)
        below, above = (self.linearize_exactly(eta + step).score for step in (-_DIFFERENCE, _DIFFERENCE))
        return columns.T @ (columns * ((below - above) / (2 * _DIFFERENCE))[:, None])

    def refit(self, columns: Floats) -> Refit:
        columns = self.with_intercept(columns)
        fit = self.fit_unpenalized(columns)
        return Refit(fit.coefficients, self.weight_scale * columns.T @ (columns * fit.weights[:, None]), fit.eta)


_compiled_once = functools.cache(compiled)  # families share their links


@functools.cache
def _likelihood_class(family: type[Glm]) -> type:
    """Half the deviance, from the family's own functions, with Fisher's weights."""
    functions: tuple[Any, ...] = (family.link.scalar_inverse or family.link.inverse, family.link.slope)
    inverse, slope_at = map(_compiled_once, functions)
    (least, most), share = family._mean_range(), family.saturation_share

    class OwnLikelihood(NamedTuple):
        y: Floats
        weights: Floats
        parameter: float

        variance, deviance = family.variance, family.deviance  # type: ignore[misc]

        def linearize(self: Any, eta: Floats, result: Linearization) -> float:
            loss = 0.0
            for i in range(len(eta)):
                mean = min(max(inverse(eta[i]), least), most)
                slope = slope_at(eta[i], mean)
                ratio = self.weights[i] * slope / self.variance(mean)
                loss += self.weights[i] * self.deviance(self.y[i], mean) / 2
                result.weights[i], result.score[i] = ratio * slope, ratio * (self.y[i] - mean)
            return loss

        def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool:
            # A strong signal also leaves a small share, but noise alone leaves a deviance near n.
            return share > 0 and loss < share * null_loss and 2 * loss < len(self.y) / 2

    return compiled_for(family, OwnLikelihood)


@compiled
def times_log(x: Floats, y: Floats) -> Floats:
    """x * log(y), taken as 0 where x is 0."""
    return x * np.log(y + (x == 0))
