"""Array types, and allocation for the kernels."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
State: TypeAlias = Any
"""A NumPy record: named scalars that Python and compiled code both change in place."""

MEGABYTE = 2**20
_CACHE_LINE = 64
_BLOCK_BYTES = 8 * MEGABYTE


def unsigned(index: Any) -> int:
    """In compiled code, an index that needs no test for being negative."""
    return int(index)


def new_state(fields: np.dtype[np.void]) -> State:
    return np.zeros(1, fields)[0]


def padded(length: int, itemsize: int = 8) -> int:
    """The length rounded up to whole cache lines, so that every row of a matrix starts on one."""
    per_line = _CACHE_LINE // itemsize
    return -(-length // per_line) * per_line


def aligned_empty(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An array that starts on a cache line; wide loads that straddle two lines run at half speed."""
    return _aligned(np.empty, shape, dtype)


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    return _aligned(np.zeros, shape, dtype)


def _aligned(allocate: Callable[..., NDArray[Any]], shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    raw = allocate(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(raw))  # `raw.ctypes.data` takes several times as long
    return np.ndarray(shape, dtype, raw, -address % _CACHE_LINE)


def aligned_copy(values: Floats) -> Floats:
    copy = aligned_empty(len(values))
    copy[:] = values
    return copy


def blocks(count: int, floats_each: int) -> Iterator[slice]:
    """Slices of range(count) that keep a temporary of `floats_each` numbers per item small."""
    step = max(1, _BLOCK_BYTES // (8 * max(1, floats_each)))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))
