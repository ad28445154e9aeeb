"""What the tied penalties share: lambda times a norm of all the penalized coefficients."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...._arguments import checks
from ...._arrays import Bools, Floats, Ints
from ..base import Curvature, Penalty
from ..norms import Norm

_ROUNDING = 1e-12  # of a tie that has been divided by the columns' scales and multiplied again
_LARGEST_RATIO = 1e250  # it ties everything, and more could overflow


class Tying(ABC):
    """The settings of a tied penalty, as the user gives them. They are checked at once, and cannot be changed."""

    _penalty: ClassVar[type[Tied]]

    @abstractmethod
    def _settings(self) -> dict[str, Any]:
        """The arguments that make it again."""

    @abstractmethod
    def _norm(self, count: int) -> Norm: ...

    def _check_options(self, factors: Floats, *, pivotal: bool) -> None:
        name = f"penalty={self._penalty.name!r}"
        if pivotal:
            raise ValueError(f'{name} does not support lambda_="pivotal", whose value is derived for the lasso.')
        rule = f"must be 0, 1 or inf with {name}, which charges the columns together"
        checks.require("penalty_factor", factors, np.isin(factors, (0, 1, np.inf)), rule, "position")
        self._check_count(int(np.count_nonzero(factors == 1)))

    def _check_count(self, count: int) -> None:  # noqa: B027
        """Refuse a number of penalized columns that the settings do not suit."""

    def __repr__(self) -> str:
        shown = (f"{name}={_brief(value)}" for name, value in self._settings().items())
        return f"{type(self).__name__}({', '.join(shown)})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tying) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> dict[str, Any]:
        return self._settings()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__init__(**state)  # type: ignore[misc]

    def _key(self) -> tuple[Any, ...]:
        return type(self), *((name, *np.ravel(value).tolist()) for name, value in self._settings().items())


class RatioTying(Tying):
    """The lasso, plus `ratio` times some absolute differences."""

    def __init__(self, *, ratio: float) -> None:
        self._ratio = checks.number("ratio", ratio, at_least=0)
        self._capped_ratio = min(self._ratio, _LARGEST_RATIO)

    @property
    def ratio(self) -> float:
        """The weight of the differences."""
        return self._ratio

    def _settings(self) -> dict[str, Any]:
        return {"ratio": self._ratio}


def _brief(value: Any) -> str:
    if not np.ndim(value):
        return repr(value)
    shown = [f"{each:g}" for each in (value if len(value) <= 6 else value[[0, 1, 2, -1]])]
    return f"[{', '.join(shown if len(value) <= 6 else [*shown[:3], '...', shown[3]])}]"


@dataclass(frozen=True)
class Tied(Penalty):
    """lambda * (level * norm(c) + ridge * |c|**2 / 2), where c is `stretch` times the coefficients of `columns`.

    The stretch is 1 unless the user's standardizing is not the solver's, as with standardize=False.
    """

    has_gamma = False
    rounds_as_r = False

    tying: Tying = field(kw_only=True)

    @cached_property
    def columns(self) -> Ints:
        return np.flatnonzero(self.penalized)

    @cached_property
    def norm(self) -> Norm:
        return self.tying._norm(len(self.columns))

    @cached_property
    def level(self) -> float:
        factors = self.l1_factor[self.columns]
        return float(factors[0] * np.exp(np.log(factors / factors[0]).mean())) if len(factors) else 1.0

    @cached_property
    def stretch(self) -> Floats:
        """For every column; 1 for those that are not penalized."""
        return np.where(self.penalized, self.l1_factor / self.level, 1.0)

    @cached_property
    def ridge(self) -> float:
        return float((self.l2_factor / self.stretch**2).max())

    @property
    def concavity(self) -> float:
        return 0.0

    def threshold(
        self, lambda_: float, columns: Ints, coefficients: Floats, scores: Floats, curvatures: Floats
    ) -> Floats:
        """One proximal gradient step of length 1 in c, with each move put on the scale of its column's score."""
        stretch, result = self.stretch[columns], np.zeros(len(self.stretch))
        result[columns] = stepped = coefficients * stretch + scores / stretch
        shrunk = self.norm.prox(self._placed(columns, stepped), lambda_ * self.level)
        result[self.columns] = shrunk / (1 + lambda_ * self.ridge)
        return coefficients + (result[columns] - coefficients * stretch) * stretch

    def entry_lambda(self, columns: Ints, scores: Floats) -> float:
        return self.norm.dual(self._placed(columns, scores / self.stretch[columns])) / self.level

    def entering(self, lambda_: float, scores: Floats) -> Bools:
        """Any of them may, since a column can be drawn in by the others whatever its own score."""
        return np.ones(len(scores), bool)

    def kkt_moves(
        self, lambda_: float, eligible: Bools, slopes: Floats, scores: Floats, curvature: Curvature
    ) -> Floats:
        return super().kkt_moves(lambda_, eligible, slopes, scores, curvature._replace(of=np.ones_like))

    def count_free(self, columns: Ints, path: Floats) -> Ints:
        """For each lambda, the groups of tied nonzero coefficients, and the unpenalized nonzero ones."""
        tied = (self._placed(columns, values * self.stretch[columns]) for values in path.T)
        groups = np.array([self.norm.jacobian(each, _ROUNDING).rank for each in tied], np.int64)
        return groups + np.count_nonzero(path[~self.penalized[columns]], axis=0)

    def _placed(self, columns: Ints, values: Floats) -> Floats:
        """As the norm takes them."""
        result = np.zeros(len(self.l1_factor))
        result[columns] = values
        return result[self.columns]
