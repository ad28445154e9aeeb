"""Loops over vectors, written for one element and compiled to work on many at once.

    @lanewise("sum")
    def dot(a, b):
        return a * b

makes `dot(a, b, length)` for use in kernels. The function is traced once for each width, and LLVM splits the widths
into whatever registers the processor has. Sums are never reordered beyond that.

With plain Numba loops in its place, whole linear fits of the benchmarks "wide", "lasso-wide" and "paper" take 1.2 to
1.4 times as long, with AVX-512 or AVX2 alike (an AMD EPYC, the median of five draws). Small, collinear, logistic and
Cox fits take 0.86 to 1.08 times as long, and compiling takes about the same.

Called from Python, the function runs on NumPy arrays.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from .intrinsics import compiled_as
from .machine import cgutils, types

_DOUBLE, _INT32, _INDEX = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_FUSED = ("contract",)
_STARTS = {"sum": 0.0, "min": float("inf"), "max": float("-inf")}
_PLAIN_REDUCTIONS: dict[str, np.ufunc] = {"sum": np.add, "min": np.fmin, "max": np.fmax}


class Lanes:
    """Some consecutive elements of an array, or a scalar repeated, as float64."""

    def __init__(self, builder: Any, value: Any, store: Callable[[Any], None] | None = None) -> None:
        self._builder, self.value, self._store = builder, value, store

    def __add__(self, other: Lanes | float) -> Lanes:
        return self._apply(self._builder.fadd, other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self._apply(self._builder.fsub, other)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self._apply(self._builder.fmul, other)

    def __abs__(self) -> Lanes:
        return self._call("fabs")

    def rint(self) -> Lanes:
        return self._call("rint")

    def min(self, other: Lanes | float) -> Lanes:
        """A NaN gives `other`, as in `max`."""
        return self._choose("<", other)

    def max(self, other: Lanes | float) -> Lanes:
        return self._choose(">", other)

    def assign(self, new: Lanes) -> Lanes:
        """Write to the array that these lanes came from."""
        if self._store is None:
            raise TypeError("Only an array argument can be assigned to.")
        self._store(new.value)
        return new

    def halves(self) -> tuple[Lanes, Lanes]:
        half = self.value.type.count // 2
        low, high = (Lanes(self._builder, _shuffle(self._builder, self.value, range(k, k + half))) for k in (0, half))
        return low, high

    def _operand(self, other: Lanes | float) -> Any:
        return other.value if isinstance(other, Lanes) else ir.Constant(self.value.type, float(other))

    def _apply(self, operation: Any, other: Lanes | float) -> Lanes:
        return Lanes(self._builder, operation(self.value, self._operand(other), flags=_FUSED))

    def _choose(self, comparison: str, other: Lanes | float) -> Lanes:
        builder, operand = self._builder, self._operand(other)
        return Lanes(
            builder, builder.select(builder.fcmp_ordered(comparison, self.value, operand), self.value, operand)
        )

    def _call(self, name: str) -> Lanes:
        kind = self.value.type
        function = cgutils.get_or_insert_function(
            self._builder.module, ir.FunctionType(kind, [kind]), f"llvm.{name}.v{kind.count}f64"
        )
        return Lanes(self._builder, self._builder.call(function, [self.value]))


class _PlainLanes:
    """What `Lanes` means in Python: all the elements at once."""

    def __init__(self, source: Any, length: int) -> None:
        self._source = source
        self.value = np.full(length, source[:length] if np.ndim(source) else source, np.float64)

    def __add__(self, other: _PlainLanes | float) -> _PlainLanes:
        return self._apply(np.add, other)

    def __sub__(self, other: _PlainLanes | float) -> _PlainLanes:
        return self._apply(np.subtract, other)

    def __mul__(self, other: _PlainLanes | float) -> _PlainLanes:
        return self._apply(np.multiply, other)

    def __abs__(self) -> _PlainLanes:
        return self._apply(np.abs)

    def rint(self) -> _PlainLanes:
        return self._apply(np.rint)

    def min(self, other: _PlainLanes | float) -> _PlainLanes:
        return self._apply(lambda a, b: np.where(a < b, a, b), other)

    def max(self, other: _PlainLanes | float) -> _PlainLanes:
        return self._apply(lambda a, b: np.where(a > b, a, b), other)

    def assign(self, new: _PlainLanes) -> _PlainLanes:
        self._source[: len(new.value)] = new.value
        return new

    def _apply(self, operation: Callable[..., Any], *others: _PlainLanes | float) -> _PlainLanes:
        operands = (other.value if isinstance(other, _PlainLanes) else other for other in others)
        return _PlainLanes(operation(self.value, *operands), len(self.value))


def lanewise(*reductions: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Each value that the function returns is reduced by "sum", "min" or "max" over the first `length` elements.

    Its arguments are scalars, and contiguous vectors of any numeric type.
    """
    # Wider steps hide the latency of a sum, as long as the partial sums fit in registers.
    widths = {0: (8, 1), 1: (32, 8, 1), 2: (16, 8, 1)}.get(len(reductions), (8, 1))

    def result_type(*kinds: Any) -> Any:
        if any(isinstance(kind, types.Array) and (kind.ndim, kind.layout) != (1, "C") for kind in kinds):
            return None
        if len(reductions) > 1:
            return types.UniTuple(types.float64, len(reductions))
        return types.float64 if reductions else types.none

    def decorate(body: Callable[..., Any]) -> Callable[..., Any]:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            totals = _emit_loops(context, builder, body, reductions, widths, signature.args, arguments)
            if len(totals) > 1:
                return context.make_tuple(builder, signature.return_type, totals)
            return totals[0] if totals else context.get_dummy_value()

        @compiled_as(result_type, generate)
        @functools.wraps(body, assigned=("__module__", "__name__", "__qualname__", "__doc__"))
        def plain(*arguments: Any) -> Any:
            terms = body(*(_PlainLanes(argument, arguments[-1]) for argument in arguments[:-1]))
            totals = tuple(
                _PLAIN_REDUCTIONS[name].reduce(term.value, initial=_STARTS[name])
                for name, term in _paired(reductions, terms)
            )
            return totals if len(totals) > 1 else totals[0] if totals else None

        return plain

    return decorate


def _paired(reductions: Sequence[str], terms: Any) -> Iterator[tuple[str, Any]]:
    return zip(reductions, terms if isinstance(terms, tuple) else (terms,) * len(reductions), strict=True)


def _emit_loops(
    context: Any,
    builder: Any,
    body: Callable[..., Any],
    reductions: Sequence[str],
    widths: Sequence[int],
    kinds: Sequence[Any],
    arguments: Sequence[Any],
) -> list[Any]:
    length, start = context.cast(builder, arguments[-1], kinds[-1], types.int64), _INDEX(0)
    totals = [Lanes(builder, ir.Constant(ir.VectorType(_DOUBLE, widths[0]), _STARTS[name])) for name in reductions]
    for width in widths:
        totals = [_narrow(name, total, width) for name, total in zip(reductions, totals, strict=True)]
        running = [cgutils.alloca_once_value(builder, total.value) for total in totals]
        stop = builder.and_(length, _INDEX(-width))
        with cgutils.for_range_slice(builder, start, stop, _INDEX(width)) as (index, _):
            given = zip(kinds[:-1], arguments[:-1], strict=True)
            terms = body(*(_load(context, builder, kind, value, index, width) for kind, value in given))
            for slot, (name, term) in zip(running, _paired(reductions, terms), strict=True):
                builder.store(_combine(name, Lanes(builder, builder.load(slot)), term).value, slot)
        totals, start = [Lanes(builder, builder.load(slot)) for slot in running], stop
    return [builder.extract_element(total.value, _INT32(0)) for total in totals]


def _combine(reduction: str, total: Lanes, term: Lanes) -> Lanes:
    return total + term if reduction == "sum" else term.min(total) if reduction == "min" else term.max(total)


def _narrow(reduction: str, total: Lanes, width: int) -> Lanes:
    while total.value.type.count > width:
        total = _combine(reduction, *total.halves())
    return total


def _shuffle(builder: Any, vector: Any, positions: Sequence[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, len(positions)), list(positions)))


def _load(context: Any, builder: Any, kind: Any, argument: Any, index: Any, width: int) -> Lanes:
    doubles = ir.VectorType(_DOUBLE, width)
    if not isinstance(kind, types.Array):
        scalar = context.cast(builder, argument, kind, types.float64)
        single = builder.insert_element(ir.Constant(ir.VectorType(_DOUBLE, 1), ir.Undefined), scalar, _INT32(0))
        return Lanes(builder, _shuffle(builder, single, [0] * width))

    stored, is_float = ir.VectorType(context.get_data_type(kind.dtype), width), isinstance(kind.dtype, types.Float)
    data, align = context.make_array(kind)(context, builder, argument).data, kind.dtype.bitwidth // 8
    address = builder.bitcast(builder.gep(data, [index]), stored.as_pointer())

    def store(value: Any) -> None:
        if not is_float:
            value = builder.trunc(builder.fptosi(value, ir.VectorType(_INT32, width)), stored)
        builder.store(value, address, align=align)

    widen = builder.fpext if is_float else builder.sitofp if kind.dtype.signed else builder.uitofp
    return Lanes(builder, widen(builder.load(address, align=align), doubles), store if kind.mutable else None)
