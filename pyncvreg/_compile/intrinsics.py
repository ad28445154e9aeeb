"""Functions whose machine code is written out by hand. Each also has a plain meaning, for Python and its debuggers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, unsigned
from .machine import cgutils, tell_numba, types

Function = TypeVar("Function", bound=Callable[..., Any])

_NUMBER_TYPES = tuple(map(np.dtype, ("f8", "f4", "i8", "i4", "i2", "i1", "u8", "u4", "u2", "u1")))


def compiled_as(result_type: Callable[..., Any], generate: Callable[..., Any]) -> Callable[[Function], Function]:
    """In kernels, a call is replaced by what `generate` emits. A `result_type` of None refuses the arguments' types."""

    def decorate(function: Function) -> Function:
        tell_numba(lambda internals: internals.register_intrinsic(function, result_type, generate))
        function._compiled_as = result_type, generate  # type: ignore[attr-defined]
        return function

    return decorate


def _emit_conversion(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.cast(builder, arguments[0], signature.args[0], signature.return_type)


compiled_as(lambda index: types.uint64, _emit_conversion)(unsigned)


def _emit_bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@compiled_as(lambda value: types.int64 if value == types.float64 else types.float64, _emit_bitcast)
def reinterpret(value: Any) -> Any:
    """A float's bits as an integer, or the reverse."""
    return np.float64(value).view(np.int64) if isinstance(value, float) else np.int64(value).view(np.float64)


def _emit_trailing_zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], cgutils.false_bit)


@compiled_as(lambda bits: bits, _emit_trailing_zeros)
def trailing_zeros(bits: int) -> int:
    return (bits & -bits).bit_length() - 1


class Untyped(NamedTuple):
    """A contiguous matrix whose type and order are data, so that they make no difference to what is compiled."""

    memory: NDArray[np.uint8]
    number_type: int
    row_step: int
    column_step: int


def untyped(matrix: NDArray[Any]) -> Untyped:
    n, p = matrix.shape
    memory = matrix.ravel(order="K").view(np.uint8)
    memory.flags.writeable = False
    return Untyped(memory, _NUMBER_TYPES.index(matrix.dtype), *((1, n) if matrix.flags.f_contiguous else (p, 1)))


def _emit_gather(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    from numba import from_dtype

    matrix, rows, j, center, factor, column = arguments
    memory, number_type, row_step, column_step = cgutils.unpack_tuple(builder, matrix)
    memory = context.make_array(signature.args[0][0])(context, builder, memory)
    rows = context.make_array(signature.args[1])(context, builder, rows)
    column = context.make_array(signature.args[5])(context, builder, column)
    first = builder.mul(context.cast(builder, j, signature.args[2], types.int64), column_step)
    for position, kind in enumerate(map(from_dtype, _NUMBER_TYPES)):
        with builder.if_then(builder.icmp_signed("==", number_type, number_type.type(position))):
            numbers = builder.gep(builder.bitcast(memory.data, context.get_data_type(kind).as_pointer()), [first])
            with cgutils.for_range(builder, rows.nitems) as loop:
                offset = builder.mul(builder.load(builder.gep(rows.data, [loop.index])), row_step)
                number = context.cast(builder, builder.load(builder.gep(numbers, [offset])), kind, types.float64)
                builder.store(
                    builder.fmul(builder.fsub(number, center), factor), builder.gep(column.data, [loop.index])
                )
    return context.get_dummy_value()


def _gather_type(matrix: Any, rows: Any, j: Any, center: Any, factor: Any, column: Any) -> Any:
    return types.none if (rows.dtype, rows.layout, column.layout) == (types.int64, "C", "C") else None


@compiled_as(_gather_type, _emit_gather)
def gather(matrix: Untyped, rows: Ints, j: int, center: float, factor: float, column: Floats) -> None:
    """Fill the start of `column` with (matrix[rows, j] - center) * factor."""
    numbers = matrix.memory.view(_NUMBER_TYPES[matrix.number_type])[rows * matrix.row_step + j * matrix.column_step]
    column[: len(rows)] = (numbers.astype(np.float64) - center) * factor
