"""Array types, allocation for the kernels, and the check that an allocation can succeed."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
State: TypeAlias = Any
"""A NumPy record: named scalars that Python and compiled code both change in place."""

unsigned = cast(Callable[[Any], int], np.uint64)
"""In compiled code, an index that needs no test for being negative."""

MEGABYTE = 2**20
_CACHE_LINE = 64
_BLOCK_BYTES = 8 * MEGABYTE
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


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
    return np.ndarray(shape, dtype, raw, -raw.ctypes.data % _CACHE_LINE)


def aligned_copy(values: Floats) -> Floats:
    copy = aligned_empty(len(values))
    copy[:] = values
    return copy


def blocks(count: int, floats_each: int) -> Iterator[slice]:
    """Slices of range(count) that keep a temporary of `floats_each` numbers per item small."""
    step = max(1, _BLOCK_BYTES // (8 * max(1, floats_each)))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def require_memory(size: float, purpose: str, remedy: str) -> None:
    """Refuse a request for more bytes than the machine has, rather than be killed in the middle of it."""
    if size < 256 * MEGABYTE:
        return
    limit = memory_limit()
    if size > limit:
        raise MemoryError(
            f"{purpose} would need {size / 1e9:,.1f} GB, and this machine has {limit / 1e9:,.1f} GB. {remedy}"
        )


def memory_limit() -> float:
    """Physical memory or the container's limit, in bytes; infinite where the system does not say."""
    try:
        limit: float = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return math.inf
    for file in map(Path, _CGROUP_LIMITS):
        if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdigit():
            limit = min(limit, int(text))
    return limit
