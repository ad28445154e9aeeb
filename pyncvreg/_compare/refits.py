"""What R's object does not record is found by fitting again: what rounding decided, R's eps, and R's defects."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._fit.fitted import Fitted
from .._fit.fitting import fit_quietly
from .._running.tasks import Runner
from .._selection.cv import Plan, cross_validate
from .._selection.cv_result import CVFit
from .._selection.folds import Division
from .live import lacking_in_r
from .pair import Duplicate, Pair, Side, find_duplicates, fold_of
from .parts import beta, parts_of_result

_BY_CHANCE = 0.03  # the share of the iterations by which rounding alone can move their number
_ANOTHER_MINIMUM = 0.01  # coefficients further apart are not taken for the same solution
_ROUND_VALUES = [float(f"1e-{digits}") for digits in range(1, 15)]
_NUDGE = 1e-11  # enough to outweigh rounding
_MOVED = 1e-8  # more than a nudge does by itself
_DRAWS = 3


def _first(flags: Bools) -> int:
    """The length, if none is set."""
    return int(np.append(flags, True).argmax())


@dataclass(frozen=True)
class Refits:
    """Of our call, each made when it is first needed. Without X there are none."""

    pair: Pair

    @cached_property
    def nudged(self) -> list[Side]:
        """Rounding decides whether a column enters whose score is on the very threshold, as a duplicate's can be.

        Moving each column's threshold by a hair, one way and then the other, decides every such tie both ways.
        """
        pair, options = self.pair, self.pair.ours.fitted.options
        if pair.request is None or lacking_in_r(Side(pair.ours.fitted)):
            return []
        changes: dict[str, Any] = {}
        here, there = (bool(side.fitted.trace.iter[0]) for side in pair.sides)
        if here != there:
            # An automatic grid starts at the null model with no iteration, and the same grid, if given, with a tie.
            grid = max((side.fitted.lambdas for side in pair.sides), key=len)
            changes = {"lambda_": grid, "max_iter": options.max_iter + here}
        draws = _NUDGE * np.random.default_rng(0).uniform(-1, 1, (_DRAWS, len(options.penalty_factor)))
        fold = fold_of(pair.ours.cv) if pair.ours.cv else None
        factors = options.penalty_factor * (1 + np.r_[draws, -draws])
        return [self._refit(fold, pair.ours.is_as_in_r, penalty_factor=each, **changes) for each in factors]

    @cached_property
    def spread(self) -> dict[str, Floats]:
        """For each part, how far rounding moves our own result at each place."""
        spread: dict[str, Floats] = {}
        for refit in self.nudged:
            for part in parts_of_result(Pair(self.pair.ours, refit, _MOVED)):
                both = spread.get(part.name, part.gaps), part.gaps
                length = max(map(len, both))
                spread[part.name] = np.maximum(*(np.pad(gaps, (0, length - len(gaps))) for gaps in both))
        return spread

    def moves(self, part: str, places: slice = slice(None)) -> bool:
        """Whether rounding moves this part of our result."""
        return bool((self.spread.get(part, np.zeros(0))[places] > _MOVED).any())

    @cached_property
    def duplicates_in_folds(self) -> list[Duplicate]:
        """Columns that are alike only without some fold, as rare indicators can be."""
        cv, request = self.pair.ours.cv, self.pair.request
        if cv is None or request is None:
            return []
        first_of = {duplicate.column: duplicate.first for duplicate in self.pair.duplicates}
        return [
            duplicate
            for number in np.unique(fold_of(cv))
            for duplicate in find_duplicates(request._replace(data=request.data.restricted_to(cv.fold != number)))
            if first_of.get(duplicate.column, duplicate.column) != first_of.get(duplicate.first, duplicate.first)
        ]

    @property
    def duplicates(self) -> list[Duplicate]:
        """That can have moved a cross-validation, the likeliest first."""
        return self.pair.used_duplicates + self.duplicates_in_folds + self.pair.duplicates

    def agreement(self, refit: Side) -> int:
        """For how many lambdas it gives R's coefficients."""
        return _first(beta(replace(self.pair, ours=refit)).gaps > self.pair.tolerance)

    def gives_r_coefficients(self, refit: Side) -> bool:
        """Wherever it converged."""
        shared = min(len(side.fitted.lambdas) for side in (refit, self.pair.theirs))
        return self.agreement(refit) >= int(refit.fitted.trace.converged[:shared].sum())

    @cached_property
    def duplicates_explain_from(self) -> int | None:
        """Where the first duplicate enters, if the paths agree until then, and take much the same iterations.

        Once rounding has let its like in or kept it out, the sweeps differ, and stop at another point.
        """
        pair = self.pair
        if not pair.duplicates or lacking_in_r(Side(pair.ours.fitted)):
            return None
        if abs(self._surplus(pair.ours, within=_ANOTHER_MINIMUM)) >= _BY_CHANCE:
            return None
        rows = np.isin(pair.used_columns, [duplicate.first for duplicate in pair.duplicates])
        selected = min(_first(pair.coefficients(side).values[rows].any(axis=0)) for side in pair.sides)
        if selected <= (agreed := self.agreement(pair.ours)):
            return selected
        # One can also enter and leave again at a single lambda, which only refits show.
        return agreed if self.moves("beta", slice(agreed + 1)) else None

    @cached_property
    def other_eps(self) -> Side | None:
        """Our path again, at a round eps that gives R's coefficients, or else has iterations more like R's."""
        ours = self.pair.ours
        if self.pair.request is None or self.gives_r_coefficients(ours):
            return None
        trials = list(self._at_other_eps())
        if exact := next(filter(self.gives_r_coefficients, trials), None):
            return exact
        if self.duplicates_explain_from is not None:
            closest = max(trials, key=self.agreement, default=ours)
            is_closer = self.agreement(closest) > self.agreement(ours) and abs(self._surplus(ours)) > _BY_CHANCE
            return closest if is_closer and self.agreement(closest) > max(map(self.agreement, self.nudged)) else None
        if abs(self._surplus(ours)) < _BY_CHANCE:
            return None
        return min(trials, key=lambda trial: abs(self._surplus(trial)), default=None)

    def as_in_r(self) -> Side | None:
        """Our cross-validation with R's defects, if that can be made as R made it."""
        ours = self.pair.ours
        if self.pair.request is None or lacking_in_r(ours) or not self.pair.same_layout:
            return None
        return self._refit(ours.fold, emulate_r=True)

    def corrected(self) -> CVFit | None:
        """Our cross-validation without R's defects."""
        ours = self.pair.ours
        if not ours.is_as_in_r:
            return ours.cv
        return None if self.pair.request is None else self._refit(ours.fold_as_given).cv

    def _surplus(self, side: Side, within: float = math.inf) -> float:
        """The log ratio of its iterations to R's, while the two are so near and max_iter has cut neither short."""
        pair = replace(self.pair, ours=side)
        count = max(min(_first(beta(pair).gaps > within), pair.shared - 1), 1)
        # The padding keeps one sweep more from looking large on a short path.
        here, there = (each.fitted.trace.iter[:count].sum() + 1.5 / _BY_CHANCE for each in pair.sides)
        return float(np.log(here / there))

    def _at_other_eps(self) -> Iterator[Side]:
        """From our own eps toward R's iterations, until they are passed."""
        options, start = self.pair.ours.fitted.options, self._surplus(self.pair.ours)
        budget = max(options.max_iter, self.pair.theirs.iterations)
        for eps in sorted((eps for eps in _ROUND_VALUES if (eps - options.eps) * start > 0), reverse=start < 0):
            yield (trial := self._refit(eps=eps, max_iter=budget))
            if self._surplus(trial) * start <= 0:
                return

    def _refit(self, fold: Ints | None = None, emulate_r: bool = False, **changes: Any) -> Side:
        """The path, and with folds its cross-validation."""
        assert self.pair.request is not None
        request, cv = self.pair.request.with_options(return_x=None, **changes), self.pair.ours.cv
        runner = Runner(progress=False)
        fit = runner.call(lambda: fit_quietly(request)[0], label="Refitting", quick=request.is_quick())
        # The nudge must not make duplicates look like columns of different penalties.
        options = replace(request.options, penalty_factor=self.pair.request.options.penalty_factor)
        fitted = replace(Fitted.of(fit), options=options)
        if cv is None or fold is None:
            return Side(fitted)
        plan = Plan(Division(fold), cv.measure, cv.Y is not None, checks_end=False, emulate_r=emulate_r)
        return Side(fitted, cross_validate(request, fit, [], plan, runner)[0])
