"""From checked input to a fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments import checks
from .._model.families import FAMILIES
from .._model.families.cox.risk_sets import TIES
from .._path.coefficients import Coefficients
from .._path.convexity import NEVER_CONVEX, last_convex
from .._path.grid import choose_grid
from .._path.loop import Path, trace_path
from .._problem.data import Data, check_data
from .._problem.options import Options, check_options
from .._problem.problem import Problem, set_up
from .._running.memory import require_memory
from .._running.tasks import Runner
from .._solvers import check_solver
from .advice import Advice, advise_on_input, advise_on_path, empty_path_error
from .location import Reach
from .result import Fit
from .survival import SurvivalFit
from .training import Training

_QUICK_WORK = 2e8  # multiplications that surely take well under a second
_BYTES_PER_COLUMN = 160
_NOT_FOR_COX = {"solver": "cd", "rescale": "adaptive", "intercept": False, "ssn_steps": None}


class Request(NamedTuple):
    data: Data
    options: Options

    def with_options(self, **changes: Any) -> Request:
        return Request(self.data, replace(self.options, **changes))

    def is_quick(self) -> bool:
        """Whether the fit is sure to end too soon for Ctrl-C or a progress bar to matter."""
        return self.options.solver == "cd" and self.data.matrix.entries * self.options.max_iter < _QUICK_WORK

    def give(self, advice: list[Advice]) -> None:
        if self.options.warn:
            for each in advice:
                each.give()


def check_request(X: Any, y: Any, arguments: Mapping[str, Any]) -> Request:
    """Check the arguments of `ncvreg`, or those of `ncvsurv`, which have no family."""
    fixed: dict[str, Any]
    if "family" in arguments:
        if str(arguments["family"]).lower() == "cox":
            raise ValueError('For family="cox", use ncvsurv or cv_ncvsurv.')
        family = checks.choice("family", arguments["family"], (name for name in FAMILIES if name != "cox"))
        fixed = {"family": family, "solver": check_solver(arguments["solver"], family), "ties": None}
    else:
        ties = "order" if arguments["ties"] is None else checks.choice("ties", arguments["ties"], TIES)
        family, fixed = "cox", {**_NOT_FOR_COX, "family": "cox", "ties": ties}
    warn = checks.flag("warn", arguments["warn"])
    data = check_data(X, y, family, arguments["weights"], arguments["offset"], warn=warn)
    options = check_options({**arguments, **fixed}, data.features)
    _check_square_root(options)
    _require_memory(data, options)
    if options.warn:
        advise_on_input(data, options, ties_chosen=arguments.get("ties") is not None)
    return Request(data, options)


def run_request(request: Request, runner: Runner) -> Fit:
    """Fit, answering to Ctrl-C and showing progress, and warn of anything amiss."""
    threads = runner.threads(request.data.matrix.entries)
    fit, advice = runner.call(lambda: fit_quietly(request, threads), label="Fitting", quick=request.is_quick())
    request.give(advice)
    return fit


def fit_quietly(request: Request, threads: int = 1) -> tuple[Fit, list[Advice]]:
    """The fit, and the warnings that it deserves."""
    data, options = request
    problem, path = solve(request, threads)
    advice = advise_on_path(problem, path, options)
    convex_until = last_convex(problem, path.coefficients, path.lambdas) if options.convex else None
    lambda_star = None
    if convex_until is not None:
        lambda_star = math.inf if convex_until == NEVER_CONVEX else float(path.lambdas[convex_until])
    fit = (SurvivalFit if options.family == "cox" else Fit)(
        lambda_=path.lambdas.copy(),
        iter=path.steps["iterations"].copy(),
        loss=problem.family.reported_loss(path.steps["loss"]),
        converged=path.steps["converged"].copy(),
        stop_reason="saturated" if path.ending == "diverged" else path.ending,
        convex_min=None if convex_until is None else max(convex_until, 0),
        lambda_star=lambda_star,
        newton_steps=path.steps["newton_steps"].copy(),
        sweeps=path.steps["sweeps"].copy(),
        _coefficients=on_original_scale(problem, path),
        _training=Training.of(data, options, problem),
        _reach=_reach(problem, path, options),
    )
    if options.return_x is False:
        fit.linear_predictors = fit._training.linear_predictors(data, fit._coefficients)
    return fit, advice


def solve(request: Request, threads: int = 1) -> tuple[Problem, Path]:
    data, options = request
    problem = set_up(data, options, threads)
    path = trace_path(problem, options, choose_grid(problem, options))
    if not len(path.lambdas) or (options.via_path and len(path.unreached)):
        raise empty_path_error(path, options)
    return problem, path.last_only() if options.via_path else path


def on_original_scale(problem: Problem, path: Path) -> Coefficients:
    design = problem.design
    center = design.center if problem.family.can_have_intercept else np.zeros(design.p)
    return path.coefficients.to_original_scale(center, design.scale)


def _reach(problem: Problem, path: Path, options: Options) -> Reach:
    coefficients, l1_factor = path.coefficients, problem.penalty.l1_factor
    automatic = options.lambda_ is None and not options.pivotal
    if automatic or not coefficients.values[l1_factor[coefficients.columns] > 0, 0].any():
        return Reach(float(path.lambdas[0]), is_first=True)
    if len(problem.unpenalized):
        return Reach()
    penalized = problem.penalized
    largest = float((np.abs(problem.null.scores[penalized]) / l1_factor[penalized]).max())
    return Reach(largest / problem.family.score_scale(problem.null.at.score))


def _check_square_root(options: Options) -> None:
    if options.family == "sqrt" and options.rescale != "adaptive":
        raise ValueError('rescale has no meaning for family="sqrt", whose penalty never follows the curvature.')
    if options.pivotal and not options.standardize:
        raise ValueError('lambda_="pivotal" needs standardize=True: otherwise a good lambda depends on the units of X.')
    if options.pivotal and options.alpha < 1:
        raise ValueError('lambda_="pivotal" needs alpha=1: a smaller alpha lowers the bar that keeps noise out.')


def _require_memory(data: Data, options: Options) -> None:
    """Count the vectors by column and by row, and the record of each lambda."""
    n, p = data.matrix.shape
    lambdas = options.nlambda if options.lambda_ is None else len(options.lambda_)
    per_lambda = (
        128 + 24 * min(n, p, p if options.dfmax is None else options.dfmax) + 8 * n * (options.return_x is False)
    )
    size = _BYTES_PER_COLUMN * (n + p) + per_lambda * lambdas + data.matrix.working_bytes()
    require_memory(
        size, f"A path of {lambdas:,} lambdas on {n:,} x {p:,}", "Use fewer lambdas or columns, or set dfmax."
    )
