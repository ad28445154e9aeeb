"""What selection, inference, plots and files may ask of a fit. `Fit` is the user's view of it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import MEGABYTE, Bools, Floats, Ints
from .._matrix.base import Matrix
from .._model.families import Family
from .._model.families.cox.times import split_entry
from .._problem.coefficients import Coefficients
from .._problem.containers import unpack
from .._problem.features import Features
from .._problem.inputs import Data, Rows
from .._problem.options import Options
from .._problem.pairing import Pairing
from .._problem.problem import Problem, set_up
from .._running.memory import require_memory
from .location import Lambdas, Location, Positions, Reach, locate

if TYPE_CHECKING:
    from .result import Fit

# How a fit standardized its columns, which also tells whether some matrix is the X that was fitted.


@dataclass(frozen=True)
class Scaling:
    center: Floats
    scale: Floats
    """1 for a constant column."""
    varies: Bools
    null_scores: Floats | None
    """With the center and the scale, a fingerprint of X. A fit made in R has none."""
    known: bool = True
    """False if R saved the fit without X. The center and the scale are then placeholders."""

    @classmethod
    def of(cls, problem: Problem) -> Scaling:
        return cls(problem.design.center, problem.design.scale, problem.varies, problem.null.scores)

    def require_known(self) -> None:
        if not self.known:
            raise ValueError(
                "R saved this fit without X, which this needs. Give the X that was fitted to load: load(path, X=X)."
            )

    def first_difference(self, problem: Problem) -> int | None:
        """A column in which this problem's X is not the one that was fitted."""
        design, scores = problem.design, problem.null.scores
        slack = 1e-8 * (self.scale + 1e-6 * np.abs(self.center))
        same = (np.abs(design.center - self.center) <= slack) & (np.abs(design.scale - self.scale) <= slack)
        if self.null_scores is not None:
            same &= np.abs(scores - self.null_scores).reshape(len(same), -1).max(axis=1) <= 1e-6 * np.abs(scores).max()
        same |= ~(self.varies | problem.varies)
        return None if same.all() else int(same.argmin())


# The fit.


_LARGEST_COPY = 2 * MEGABYTE
_LARGEST_SAVED = 100 * MEGABYTE


@dataclass(frozen=True)
class Trace:
    """How the path went. The fields are those of `Fit`."""

    iter: Ints
    loss: Floats
    converged: Bools
    newton_steps: Ints
    sweeps: Ints
    stop_reason: str
    convex_min: int | None
    lambda_star: float | None
    distinct: Ints | None = None
    """The nonzero slopes at each lambda, if tied ones are to count once, or a group's as its rank."""


@dataclass(frozen=True, eq=False)
class Fitted:
    """Nothing here is handed to users, and nothing is changed."""

    options: Options
    features: Features
    rows: Rows
    scaling: Scaling
    lambdas: Floats
    coefficients: Coefficients
    """On the original scale."""
    trace: Trace
    reach: Reach
    matrix: Matrix | None
    """A small X is copied. A large one is only referred to, so each later use checks that it has not changed."""

    @staticmethod
    def of(fit: Fit) -> Fitted:
        return fit._fitted

    # The model

    @property
    def family(self) -> Family:
        """Bound to the rows that have weight."""
        return self._bound[0]

    @property
    def order(self) -> Ints | slice:
        """Those rows, in the family's order."""
        return slice(None) if self._bound[1] is None else self._bound[1]

    @property
    def n(self) -> int:
        return len(self.family.y)

    @property
    def candidates(self) -> int:
        """How many columns could enter the model."""
        return int(np.count_nonzero(self.scaling.varies & (self.options.penalty_factor < np.inf)))

    def could_grow(self, position: int) -> bool:
        """Whether some column is still out of the model there."""
        options, out = self.options, self.scaling.varies & (self.options.penalty_factor < np.inf)
        out[self.coefficients.columns[self.coefficients.selected()[:, position]]] = False
        if options.lower is not None and options.upper is not None and self.n > self.candidates:
            # This path ends near the unpenalized fit, where a bound of 0 keeps a column out for good.
            out &= (options.lower < 0) & (options.upper > 0)
        return bool(out.any())

    def output_labels(self) -> list[Any] | None:
        """The classes, if each has a linear predictor of its own."""
        labels = self.family.output_labels(self.rows.classes)
        return None if labels is None else labels.tolist()

    def title(self) -> str:
        size = f"n={self.n}, p={self.features.count}"
        return f"{self.options.structure.penalty_name()}-penalized {self.family.model} regression with {size}"

    def readings(self) -> list[str]:
        """How y and the weights were understood, where that could surprise."""
        lines = self.options.structure.describe() + self.family.describe_classes()
        if self.family.has_partial_risk_sets:
            strata = 1 if self.family.strata is None else len(np.unique(self.family.strata))
            delayed = ", with delayed entry" if self.rows.entry is not None else ""
            lines.append(f"{strata:,} {'stratum' if strata == 1 else 'strata'}{delayed}")
        if (count := round(self.family.observations())) > self.n:
            lines.append(f"the weights count as {count:,} observations")
        return lines

    # The path

    def sizes(self) -> Ints:
        return self.coefficients.sizes()

    def leading_names(self, position: int) -> list[str]:
        """Of the columns that are in the model there, the largest on the standardized scale first."""
        chosen = self.coefficients.take(np.array([position]))
        sizes = chosen.magnitudes()[:, 0] * self.scaling.scale[chosen.columns]
        return [self.features.names[j] for j in chosen.columns[np.argsort(-sizes, kind="stable")]]

    def distinct_sizes(self) -> Ints:
        """As `sizes`, with tied coefficients counted once, and a group's as its rank."""
        return self.sizes() if self.trace.distinct is None else self.trace.distinct

    def free_slopes(self) -> Ints:
        return self.distinct_sizes() * self.family.free_outputs

    def choices(self) -> tuple[int, Ints]:
        """How many columns or groups could be chosen, and how many are at each lambda."""
        if self.options.column_groups is None:
            return self.candidates, self.distinct_sizes()
        eligible = self.scaling.varies & (self.options.penalty_factor < np.inf)
        return len(np.unique(self._group_codes[eligible])), np.count_nonzero(self.group_norms(self.coefficients)[1], 0)

    def group_norms(self, coefficients: Coefficients) -> tuple[Ints, Floats]:
        """The groups that these coefficients use, and a row of norms for each."""
        groups, rows = np.unique(self._group_codes[coefficients.columns], return_inverse=True)
        norms = np.zeros((len(groups), len(coefficients)))
        np.hypot.at(norms, rows, coefficients.magnitudes())
        return groups, norms

    def df(self) -> Ints:
        by_output = self.distinct_sizes() - self._redundant() + self.family.intercept
        return by_output * self.family.free_outputs + self.family.estimates_noise

    @property
    def _group_codes(self) -> Ints:
        return self.options.structure.codes()

    def _redundant(self) -> Ints:
        """Beside an intercept or a baseline hazard, one of the indicators of all of a factor's levels adds nothing."""
        path, count = self.coefficients, np.zeros(len(self.lambdas), np.int64)
        if self.family.intercept or not self.family.can_have_intercept:
            # A ridge term or ties settle what the penalized indicators would leave open.
            is_open = self.options.alpha == 1 and not self.options.structure.settles_indicators
            for columns in self.features.fully_coded().values():
                # A group's rank has allowed for it already.
                is_one_group = len(columns) > 1 and not np.ptp(self._group_codes[columns])
                if not is_one_group and (is_open or not self.options.penalty_factor[columns].any()):
                    used = np.count_nonzero(path.selected()[np.isin(path.columns, columns)], axis=0)
                    count += (used > 0) & (used == np.count_nonzero(self.scaling.varies[columns]))
        return count

    def locate(self, lambda_: Lambdas, which: Positions) -> Location:
        return locate(self.lambdas, self.reach, self.trace.stop_reason, lambda_, which)

    def coefficients_at(self, location: Location) -> Coefficients:
        path = self.coefficients
        if (location.left == len(path)).any():
            path = path.with_null(self.family.null_intercept())
        return path.blend(location.left, location.right, location.share)

    def standardized(self, coefficients: Coefficients) -> Coefficients:
        center = self.scaling.center if self.family.can_have_intercept else np.zeros(coefficients.p)
        return coefficients.to_standardized_scale(center, self.scaling.scale)

    def centered(self, coefficients: Coefficients) -> Coefficients:
        """As the linear predictors of the fitted rows take them: with no intercept, the columns are centered."""
        if self.options.family_class.can_have_intercept:
            return coefficients
        self.scaling.require_known()
        return coefficients.centered_at(self.scaling.center)

    # The data

    def data(self, X: Any = None, y: Any = None) -> Data:
        """The data of the fit, unchecked. The user gives X if the fit did not keep it."""
        table = unpack("X", X)
        matrix = self.matrix if X is None else self.features.read(table)
        if matrix is None:
            raise ValueError("This fit did not keep X. Pass the X that was fitted as X=, or refit with return_x=True.")
        if matrix.shape[0] != len(self.rows):
            raise ValueError(f"X has {matrix.shape[0]} rows, but the model was fitted to {len(self.rows)}.")
        if y is not None:
            y = Pairing.with_rows_of(table).take("y", y)
            y = y if self.rows.entry is None else split_entry(y)[0]
            given = self.options.family_class.read(y, weighted=self.rows.weights is not None).values
            if given.shape != self.rows.y.shape or not np.allclose(given, self.rows.y, 1e-10, 0):
                raise ValueError("y is not the response that was fitted.")
        return Data(matrix, self.features, self.rows)

    def require_offset_as_fitted(self, caller: str, offset: Any) -> None:
        if offset is None and self.rows.offset is not None:
            raise ValueError(f"This model was fitted with an offset, so {caller} needs offset= for the new rows.")
        if offset is not None and self.rows.offset is None:
            raise ValueError(f"This model was fitted without an offset, so {caller} takes none.")

    def problem(self, X: Any = None, y: Any = None) -> Problem:
        """The problem that was solved, set up again."""
        self.scaling.require_known()
        problem = set_up(self.data(X, y), self.options)
        if (differing := self.scaling.first_difference(problem)) is None:
            return problem
        column = self.features.describe(differing)
        if X is not None:
            raise ValueError(f"X is not the matrix that was fitted: its {column} differs.")
        raise ValueError(
            f"X has been changed in place since the fit (its {column} differs). A fit refers to a large X "
            "instead of copying it; fit a copy, or use return_x=False."
        )

    @cached_property
    def linear_predictors(self) -> Floats:
        """For each row of X and each lambda, with the offset."""
        self.problem()
        return self.data().linear_predictors(self.centered(self.coefficients))

    def with_predictors(self, linear_predictors: Floats | None) -> Fitted:
        """A copy that has them at hand, and so does not need X for them."""
        copy = replace(self)
        if linear_predictors is not None:
            vars(copy)["linear_predictors"] = linear_predictors
        return copy

    def edited(self, name: str, value: Any) -> Fitted:
        """With another `lambda_`, or another value of a field of the trace."""
        changes = {"lambdas": value} if name == "lambda_" else {"trace": replace(self.trace, **{name: value})}
        return replace(self, **changes).with_predictors(vars(self).get("linear_predictors"))

    def predictor_at(self, position: int) -> Floats:
        """In the family's order. The position after the last is the null model."""
        if position < len(self.lambdas):
            return self.linear_predictors[..., position][self.order]
        return self.family.null_predictor()

    def standardized_x(self) -> Floats:
        """Without the constant columns."""
        self.problem()
        kept = np.flatnonzero(self.scaling.varies)
        require_memory(16.0 * len(self.rows) * len(kept), "The standardized X", "Standardize only the columns needed.")
        return (self.data().matrix.columns(kept) - self.scaling.center[kept]) / self.scaling.scale[kept]

    def keeping(self, data: Data) -> Fitted:
        """With X, or in its place the linear predictors, as `return_x` asks."""
        if self.options.return_x is False:
            return replace(self, matrix=None).with_predictors(data.linear_predictors(self.centered(self.coefficients)))
        return replace(self, matrix=data.matrix.copy() if data.matrix.nbytes <= _LARGEST_COPY else data.matrix.bare())

    def saves_x(self) -> bool:
        """Whether X goes with the fit into a file: as in R, if it is under 100 MB or was asked for."""
        return self.matrix is not None and (bool(self.options.return_x) or self.matrix.nbytes < _LARGEST_SAVED)

    @cached_property
    def _bound(self) -> tuple[Family, Ints | None]:
        return self.rows.bind(self.options)
