"""A standardized problem, ready for a solver."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Bools, Floats, Ints
from .._matrix.base import ColumnSummary, Design, Matrix
from .._model.families import Family, Form, Linearization
from .._model.penalties import Penalty
from .._model.penalties.bounds import Bounds
from .coefficients import Coefficients, linear_predictor
from .features import Features
from .grouping import grouped_penalty
from .inputs import Data
from .options import Options
from .structure import RATIO_IF_TALL

_ROUNDING = 1e-10
_UNEXPLAINED = 0.2  # of y's spread, which few models leave less of


class NullModel(NamedTuple):
    intercept: Any
    """A number, or one for each output."""
    at: Linearization
    loss: float
    scores: Floats
    """x_j's / n for each standardized column."""


class Sums(NamedTuple):
    """What a linear problem would otherwise find from passes over its rows."""

    summary: ColumnSummary
    padded_gram: Floats


@dataclass(frozen=True)
class Problem:
    """Columns are always standardized here; `standardize=False` only changes each column's penalty."""

    design: Design
    family: Family
    penalty: Penalty
    varies: Bools
    """The columns that are not constant."""
    eligible: Bools
    """The columns that can enter the model: they vary, and their penalty factor is finite."""
    null: NullModel
    uses_full_gram: bool
    """Whether solvers work from the Gram matrix of all the columns, and never touch the rows."""
    threads: int = 1
    sums: Sums | None = None

    @cached_property
    def unpenalized(self) -> Ints:
        return (self.eligible & ~self.penalty.penalized).nonzero()[0]

    @cached_property
    def penalized(self) -> Ints:
        return (self.eligible & self.penalty.penalized).nonzero()[0]

    @cached_property
    def padded_gram(self) -> Floats:
        return self.sums.padded_gram if self.sums else self.design.padded_gram(self._uneven_weights(), self.threads)

    @property
    def full_gram(self) -> Floats:
        return self.padded_gram[:, : self.design.p]

    def gram(self, columns: Ints) -> Floats:
        """X'WX / n for these columns, with the user's weights."""
        if self.uses_full_gram:
            return self.full_gram[columns[:, None], columns]
        return self.design.gram(columns, self._uneven_weights())

    def block_grams(self, table: Ints) -> Floats:
        """`gram`, for each row of a table of columns."""
        if self.uses_full_gram:
            return self.full_gram[table[:, :, None], table[:, None, :]]
        return self.design.block_grams(table, self._uneven_weights())

    def predictor(self, columns: Ints, slopes: Floats, intercepts: Floats | float) -> Floats:
        """The linear predictor of standardized slopes: a vector of them, or a column for each intercept."""
        return linear_predictor(self.design.times(columns, slopes), intercepts, self.family.offset)

    def predictor_at(self, path: Coefficients, position: int) -> Floats:
        return self.predictor(path.columns, path.values[..., position], path.intercepts[..., position])

    def _uneven_weights(self) -> Floats | None:
        return None if (self.family.weights == 1).all() else self.family.weights


def set_up(data: Data, options: Options, threads: int = 1, sums: Sums | None = None) -> Problem:
    """Standardize, in one pass over X that also checks its values and scores the null model."""
    family, rows = data.rows.bind(options)
    family.check_informative()
    n = len(family.y)
    intercept = family.null_intercept()
    at, loss = family.linearize(family.null_predictor())

    shares, target = np.zeros(len(data.rows)), np.zeros(len(data.rows))
    chosen = slice(None) if rows is None else rows
    shares[chosen], target[chosen] = family.weights / n, at.score.reshape(n, -1)[:, 0]
    summary = sums.summary if sums else summarize(data.matrix, data.features, shares, target, threads)

    varies = summary.varies()
    if (probe := family.probe()) is not None:
        varies &= _reached_by(probe, data.matrix, shares, chosen, threads)
    sd = np.where(varies, summary.sd, 0.0)
    if family.intercept or not family.can_have_intercept:
        center, scale, products = summary.mean, sd, summary.product
    else:
        center, scale = np.zeros(len(sd)), np.hypot(sd, summary.mean)
        varies, products = scale > 0, summary.product + summary.mean * target.sum()
    if not varies.any():
        within = " within the risk sets" if family.has_partial_risk_sets else ""
        raise ValueError(f"Every column of X is constant{within}, so there is nothing to fit.")
    scale = np.where(varies, scale, 1.0)

    eligible = varies & (options.penalty_factor < np.inf)
    factor = np.where(eligible, options.penalty_factor, 0.0)
    unit = (sd if options.standardize else 1.0) / scale
    penalty = options.penalty_class(
        gamma=options.gamma,
        l1_factor=factor * options.alpha * unit,
        l2_factor=factor * (1 - options.alpha) * unit * unit,
        adaptive=options.rescale == "adaptive",
        bounds=None if options.lower is None or options.upper is None else Bounds(options.lower, options.upper, scale),
        **({"tying": options.tying} if options.tying else {}),
    )
    design = data.matrix.standardized(rows, center, scale)
    scores = np.where(varies, products / (n * scale), 0.0)
    if family.outputs > 1:
        others = [np.where(varies, design.transpose_times(score) / n, 0.0) for score in at.score.T[1:-1]]
        # The classes' scores sum to zero.
        scores = np.column_stack([scores, *others, -sum(others, scores)])
    null = NullModel(intercept, at, loss, scores)
    uses_full_gram = sums is not None or (
        _gains_from_gram(family, options, design.p)
        and design.prefers_full_gram(lambda: _most_enter(family, options, penalty, null.scores, eligible))
    )
    problem = Problem(design, family, penalty, varies, eligible, null, uses_full_gram, threads, sums)
    if not options.is_grouped:
        return problem
    grouped = replace(problem, penalty=grouped_penalty(problem, options, data.matrix.epsilon))
    # The bases may have needed the Gram matrix, which is not to be formed twice.
    if "padded_gram" in vars(problem):
        vars(grouped)["padded_gram"] = problem.padded_gram
    return grouped


def _reached_by(probe: Floats, matrix: Matrix, shares: Floats, rows: Ints | slice, threads: int) -> Bools:
    """The columns whose products with this vector are more than rounding."""
    target = np.zeros(len(shares))
    target[rows] = probe
    summary = matrix.summarize(shares, target, threads)
    return np.abs(summary.product) > _ROUNDING * np.linalg.norm(probe) * (summary.sd + 1e-4 * np.abs(summary.mean))


def _most_enter(family: Family, options: Options, penalty: Penalty, scores: Floats, eligible: Bools) -> bool:
    """Whether a linear path on tall data ends so far below the scores of noise that most columns will be in it."""
    n, p = len(family.y), len(scores)
    if Form.LEAST_SQUARES not in family.forms or options.dfmax is not None or p >= n:
        return False
    if options.lambda_ is not None:
        last = float(options.lambda_.min())
    else:
        penalized = np.flatnonzero(eligible & penalty.penalized)
        ratio = RATIO_IF_TALL if options.lambda_min is None else options.lambda_min
        last = ratio * penalty.entry_lambda(penalized, scores[penalized])
    noise = np.full(p, _UNEXPLAINED * family.response_scale() / n**0.5)
    return bool(np.count_nonzero(penalty.entering(last, noise) & eligible) > p / 2)


def _gains_from_gram(family: Family, options: Options, p: int) -> bool:
    # A path that dfmax cuts short would use little of a large Gram matrix.
    if options.dfmax is not None and p > 10 * options.dfmax + 100:
        return False
    # So would one square-root fit, which needs only a few passes over X.
    is_path = options.via_path or not options.is_single
    return Form.LEAST_SQUARES in family.forms or (Form.RESIDUAL_NORM in family.forms and is_path)


def summarize(matrix: Matrix, features: Features, shares: Floats, target: Floats, threads: int = 1) -> ColumnSummary:
    summary = matrix.summarize(shares, target, threads)
    usable = np.isfinite(summary.sd)
    if not usable.all():
        features.require_finite(matrix)
        raise ValueError(
            f"X's {features.describe(int(usable.argmin()))} is too large or too small to be squared in "
            "float64; change its units."
        )
    return summary
