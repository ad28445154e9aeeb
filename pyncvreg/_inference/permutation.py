"""Marginal false discovery rates by permutation, which allow for correlation among the features."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arguments.warnings import ConvergenceWarning
from .._arrays import Floats, Ints
from .._fit.advice import Advice
from .._fit.api import NcvregOptions, ncvreg
from .._fit.fitted import Fitted
from .._fit.fitting import Request, fitter_of, run_request
from .._fit.result import Fit
from .._path.loop import Grid, trace_path
from .._problem.inputs import Rows
from .._problem.options import Options, check_runner
from .._problem.problem import set_up
from .._random.stream import RRandom, as_stream
from .._running.memory import require_memory
from .._running.tasks import Runner
from .._selection.cv import check_call
from .._selection.cv_result import CVFit
from .mfdr import count_penalized, false_share
from .solution import require_declared, warn_of_learned_factors
from .subject import fitted_for, locate_one, path_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .tables import MfdrTable

# Only the number of nonzeros is wanted from a permuted fit, so R solves it roughly.
_ROUGH_EPS, _ROUGH_MAX_ITER = 1e-3, 1000
_MOST_LOOSENING = 10.0


@dataclass(frozen=True, eq=False, repr=False)
class PermutationRates:
    """Marginal false discovery rates by permutation, as `perm_ncvreg` and `permres` return them.

    From `perm_ncvreg`, each figure is an array with a value for each lambda. From `permres`, it is one number.

    Attributes
    ----------
    fit : Fit
        The path on the data as they are. R: `fit`.
    lambda_ : array or float
        The lambdas.
    ef : array or float
        The mean number of penalized features that the permuted fits select. It is NaN where none of them reached the
        lambda. R: `EF`.
    s : array or int
        The number of penalized features that the real fit selects. R: `S`.
    mfdr : array or float
        The rate, which is `ef` over `s`. R: `mFDR`.
    EF, S, mFDR : array or float
        The same as `ef`, `s` and `mfdr`, in R's spelling.
    loss : array or float
        The mean loss of the permuted fits. With a permuted outcome, it is NaN unless all of them reached the lambda.
        R: `loss`.
    reached : array or int
        How many of the permuted fits reached the lambda. One stops when it has more nonzero coefficients than the real
        fit, and the means leave it out from there on.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> rates = ncv.perm_ncvreg(data.X, data.y, seed=1)
    >>> rates.s[[10, 30]], rates.ef[[10, 30]]
    (array([1, 3]), array([0. , 2.1]))
    """

    __module__ = "pyncvreg"

    fit: Fit
    lambda_: Any
    ef: Any
    s: Any
    mfdr: Any
    loss: Any
    reached: Any

    EF = property(lambda self: self.ef, doc="`ef`, as R spells it.")
    S = property(lambda self: self.s, doc="`s`, as R spells it.")
    mFDR = property(lambda self: self.mfdr, doc="`mfdr`, as R spells it.")

    @property
    def table(self) -> MfdrTable:
        """The figures as an `MfdrTable`, with the further columns `loss` and `reached`."""
        from .tables import mfdr_table

        table = mfdr_table(*map(np.atleast_1d, (self.lambda_, self.ef, self.s, self.mfdr)))
        table["loss"], table["reached"] = self.loss, self.reached
        return table

    def plot(self, **options: Any) -> Axes:
        """Plot the rate, or the expected number of false discoveries, against lambda.

        In R: `plot.mfdr`.

        Parameters
        ----------
        **options
            The arguments of `MfdrTable.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further.
        """
        return self.table.plot(**options)

    def __repr__(self) -> str:
        return f"{Fitted.of(self.fit).title()}: mFDR by permutation\n{self.table!r}"


def perm_ncvreg(
    X: Any,
    y: Any,
    *,
    permute: str = "outcome",
    n: int = 10,
    seed: int | RRandom | None = None,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
    **fit_options: Unpack[NcvregOptions],
) -> PermutationRates:
    """Fit a path as `ncvreg` does, and estimate its false discovery rates by shuffling the response.

    Whatever a fit to shuffled data selects is a false discovery. Unlike `mfdr`, this allows for correlation among the
    features.

    In R: `perm.ncvreg`.

    Parameters
    ----------
    X, y
        As in `ncvreg`.
    permute : "outcome" or "residuals" (R: permute)
        What to shuffle. A linear model's residuals give less conservative rates, but take n fits for each lambda.
    n : int (R: N)
        The number of shuffles.
    seed : int or RRandom (R: seed)
        The seed of the shuffles, which are those of R with the same seed. By default each call differs.
    cluster : concurrent.futures.Executor or Dask client
        Where to run the fits, in place of this process's threads. X is sent to each worker once.
    n_jobs, progress
        As in `cv_ncvreg`.
    **fit_options
        The other arguments of `ncvreg`, except `column_groups`. As in R, the permuted fits use `eps=1e-3` and
        `max_iter=1000`, unless you change those two from their defaults.

    Returns
    -------
    PermutationRates
        The path, and the rate at each lambda.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.perm_ncvreg(data.X, data.y, seed=1).table.iloc[[20, 30]].round(2)
               EF  S  mFDR    loss  reached
    lambda
    0.208923  0.5  2  0.25  126.29       10
    0.103982  2.1  3  0.70  121.46       10
    """
    arguments = dict(locals())
    of_residuals = checks.choice("permute", permute, ("outcome", "residuals")) == "residuals"
    if fitter_of(fit_options.get("family")) != "ncvreg":
        raise ValueError("perm_ncvreg has no Cox models. Use mfdr on a fit from ncvsurv.")
    request, runner = check_call(perm_ncvreg, ncvreg, arguments)
    _require_exchangeable("perm_ncvreg", request, of_residuals)
    orders = _draw_orders(len(request.data.rows), n, seed)
    fit = run_request(request, runner)
    fitted = Fitted.of(fit)
    selected = count_penalized(fitted)
    if of_residuals:
        # R shuffles anew for each lambda. Only a numeric seed, which it sets each time, repeats the shuffles.
        later = fitted.lambdas[1:]
        by_lambda = [
            orders,
            *(_draw_orders(len(fitted.rows), n, seed) if isinstance(seed, RRandom) else orders for _ in later),
        ]
        expected, loss, reached = _permute_residuals(fitted, request, fitted.lambdas, by_lambda, runner)
    else:
        expected, loss, reached = _permute_outcome(fitted, request, orders, runner)
        expected = np.minimum(expected, selected)
    return PermutationRates(fit, fitted.lambdas, expected, selected, false_share(expected, selected), loss, reached)


@explains_arguments
def permres(
    fit: Fit | CVFit,
    lambda_: float | str | None = None,
    *,
    which: int | None = None,
    n: int = 10,
    seed: int | RRandom | None = None,
    X: Any = None,
    n_jobs: int | None = None,
    cluster: Any = None,
    progress: bool | None = None,
) -> PermutationRates:
    """Estimate the marginal false discovery rate of a linear model at one lambda, by shuffling its residuals.

    In R: `permres`, `permres.ncvreg`.

    Parameters
    ----------
    fit, lambda_, which
        As in `local_mfdr`.
    X : array, sparse matrix or table
        The X that was fitted. It is needed only if the fit did not keep it.
    n, seed, n_jobs, cluster, progress
        As in `perm_ncvreg`.

    Returns
    -------
    PermutationRates
        The rate at that lambda.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> rates = ncv.permres(ncv.ncvreg(data.X, data.y), 0.15, seed=1)
    >>> rates.s, rates.ef, round(rates.mfdr, 3)
    (3, 0.3, 0.1)
    """
    fitted = fitted_for("permres", fit)
    location, runner = locate_one("permres", fit, lambda_, which), check_runner(n_jobs, progress, cluster)
    request = Request(fitted.data(X).for_fitting(), fitted.options)
    _require_exchangeable("permres", request, of_residuals=True)
    warn_of_learned_factors(fitted)
    orders = _draw_orders(len(fitted.rows), n, seed)
    fitted.problem(X)
    expected, loss, reached = _permute_residuals(fitted, request, location.lambdas, [orders], runner)
    selected = np.count_nonzero(fitted.options.penalty_factor[fitted.coefficients_at(location).columns], keepdims=True)
    fields = location.lambdas, expected, selected, false_share(expected, selected), loss, reached
    return PermutationRates(path_of(fit), *(values.item() for values in fields))


class _Shuffled(NamedTuple):
    """A response to shuffle, and the path to fit to it, of which the lambdas from `first` on are reported."""

    response: Floats
    lambdas: Floats
    first: int
    dfmax: int
    """As in R, a permuted fit is given up once it has more nonzeros than the real one."""


class _PermutationWork(NamedTuple):
    request: Request
    trials: list[_Shuffled]
    orders: list[list[Ints]]
    """For each trial."""


class _PermutedResult(NamedTuple):
    selected: Floats
    loss: Floats
    converged: bool


def _require_exchangeable(caller: str, request: Request, of_residuals: bool) -> None:
    observations, options = request.data.rows, request.options
    require_declared(caller, options)
    linear = "permres" in options.family_class.inference
    if of_residuals and not linear:
        raise ValueError(f'permute="residuals" needs family="gaussian", not {options.family!r}.')
    unequal = {
        "weights": observations.weights is not None,
        "an offset outside linear models": observations.offset is not None and not linear,
        "intercept=False": not options.intercept,
    }
    for name, present in unequal.items():
        if present:
            raise ValueError(f"{caller} cannot be used with {name}: a shuffled response is then no null. Use mfdr.")
    if observations.groups is not None:
        message = f"{caller} shuffles rows across their groups, so its rates can be too low. mfdr allows for groups."
        request.give([Advice(message)])


def _draw_orders(rows: int, count: object, seed: int | RRandom | None) -> list[Ints]:
    count, random = checks.whole_number("n", count, at_least=1), as_stream(seed)
    require_memory((8.0 * rows + 4096) * count, f"{count:,} permutations", "Lower n.")
    return [random.sample(rows) for _ in range(count)]


def _roughly(request: Request, loosening: float = 1.0) -> Request:
    """With R's settings for the permuted fits, wherever the user has left the default."""
    options = request.options
    if options.solver != "cd":
        return request
    return request.with_options(
        eps=_ROUGH_EPS * loosening if options.eps == Options.eps else options.eps,
        max_iter=_ROUGH_MAX_ITER if options.max_iter == Options.max_iter else options.max_iter,
    )


def _permute_outcome(
    fitted: Fitted, request: Request, orders: list[Ints], runner: Runner
) -> tuple[Floats, Floats, Ints]:
    observations = request.data.rows
    response = observations.y if observations.offset is None else observations.y - observations.offset
    # R's tolerance here is relative to the size of y, and not to its spread. It is followed while that does no harm.
    loosening = math.hypot(1, response.mean() / response.std()) if fitted.family.estimates_noise else 1.0
    trial = _Shuffled(response, fitted.lambdas, 0, int(fitted.sizes().max()))
    expected, loss, reached = _run(_roughly(request, min(loosening, _MOST_LOOSENING)), [trial], [orders], runner)
    return expected, np.where(reached == len(orders), loss, np.nan), reached


def _permute_residuals(
    fitted: Fitted, request: Request, lambdas: Floats, orders: list[list[Ints]], runner: Runner
) -> tuple[Floats, Floats, Ints]:
    coefficients = fitted.coefficients_at(fitted.locate(lambdas, None))
    residuals = fitted.rows.y[:, None] - request.data.linear_predictors(coefficients)
    trials = []
    for lambda_, residual, size in zip(lambdas, residuals.T, coefficients.sizes(), strict=True):
        before = fitted.lambdas[fitted.lambdas > lambda_]
        trials.append(_Shuffled(residual, np.append(before, lambda_), len(before), int(size)))
    return _run(_roughly(request), trials, orders, runner)


def _run(
    request: Request, trials: list[_Shuffled], orders: list[list[Ints]], runner: Runner
) -> tuple[Floats, Floats, Ints]:
    """At each reported lambda: the mean number selected, the mean loss, and the number of fits that got there."""
    pairs = [(trial, order) for order in range(len(orders[0])) for trial in range(len(trials))]
    shared = _PermutationWork(request, trials, orders)
    outcomes = runner.map(_fit_permuted, shared, pairs, label="Permuting", entries=request.data.matrix.entries)
    if failures := sum(not outcome.converged for outcome in outcomes):
        limit = request.options.max_iter
        message = (
            f"{failures} of the {len(outcomes)} permuted fits did not converge in {limit} iterations; "
            f"`reached` counts those that got to each lambda. Try max_iter={10 * max(limit, Options.max_iter)}."
        )
        request.give([Advice(message, ConvergenceWarning)])
    selected = np.concatenate([outcome.selected for outcome in outcomes]).reshape(len(orders[0]), -1)
    loss = np.concatenate([outcome.loss for outcome in outcomes]).reshape(len(orders[0]), -1)
    reached = np.isfinite(selected).sum(axis=0)
    count = np.where(reached > 0, reached, np.nan)
    return np.nansum(selected, axis=0) / count, np.nansum(loss, axis=0) / count, reached


def _fit_permuted(shared: _PermutationWork, pair: tuple[int, int]) -> _PermutedResult:
    (data, options), trial, order = shared.request, shared.trials[pair[0]], shared.orders[pair[0]][pair[1]]
    problem = set_up(replace(data, rows=Rows(trial.response[order])), options)
    path = trace_path(problem, replace(options, dfmax=trial.dfmax), Grid(trial.lambdas))
    coefficients, reached = path.coefficients, len(path.lambdas)
    selected, loss = np.full((2, len(trial.lambdas)), np.nan)
    selected[:reached] = np.count_nonzero(coefficients.values[options.penalty_factor[coefficients.columns] > 0], axis=0)
    loss[:reached] = problem.family.reported_loss(path.steps["loss"])
    converged = path.ending not in ("max_iter", "diverged") and bool(path.steps["converged"].all())
    return _PermutedResult(selected[trial.first :], loss[trial.first :], converged)
