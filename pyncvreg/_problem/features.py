"""Reading X, and remembering its columns so that new data is read the same way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._matrix.base import Matrix
from .._matrix.dense import DenseMatrix
from .containers import Labeled, is_sparse, unpack
from .pairing import check_columns, is_plain

if TYPE_CHECKING:
    from .formula.model import Formula
    from .frames import Factor


@dataclass(frozen=True, eq=False)
class Features:
    count: int
    """The number of columns, after expansion."""
    labels: Sequence[Any] | None = None
    """What X calls its own columns."""
    factors: dict[int, Factor] = field(default_factory=dict)
    """Those of them that are expanded, by position."""
    expanded_by_r: bool = False
    """Whether R made the fit, so that the labels may be those of a frame's factors after expansion."""
    formula: Formula | None = None
    """What makes the columns from a table. The labels are then the names of the columns that it makes."""

    @cached_property
    def names(self) -> list[str]:
        if self.labels is None:
            return [f"V{j + 1}" for j in range(self.count)]
        return [label + suffix for label, suffix in self._expansions(self.labels)]

    def readable_names(self) -> list[str]:
        """For a report: without the back quotes that R puts around a name such as HLA-A in a formula's columns."""
        from .formula.syntax import without_back_quotes

        return self.names if self.formula is None else list(map(without_back_quotes, self.names))

    def terms(self) -> list[str]:
        """For each numeric column, the formula's term or X's own column that it comes from."""
        if self.formula is not None:
            return self.formula.term_of_each_column()
        return self.names if self.labels is None else [label for label, _ in self._expansions(self.labels)]

    def widths(self) -> list[int]:
        """For each of X's own columns, how many numeric ones it becomes."""
        own = self.count if self.labels is None else len(self.labels)
        return [len(self.factors[position].suffixes()) if position in self.factors else 1 for position in range(own)]

    def coded_terms(self) -> list[tuple[str, str, range]]:
        """The name, the `Factor.coding` and the columns of each factor, or of each term of a formula that has one."""
        if self.formula is not None:
            return self.formula.coded_terms(self.names)
        found, added = [], 0
        for position, factor in sorted(self.factors.items()):
            width, start = len(factor.suffixes()), position + added
            found.append((str(self.labels[position]), factor.coding, range(start, start + width)))  # type: ignore[index]
            added += width - 1
        return found

    def fully_coded(self) -> dict[str, range]:
        """The columns of each of X's factors that has one for every level, so that they add up to a constant."""
        terms = self.coded_terms() if self.factors else []
        return {name: columns for name, coding, columns in terms if coding == "indicators"}

    def supply(self, name: str, table: Any, given: Any) -> Any:
        """For new rows, "y", "weights", "entry", "offset" or "strata": as given, as the formula has it, or None."""
        return given if self.formula is None else self.formula.supply(name, table, given)

    def expanded_labels(self) -> Sequence[Any] | None:
        """A label for each numeric column, of X's own type where that is possible."""
        return self.names if self.factors else self.labels

    def describe(self, column: int) -> str:
        return f"column {column}" if self.labels is None else f"column {self.names[column]!r}"

    def read(self, X: Any) -> Matrix:
        """New data as a matrix with these columns: matched by name if both have names, else by position."""
        table = unpack("X", X)
        if self.formula is not None:
            return to_matrix(*self.formula.matrix(table))
        if checks.is_pandas(table.values, "Series"):
            table = self._row_or_column(table.values)
        values, factors = self._in_order(table)
        if checks.is_pandas(values, "DataFrame"):
            from . import frames

            matrix = to_matrix(*frames.to_numbers(values, factors))
        else:
            values = _as_numbers(values)
            matrix = to_matrix(values.reshape((1, -1)) if values.ndim == 1 and self.count > 1 else values)
        if matrix.shape[1] != self.count:
            raise ValueError(f"X has {matrix.shape[1]} columns, but the model was fitted to {self.count}.")
        return matrix

    def require_finite(self, matrix: Matrix) -> None:
        found = matrix.first_nonfinite()
        if found is not None:
            row, column, value = found
            raise ValueError(
                f"X must have no missing or infinite values, but row {row} of {self.describe(column)} is {value}."
            )

    def to_state(self) -> dict[str, Any]:
        """For a pickle, which must name no private class."""
        factors = {position: vars(factor) for position, factor in self.factors.items()}
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return own | {"factors": factors, "formula": self.formula and self.formula.to_state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Features:
        from .formula.model import Formula
        from .frames import Factor

        factors = {position: Factor(**factor) for position, factor in state["factors"].items()}
        formula = Formula.from_state(state["formula"]) if state.get("formula") else None
        return replace(cls(**state), factors=factors, formula=formula)

    def _expansions(self, labels: Sequence[Any]) -> list[tuple[str, str]]:
        """For each numeric column, the label that it comes from, and what its name adds."""
        return [
            (str(label), suffix)
            for position, label in enumerate(labels)
            for suffix in (self.factors[position].suffixes() if position in self.factors else [""])
        ]

    def _row_or_column(self, series: Any) -> Labeled:
        wanted = self._own_names()
        given = list(map(str, series.index))
        out_of_place = {name for k, name in enumerate(given) if wanted[k : k + 1] != [name]} & set(wanted)
        if set(wanted) <= set(given) or (self.count > 1 and out_of_place and not is_plain(series.index)):
            return unpack("X", series.to_frame().T.infer_objects())
        if self.count > 1:
            check_columns("X", series.index, self.expanded_labels(), self.count)
        elif self.labels is not None and series.name is not None and str(series.name) != wanted[0]:
            warn_user(f"X is called {series.name!r}, but the model was fitted to {wanted[0]!r}. It is used as that.")
        return Labeled(series.to_numpy())

    def _in_order(self, table: Labeled) -> tuple[Any, dict[int, Factor]]:
        """X's columns in the order that was fitted, and those of them that are still to be expanded."""
        if table.columns is None:
            return table.values, {}
        given = list(map(str, table.columns))
        if self.labels is None and set(given) != set(self.names):
            check_columns("X", table.columns, None, self.count)
            return table.values, {}
        is_expanded = self.labels is None or (self.factors and set(given) == set(self.names))
        wanted, factors = (self.names, {}) if is_expanded else (self._own_names(), self.factors)
        if given == wanted:
            return table.values, factors
        if self.expanded_by_r and table.is_frame and not set(wanted) <= set(given):
            from .frames import with_columns_named_by_r

            table = unpack("X", with_columns_named_by_r(table.values, wanted))
            given = list(map(str, table.values.columns))
        positions = _positions(wanted, given)
        if table.is_frame:
            return table.values.iloc[:, positions], factors
        if factors:
            raise ValueError("X must be a table, since the model was fitted to one with text or boolean columns.")
        return (table.values.tocsc() if is_sparse(table.values) else table.values)[:, positions], factors

    def _own_names(self) -> list[str]:
        return self.names if self.labels is None else list(map(str, self.labels))


def read_features(X: Any, contrasts: str | None = None, *, warn: bool = True) -> tuple[Matrix, Features]:
    table = unpack("X", X)
    if checks.is_pandas(table.values, "Series") and table.values.name is not None:
        table = unpack("X", table.values.to_frame())
    if not table.is_frame:
        matrix = to_matrix(table.values)
        return matrix, Features(matrix.shape[1], table.columns)  # type: ignore[arg-type]
    from . import frames

    numbers, factors = frames.expand(table.values, contrasts, warn=warn)
    matrix = to_matrix(*numbers)
    return matrix, Features(matrix.shape[1], table.values.columns, factors)


def is_formula(X: object) -> bool:
    return isinstance(X, str) and "~" in X


def check_contrasts(contrasts: object) -> str | None:
    return None if contrasts is None else checks.choice("contrasts", contrasts, ("treatment",))


def _positions(wanted: list[str], given: list[str]) -> list[int]:
    position = {name: k for k, name in enumerate(given)}
    if absent := [name for name in wanted if name not in position]:
        raise ValueError(
            f"X lacks columns that the model was fitted to: {checks.listing(absent)}. "
            "To match columns by position, pass an array."
        )
    needed = set(wanted)
    if len(needed) < len(wanted) or sum(name in needed for name in given) > len(wanted):
        raise ValueError("X's column names are not unique, so the columns must be in the order that was fitted.")
    return [position[name] for name in wanted]


def to_matrix(X: Any, epsilon: Any = 0.0) -> Matrix:
    array = _as_numbers(X)
    array = array.reshape((-1, 1)) if array.ndim == 1 else array
    if not is_sparse(array):
        return DenseMatrix(array, epsilon=epsilon)
    from .._matrix.sparse import SparseMatrix

    return SparseMatrix(array, epsilon=epsilon)


def _as_numbers(X: Any) -> Any:
    """A dense or sparse array of real numbers, with one or two dimensions."""
    array = X if is_sparse(X) else checks.as_array("X", X)
    if array.ndim == 0:
        raise TypeError(f"X must be an array, a DataFrame or a sparse matrix, not {type(X).__name__}.")
    if array.ndim > 2:
        raise ValueError(f"X must have two dimensions, but its shape is {array.shape}.")
    if array.dtype.kind in "biuf":
        return array
    if array.dtype.kind not in "OUST":
        raise TypeError(f"X must hold real numbers, not values of type {array.dtype}.")
    try:
        return checks.to_floats("X", array)
    except TypeError as error:
        raise TypeError(f"{error} Text columns are expanded only in a DataFrame.") from None
