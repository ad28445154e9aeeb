"""From checked input to a fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arguments import checks
from .._model.families import FAMILIES, FamilyChoice
from .._model.families.cox.risk_sets import TIES
from .._model.penalties import PENALTIES
from .._path.convexity import NEVER_CONVEX, last_convex
from .._path.grid import choose_grid
from .._path.loop import Path, trace_path
from .._problem.coefficients import Coefficients
from .._problem.features import check_contrasts
from .._problem.inputs import Data, check_data
from .._problem.options import Options, check_options, check_penalty
from .._problem.problem import Problem, Sums, set_up
from .._problem.solvable import check_solver
from .._running.memory import require_memory
from .._running.tasks import Runner
from .advice import Advice, advise_on_input, advise_on_path, empty_path_error
from .fitted import Fitted, Scaling, Trace
from .location import Reach
from .result import Fit
from .survival import as_fit

_QUICK_WORK = 2e8  # multiplications that surely take well under a second
_LEAST_WORK_PER_ROW = 4
_BYTES_PER_COLUMN = 160
_NOT_IN_NCVSURV = {"family": "cox", "rescale": "adaptive", "intercept": False, "ssn_steps": None}


class Request(NamedTuple):
    data: Data
    options: Options

    def with_options(self, **changes: Any) -> Request:
        return Request(self.data, replace(self.options, **changes))

    def is_quick(self) -> bool:
        """Whether the fit is sure to end too soon for Ctrl-C or a progress bar to matter."""
        data, options = self
        n, p = data.matrix.shape
        # Zeros count, since every sweep visits each row and a group's basis is dense.
        sweep = self.outputs() * n * max(p, _LEAST_WORK_PER_ROW)
        return options.solver == "cd" and sweep * options.max_iter < _QUICK_WORK

    def outputs(self) -> int:
        """The number of linear predictors."""
        labels = self.options.family_class.output_labels(self.data.rows.classes)
        return 1 if labels is None else len(labels)

    def give(self, advice: list[Advice]) -> None:
        if self.options.warn:
            for each in advice:
                each.give()


def check_request(X: Any, y: Any, arguments: Mapping[str, Any]) -> Request:
    """Check the arguments of `ncvreg`, or those of `ncvsurv`, which have no family."""
    given: dict[str, Any]
    if "family" in arguments:
        family, parameter = _check_family(arguments["family"])
        given = {**arguments, "family": family, "family_parameter": parameter, "ties": None}
    else:
        ties = "order" if arguments["ties"] is None else checks.choice("ties", arguments["ties"], TIES)
        given = {**_NOT_IN_NCVSURV, **arguments, "ties": ties}
    penalty = PENALTIES[check_penalty(given["penalty"])]
    given["solver"] = check_solver(given["solver"], FAMILIES[given["family"]], penalty)
    given["contrasts"] = check_contrasts(given["contrasts"])
    data = check_data(X, y, given)
    # R's rule depends on the order of the rows, and is the default only for the fits that R can make.
    if arguments.get("ties") is None and (data.rows.strata is not None or data.rows.entry is not None):
        given["ties"] = "efron"
    if data.features.formula is not None and not data.features.formula.intercept:
        given["intercept"] = False
    options = check_options(given, data.features)
    _require_memory(data, options)
    if options.warn:
        advise_on_input(data, options, ties_chosen=options.ties != "order" or arguments["ties"] is not None)
    return Request(data, options)


def fitter_of(family: object) -> str:
    """The name of the public function that fits a family, as a user has spelled it."""
    return next((kind.fitter for name, kind in FAMILIES.items() if name == str(family).lower()), "ncvreg")


def _check_family(family: object) -> tuple[str, float | None]:
    if isinstance(family, FamilyChoice):
        return family._resolve()
    if (fitter := fitter_of(family)) != "ncvreg":
        raise ValueError(f'For family="{str(family).lower()}", use {fitter} or cv_{fitter}.')
    return checks.choice("family", family, (name for name, kind in FAMILIES.items() if kind.fitter == fitter)), None


def run_request(request: Request, runner: Runner) -> Fit:
    """Fit, and warn of anything amiss."""
    fit, advice = run_quietly(request, runner)
    request.give(advice)
    return fit


def run_quietly(request: Request, runner: Runner) -> tuple[Fit, list[Advice]]:
    """As `fit_quietly`, answering to Ctrl-C and showing progress."""
    threads = runner.threads(request.data.matrix.entries)
    return runner.call(lambda: fit_quietly(request, threads), label="Fitting", quick=request.is_quick())


def fit_quietly(request: Request, threads: int = 1) -> tuple[Fit, list[Advice]]:
    """The fit, and the warnings that it deserves."""
    data, options = request
    problem, path = solve(request, threads)
    advice = advise_on_path(problem, path, options)
    convex_until = last_convex(problem, path.coefficients, path.lambdas) if options.convex else None
    lambda_star = None
    if convex_until is not None:
        lambda_star = math.inf if convex_until == NEVER_CONVEX else float(path.lambdas[convex_until])
    trace = Trace(
        iter=path.steps["iterations"].copy(),
        loss=problem.family.reported_loss(path.steps["loss"]),
        converged=path.steps["converged"].copy(),
        newton_steps=path.steps["newton_steps"].copy(),
        sweeps=path.steps["sweeps"].copy(),
        stop_reason=path.ending,
        convex_min=None if convex_until is None else max(convex_until, 0),
        lambda_star=lambda_star,
        distinct=problem.penalty.count_free(path.coefficients.columns, path.coefficients.values),
    )
    fitted = Fitted(
        options=options,
        features=data.features,
        rows=data.rows,
        scaling=Scaling.of(problem),
        lambdas=path.lambdas.copy(),
        coefficients=on_original_scale(problem, path),
        trace=trace,
        reach=_reach(problem, path, options),
        matrix=None,
    )
    return as_fit(fitted.keeping(data)), advice


def solve(
    request: Request, threads: int = 1, sums: Sums | None = None, *, as_solved: bool = False
) -> tuple[Problem, Path]:
    data, options = request
    problem = set_up(data, options, threads, sums)
    path = trace_path(problem, options, choose_grid(problem, options), as_solved=as_solved)
    if not len(path.lambdas) or (options.via_path and len(path.unreached)):
        raise empty_path_error(path, options)
    return problem, path.last_only() if options.via_path else path


def on_original_scale(problem: Problem, path: Path) -> Coefficients:
    design = problem.design
    center = design.center if problem.family.can_have_intercept else np.zeros(design.p)
    original, bounds = path.coefficients.to_original_scale(center, design.scale), problem.penalty.bounds
    if bounds is None:
        return original
    return replace(original, values=bounds.original(original.columns, path.coefficients.values))


def _reach(problem: Problem, path: Path, options: Options) -> Reach:
    coefficients, penalty = path.coefficients, problem.penalty
    if options.is_automatic or not coefficients.selected()[penalty.penalized[coefficients.columns], 0].any():
        return Reach(float(path.lambdas[0]), is_first=True)
    if len(problem.unpenalized):
        return Reach()
    largest = penalty.entry_lambda(problem.penalized, problem.null.scores[problem.penalized])
    return Reach(largest / problem.family.score_scale(problem.null.at.score))


def _require_memory(data: Data, options: Options) -> None:
    """Count the vectors by column and by row, and the record of each lambda."""
    n, p = data.matrix.shape
    lambdas = options.nlambda if options.lambda_ is None else len(options.lambda_)
    per_lambda = (
        128 + 24 * min(n, p, p if options.dfmax is None else options.dfmax) + 8 * n * (options.return_x is False)
    )
    outputs = Request(data, options).outputs()
    size = outputs * (_BYTES_PER_COLUMN * (n + p) + per_lambda * lambdas) + data.matrix.working_bytes()
    require_memory(
        size, f"A path of {lambdas:,} lambdas on {n:,} x {p:,}", "Use fewer lambdas or columns, or set dfmax."
    )
