"""A path of a tied penalty."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from ...._arrays import Bools, Floats, Ints, State
from ...._model.families import Form
from ...._model.penalties.norms import Norm
from ...._model.penalties.tied import Tied
from ...._model.proximal_losses import Loss
from ...._problem.options import Options
from ...._problem.problem import Problem
from ...shared.protocol import SATURATED, UNFINISHED, Solver
from ..blocks import (
    Block,
    CopiedBlock,
    ImplicitBlock,
    ScaledBlock,
    compressed_block,
    empty_block,
    revised_block,
    row_scale,
)
from .dual import descend
from .objective import Objective

# Minimizing on a working set of columns, which grows until a proximal gradient step on all of them adds none.


# The working set takes the columns that would enter at this share of the strength.
_FORESIGHT = 0.92
# Beyond this share of the columns, it costs less to take them all than to keep choosing.
_MOST_CHOSEN = 0.5
_FEWEST_ENTRIES_TO_CHOOSE = 20_000


class Subproblem(NamedTuple):
    loss: Loss
    norm: Norm
    """Of all the penalized columns."""
    strength: float
    ridge: float = 0.0


class WorkingSet:
    """The current solution, and the columns at hand. A position counts among the problem's penalized columns.

    A coefficient here is a standardized one times its `stretch`, in the family's `response_scale`.
    """

    def __init__(self, problem: Problem, stretch: Floats) -> None:
        self.problem, self.stretch, self.penalized = problem, stretch, problem.penalized
        family, unpenalized = problem.family, problem.unpenalized
        # The columns are centered, so the intercept of a linear model never moves.
        self.is_linear = Form.REWEIGHTED not in family.forms
        self.intercept = row_scale(problem) if family.intercept and not self.is_linear else None
        self.free = len(unpenalized) + (self.intercept is not None)
        self.positions: Ints = np.empty(0, np.int64)
        self.whole = compressed_block(problem) if problem.uses_full_gram and problem.eligible.any() else None
        if self.whole is None:
            empty = empty_block(problem)
            self._hold(revised_block(problem, empty, np.empty(0, bool), unpenalized))
            self.everything: Block = ImplicitBlock(problem, self.penalized, empty.target)
        else:
            self._hold(_part_of(self.whole, unpenalized))
            self.everything = _part_of(self.whole, self.penalized)
        self.target = self.everything.target
        self.coefficients: Floats = np.zeros(self.free)
        self.fitted: Floats = np.zeros(len(self.target))
        self.pull, self.curvature = self.target, 1.0
        self._scores: Floats | None = None

    def scores(self) -> Floats:
        """Of every penalized column, at the current solution."""
        if self._scores is None:
            self._scores = self.everything.transpose_times(self.pull) / self.stretch[self.penalized]
        return self._scores

    def noise(self) -> float:
        """The norm of a linear model's residual."""
        return float(np.linalg.norm(self.target - self.fitted))

    def take_all(self) -> None:
        self._revise(np.ones(len(self.penalized), bool), prune=False)

    def penalized_coefficients(self) -> Floats:
        result = np.zeros(len(self.penalized))
        result[self.positions] = self.coefficients[self.free :]
        return result

    def standardized(self) -> tuple[Floats, Ints, float]:
        """The slopes of all the columns, those that are not zero, and the intercept."""
        problem, lead, columns = self.problem, self.columns.lead, self.columns.block.columns
        slopes = np.zeros(problem.design.p)
        slopes[columns] = problem.family.response_scale() * self.columns.factors * self.coefficients[lead:]
        return slopes, columns[slopes[columns] != 0], problem.null.intercept + float(self.coefficients[:lead].sum())

    def all_coefficients(self) -> Floats:
        """The free ones, and then every penalized one."""
        return np.concatenate([self.coefficients[: self.free], self.penalized_coefficients()])

    def minimize(self, model: Subproblem, tolerance: float, effort: State, guess: Floats | None = None) -> int:
        """`guess` is a better start than the current solution, laid out as `all_coefficients`."""
        _, norm, strength, _ = model
        self._admit(norm, strength, prune=True)
        if guess is not None:
            self.coefficients = np.concatenate([guess[: self.free], guess[self.free + self.positions]])
            self.fitted = self.columns.times(self.coefficients)
        while True:
            outcome = self.descend(model, tolerance, effort)
            if outcome == UNFINISHED and effort["budget"] <= 0:
                return outcome
            if len(self.positions) == len(self.penalized) or not self._outsiders(self._wanted(norm, strength)).any():
                return outcome
            self._admit(norm, strength, prune=False)

    def descend(self, model: Subproblem, tolerance: float, effort: State) -> int:
        """On the columns at hand alone."""
        loss, norm, strength, ridge = model
        objective = Objective(self.columns, loss, norm.restricted(self.positions), self.free, strength, ridge)
        start = objective.at(self.coefficients, self.fitted, self.pull, self.curvature)
        point, outcome = descend(objective, start, tolerance, effort)
        if point.pull is not self.pull:
            self._scores = None
        self.coefficients, self.fitted = point.coefficients, point.fitted
        self.pull, self.curvature = point.pull, point.curvature
        return outcome

    def _wanted(self, norm: Norm, strength: float) -> Bools:
        return norm.prox(self.curvature * self.penalized_coefficients() + self.scores(), strength) != 0

    def _outsiders(self, wanted: Bools) -> Bools:
        outsiders = wanted.copy()
        outsiders[self.positions] = False
        return outsiders

    def _admit(self, norm: Norm, strength: float, *, prune: bool) -> None:
        count = len(self.penalized)
        if len(self.positions) == count:
            return
        if count * len(self.target) < _FEWEST_ENTRIES_TO_CHOOSE:
            wanted = np.ones(count, bool)
        else:
            wanted = self._wanted(norm, _FORESIGHT * strength)
            if not prune:
                wanted |= self._wanted(norm, strength)
            wanted |= np.count_nonzero(wanted) > _MOST_CHOSEN * count
        self._revise(wanted, prune=prune)

    def _revise(self, wanted: Bools, *, prune: bool) -> None:
        if not len(added := self._outsiders(wanted).nonzero()[0]):
            return
        kept = np.ones(len(self.coefficients), bool)
        if prune:
            kept[self.free :] = wanted[self.positions] | (self.coefficients[self.free :] != 0)
        self.positions = np.concatenate([self.positions[kept[self.free :]], added])
        self.coefficients = np.concatenate([self.coefficients[kept], np.zeros(len(added))])
        block, kept, columns = self.columns.block, kept[self.columns.lead :], self.penalized[added]
        if self.whole is None:
            self._hold(revised_block(self.problem, block, kept, columns))
        else:
            self._hold(_part_of(self.whole, np.concatenate([block.columns[kept], columns])))

    def _hold(self, block: Block) -> None:
        self.columns = ScaledBlock(block, 1 / self.stretch[block.columns], self.intercept)


def _part_of(whole: Block, columns: Ints) -> Block:
    return CopiedBlock(columns, whole.target, whole.transposed(np.searchsorted(whole.columns, columns)))


# The path.


TOLERANCE = 1e-8
ROUGH_TOLERANCE, UNPENALIZED_TOLERANCE = 1e-4, 1e-11
_STRIDE, _LEAST_RATIO = 0.7, 1e-4
_LONGEST_EXTRAPOLATION = 2


def strides(start: float, end: float, least_ratio: float = _LEAST_RATIO) -> Iterator[float]:
    """Strengths on the way down from one to another, since a long jump would bring in far too many columns."""
    strength = start * _STRIDE
    while strength > max(end, least_ratio * start):
        yield strength
        strength *= _STRIDE


def build(problem: Problem, options: Options) -> Solver:
    return TiedPath(problem, cast(Tied, problem.penalty), options.eps)


class TiedPath:
    def __init__(self, problem: Problem, penalty: Tied, eps: float) -> None:
        self.family, self.penalty, self.tolerance = problem.family, penalty, min(eps, TOLERANCE)
        self.working = WorkingSet(problem, penalty.stretch)
        self.loss = self.family.proximal_loss(self.working.target)
        self.per_lambda = penalty.level * self.family.coefficient_unit() / self.family.response_scale()
        self.solved: float | None = None
        """The last lambda that was solved, or the least that gives the null model."""
        self.recent: list[tuple[float, Floats]] = []

    def solve(self, lambda_: float, previous: float, effort: State, monitor: State) -> int:
        working, norm = self.working, self.penalty.norm
        if self.solved is None:
            # Fitted first and closely, the unpenalized columns leave the others at exactly zero at lambda_max.
            outcome = working.descend(Subproblem(self.loss, norm, 0.0), UNPENALIZED_TOLERANCE, effort)
            if outcome == SATURATED:
                return outcome
            self.solved = norm.dual(working.scores()) / self.per_lambda
        for between in strides(self.solved, lambda_):
            if self._minimize(between, ROUGH_TOLERANCE, effort) == SATURATED:
                return SATURATED
        self.solved = min(self.solved, lambda_)
        return self._minimize(lambda_, self.tolerance, effort)

    def solution(self) -> tuple[Floats, Ints, float, float]:
        working = self.working
        if not working.is_linear:
            return *working.standardized(), math.nan
        return *working.standardized(), working.problem.null.loss * working.noise() ** 2

    def _minimize(self, lambda_: float, tolerance: float, effort: State) -> int:
        strength, ridge = lambda_ * self.per_lambda, lambda_ * self.penalty.ridge
        model = Subproblem(self.loss, self.penalty.norm, strength, ridge)
        outcome = self.working.minimize(model, tolerance, effort, self._extrapolated(lambda_))
        self.recent = [*self.recent[-1:], (lambda_, self.working.all_coefficients())]
        return outcome

    def _extrapolated(self, lambda_: float) -> Floats | None:
        """Along the line through the last two solutions, on which a least squares path stays until its ties change."""
        if len(self.recent) < 2:
            return None
        (earlier, before), (later, last) = self.recent
        if not 0 < later - lambda_ < _LONGEST_EXTRAPOLATION * (earlier - later):
            return None
        guess = last + (later - lambda_) / (earlier - later) * (last - before)
        guess[guess * last <= 0] = 0.0
        return guess
