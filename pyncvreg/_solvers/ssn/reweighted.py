"""Semi-smooth Newton for binomial and Poisson models: the same equations that coordinate descent solves.

Under adaptive rescaling they are not the gradient of any objective, as each column's curvature moves with the fit,
so the Jacobian includes the curvatures' derivatives, and a step must lower the residual of the equations. If the
semi-smooth step does not, the curvatures are held still, which leaves a penalized quadratic whose minimum gives
a better guess of each coefficient's piece of the penalty. Failing that too, coordinate sweeps take over for a while.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, State, blocks, new_state
from ..._compile.jit import compiled_methods, kernel
from ..._model.families import Linearization
from ..._model.penalties.piecewise import Shape
from ..._problem.coefficients import linear_predictor
from ..._problem.problem import Problem
from ..._running.tasks import checkpoint, current_monitor
from ..shared.iterates.base import new_sets
from ..shared.iterates.gram import full_block
from ..shared.iterates.reweighted import ReweightedIterate, new_reweighted_iterate
from ..shared.penalties import piecewise
from ..shared.protocol import CANCELED, CONVERGED, DIVERGED, EFFORT, SATURATED, UNFINISHED
from ..shared.quadratic import Quadratic, minimize, new_quadratic
from ..shared.working_sets import admit_violators, sweep_until_still, widen_strong_set
from .pieces import derivatives

_FIRST_SWEEPS = 5
_LONGEST_STEP = 1e4
_MOST_DOUBLINGS = 4
_MOST_DESCENTS = 20
_ROUNDING_JUMP = 1e-5
_MOST_INNER_STEPS = 200
_REQUIRED_SHARE = 0.9


class _Point(NamedTuple):
    """Its vectors by column are for the active ones."""

    intercept: float
    coefficients: Floats
    eta: Floats
    at: Linearization
    loss: float
    scores: Floats
    curvatures: Floats
    targets: Floats
    largest_move: float
    merit: float


class _Expansion(NamedTuple):
    """The equations to first order, in the columns that are or would be nonzero.

    The intercept is eliminated: it moves by `drift`, less `means` times the columns' moves.
    """

    moving: Ints
    """Their positions among the active columns."""
    columns: Ints
    start: Floats
    scores: Floats
    curvatures: Floats
    hessian: Floats
    means: Floats
    drift: float
    weight_slopes: Floats


class ReweightedNewton:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._iterate = new_reweighted_iterate(problem)
        self._subset = problem.design.subset(self._active())

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        _widen(self._iterate, lambda_, previous)
        while True:
            outcome = self._converge(lambda_, effort, monitor)
            if outcome >= SATURATED:
                return outcome
            entered = _admit(_Admission(self._iterate, self._tolerance), lambda_, monitor)
            if monitor["canceled"]:
                return CANCELED
            if entered:
                self._subset = self._problem.design.subset(self._active())
            if not entered or effort["budget"] <= 0:
                return UNFINISHED if entered else outcome

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return self._iterate.sets.coefficients, self._active(), *self._iterate.intercept_and_loss()

    def _active(self) -> Ints:
        sets = self._iterate.sets
        return sets.active[: sets.counts["active"]]

    def _converge(self, lambda_: float, effort: State, monitor: State) -> int:
        iterate, fallbacks, descents = self._iterate, 0, 0
        point = self._current(lambda_)
        while True:
            checkpoint()
            self._commit(point)
            if not np.isfinite(point.merit):
                return DIVERGED
            if iterate.likelihood.saturated(point.loss, iterate.null_loss, point.at):
                return SATURATED
            if point.largest_move < self._tolerance:
                return CONVERGED
            # R's rounding of extreme probabilities can leave the equations with no exact solution.
            stuck = fallbacks > _MOST_DOUBLINGS and point.merit < _ROUNDING_JUMP
            if effort["budget"] <= 0 or stuck:
                return UNFINISHED
            effort["budget"] -= 1
            effort["newton_steps"] += 1
            taken = self._step(point, lambda_, may_descend=descents < _MOST_DESCENTS)
            if taken is not None:
                descents += not _improves(taken, point)
                point = taken
                continue
            sweeps = min(_FIRST_SWEEPS << min(fallbacks, _MOST_DOUBLINGS), int(effort["budget"]))
            if (outcome := _sweep(iterate, lambda_, self._tolerance / 100, sweeps, effort, monitor)) >= SATURATED:
                return outcome
            point, fallbacks, descents = self._current(lambda_), fallbacks + 1, 0

    def _current(self, lambda_: float) -> _Point:
        return self._evaluate(
            lambda_, self._iterate.state["intercept"], self._iterate.sets.coefficients[self._active()]
        )

    def _commit(self, point: _Point) -> None:
        iterate = self._iterate
        iterate.state["intercept"], iterate.state["loss"] = point.intercept, point.loss
        iterate.sets.coefficients[self._active()] = point.coefficients
        iterate.eta[:], iterate.at.weights[:], iterate.at.score[:] = point.eta, *point.at

    def _evaluate(self, lambda_: float, intercept: float, coefficients: Floats) -> _Point:
        family, active, subset = self._problem.family, self._active(), self._subset
        with np.errstate(all="ignore"):
            eta = linear_predictor(subset.times(np.arange(len(active)), coefficients), intercept, family.offset)
            at, loss = family.linearize(eta)
            scores, curvatures = (
                subset.transpose_times(at.score) / len(eta),
                subset.weighted_squares(at.weights) / len(eta),
            )
            targets = self._problem.penalty.threshold(lambda_, active, coefficients, scores, curvatures)
            moves = np.append(targets - coefficients, family.intercept * at.score.sum() / at.weights.sum())
            merit = float(np.linalg.norm(moves * np.append(curvatures, at.weights.mean())))
        return _Point(intercept, coefficients, eta, at, loss, scores, curvatures, targets, np.abs(moves).max(), merit)

    def _step(self, point: _Point, lambda_: float, *, may_descend: bool) -> _Point | None:
        local = self._expand(point)

        def moved(step: Floats | None) -> _Point:
            if step is None:
                return point
            coefficients = point.coefficients.copy()
            coefficients[local.moving] += step
            return self._evaluate(lambda_, point.intercept + local.drift - float(local.means @ step), coefficients)

        if _improves(trial := moved(self._newton_step(lambda_, local, point.targets[local.moving])), point):
            return trial
        end = self._minimize_quadratic(lambda_, local)
        if _improves(trial := moved(self._newton_step(lambda_, local, end)), point):
            return trial
        for length in (1.0, 0.5, 0.2, 0.05):
            trial = moved(length * (end - local.start))
            if _improves(trial, point) or (may_descend and self._descends(trial, point, lambda_)):
                return trial
        return None

    def _descends(self, trial: _Point, point: _Point, lambda_: float) -> bool:
        """Whether the objective falls, with the curvatures held still. On the way off a saddle, the residual rises."""
        penalty, active = self._problem.penalty, self._active()
        rescaling = point.curvatures if penalty.adaptive else np.ones(len(active))

        def penalty_at(each: _Point) -> float:
            return float((penalty.value(lambda_, active, rescaling * each.coefficients) / rescaling).sum())

        if not np.isfinite(trial.merit):
            return False
        middle = self._problem.family.linearize((trial.eta + point.eta) / 2)[0].score
        simpson = (point.at.score + 4 * middle + trial.at.score) @ (trial.eta - point.eta) / 6
        return bool(penalty_at(trial) - penalty_at(point) < simpson / len(point.eta))

    def _expand(self, point: _Point) -> _Expansion:
        family, subset, n = self._problem.family, self._subset, len(point.eta)
        moving = np.flatnonzero((point.coefficients != 0) | (point.targets != 0))
        hessian_weights, weight_slopes = family.weight_derivatives(point.eta)
        total = hessian_weights.sum() if family.intercept and hessian_weights.any() else np.inf
        sums = subset.transpose_times(hessian_weights, moving) / n
        means, drift = sums * n / total, point.at.score.sum() / total
        hessian = subset.gram(moving, hessian_weights) - np.outer(sums, means)
        scores, start, curvatures = (
            point.scores[moving] - sums * drift,
            point.coefficients[moving],
            point.curvatures[moving],
        )
        return _Expansion(
            moving, self._active()[moving], start, scores, curvatures, hessian, means, drift, weight_slopes
        )

    def _newton_step(self, lambda_: float, local: _Expansion, guess: Floats) -> Floats | None:
        """The step that solves the equations of the pieces on which `guess` lies, unless it aims at a saddle."""
        penalty, kept = piecewise(self._problem), np.flatnonzero(guess)
        columns, start = local.columns[kept], local.start[kept]
        rescaling = local.curvatures[kept] if penalty.adaptive else 1.0
        l1, l2 = penalty.terms(lambda_, columns)
        level, concavity = derivatives(penalty.shape, rescaling * guess[kept], l1)
        shifts = l2 - concavity
        excess = local.scores[kept] - level - shifts * rescaling * start
        jacobian = local.hessian[kept]
        jacobian[np.arange(len(kept)), kept] += shifts * rescaling

        rescaled = np.flatnonzero(shifts * start * penalty.adaptive)
        n = len(local.weight_slopes)
        for part in blocks(len(rescaled), n):
            rows = rescaled[part]
            slopes = self._subset.columns(local.moving[kept[rows]]) ** 2 * (shifts * start)[rows]
            slopes *= local.weight_slopes[:, None] / n
            by_intercept = slopes.sum(axis=0)
            jacobian[rows] += self._subset.transpose_times(slopes, local.moving).T - np.outer(by_intercept, local.means)
            excess[rows] -= by_intercept * local.drift

        step = np.where(guess == 0, -local.start, 0.0)
        root = np.sqrt(local.curvatures[kept])
        # The small ridge settles duplicate columns.
        square = jacobian[:, kept] + np.diag(1e-11 * local.curvatures[kept])
        if not np.isfinite(square).all() or not _attracts(square / np.outer(root, root)):
            return None
        step[kept] = np.linalg.solve(square, excess - jacobian @ step)
        # Where that ridge is all that limits the step, the equations have no solution.
        return step if np.abs(step[kept] * root).max(initial=0.0) < _LONGEST_STEP else None

    def _minimize_quadratic(self, lambda_: float, local: _Expansion) -> Floats:
        """Rescale to curvatures of at most 1, as `Quadratic` needs, and solve."""
        _, columns, start, scores, curvatures, hessian, *_ = local
        penalty, size = piecewise(self._problem), len(columns)
        shape, (l1, ridge) = penalty.shape, penalty.terms(lambda_, columns)
        if penalty.adaptive:
            scale = np.sqrt(curvatures)
        else:
            common = max(curvatures.max(initial=1e-12), 2 * shape.concavity)
            shape = Shape(shape.knee * common, shape.concavity / common, min(shape.gamma, 1e100) * common)
            scale, ridge = np.full(size, np.sqrt(common)), ridge / common
        sets = new_sets(np.ones(size, bool))
        sets.active[:], sets.counts["active"], sets.coefficients[:] = np.arange(size), size, start * scale
        quadratic = new_quadratic(full_block(hessian / np.outer(scale, scale), scores / scale), sets, shape)
        quadratic.l1[:], quadratic.ridge[:] = l1 / scale, ridge
        _minimize(quadratic, self._tolerance * scale.min(initial=1.0) / 100, new_state(EFFORT), current_monitor())
        return sets.coefficients / scale


def _improves(trial: _Point, point: _Point) -> bool:
    return trial.merit < _REQUIRED_SHARE * point.merit


def _attracts(jacobian: Floats) -> bool:
    """Whether every eigenvalue has a positive real part, so that small updates would lead to the solution too."""
    try:
        np.linalg.cholesky(jacobian + jacobian.T)
    except np.linalg.LinAlgError:
        return bool((np.linalg.eigvals(jacobian).real > 0).all())
    return True


@compiled_methods
class _Admission(NamedTuple):
    iterate: ReweightedIterate
    tolerance: float

    def entry_value(self, j: int, lambda_: float, score: float) -> float:
        return score if abs(score) - lambda_ * self.iterate.rule.bars[j] > self.tolerance / 1000 else 0.0


@kernel
def _admit(admission: _Admission, lambda_: float, monitor: State) -> bool:
    admission.iterate.settle()
    return admit_violators(admission, lambda_, False, monitor)


@kernel
def _widen(iterate: ReweightedIterate, lambda_: float, previous: float) -> None:
    widen_strong_set(iterate, lambda_, previous)


@kernel
def _sweep(
    iterate: ReweightedIterate, lambda_: float, tolerance: float, count: int, effort: State, monitor: State
) -> int:
    return sweep_until_still(iterate, lambda_, tolerance, count, effort, monitor)


@kernel
def _minimize(quadratic: Quadratic, tolerance: float, effort: State, monitor: State) -> int:
    return minimize(quadratic, tolerance, _MOST_INNER_STEPS, effort, monitor)
