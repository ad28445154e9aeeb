"""A fitted path."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Bools, Floats, Ints
from .._model.families import Family, Gaussian
from .._path.coefficients import Coefficients
from .._path.stationarity import kkt_residuals
from .._problem.data import read_offset, require_same_row_order
from .._running.memory import require_memory
from .location import Lambdas, Location, Positions, Reach, locate
from .training import Training

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._inference.summary import Summary


@dataclass(eq=False, repr=False)
class Fit:
    """The solutions along a path of lambdas, as `ncvreg` returns them. Positions on the path start at 0."""

    _PREDICTIONS: ClassVar[tuple[str, ...]] = ("link", "response", "class", "coefficients", "vars", "nvars")

    lambda_: Floats
    iter: Ints
    """The iterations spent at each lambda."""
    loss: Floats
    converged: Bools
    stop_reason: str
    """"completed", "max_iter", "saturated" or "dfmax"."""
    convex_min: int | None
    """The last position at which the objective is locally convex; None if it always is, or was not examined."""
    lambda_star: float | None
    """The lambda there; inf, with convex_min 0, if the objective is locally convex at no lambda."""
    newton_steps: Ints
    sweeps: Ints
    """Coordinate sweeps at each lambda. For the Newton solvers, these are the safeguard's."""
    _coefficients: Coefficients
    _training: Training
    _reach: Reach = field(default_factory=Reach)

    @property
    def family(self) -> str:
        return self._training.options.family

    @property
    def penalty(self) -> str:
        return self._training.options.penalty

    @property
    def gamma(self) -> float:
        return self._training.options.gamma

    @property
    def alpha(self) -> float:
        return self._training.options.alpha

    @property
    def solver(self) -> str:
        return self._training.options.solver

    @property
    def penalty_factor(self) -> Floats:
        return self._training.options.penalty_factor

    @property
    def n(self) -> int:
        """The number of rows fitted, which leaves out those of weight zero."""
        return len(self._family.y)

    @property
    def feature_names(self) -> list[str]:
        return list(self._training.features.names)

    @property
    def y(self) -> Floats:
        """The response, as numbers."""
        return self._training.observations.y

    @property
    def classes(self) -> list[Any] | None:
        """A binomial y's two values. The model gives the probability of the second."""
        classes = self._training.observations.classes
        return None if classes is None else classes.tolist()

    @property
    def X(self) -> Floats:
        """The standardized matrix, without its constant columns."""
        training = self._training
        training.problem()
        columns = np.flatnonzero(training.varies)
        require_memory(16.0 * len(self.y) * len(columns), "The standardized X", "Standardize only the columns needed.")
        return (training.data().matrix.columns(columns) - training.center[columns]) / training.scale[columns]

    x = X

    @cached_property
    def beta(self) -> Floats:
        """The coefficients on the original scale, a column for each lambda, with the intercept first."""
        return self._coefficients.dense(with_intercept=self._family.can_have_intercept)

    @cached_property
    def linear_predictors(self) -> Floats:
        """For each row of X and each lambda, with the offset."""
        self._training.problem()
        return self._training.linear_predictors(self._training.data(), self._coefficients)

    @explains_arguments
    def coef(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Any:
        """The coefficients: a Series for one lambda, and a DataFrame with a column for each of several.

        Give values of lambda, which are interpolated between those fitted, or positions; by default, all.
        With drop=False the result is always a DataFrame.
        """
        import pandas as pd

        location = self._locate(lambda_, which)
        with_intercept = self._family.can_have_intercept
        values = self._coefficients_at(location).dense(with_intercept=with_intercept)
        names = ["(Intercept)"] * with_intercept + self._training.features.names
        if checks.flag("drop", drop) and len(location.lambdas) == 1:
            return pd.Series(values[:, 0], names, name=float(location.lambdas[0]))
        return pd.DataFrame(values, names, pd.Index(location.lambdas, name="lambda"), copy=False)

    @explains_arguments
    def predict(
        self,
        X: Any = None,
        *,
        type: str = "link",
        lambda_: Lambdas = None,
        which: Positions = None,
        offset: Any = None,
    ) -> Any:
        """Predictions for the rows of X: a vector for one lambda, and a column for each of several.

        `type` is "link" or "response"; "class" for the binomial family; or "survival", "hazard" (cumulative) or
        "median" for a Cox model. Without X it can also be "coefficients", "vars" (the names of the nonzero ones)
        or "nvars" (their number). `lambda_` and `which` are as in `coef`.
        A DataFrame's columns are matched by name. A fit made with an offset needs `offset` here.
        """
        kind = checks.choice("type", type, self._PREDICTIONS)
        if kind == "coefficients":
            return self.coef(lambda_, which=which)
        location = self._locate(lambda_, which)
        coefficients = self._coefficients_at(location)
        result: Any
        if kind == "nvars":
            result = coefficients.sizes()
            return int(result[0]) if len(result) == 1 else result
        if kind == "vars":
            names = self._training.features.names
            result = [[names[j] for j in coefficients.columns[values != 0]] for values in coefficients.values.T]
            return result[0] if len(result) == 1 else result
        if kind == "class" and self.family != "binomial":
            raise ValueError(f'type="class" needs family="binomial", but this fit is {self.family}.')
        if X is None:
            raise ValueError(f"type={kind!r} needs X. For the rows that were fitted, see linear_predictors.")
        return self._from_link(self._link(X, coefficients, offset), kind, location)

    @explains_arguments
    def residuals(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Floats:
        """Deviance residuals, in the order of the rows of X. Between lambdas they are interpolated."""
        location = self._locate(lambda_, which)
        family, rows = self._bound
        chosen = slice(None) if rows is None else rows
        require_memory(8.0 * len(self.y) * len(location.lambdas), "The residuals", "Ask for fewer lambdas.")
        result = np.zeros((len(self.y), len(location.lambdas)))
        for k, (left, right, share) in enumerate(zip(location.left, location.right, location.share, strict=True)):
            for position, weight in ((left, 1 - share), (right, share)):
                if weight:
                    result[chosen, k] += weight * family.deviance_residuals(self._eta_at(position)[chosen])
        return result[:, 0] if checks.flag("drop", drop) and result.shape[1] == 1 else result

    @explains_arguments
    def loglik(self, *, reml: bool = False) -> Floats:
        """The log-likelihood at each lambda. With reml, a linear model's variance has R's REML divisor."""
        family = self._family
        if not checks.flag("reml", reml):
            return family.loglik(self.loss)
        if not isinstance(family, Gaussian):
            raise ValueError(f"reml=True applies to linear models, but this fit is {self.family}.")
        residual_df = family.observations() - self._coefficients.sizes() - family.intercept
        return family.restricted_loglik(self.loss, np.where(residual_df > 0, residual_df, np.nan))

    @property
    def sigma(self) -> Floats | None:
        """For a linear model, the estimated scale of the noise at each lambda: the root mean square residual."""
        family = self._family
        return np.sqrt(self.loss / family.observations()) if isinstance(family, Gaussian) else None

    @property
    def df(self) -> Ints:
        """The number of parameters at each lambda: the nonzero slopes, any intercept, and any variance."""
        return self._coefficients.sizes() + self._family.intercept + self._family.nuisance_parameters

    def aic(self) -> Floats:
        return 2 * self.df - 2 * self.loglik()

    def bic(self) -> Floats:
        return math.log(self._family.observations()) * self.df - 2 * self.loglik()

    def hbic(self) -> Floats:
        """The high-dimensional BIC of Wang, Kim and Li (2013) at each lambda."""
        from .._selection.criteria import hbic

        return hbic(self)

    @explains_arguments
    def select(self, criterion: str = "bic") -> int:
        """The position that "aic", "bic", "ebic", "hbic" or "vc" (the voting criterion) chooses."""
        from .._selection.criteria import select

        return select(self, criterion)

    @explains_arguments
    def kkt(self, *, X: Any = None) -> Floats:
        """For each lambda, the largest move that a coordinate update would make, on the standardized scale.

        It is 0 at an exact solution. X is needed only if the fit did not keep it.
        """
        return kkt_residuals(self._training.problem(X), self._standardized(self._coefficients), self.lambda_)

    @explains_arguments
    def summary(
        self,
        lambda_: float | None = None,
        *,
        which: int | None = None,
        number: float | None = None,
        cutoff: float | None = None,
        sort: bool = True,
        sigma: float | None = None,
        method: str = "kernel",
        X: Any = None,
        y: Any = None,
    ) -> Summary:
        """The selected features at one lambda, each with its local marginal false discovery rate.

        `number` lists instead that many features with the least rates (all, for inf), and `cutoff` those with
        rates up to it. With sort=False they stay in the order of X. The other arguments are those of `local_mfdr`.
        """
        from .._inference.summary import summarize_fit

        rows: dict[str, Any] = {"number": number, "cutoff": cutoff, "sort": sort}
        return summarize_fit(self, lambda_=lambda_, which=which, sigma=sigma, method=method, X=X, y=y, **rows)

    @explains_arguments
    def plot(
        self,
        *,
        alpha: float = 1.0,
        log_l: bool = False,
        shade: bool = True,
        col: Any = None,
        labels: int = 10,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the coefficient paths, shade the nonconvex region, and name the `labels` largest coefficients.

        `alpha` is the lines' opacity, `log_l` puts lambda on the log scale, and `col` gives colors to cycle through.
        Without it, the paths beyond the `labels` largest are gray.
        """
        from .._plots.path import plot_path

        return plot_path(self, alpha=alpha, log_l=log_l, shade=shade, col=col, labels=labels, ax=ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write an .rds file that holds R's own kind of object, and that `pyncvreg.load` reads back whole."""
        from .._files.saving import save

        save(self, path)

    def __repr__(self) -> str:
        sizes, lambdas = self._coefficients.sizes(), self.lambda_
        if len(lambdas) == 1:
            path = f"lambda = {lambdas[0]:.4g}, with {sizes[0]} nonzero"
        else:
            span = f"{len(lambdas)} lambdas from {lambdas[0]:.4g} to {lambdas[-1]:.4g}"
            path = f"{span}, with {sizes.min()} to {sizes.max()} nonzero"
        lines = [self._title(), *self._readings(), path]
        if self.family == "sqrt" and self.sigma is not None:
            lines.append(f"noise scale sigma = {self.sigma[-1]:.4g}" + " at the last lambda" * (len(lambdas) > 1))
        if self.lambda_star == math.inf:
            lines.append("not locally convex, even at the first lambda" if len(lambdas) > 1 else "not locally convex")
        elif self.lambda_star is not None:
            lines.append(f"locally convex down to lambda* = {self.lambda_star:.4g}")
        if self.stop_reason != "completed":
            lines.append(f"stopped early: {self.stop_reason}")
        if not self.converged.all():
            lines.append(f"not converged at {np.count_nonzero(~self.converged)} of the lambdas")
        return "\n  ".join(lines)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in ("beta", "_bound")}
        if self._training.matrix is not None and not self._training.saves_x():
            state.update(linear_predictors=self.linear_predictors, _training=self._training.without_x())
        return state

    def _title(self) -> str:
        return f"{self.penalty}-penalized {self._family.model} regression with n={self.n}, p={self._coefficients.p}"

    def _readings(self) -> list[str]:
        """How y and the weights were understood, where that could surprise."""
        lines, classes = [], self.classes
        if classes and classes != [0, 1]:
            lines.append(f"the probability modeled is that of {classes[1]!r}, against {classes[0]!r}")
        if (count := round(self._family.observations())) > self.n:
            lines.append(f"the weights count as {count:,} observations")
        return lines

    @cached_property
    def _bound(self) -> tuple[Family, Ints | None]:
        return self._training.observations.bind(self._training.options)

    @property
    def _family(self) -> Family:
        return self._bound[0]

    def _locate(self, lambda_: Lambdas, which: Positions) -> Location:
        return locate(self.lambda_, self._reach, self.stop_reason, lambda_, which)

    def _coefficients_at(self, location: Location) -> Coefficients:
        path = self._coefficients
        if (location.left == len(path)).any():
            path = path.with_null(self._family.null_intercept())
        return path.blend(location.left, location.right, location.share)

    def _standardized(self, coefficients: Coefficients) -> Coefficients:
        if not self._family.can_have_intercept:
            return coefficients.to_standardized_scale(np.zeros(coefficients.p), self._training.scale)
        return coefficients.to_standardized_scale(self._training.center, self._training.scale)

    def _eta_at(self, position: int) -> Floats:
        if position < len(self.lambda_):
            return self.linear_predictors[:, position]
        offset = self._training.observations.offset
        return np.full(len(self.y), self._family.null_intercept()) + (0.0 if offset is None else offset)

    def _link(self, X: Any, coefficients: Coefficients, offset: Any) -> Floats:
        features = self._training.features
        if (offset is None) != (self._training.observations.offset is None):
            raise ValueError(
                "This model was fitted with an offset, so predict needs offset= for the new rows."
                if offset is None
                else "This model was fitted without an offset, so predict takes none."
            )
        matrix = features.read(X)
        features.require_finite(matrix)
        require_memory(8.0 * matrix.shape[0] * len(coefficients), "The predictions", "Predict at fewer lambdas.")
        eta = matrix.times(coefficients.columns, coefficients.values)
        eta += coefficients.intercepts
        if offset is not None:
            require_same_row_order("offset", offset, X)
            eta += read_offset(offset, len(eta))[:, None]
        return eta

    def _from_link(self, eta: Floats, kind: str, location: Location) -> Any:
        eta = eta[:, 0] if eta.shape[1] == 1 else eta
        classes = self._training.observations.classes
        if kind == "class" and classes is not None:
            return classes[(eta > 0).astype(np.intp)]
        return self._family.inverse_link(eta) if kind == "response" else eta
