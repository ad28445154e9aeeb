"""Gram matrices, summed over bands of rows in an order that does not depend on the number of threads."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from .._arrays import MEGABYTE, Floats, aligned_zeros, padded
from .._running.tasks import iterate_blocks, map_blocks

TILE_BYTES = MEGABYTE // 2
_PANEL = 256
_MOST_COLUMNS_AT_ONCE = 4 * _PANEL


def blank_gram(size: int) -> Floats:
    """Zeros, with rows padded for kernels. An odd number of cache lines keeps them from evicting each other."""
    return aligned_zeros(size, padded(size) | 8)


def add_products(result: Floats, tile_of: Callable[[slice], Floats], n: int, threads: int = 1) -> Floats:
    """Add T'T to a symmetric matrix, where `tile_of` gives any band of T's n rows."""
    size = len(result)
    # Few enough rows to stay in cache, and enough for BLAS to reach its speed.
    height = max(512, TILE_BYTES // (8 * max(size, 1)))
    bands = [slice(start, start + height) for start in range(0, n, height)]
    if size <= _MOST_COLUMNS_AT_ONCE:
        for product in iterate_blocks(lambda rows: _own_product(tile_of(rows)), bands, threads):
            result += product
        return result
    # A temporary of the whole size would cost more than its arithmetic, so one triangle is filled panel by panel.
    panels = [slice(start, start + _PANEL) for start in range(0, size, _PANEL)]
    for rows in bands:
        map_blocks(partial(_add_panel, result, tile_of(rows)), panels[::-1], threads)
    for panel in panels:
        result[: panel.start, panel] = result[panel, : panel.start].T
    return result


def _own_product(tile: Floats) -> Floats:
    return tile.T @ tile


def _add_panel(result: Floats, tile: Floats, panel: slice) -> None:
    result[panel, : panel.start] += tile[:, panel].T @ tile[:, : panel.start]
    result[panel, panel] += _own_product(tile[:, panel])
