"""Finding the lambdas that a user asks about on a path."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._problem.options import check_lambdas

Lambdas: TypeAlias = float | str | Sequence[float] | Floats | None
Positions: TypeAlias = int | Sequence[int] | Ints | slice | None

_END_TOLERANCE = 1e-12  # lets a lambda that went through text or a logarithm still name an end of the path


class Position(int):
    """A position that the package has handed out, and so can recognize if it comes back as a lambda."""

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        return int, (int(self),)


class Location(NamedTuple):
    """Each lambda lies `share` of the way from position `left` to position `right`.

    The position after the last stands for the null model.
    """

    lambdas: Floats
    left: Ints
    right: Ints
    share: Floats

    def blend(self, values: Floats) -> Floats:
        """Interpolate along the last axis."""
        return (1 - self.share) * values[..., self.left] + self.share * values[..., self.right]


class Reach(NamedTuple):
    """What is known above the first lambda."""

    lambda_: float = np.inf
    """From here up, the solution is the same."""
    is_first: bool = False
    """Whether that is the path's first solution; if not, it is the null model."""


def locate(grid: Floats, reach: Reach, stop_reason: str, lambda_: Lambdas, which: Positions) -> Location:
    if lambda_ is None:
        positions = _positions(len(grid), which)
        return Location(grid[positions], positions, positions, np.zeros(len(positions)))
    if which is not None:
        raise ValueError("Give either lambda_ or which, not both.")
    asked = check_lambdas(lambda_)
    hint = _hint_of_position(lambda_, asked, grid)
    above = asked > grid[0] * (1 + _END_TOLERANCE)
    outside = (asked < grid[-1] * (1 - _END_TOLERANCE)) | (above & (asked < reach.lambda_))
    if outside.any():
        value = asked[outside][0]
        stopped = f" (it stopped early: {stop_reason})" if stop_reason != "completed" and value < grid[-1] else ""
        raise ValueError(
            f"lambda_={value:g} is outside the fitted path, which runs from {grid[0]:g} down to "
            f"{grid[-1]:g}{stopped}. Fit a path that includes it.{hint}"
        )
    if hint:
        warn_user(f"{checks.listing(np.ravel(np.asarray(lambda_)))} is read as a value of lambda.{hint}")
    inside = np.clip(asked, grid[-1], grid[0])
    right = np.searchsorted(-grid, -inside)
    left = np.where(grid[right] == inside, right, right - 1)
    gap = grid[left] - grid[right]
    share = (grid[left] - inside) / np.where(gap > 0, gap, 1.0)
    if not reach.is_first:
        left[above] = right[above] = len(grid)
    return Location(asked, left, right, share)


def _hint_of_position(given: object, asked: Floats, grid: Floats) -> str:
    """A whole number is a likelier position than a lambda if it is one, and the path has no such lambda."""
    whole = np.asarray(given).dtype.kind in "iu" and grid[0] < asked.max() < len(grid)
    return " For a position on the path, use which=." if whole or isinstance(given, Position) else ""


def _positions(count: int, which: Positions) -> Ints:
    if which is None or isinstance(which, slice):
        with contextlib.suppress(TypeError):
            return np.arange(count)[which or slice(None)]
    positions = checks.vector("which", np.atleast_1d(checks.as_array("which", which)))
    if positions.dtype == bool and len(positions) == count:
        return np.flatnonzero(positions)
    if len(positions) and positions.dtype.kind not in "iu":
        raise TypeError(f"which must hold integer positions, not {which!r}. For a value of lambda, use lambda_.")
    if (outside := (positions < -count) | (positions >= count)).any():
        raise ValueError(f"which={positions[outside][0]} is out of range: positions run from 0 to {count - 1}.")
    return positions.astype(np.int64) % count
