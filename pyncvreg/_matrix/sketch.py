"""An 8-bit copy of a dense matrix, which proves most scores too small to matter at an eighth of the reading.

Column j is origin + step * codes + rounding, and a vector v is unit * levels + its own rounding. The integer
product of codes and levels then gives x_j'v to within two terms that Cauchy-Schwarz bounds. The bound only
ever decides whether the exact product must be computed, so it changes no result.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, State, aligned_empty, new_state, padded, unsigned
from .._compile.integers import integer_dot
from .._compile.jit import compiled, compiled_methods
from .._compile.lanes import Lanes, lanewise
from .vectors import extremes

_LARGEST_CODE = 127
_LARGEST_LEVEL = 2047
_ROWS_PER_SUM = 8192  # 128 * 2047 * 8192 fits in 32 bits
_LOOK_AHEAD = 4  # columns, whose fetching from memory overlaps
_COLUMNS_PER_BAND = 2048
_GATHER_COST = 64  # of one column from the rows, in columns of a band
_SAFETY = 1e-9  # covers the floating-point error in the bound itself
_PROBE_STATE = np.dtype([("unit", "f8"), ("sum", "f8"), ("norm", "f8"), ("rounding", "f8"), ("band", "i8")], align=True)


@compiled_methods
class Sketch(NamedTuple):
    codes: NDArray[np.int8]
    by_column: bool
    """Whether each row of `codes` is a column of X. Only an int8 X, which is its own sketch, can be otherwise."""
    origin: Floats
    step: Floats
    norm: Floats
    """Of step * codes."""
    rounding: Floats
    """The norm of what the codes leave out."""

    def draw(self, j: int, column: Floats, n: int, low: float, high: float, codes: NDArray[np.int8]) -> None:
        origin, step = (low + high) / 2, (high - low) / (2 * _LARGEST_CODE)
        squares, rounding = _encode(codes, column, origin, step, 1 / step if step > 1e-300 else 0.0, n)
        self.origin[j], self.step[j] = origin, step
        self.norm[j] = step * math.sqrt(squares)
        # The bound's own arithmetic can lose the last digits of a column that lies far from zero.
        self.rounding[j] = math.sqrt(rounding) + 1e-15 * abs(origin) * math.sqrt(n)


@lanewise("sum", "sum")
def _encode(codes: Lanes, column: Lanes, origin: Lanes, step: Lanes, inverse: Lanes) -> tuple[Lanes, Lanes]:
    offset = column - origin
    code = codes.assign((offset * inverse).rint().min(_LARGEST_CODE).max(-_LARGEST_CODE))
    error = offset - step * code
    return code * code, error * error


@lanewise("sum", "sum", "sum")
def _vector_moments(vector: Lanes, unit: Lanes, inverse: Lanes) -> tuple[Lanes, ...]:
    error = vector - unit * (vector * inverse).rint()
    return vector, vector * vector, error * error


def blank_sketch(n: int, p: int) -> tuple[Sketch, NDArray[np.int8]]:
    """A sketch to be drawn, and the writable view of its codes. Their padding only ever meets levels of zero."""
    codes = aligned_empty(p, padded(n, itemsize=1), dtype=np.int8)
    frozen = codes.view()
    frozen.flags.writeable = False
    return Sketch(frozen, True, np.empty(p), np.empty(p), np.empty(p), np.empty(p)), codes


def own_sketch(values: NDArray[np.int8], by_column: bool, p: int) -> Sketch:
    """Only its norms remain to be filled in."""
    return Sketch(values, by_column, np.zeros(p), np.ones(p), np.empty(p), np.zeros(p))


@compiled_methods
class Probe(NamedTuple):
    """A vector rounded to integers, to be multiplied with a sketch."""

    sketch: Sketch
    levels: NDArray[np.int16]
    band: Ints
    """Where the codes lie by row, the products for one band of columns."""
    partial: NDArray[np.int32]
    state: State

    def load(self, vector: Floats, rows: Ints) -> None:
        low, high = extremes(vector, len(vector))
        unit = (high if high > -low else -low) / _LARGEST_LEVEL
        inverse = 1 / unit if unit > 1e-300 else 0.0
        total, squares, rounding = _vector_moments(vector, unit, inverse, len(vector))
        for i in range(len(vector)):
            self.levels[rows[i]] = np.int32(np.rint(vector[i] * inverse))
        state = self.state
        state["unit"], state["sum"], state["band"] = unit, total, -1
        state["norm"], state["rounding"] = math.sqrt(squares), math.sqrt(rounding)

    def pays_for(self, batch: Ints, slots: NDArray[np.int32]) -> bool:
        """Whether bounds are cheaper than exact products. Columns that have a slot are at hand."""
        if self.sketch.by_column:
            return len(self.sketch.codes) > 0
        to_gather = 0
        for j in batch:
            to_gather += slots[j] < 0
        span = batch[len(batch) - 1] - batch[0]
        return batch[0] // _COLUMNS_PER_BAND == self.state["band"] or to_gather * _GATHER_COST > max(span, 512)

    def bound(self, batch: Ints, center: Floats, scale: Floats, bounds: Floats) -> None:
        """Upper bounds on the size of the vector's products with a batch of standardized columns."""
        sketch, state = self.sketch, self.state
        if sketch.by_column:
            _column_products(sketch.codes, batch, self.levels, bounds)
        else:
            for k in range(len(batch)):
                band, within = batch[k] // _COLUMNS_PER_BAND, batch[k] % _COLUMNS_PER_BAND
                if band != state["band"]:
                    state["band"] = band
                    _band_products(sketch.codes, batch[k] - within, self.levels, self.partial, self.band)
                bounds[k] = self.band[within]
        unit, total, norm, rounding = state["unit"], state["sum"], state["norm"], state["rounding"]
        for k in range(len(batch)):
            j = unsigned(batch[k])
            estimate = sketch.step[j] * unit * bounds[k] + (sketch.origin[j] - center[j]) * total
            error = sketch.rounding[j] * norm + sketch.norm[j] * (rounding + _SAFETY * norm)
            bounds[k] = (abs(estimate) + error) * (1 + _SAFETY) / scale[j]


def new_probe(sketch: Sketch) -> Probe:
    levels = aligned_empty(sketch.codes.shape[1 if sketch.by_column else 0], dtype=np.int16)
    levels[:] = 0
    width = 0 if sketch.by_column else _COLUMNS_PER_BAND
    return Probe(sketch, levels, np.empty(width, np.int64), np.empty(width, np.int32), new_state(_PROBE_STATE))


@compiled
def _column_products(codes: NDArray[np.int8], batch: Ints, levels: NDArray[np.int16], products: Floats) -> None:
    for k in range(len(batch)):
        products[k] = 0.0
    start, n = 0, len(levels)
    while start < n:
        some_levels = levels[start : start + _ROWS_PER_SUM]
        for k in range(len(batch)):
            j, later = unsigned(batch[k]), unsigned(batch[k + _LOOK_AHEAD if k + _LOOK_AHEAD < len(batch) else k])
            products[k] += integer_dot(codes[j][start:], some_levels, codes[later][start:])
        start += _ROWS_PER_SUM


@compiled
def _band_products(
    codes: NDArray[np.int8], first: int, levels: NDArray[np.int16], partial: NDArray[np.int32], products: Ints
) -> None:
    for k in range(len(products)):
        products[k] = partial[k] = 0
    for i in range(len(codes)):
        row, level = codes[i][first : first + len(products)], np.int32(levels[i])
        for k in range(len(row)):
            partial[k] += np.int32(row[k]) * level
        if (i + 1) % _ROWS_PER_SUM == 0 or i + 1 == len(codes):
            for k in range(len(products)):
                products[k] += partial[k]
                partial[k] = 0
