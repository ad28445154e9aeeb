"""What a penalty selects: single columns, tied ones, or groups. Each kind answers for itself in the later stages."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from .._arrays import Bools, Ints
from .._model.penalties import Tying
from .solvable import check_bounded, check_grouped

if TYPE_CHECKING:
    from .options import Options

RATIO_IF_TALL = 0.001
"""Of the last lambda to the first, by default."""
_RATIO_IF_WIDE = 0.05
_GRPREG_RATIO_IF_TALL, _GRPREG_MARGIN = 1e-4, 1e-5


class Structure:
    """Single columns, as in R's ncvreg."""

    selections: ClassVar[tuple[str, ...]] = ("vars", "nvars")
    """The types of `predict` that say what is in the model."""
    has_norms: ClassVar[bool] = False
    """Whether it is the norms of several coefficients that enter and leave."""
    draws_norms: ClassVar[bool] = False
    """Whether a plot shows those by default."""
    settles_indicators: ClassVar[bool] = False
    """Whether the penalty decides how the indicators of all of a factor's levels share what is common to them."""

    def __init__(self, options: Options) -> None:
        self.options = options

    def check(self) -> None:
        """Refuse the other options that it cannot be used with."""
        if self.options.is_bounded:
            check_bounded(self.options.family_class, self.options.penalty_class, self.options.solver)

    def refuse_groups(self, message: str) -> None:
        """For what takes columns to enter alone. The argument that makes the groups goes in the message's {}."""

    def codes(self) -> Ints:
        """Each column's group."""
        return np.arange(len(self.options.penalty_factor))

    def default_ratio(self, rows: int, varies: Bools) -> float:
        return RATIO_IF_TALL if rows > np.count_nonzero(varies) else _RATIO_IF_WIDE

    def first_lambda(self, largest: float) -> float:
        """One that keeps the penalized columns out, when others must be fitted there."""
        return largest * self.options.family_class.conventions.first_lambda_margin

    def penalty(self) -> str | Tying:
        """As the user gave it."""
        return self.options.penalty

    def penalty_name(self) -> str:
        return self.options.penalty

    def describe(self) -> list[str]:
        """The lines that a printed fit has for it."""
        return []

    def facts(self) -> dict[str, Any]:
        """The same for a program."""
        return {"penalty": self.options.penalty}

    def foreign_to_r(self) -> list[str]:
        return []


class Ties(Structure):
    """Coefficients that a `Tying` draws together."""

    settles_indicators = True

    def check(self) -> None:
        super().check()
        self.penalty()._check_options(self.options.penalty_factor, pivotal=self.options.pivotal)

    def penalty(self) -> Tying:
        return cast(Tying, self.options.tying)

    def describe(self) -> list[str]:
        return [f"penalty={self.penalty()!r}"]

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"penalty_settings": self.penalty()._settings()}

    def foreign_to_r(self) -> list[str]:
        return [f"{self.options.penalty} penalty"]


class AllClasses(Structure):
    """Each column's coefficients for all the classes together."""

    has_norms = True

    def argument(self) -> str:
        return f"family={self.options.family!r}"

    def check(self) -> None:
        given = self.options
        check_grouped(self.argument(), given.family_class, given.penalty_class, given.solver, bounded=given.is_bounded)

    def refuse_groups(self, message: str) -> None:
        raise ValueError(message.format(self.argument()))


class ColumnGroups(AllClasses):
    """The user's groups of columns, each with all its classes if there are any."""

    selections = (*Structure.selections, "groups", "ngroups", "norm")
    draws_norms = True

    def argument(self) -> str:
        return "column_groups"

    def check(self) -> None:
        super().check()
        if not self.options.standardize:
            raise ValueError(
                "column_groups needs standardize=True: each group is orthonormalized, so the units of X have no part."
            )

    def codes(self) -> Ints:
        return np.asarray(self.options.column_groups)

    def default_ratio(self, rows: int, varies: Bools) -> float:
        if rows <= len(varies):
            return _RATIO_IF_WIDE
        return _GRPREG_RATIO_IF_TALL if self.options.family_class.conventions.has_grid_of_grpreg else RATIO_IF_TALL

    def first_lambda(self, largest: float) -> float:
        as_grpreg = self.options.family_class.conventions.has_grid_of_grpreg
        return largest + _GRPREG_MARGIN if as_grpreg else super().first_lambda(largest)

    def penalty_name(self) -> str:
        return f"group {self.options.penalty}"

    def describe(self) -> list[str]:
        labels = self.options.group_labels or []
        count = f"{len(labels):,} groups" if len(labels) > 1 else "1 group"
        # grpreg would leave that group unpenalized.
        zero = [k for k, label in enumerate(labels) if str(label) in ("0", "0.0")]
        is_penalized = self.options.penalty_factor[np.isin(self.codes(), zero)].any()
        return [f"{count}; group 0 is penalized too" if is_penalized else count]

    def foreign_to_r(self) -> list[str]:
        return ["column_groups"]
