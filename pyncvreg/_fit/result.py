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
from .._model.penalties import Tying
from .._path.stationarity import kkt_residuals
from .._problem.coefficients import Coefficients, linear_predictor
from .._problem.containers import unpack
from .._problem.inputs import read_offset
from .._problem.pairing import Pairing
from .._problem.structure import ColumnGroups
from .._running.memory import require_memory
from .fitted import Fitted, Trace
from .labels import by_class, describe_selection, labeled
from .location import Lambdas, Location, Position, Positions
from .pickling import from_state, to_state

if TYPE_CHECKING:
    from .._inference.summary import Summary
    from .._inference.tables import TermTable


@dataclass(eq=False, repr=False)
class Fit:
    """The models along a path of lambdas, as `ncvreg` returns them.

    Positions on the path start at 0. Each array that a fit hands out is a copy, so changing one does not change the
    fit. Saved files and pickles open in later versions of pyncvreg.

    In R: an object of class `ncvreg`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> fit = ncv.ncvreg(data.X, data.y)
    >>> fit.beta.shape
    (9, 100)
    >>> fit.stop_reason
    'completed'
    """

    __module__ = "pyncvreg"

    _fitted: Fitted

    @property
    def lambda_(self) -> Floats:
        """The lambdas that the path reached, from the largest down. R: `lambda`."""
        return self._fitted.lambdas.copy()

    @property
    def iter(self) -> Ints:
        """The iterations at each lambda, which count toward `max_iter`. R: `iter`."""
        return self._fitted.trace.iter.copy()

    @property
    def loss(self) -> Floats:
        """The loss at each lambda. R: `loss`.

        It is the residual sum of squares of a linear model, half the deviance of a binomial, multinomial or Poisson
        model, and minus the partial log-likelihood of a Cox model.
        """
        return self._fitted.trace.loss.copy()

    @property
    def converged(self) -> Bools:
        """Whether the solver met its tolerance, at each lambda."""
        return self._fitted.trace.converged.copy()

    @property
    def stop_reason(self) -> str:
        """How the path ended: "completed", or early, by "max_iter", "saturated", "diverged" or "dfmax"."""
        return self._fitted.trace.stop_reason

    @property
    def convex_min(self) -> int | None:
        """The last position at which the objective is locally convex. R: `convex.min`.

        It is None if every position is, or with `convex=False`. It is 0, and `lambda_star` is inf, if none is.
        """
        return self._fitted.trace.convex_min

    @property
    def lambda_star(self) -> float | None:
        """The lambda at `convex_min`, below which the objective is not locally convex.

        It is None if `convex_min` is, and inf if the objective is locally convex at no lambda.
        """
        return self._fitted.trace.lambda_star

    @property
    def newton_steps(self) -> Ints:
        """The Newton steps at each lambda."""
        return self._fitted.trace.newton_steps.copy()

    @property
    def sweeps(self) -> Ints:
        """The sweeps of coordinate descent at each lambda. The Newton solvers make them only as a safeguard."""
        return self._fitted.trace.sweeps.copy()

    @property
    def family(self) -> str:
        """The family that was fitted. R: `family`."""
        return self._fitted.options.family

    @property
    def penalty(self) -> str | Tying:
        """The name of the penalty, or the `Slope`, `Fused` or `Clustered` that was given. R: `penalty`."""
        return self._fitted.options.structure.penalty()

    @property
    def gamma(self) -> float:
        """The concavity of the penalty. R: `gamma`."""
        return self._fitted.options.gamma

    @property
    def alpha(self) -> float:
        """The share of the penalty that is not ridge. R: `alpha`."""
        return self._fitted.options.alpha

    @property
    def solver(self) -> str:
        """The name of the algorithm that was used."""
        return self._fitted.options.solver

    @property
    def penalty_factor(self) -> Floats:
        """The multiplier of each column's penalty. R: `penalty.factor`."""
        return self._fitted.options.penalty_factor.copy()

    @property
    def column_groups(self) -> list[Any] | None:
        """The label of each column's group, once any factors are expanded. It is None without `column_groups`."""
        codes, labels = self._fitted.options.column_groups, self._fitted.options.group_labels
        return None if codes is None or labels is None else [labels[code] for code in codes]

    @property
    def n(self) -> int:
        """The number of rows fitted, which leaves out those of weight zero. R: `n`."""
        return self._fitted.n

    @property
    def feature_names(self) -> list[str]:
        """The names of the columns, once any factors are expanded."""
        return self._fitted.features.names.copy()

    @property
    def y(self) -> Floats:
        """The response, as numbers. A class is its position in `classes`. R: `y`."""
        return self._fitted.rows.y.copy()

    @property
    def beta(self) -> Floats:
        """The coefficients on the scale of X, with a column for each lambda. R: `beta`.

        The first row is the intercept, except in a Cox model. A multinomial model's has three axes: the columns, the
        classes and the lambdas.
        """
        return self._fitted.coefficients.dense(with_intercept=self._fitted.family.can_have_intercept)

    @property
    def linear_predictors(self) -> Floats:
        """The linear predictor, with any offset, for each row of X and each lambda. R: `linear.predictors`.

        A Cox model's are centered, as in R, and those of `predict` are not. A multinomial model's have the classes as a
        middle axis.
        """
        return self._fitted.linear_predictors.copy()

    @property
    def X(self) -> Floats:
        """The standardized matrix, without its constant columns. `x` is the same. R: `X`."""
        return self._fitted.standardized_x()

    x = X

    @property
    def classes(self) -> list[Any] | None:
        """The classes of y, or None if it has none. A binomial model gives the probability of the second."""
        classes = self._fitted.rows.classes
        return None if classes is None else classes.tolist()

    @explains_arguments
    def coef(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Any:
        """Give the coefficients, on the scale of X.

        In R: `coef.ncvreg`.

        Parameters
        ----------
        lambda_ : float, vector or str (R: lambda)
            The lambdas to use, or the name of a criterion of `Fit.select`, such as "bic". The default is every lambda
            of the path. A value between two of them is interpolated. One above the largest useful lambda gives the
            null model, and one below the path is an error.
        which : int or vector (R: which)
            Positions on the path, from 0, in place of `lambda_`.
        drop : bool (R: drop)
            Whether the result for a single lambda loses its second axis.

        Returns
        -------
        Series or DataFrame
            A Series for one lambda, and a DataFrame with a column for each of several. A multinomial model gives a
            DataFrame with a column for each class, under an outer level for the lambdas if there are several.

        Examples
        --------
        >>> fit.coef([0.2, 0.05]).round(3)
        lambda        0.20   0.05
        (Intercept)  0.657  0.351
        lcavol       0.694  0.532
        lweight      0.243  0.604
        age          0.000 -0.015
        lbph         0.000  0.089
        svi          0.002  0.673
        lcp          0.000  0.000
        gleason      0.000  0.000
        pgg45        0.000  0.002
        """
        import pandas as pd

        from .._tables import SafeFrame, SafeSeries

        location = self._locate(lambda_, which)
        with_intercept = self._fitted.family.can_have_intercept
        values = self._fitted.coefficients_at(location).dense(with_intercept=with_intercept)
        names = ["(Intercept)"] * with_intercept + self._fitted.features.names
        is_single = checks.flag("drop", drop) and len(location.lambdas) == 1
        if values.ndim == 3:
            return by_class(values[..., 0] if is_single else values, names, location.lambdas, self.classes)
        if is_single:
            return SafeSeries(values[:, 0], names, name=float(location.lambdas[0]))
        return SafeFrame(values, names, pd.Index(location.lambdas, name="lambda"), copy=False)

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
        emulate_r: bool = False,
    ) -> Any:
        """Predict for new rows, or say which columns are selected.

        In R: `predict.ncvreg`, `predict.ncvsurv`.

        Parameters
        ----------
        X : array, sparse matrix or table (R: X)
            The new rows. A table's columns are matched by name.
        type : str (R: type)
            What to give. "link" is the linear predictor, "response" is the mean or the probability, and "class" is the
            likeliest of y's classes. Three types need no X: "coefficients", "vars" for the names of the nonzero ones,
            and "nvars" for their number. With `column_groups`, "groups" and "ngroups" say the same of the groups, and
            "norm" gives the Euclidean norm of each group's coefficients. A `SurvivalFit` adds "survival", "hazard" and
            "median".
        lambda_, which
            As in `Fit.coef`.
        offset : vector
            The offset of the new rows. It is needed if the fit had one.
        strata : vector or label
            The stratum of each new row, or one for all. The curves and medians of a stratified Cox model need it.
        as_frame : bool
            Whether to label the result by the rows of X, as a Series or a DataFrame.
        emulate_r : bool
            Whether to give a Cox model's curves and medians as R does, to reproduce a result that R gave. They are
            wrong unless the columns were centered.

        Returns
        -------
        array, Series or DataFrame
            A vector for one lambda, and a column for each of several. The types that need no X give what `Fit.coef`
            gives, a list of names, or a count. "survival" and "hazard" give `SurvivalCurves`. A multinomial model's
            "link" and "response" have a column for each class, and a third axis if there are several lambdas.

        Examples
        --------
        >>> fit.predict(data.X[:3], lambda_=0.05).round(3)
        array([0.827, 0.816, 0.482])
        >>> fit.predict(type="vars", lambda_="bic")
        ['lcavol', 'lweight', 'svi']
        """
        if strata is not None and self._fitted.rows.strata is None:
            raise ValueError("This model was fitted without strata, so predict takes none.")
        offered = self._fitted.family.predictions
        if str(type).lower() == "class" and "class" not in offered:
            raise ValueError(f'type="class" needs family="binomial", but this fit is {self.family}, with no classes.')
        selections = self._fitted.options.structure.selections
        if str(type).lower() in set(ColumnGroups.selections) - set(selections):
            raise ValueError(f"type={type!r} needs a fit that was made with column_groups.")
        kind = checks.choice("type", type, (*offered, "coefficients", *selections))
        if checks.flag("as_frame", as_frame) and kind in ("survival", "hazard", *selections):
            raise ValueError(f"as_frame=True does not apply to type={kind!r}, which has no number for each row.")
        if checks.flag("emulate_r", emulate_r) and kind not in ("survival", "hazard", "median"):
            raise ValueError(f"emulate_r=True is for a Cox model's curves and medians. R is right about type={kind!r}.")
        if kind == "coefficients":
            return self.coef(lambda_, which=which)
        location = self._locate(lambda_, which)
        if kind in selections:
            return describe_selection(self._fitted, kind, location)
        table = None if X is None else unpack("X", X)
        result = self._for_rows(table, kind, location, offset, strata, emulate_r)
        classes = None if kind == "class" else self._fitted.output_labels()
        return labeled(result, table, kind, location.lambdas, classes) if as_frame else result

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
        """Measure how well the models predict new rows.

        Parameters
        ----------
        X : array, sparse matrix or table
            The new rows. A fit made from a formula reads y, and whatever else the formula names, from this table.
        y : vector, or the time and the status
            Their response. A binomial y must hold the classes that were fitted.
        measure : str
            Any measure of `cv_ncvreg`, or for a Cox model of `cv_ncvsurv`.
        lambda_, which
            As in `Fit.coef`.
        weights : vector or 1
            How many times each new row counts. After a weighted fit, leaving it out gives a warning, and 1 does not.
        offset : vector
            The offset of the new rows. It is needed if the fit had one.
        strata : vector
            The stratum of each new row. It is needed if the fit had strata.
        entry : vector or 0
            For a Cox model, the time after which each new row is at risk. After a fit with entry times, leaving it out
            gives a warning, and 0 does not.

        Returns
        -------
        float or array
            A number for one lambda, and a vector for several.

        Examples
        --------
        >>> half = ncv.ncvreg(data.X[::2], data.y[::2])
        >>> round(half.score(data.X[1::2], data.y[1::2], measure="mse", lambda_=0.1), 3)
        0.535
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
        overdispersion: bool | None = None,
        X: Any = None,
    ) -> TermTable:
        """Tabulate the terms that are selected at one lambda, with their intervals and false discovery rates.

        Parameters
        ----------
        lambda_ : float or str
            The lambda, or the name of a criterion of `Fit.select`. Give this or `which`.
        which : int
            A position on the path, from 0.
        level, posterior
            As in `intervals`.
        overdispersion : bool
            For a Poisson model, whether to widen the limits and raise the rates to suit the squared residuals. By
            default that is done, with a warning, if the counts are clearly overdispersed.
        X : array, sparse matrix or table
            The X that was fitted. It is needed only if the fit did not keep it.

        Returns
        -------
        TermTable
            A DataFrame with a row for each selected term, and no intercept. What is not valid for this fit is left
            empty, with the reason.

        Examples
        --------
        >>> fit.table(0.1).round(3)  # doctest: +ELLIPSIS
                  coef  ratio  lower  upper   mfdr
        term
        lcavol   0.539    NaN  0.393  0.685  0.000
        lweight  0.638    NaN  0.216  0.991  0.002
        svi      0.610    NaN  0.127  1.036  0.004
        At lambda=0.1. lower and upper are 95% limits of coef, as if these terms had not been selected...
        """
        from .._inference.report_table import term_table

        return term_table(self._fitted, lambda_, which, level, posterior, overdispersion, X)

    @explains_arguments
    def residuals(self, lambda_: Lambdas = None, *, which: Positions = None, drop: bool = True) -> Floats:
        """Give the deviance residuals of the rows that were fitted. Between two lambdas they are interpolated.

        In R: `residuals.ncvreg`.

        Parameters
        ----------
        lambda_, which, drop
            As in `Fit.coef`.

        Returns
        -------
        array
            A row for each row of X, in its order, and a column for each lambda.

        Examples
        --------
        >>> fit.residuals(0.05)[:3].round(3)
        array([-1.258, -0.979, -0.645])
        """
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
        """Give the log-likelihood of each model.

        In R: `logLik.ncvreg`, `logLik.ncvsurv`.

        Parameters
        ----------
        reml : bool (R: REML)
            Whether a linear model's variance has the divisor of restricted maximum likelihood, in place of n.

        Returns
        -------
        array
            A value for each lambda.
        """
        family = self._fitted.family
        if not checks.flag("reml", reml):
            return family.loglik(self.loss)
        residual_df = family.observations() - self._fitted.distinct_sizes() - family.intercept
        return family.restricted_loglik(self.loss, np.where(residual_df > 0, residual_df, np.nan))

    @property
    def sigma(self) -> Floats | None:
        """A linear model's root mean square residual at each lambda, which estimates the noise; otherwise None."""
        family = self._fitted.family
        return np.sqrt(self.loss / family.observations()) if family.estimates_noise else None

    @property
    def df(self) -> Ints:
        """The number of parameters at each lambda: the nonzero slopes, any intercept, and any variance.

        Slopes that a penalty ties count once, and a group counts as its rank. With K classes, each counts K - 1 times.
        """
        return self._fitted.df()

    def aic(self) -> Floats:
        """Give Akaike's information criterion, -2 loglik + 2 df, which is R's `AIC(fit)`.

        Returns
        -------
        array
            A value for each lambda.
        """
        from .._selection.criteria import aic

        return aic(self._fitted)

    def bic(self) -> Floats:
        """Give the Bayesian information criterion, -2 loglik + df log(n), which is R's `BIC(fit)`.

        Returns
        -------
        array
            A value for each lambda.
        """
        from .._selection.criteria import bic

        return bic(self._fitted)

    def hbic(self) -> Floats:
        """Give the high-dimensional BIC of Wang, Kim and Li (2013).

        Returns
        -------
        array
            A value for each lambda.
        """
        from .._selection.criteria import hbic

        return hbic(self._fitted)

    @explains_arguments
    def select(self, criterion: str = "bic") -> int:
        """Choose a model on the path by an information criterion.

        Parameters
        ----------
        criterion : "aic", "bic", "ebic", "hbic" or "vc"
            "ebic" is the extended BIC, "hbic" the high-dimensional BIC, and "vc" the voting criterion. Use one of
            these three when p exceeds n, where AIC and BIC tend to choose the end of the path.

        Returns
        -------
        int
            The position of the chosen model, for use as `which`.

        Examples
        --------
        >>> print(fit.lambda_[fit.select("bic")].round(4))
        0.0904
        """
        from .._selection.criteria import select

        return Position(select(self._fitted, criterion))

    @explains_arguments
    def kkt(self, *, X: Any = None) -> Floats:
        """Measure how far each model is from meeting the conditions for a solution.

        Parameters
        ----------
        X
            As in `Fit.table`.

        Returns
        -------
        array
            For each lambda, the largest move that a coordinate update would make, on the standardized scale. It is 0
            at an exact solution. With groups or classes the update is a whole group's, and under a tied penalty it is a
            proximal gradient step.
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
        overdispersion: bool | None = None,
        X: Any = None,
        y: Any = None,
    ) -> Summary:
        """List the features that are selected at one lambda, each with its local marginal false discovery rate.

        In R: `summary.ncvreg`.

        Parameters
        ----------
        lambda_ : float or str (R: lambda)
            The lambda, or the name of a criterion of `Fit.select`. Give this or `which`.
        which : int (R: which)
            A position on the path, from 0.
        number : int or inf (R: number)
            List this many features, those with the lowest rates, whether or not they are selected. `inf` lists all.
        cutoff : float (R: cutoff)
            List the features whose rates are at most this, whether or not they are selected.
        sort : bool (R: sort)
            Whether to order the features by their rates. With False they stay in the order of X.
        sigma, method, old_coords, overdispersion, X, y
            As in `local_mfdr`.

        Returns
        -------
        Summary
            It prints as R's does, and its `table` is a DataFrame.

        Examples
        --------
        >>> fit.summary(0.1).table.round(3)
                 Estimate      z   mfdr Selected
        lcavol      0.539  8.881  0.000        *
        lweight     0.638  3.955  0.002        *
        svi         0.610  3.762  0.004        *
        """
        from .._inference.summary import summarize_fit

        rows: dict[str, Any] = {"number": number, "cutoff": cutoff, "sort": sort}
        rates: dict[str, Any] = {"sigma": sigma, "method": method, "old_coords": old_coords}
        rates["overdispersion"] = overdispersion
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
        norm: bool | None = None,
        ax: Any = None,
    ) -> Any:
        """Plot each coefficient against lambda.

        A fit with `column_groups` has a line for each group's norm, and a multinomial one has a panel for each class.

        In R: `plot.ncvreg`.

        Parameters
        ----------
        alpha : float (R: alpha)
            The opacity of the lines.
        log_l : bool (R: log.l)
            Whether lambda is on the log scale.
        shade : bool (R: shade)
            Whether to shade the region in which the objective is not locally convex.
        col : color or list of colors (R: col)
            The colors to cycle through. By default the named paths have colors, and the others are gray.
        labels : int
            How many paths to name. They are the first to enter and, on the standardized scale, the largest.
        norm : bool
            Whether to draw one line for each group, or for all of a column's classes: the norm of its coefficients.
            By default it does with `column_groups`.
        ax : matplotlib Axes, or one for each class
            Where to draw. The default is a new figure.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further. With a panel for each class, it is an array of them.
        """
        from .._plots.path import plot_path

        return plot_path(self._fitted, alpha=alpha, log_l=log_l, shade=shade, col=col, labels=labels, norm=norm, ax=ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to an .rds file. R reads it as its own kind of object, and `load` reads it back whole.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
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
            lines.append(
                f"noise scale sigma = {self.sigma[-1]:.4g}" + (" at the last lambda" if len(lambdas) > 1 else "")
            )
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
        from .._selection.criteria import locate

        return locate(self._fitted, lambda_, which)

    def _for_rows(self, X: Any, kind: str, location: Location, offset: Any, strata: Any, emulate_r: bool) -> Any:
        if X is None:
            raise ValueError(f"type={kind!r} needs X. For the rows that were fitted, see linear_predictors.")
        return self._from_link(self._link(X, self._fitted.coefficients_at(location), offset), kind, location)

    def _link(self, X: Any, coefficients: Coefficients, offset: Any) -> Floats:
        features, table = self._fitted.features, unpack("X", X)
        offset = features.supply("offset", table, offset)
        self._fitted.require_offset_as_fitted("predict", offset)
        matrix = features.read(table)
        features.require_finite(matrix)
        require_memory(
            8.0 * matrix.shape[0] * coefficients.intercepts.size, "The predictions", "Predict at fewer lambdas."
        )
        if offset is not None:
            offset = read_offset(Pairing.with_rows_of(table).take("offset", offset), matrix.shape[0])
        return linear_predictor(coefficients.times(matrix.times), coefficients.intercepts, offset)

    def _from_link(self, eta: Floats, kind: str, location: Location) -> Any:
        eta = eta[..., 0] if eta.shape[-1] == 1 else eta
        classes = self._fitted.rows.classes
        if kind == "class" and classes is not None:
            return classes[self._fitted.family.likeliest(eta)]
        return self._fitted.family.inverse_link(eta) if kind == "response" else eta
