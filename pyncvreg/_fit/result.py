"""A fitted path."""

from __future__ import annotations

import math
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Bools, Floats, Ints
from .._model.families import Form
from .._path.stationarity import kkt_residuals
from .._problem.coefficients import Coefficients, linear_predictor
from .._problem.containers import unpack
from .._problem.inputs import read_offset
from .._problem.pairing import Pairing
from .._running.memory import require_memory
from .fitted import Fitted, Trace
from .labels import labeled
from .location import Lambdas, Location, Position, Positions
from .pickling import from_state, to_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._inference.summary import Summary
    from .._inference.tables import TermTable


@dataclass(eq=False, repr=False)
class Fit:
    """The solutions along a path of lambdas, as `ncvreg` returns them. Positions on the path start at 0.

    Each array that it hands out is a copy, so changing one does not change the fit.
    """

    __module__ = "pyncvreg"

    _fitted: Fitted

    @property
    def lambda_(self) -> Floats:
        """The values of lambda, in decreasing order."""
        return self._fitted.lambdas.copy()

    @property
    def iter(self) -> Ints:
        """The iterations spent at each lambda."""
        return self._fitted.trace.iter.copy()

    @property
    def loss(self) -> Floats:
        return self._fitted.trace.loss.copy()

    @property
    def converged(self) -> Bools:
        return self._fitted.trace.converged.copy()

    @property
    def stop_reason(self) -> str:
        """One of "completed", "max_iter", "saturated", "diverged" and "dfmax"."""
        return self._fitted.trace.stop_reason

    @property
    def convex_min(self) -> int | None:
        """The last position at which the objective is locally convex; None if it always is, or was not examined."""
        return self._fitted.trace.convex_min

    @property
    def lambda_star(self) -> float | None:
        """The lambda there; inf, with convex_min 0, if the objective is locally convex at no lambda."""
        return self._fitted.trace.lambda_star

    @property
    def newton_steps(self) -> Ints:
        return self._fitted.trace.newton_steps.copy()

    @property
    def sweeps(self) -> Ints:
        """Coordinate sweeps at each lambda. For the Newton solvers, these are the safeguard's."""
        return self._fitted.trace.sweeps.copy()

    @property
    def family(self) -> str:
        return self._fitted.options.family

    @property
    def penalty(self) -> str:
        return self._fitted.options.penalty

    @property
    def gamma(self) -> float:
        return self._fitted.options.gamma

    @property
    def alpha(self) -> float:
        return self._fitted.options.alpha

    @property
    def solver(self) -> str:
        return self._fitted.options.solver

    @property
    def penalty_factor(self) -> Floats:
        return self._fitted.options.penalty_factor.copy()

    @property
    def n(self) -> int:
        """The number of rows fitted, which leaves out those of weight zero."""
        return self._fitted.n

    @property
    def feature_names(self) -> list[str]:
        return self._fitted.features.names.copy()

    @property
    def y(self) -> Floats:
        """The response, as numbers."""
        return self._fitted.rows.y.copy()

    @property
    def beta(self) -> Floats:
        """The coefficients on the original scale, a column for each lambda, with the intercept first."""
        return self._fitted.coefficients.dense(with_intercept=self._fitted.family.can_have_intercept)

    @property
    def linear_predictors(self) -> Floats:
        """For each row of X and each lambda, with the offset."""
        return self._fitted.linear_predictors.copy()

    @property
    def X(self) -> Floats:
        """The standardized matrix, without its constant columns."""
        return self._fitted.standardized_x()

    x = X

    @property
    def classes(self) -> list[Any] | None:
        """A binomial y's two values. The model gives the probability of the second."""
        classes = self._fitted.rows.classes
        return None if classes is None else classes.tolist()

    @explains_arguments
    def coef(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Any:
        """The coefficients: a Series for one lambda, and a DataFrame with a column for each of several.

        Give values of lambda, which are interpolated between those fitted, a criterion of `select` such as "bic",
        or positions; by default, all. With drop=False the result is always a DataFrame.
        """
        import pandas as pd

        location = self._locate(lambda_, which)
        with_intercept = self._fitted.family.can_have_intercept
        values = self._fitted.coefficients_at(location).dense(with_intercept=with_intercept)
        names = ["(Intercept)"] * with_intercept + self._fitted.features.names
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
        strata: Any = None,
        as_frame: bool = False,
    ) -> Any:
        """Predictions for the rows of X: a vector for one lambda, and a column for each of several.

        `type` is "link" or "response"; "class" for the binomial family; or "survival", "hazard" (cumulative) or
        "median" for a Cox model. Without X it can also be "coefficients", "vars" (the names of the nonzero ones)
        or "nvars" (their number). `lambda_` and `which` are as in `coef`.
        A DataFrame's columns are matched by name. A fit made with an offset needs `offset` here, and the
        curves and medians of one made with strata need `strata`: a label for each row, or one for all.
        With `as_frame` the result is a Series, or a DataFrame with a column for each lambda, labeled by X's rows.
        """
        if strata is not None and self._fitted.rows.strata is None:
            raise ValueError("This model was fitted without strata, so predict takes none.")
        offered = self._fitted.family.predictions
        if str(type).lower() == "class" and "class" not in offered:
            raise ValueError(f'type="class" needs family="binomial", but this fit is {self.family}.')
        kind = checks.choice("type", type, (*offered, "coefficients", "vars", "nvars"))
        if checks.flag("as_frame", as_frame) and kind in ("survival", "hazard", "vars", "nvars"):
            raise ValueError(f"as_frame=True does not apply to type={kind!r}, which has no number for each row.")
        if kind == "coefficients":
            return self.coef(lambda_, which=which)
        location = self._locate(lambda_, which)
        coefficients = self._fitted.coefficients_at(location)
        result: Any
        if kind == "nvars":
            result = coefficients.sizes()
            return int(result[0]) if len(result) == 1 else result
        if kind == "vars":
            names = self._fitted.features.names
            result = [[names[j] for j in coefficients.columns[values != 0]] for values in coefficients.values.T]
            return result[0] if len(result) == 1 else result
        table = None if X is None else unpack("X", X)
        result = self._for_rows(table, kind, location, offset, strata)
        return labeled(result, table, kind, location.lambdas) if as_frame else result

    @explains_arguments
    def score(
        self,
        X: Any,
        y: Any = None,
        *,
        measure: str = "deviance",
        lambda_: Lambdas = None,
        which: Positions = None,
        weights: Any = None,
        offset: Any = None,
        strata: Any = None,
        entry: Any = None,
    ) -> Any:
        """A measure of cross-validation, on new rows: a number for one lambda, and a vector for several.

        `measure` is as in `cv_ncvreg` and `cv_ncvsurv`, and `lambda_` and `which` as in `coef`. The other arguments
        describe the new rows. A fit made with an offset or strata needs them here. A formula reads those that it
        names, and y, from the table X.
        """
        from .._selection.score import score

        by_row = {"weights": weights, "offset": offset, "strata": strata, "entry": entry}
        return score(self._fitted, X, y, measure, self._locate(lambda_, which), by_row)

    @explains_arguments
    def table(
        self,
        lambda_: float | str | None = None,
        *,
        which: int | None = None,
        level: float = 0.95,
        posterior: bool = True,
        X: Any = None,
    ) -> TermTable:
        """A DataFrame of the terms selected at one lambda, for `to_csv`, `to_latex` or a forest `plot`.

        `coef` is the coefficient, and `ratio` the odds, rate or hazard ratio. `lower` and `upper` are the limits that
        `intervals` gives: of the ratio if there is one. `mfdr` is the local false discovery rate. What is not valid
        for this fit is left empty, with the reason. X is needed only if the fit did not keep it.
        """
        from .._inference.report_table import term_table

        return term_table(self._fitted, lambda_, which, level, posterior, X)

    @explains_arguments
    def residuals(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Floats:
        """Deviance residuals, in the order of the rows of X. Between lambdas they are interpolated."""
        location = self._locate(lambda_, which)
        fitted = self._fitted
        require_memory(8.0 * len(self.y) * len(location.lambdas), "The residuals", "Ask for fewer lambdas.")
        result = np.zeros((len(self.y), len(location.lambdas)))
        for k, (left, right, share) in enumerate(zip(location.left, location.right, location.share, strict=True)):
            for position, weight in ((left, 1 - share), (right, share)):
                if weight:
                    result[fitted.order, k] += weight * fitted.family.deviance_residuals(fitted.predictor_at(position))
        return result[:, 0] if checks.flag("drop", drop) and result.shape[1] == 1 else result

    @explains_arguments
    def loglik(self, *, reml: bool = False) -> Floats:
        """The log-likelihood at each lambda. With reml, a linear model's variance has R's REML divisor."""
        family = self._fitted.family
        if not checks.flag("reml", reml):
            return family.loglik(self.loss)
        residual_df = family.observations() - self._fitted.sizes() - family.intercept
        return family.restricted_loglik(self.loss, np.where(residual_df > 0, residual_df, np.nan))

    @property
    def sigma(self) -> Floats | None:
        """For a linear model, the estimated scale of the noise at each lambda: the root mean square residual."""
        family = self._fitted.family
        return np.sqrt(self.loss / family.observations()) if family.estimates_noise else None

    @property
    def df(self) -> Ints:
        """The number of parameters at each lambda: the nonzero slopes, any intercept, and any variance."""
        return self._fitted.df()

    def aic(self) -> Floats:
        from .._selection.criteria import aic

        return aic(self._fitted)

    def bic(self) -> Floats:
        from .._selection.criteria import bic

        return bic(self._fitted)

    def hbic(self) -> Floats:
        """The high-dimensional BIC of Wang, Kim and Li (2013) at each lambda."""
        from .._selection.criteria import hbic

        return hbic(self._fitted)

    @explains_arguments
    def select(self, criterion: str = "bic") -> int:
        """The position that "aic", "bic", "ebic", "hbic" or "vc" (the voting criterion) chooses."""
        from .._selection.criteria import select

        return Position(select(self._fitted, criterion))

    @explains_arguments
    def kkt(self, *, X: Any = None) -> Floats:
        """For each lambda, the largest move that a coordinate update would make, on the standardized scale.

        It is 0 at an exact solution. X is needed only if the fit did not keep it.
        """
        fitted = self._fitted
        return kkt_residuals(fitted.problem(X), fitted.standardized(fitted.coefficients), fitted.lambdas)

    @explains_arguments
    def summary(
        self,
        lambda_: float | str | None = None,
        *,
        which: int | None = None,
        number: float | None = None,
        cutoff: float | None = None,
        sort: bool = True,
        sigma: float | None = None,
        method: str = "kernel",
        old_coords: bool = False,
        X: Any = None,
        y: Any = None,
    ) -> Summary:
        """The selected features at one lambda, each with its local marginal false discovery rate.

        `number` lists instead that many features with the least rates (all, for inf), and `cutoff` those with
        rates up to it. With sort=False they stay in the order of X. The other arguments are those of `local_mfdr`.
        """
        from .._inference.summary import summarize_fit

        rows: dict[str, Any] = {"number": number, "cutoff": cutoff, "sort": sort}
        rates: dict[str, Any] = {"sigma": sigma, "method": method, "old_coords": old_coords}
        return summarize_fit(self._fitted, lambda_=lambda_, which=which, X=X, y=y, **rates, **rows)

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
        """Plot the coefficient paths, shade the nonconvex region, and name `labels` of them.

        `alpha` is the lines' opacity, `log_l` puts lambda on the log scale, and `col` gives colors to cycle through.
        The paths that are named are the first to enter and, on the standardized scale, the largest. Without `col`,
        the others are gray.
        """
        from .._plots.path import plot_path

        return plot_path(self._fitted, alpha=alpha, log_l=log_l, shade=shade, col=col, labels=labels, ax=ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write an .rds file that holds R's own kind of object, and that `pyncvreg.load` reads back whole."""
        from .._files.saving import save_fit

        save_fit(self._fitted, path)

    def __repr__(self) -> str:
        sizes, lambdas = self._fitted.sizes(), self.lambda_
        if len(lambdas) == 1:
            path = f"lambda = {lambdas[0]:.4g}, with {sizes[0]} nonzero"
        else:
            span = f"{len(lambdas)} lambdas from {lambdas[0]:.4g} to {lambdas[-1]:.4g}"
            path = f"{span}, with {sizes.min()} to {sizes.max()} nonzero"
        lines = [self._fitted.title(), *self._fitted.readings(), path]
        if Form.RESIDUAL_NORM in self._fitted.family.forms and self.sigma is not None:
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

    def __setattr__(self, name: str, value: Any) -> None:
        """The record of the path can be changed, but only by assigning to it."""
        if name == "lambda_" or name in Trace.__annotations__:
            name, value = "_fitted", self._fitted.edited(name, value)
        super().__setattr__(name, value)

    def __getstate__(self) -> dict[str, Any]:
        return to_state(self._fitted)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._fitted = from_state(state)

    def _locate(self, lambda_: Lambdas, which: Positions) -> Location:
        from .._selection.choice import locate

        return locate(self._fitted, lambda_, which)

    def _for_rows(self, X: Any, kind: str, location: Location, offset: Any, strata: Any) -> Any:
        if X is None:
            raise ValueError(f"type={kind!r} needs X. For the rows that were fitted, see linear_predictors.")
        return self._from_link(self._link(X, self._fitted.coefficients_at(location), offset), kind, location)

    def _link(self, X: Any, coefficients: Coefficients, offset: Any) -> Floats:
        features, table = self._fitted.features, unpack("X", X)
        offset = features.supply("offset", table, offset)
        self._fitted.require_offset_as_fitted("predict", offset)
        matrix = features.read(table)
        features.require_finite(matrix)
        require_memory(8.0 * matrix.shape[0] * len(coefficients), "The predictions", "Predict at fewer lambdas.")
        if offset is not None:
            offset = read_offset(Pairing.with_rows_of(table).take("offset", offset), matrix.shape[0])
        return linear_predictor(
            matrix.times(coefficients.columns, coefficients.values), coefficients.intercepts, offset
        )

    def _from_link(self, eta: Floats, kind: str, location: Location) -> Any:
        eta = eta[:, 0] if eta.shape[1] == 1 else eta
        classes = self._fitted.rows.classes
        if kind == "class" and classes is not None:
            return classes[(eta > 0).astype(np.intp)]
        return self._fitted.family.inverse_link(eta) if kind == "response" else eta
