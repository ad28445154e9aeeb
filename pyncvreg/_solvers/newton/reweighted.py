"""Semi-smooth Newton for binomial and Poisson models: the same equations that coordinate descent solves.

Under adaptive rescaling they are not the gradient of any objective, as each column's curvature moves with the fit.
So a step first holds the curvatures still, which leaves a penalized quadratic whose solution tells each
coefficient's piece of the penalty. On those pieces it then takes the true Newton step, with the curvatures'
derivatives. A step must lower the residual of the equations; failing that, coordinate sweeps take over for a while.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from ..._model.families import Linearization
from ..._model.families.glm import Glm
from ..._model.penalty import Shape, updates
from ..._problem.problem import Problem
from ..._runtime.arrays import Floats, Ints, State, blocks, new_state
from ..._runtime.jit import compiled_methods, kernel
from ..._runtime.tasks import checkpoint, current_monitor
from ..base import CANCELED, CONVERGED, DIVERGED, EFFORT, SATURATED, UNFINISHED
from ..coordinate_descent import sweep_until_still
from ..iterates.base import new_sets
from ..iterates.gram import full_block
from ..iterates.reweighted import ReweightedIterate, new_reweighted_iterate
from ..working_sets import admit_violators, widen_strong_set
from .pieces import derivatives
from .quadratic import Quadratic, minimize, new_quadratic

_FIRST_SWEEPS = 5
_MOST_FALLBACKS = 7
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


class ReweightedNewton:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._iterate = new_reweighted_iterate(problem)

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        _widen(self._iterate, lambda_, previous)
        while True:
            outcome = self._converge(lambda_, effort, monitor)
            if outcome >= SATURATED:
                return outcome
            entered = _admit(_Admission(self._iterate, self._tolerance), lambda_, monitor)
            if monitor["canceled"]:
                return CANCELED
            if not entered or effort["budget"] <= 0:
                return UNFINISHED if entered else outcome

    def solution(self) -> tuple[Floats, Ints, float, float]:
        return self._iterate.sets.coefficients, self._active(), *self._iterate.intercept_and_loss()

    def _active(self) -> Ints:
        sets = self._iterate.sets
        return sets.active[: sets.counts["active"]]

    def _converge(self, lambda_: float, effort: State, monitor: State) -> int:
        iterate, fallbacks = self._iterate, 0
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
            if effort["budget"] <= 0 or fallbacks == _MOST_FALLBACKS:
                return UNFINISHED
            effort["budget"] -= 1
            effort["newton_steps"] += 1
            better = (each for each in self._steps(point, lambda_) if each.merit < _REQUIRED_SHARE * point.merit)
            if (taken := next(better, None)) is not None:
                point = taken
                continue
            sweeps = min(_FIRST_SWEEPS << fallbacks, int(effort["budget"]))
            if (outcome := _sweep(iterate, lambda_, self._tolerance / 100, sweeps, effort, monitor)) >= SATURATED:
                return outcome
            point, fallbacks = self._current(lambda_), fallbacks + 1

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
        design, family, active = self._problem.design, self._problem.family, self._active()
        with np.errstate(all="ignore"):
            eta = family.offset + intercept + design.times(active, coefficients)
            at, loss = family.linearize(eta)
            scores = design.transpose_times(at.score, active) / design.n
            curvatures = design.weighted_squares(at.weights, active) / design.n
            targets = updates(self._problem.penalty, lambda_, active, coefficients, scores, curvatures)
            moves = np.append(targets - coefficients, family.intercept * at.score.sum() / at.weights.sum())
            merit = float(np.linalg.norm(moves * np.append(curvatures, at.weights.mean())))
        return _Point(intercept, coefficients, eta, at, loss, scores, curvatures, targets, np.abs(moves).max(), merit)

    def _steps(self, point: _Point, lambda_: float) -> Iterator[_Point]:
        """Points to try, the most ambitious first."""
        design, family = self._problem.design, cast(Glm, self._problem.family)
        moving = np.flatnonzero((point.coefficients != 0) | (point.targets != 0))
        columns = self._active()[moving]
        hessian_weights, weight_slopes = family.weight_derivatives(point.eta)
        # The intercept is eliminated: it moves by `drift`, less `means` times the columns' moves.
        total = hessian_weights.sum() if family.intercept else np.inf
        sums = design.transpose_times(hessian_weights, columns) / design.n
        means, drift = sums * design.n / total, point.at.score.sum() / total
        hessian = design.gram(columns, hessian_weights) - np.outer(sums, means)
        scores = point.scores[moving] - sums * drift
        start, curvatures = point.coefficients[moving], point.curvatures[moving]

        def moved(step: Floats, length: float = 1.0) -> _Point:
            coefficients = point.coefficients.copy()
            coefficients[moving] += length * step
            return self._evaluate(lambda_, point.intercept + length * (drift - means @ step), coefficients)

        end = self._minimize_quadratic(lambda_, columns, hessian, scores, start, curvatures)
        step, penalty, kept = end - start, self._problem.penalty, np.flatnonzero(end)
        _, concavity = derivatives(penalty.shape, (curvatures * end)[kept], lambda_ * penalty.l1_factor[columns[kept]])
        shifts = lambda_ * penalty.l2_factor[columns[kept]] - concavity
        if penalty.adaptive and shifts.any():
            # Row j: how the term shift * curvature * b changes, through its curvature, with each move.
            coupling, intercept_coupling = self._curvature_slopes(
                columns[kept], columns, shifts * end[kept], weight_slopes
            )
            coupling -= np.outer(intercept_coupling, means)
            jacobian = hessian[np.ix_(kept, kept)] + np.diag(shifts * curvatures[kept]) + coupling[:, kept]
            corrected = step.copy()
            corrected[kept] -= np.linalg.lstsq(jacobian, coupling @ step + intercept_coupling * drift, rcond=1e-12)[0]
            yield moved(corrected)
        for length in (1.0, 0.5, 0.25):
            yield moved(step, length)

    def _curvature_slopes(self, rows: Ints, columns: Ints, factors: Floats, slopes: Floats) -> tuple[Floats, Floats]:
        """`factors` times the derivatives of the curvatures of `rows`, in `columns` and in the intercept."""
        design, needed = self._problem.design, np.flatnonzero(factors)
        by_column, by_intercept = np.zeros((len(rows), len(columns))), np.zeros(len(rows))
        for part in blocks(len(needed), design.n):
            some = needed[part]
            weighted = design.columns(rows[some]) ** 2 * slopes[:, None] * (factors[some] / design.n)
            by_column[some], by_intercept[some] = design.transpose_times(weighted, columns).T, weighted.sum(axis=0)
        return by_column, by_intercept

    def _minimize_quadratic(
        self, lambda_: float, columns: Ints, hessian: Floats, scores: Floats, start: Floats, curvatures: Floats
    ) -> Floats:
        """Rescale to curvatures of at most 1, as `Quadratic` needs, and solve."""
        penalty, size = self._problem.penalty, len(columns)
        shape, l1, ridge = penalty.shape, lambda_ * penalty.l1_factor[columns], lambda_ * penalty.l2_factor[columns]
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


@compiled_methods
class _Admission(NamedTuple):
    iterate: ReweightedIterate
    tolerance: float

    def entry_value(self, j: int, lambda_: float, score: float) -> float:
        return score if abs(score) - lambda_ * self.iterate.penalty.l1_factor[j] > self.tolerance / 1000 else 0.0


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
