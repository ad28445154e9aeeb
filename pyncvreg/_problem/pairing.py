"""Rows pair up by position. Where they have labels, the labels must not show that this is wrong."""

from __future__ import annotations

import traceback
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .containers import Labeled, is_sparse, unpack
from .containers import is_plain as is_plain

if TYPE_CHECKING:
    import pandas as pd

# A shuffle of 0..n-1 with more of its labels missing than this is what any split of a larger table leaves.
_MOST_STRAYS = 0.02


@dataclass
class Pairing:
    """The labels that the arguments of one call have brought so far.

    The same labels in another order are refused. Any lesser disagreement could have been meant, as when a series is
    lagged, so it gets a warning, even with warn=False: nothing else would tell of it.
    """

    seen: list[tuple[str, pd.Index]] = field(default_factory=list)
    unit: str = "row"
    lenient: bool = False
    """Whether a shuffle of 0..n-1, beside the plain sequence, gets only a warning."""

    @classmethod
    def with_rows_of(cls, table: Labeled, *, lenient: bool = False) -> Pairing:
        return cls([] if table.rows is None else [("X", table.rows)], lenient=lenient)

    def take(self, name: str, given: Any) -> Any:
        """The values of an argument that has one for each row, once its labels are checked."""
        if given is None:
            return None
        column = unpack(name, given)
        if column.rows is not None:
            self.check(name, column.rows)
        values = column.values.toarray() if is_sparse(column.values) else column.values
        if column.columns is None or column.is_frame:
            return values
        import pandas as pd

        return pd.DataFrame(values, columns=column.columns)

    def check(self, name: str, labels: pd.Index) -> None:
        if any(labels.equals(earlier) for _, earlier in self.seen) or (self.lenient and _is_permutation_test()):
            return
        for other, earlier in self.seen:
            if len(earlier) == len(labels) and (conflict := self._conflict(name, labels, other, earlier)):
                warn_user(f"{conflict}, and they are paired by position. {self._remedy(name, other)}")
                return
        self.seen.append((name, labels))

    def _conflict(self, name: str, labels: pd.Index, other: str, earlier: pd.Index) -> str | None:
        ours, theirs = _comparable(labels, earlier)
        differing = np.asarray(ours != theirs)
        if not differing.any():
            return None
        shared, plain = ours.isin(theirs), is_plain(ours) or is_plain(theirs)
        if shared.all() and ours.is_unique and not (plain and self.lenient):
            raise ValueError(
                f"{name} has the {self.unit} labels of {other} in another order. {self._remedy(name, other)}"
            )
        if plain:
            in_order = ours.is_monotonic_increasing and theirs.is_monotonic_increasing
            strays = max(np.count_nonzero(~shared), np.count_nonzero(~theirs.isin(ours)))
            if in_order or not shared.any() or strays > max(1, _MOST_STRAYS * len(ours)):
                return None
        elif not shared.any() and _kind(labels) != _kind(earlier):
            return None
        first = int(differing.argmax())
        return (
            f"The {self.unit} labels of {name} differ from those of {other} at {np.count_nonzero(differing)} of "
            f"{len(ours)} positions, first {checks.listing([labels[first]])} for {checks.listing([earlier[first]])}"
        )

    def _remedy(self, name: str, other: str) -> str:
        if self.unit == "row":
            return f"Use {name}.loc[{other}.index] to match by label, or {name}.to_numpy() to match by position."
        return f"Label it as {other} is, or use {name}.to_numpy() to match by position."


def check_columns(name: str, labels: pd.Index, expected: Any, count: int) -> None:
    """For values that are about to be taken by position. Unnamed columns are known by their positions."""
    import pandas as pd

    earlier = pd.RangeIndex(count) if expected is None else pd.Index(expected)
    Pairing([("the fitted X", earlier)], "column", lenient=True).check(name, labels)


def _is_permutation_test() -> bool:
    """scikit-learn's permutation_test_score shuffles y on purpose, labels and all, and has no way to say so."""
    return any(frame.f_code.co_name == "_permutation_test_score" for frame, _ in traceback.walk_stack(None))


def _kind(labels: pd.Index) -> str:
    return "number" if labels.dtype.kind in "iuf" else "several" if labels.nlevels > 1 else labels.dtype.kind


def _comparable(one: pd.Index, other: pd.Index) -> tuple[pd.Index, pd.Index]:
    """Both in one spelling, so that 101 is "101" and R's "TCGA.01" is "tcga-01"."""
    if one.nlevels != other.nlevels:
        one, other = _best_level(one, other), _best_level(other, one)
    elif one.nlevels > 1 and set(one.names) == set(other.names) and len(set(one.names)) == one.nlevels:
        other = other.reorder_levels(one.names)  # type: ignore[attr-defined]
    one, other = _as_values(one), _as_values(other)
    if _kind(one) == _kind(other) and (_kind(one) == "number" or one.isin(other).all()):
        return one, other
    one, other = (
        labels.astype(str).str.strip().str.casefold().str.replace(r"^x(?=\d)|\W|_", "", regex=True)
        for labels in (one, other)
    )
    return _as_values(one), _as_values(other)


def _best_level(labels: pd.Index, other: pd.Index) -> pd.Index:
    if labels.nlevels == 1 or other.nlevels > 1:
        return labels
    return max(map(labels.get_level_values, range(labels.nlevels)), key=lambda level: level.isin(other).sum())


def _as_values(labels: pd.Index) -> pd.Index:
    """A flat index of a NumPy type. Text that only spells out whole numbers, even as 007, is numbers."""
    import pandas as pd

    values = labels.to_numpy()
    if values.dtype.kind != "O":
        return pd.Index(values)
    text = pd.Index(
        [each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in values], dtype=object
    )
    return text.astype(np.int64) if text.str.fullmatch(r"[0-9]{1,18}").all() else text
