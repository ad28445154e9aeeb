"""The product of a vector of bytes with one of 16-bit integers, written out so that it fills the widest registers."""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from .intrinsics import compiled_as
from .machine import cgutils, types

_INT32, _INDEX = ir.IntType(32), ir.IntType(64)
_LINE = 64
_TO_READ, _INTO_EVERY_CACHE, _AS_DATA = map(_INT32, (0, 3, 1))


def _emit_product(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    codes, levels, upcoming = (
        context.make_array(kind)(context, builder, value) for kind, value in zip(signature.args, arguments, strict=True)
    )

    def products(index: Any, width: int) -> Any:
        return builder.mul(*(_widened(builder, each.data, index, width) for each in (codes, levels)))

    whole = builder.and_(levels.nitems, _INDEX(-_LINE))
    sums = cgutils.alloca_once_value(builder, ir.Constant(ir.VectorType(_INT32, _LINE // 2), 0))
    with cgutils.for_range_slice(builder, _INDEX(0), whole, _INDEX(_LINE)) as (index, _):
        address = builder.gep(upcoming.data, [index])
        prefetch = _declared(builder, "prefetch.p0", ir.VoidType(), address.type, _INT32, _INT32, _INT32)
        builder.call(prefetch, [address, _TO_READ, _INTO_EVERY_CACHE, _AS_DATA])
        # Multiplying and then adding neighbors is one instruction on most processors.
        terms = products(index, _LINE)
        even, odd = (ir.Constant(sums.allocated_type, list(range(first, _LINE, 2))) for first in (0, 1))
        pairs = builder.add(builder.shuffle_vector(terms, terms, even), builder.shuffle_vector(terms, terms, odd))
        builder.store(builder.add(builder.load(sums), pairs), sums)
    add_up = _declared(builder, f"vector.reduce.add.v{_LINE // 2}i32", _INT32, sums.allocated_type)
    total = cgutils.alloca_once_value(builder, builder.call(add_up, [builder.load(sums)]))
    with cgutils.for_range_slice(builder, whole, levels.nitems, _INDEX(1)) as (index, _):
        builder.store(builder.add(builder.load(total), builder.extract_element(products(index, 1), _INT32(0))), total)
    return builder.load(total)


def _widened(builder: Any, data: Any, index: Any, width: int) -> Any:
    address = builder.bitcast(builder.gep(data, [index]), ir.VectorType(data.type.pointee, width).as_pointer())
    return builder.sext(builder.load(address, align=1), ir.VectorType(_INT32, width))


def _declared(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    return cgutils.get_or_insert_function(builder.module, ir.FunctionType(result, arguments), f"llvm.{name}")


def _product_type(*kinds: Any) -> Any:
    wanted = [(number, 1, "C") for number in (types.int8, types.int16, types.int8)]
    return types.int32 if [(kind.dtype, kind.ndim, kind.layout) for kind in kinds] == wanted else None


@compiled_as(_product_type, _emit_product)
def integer_dot(codes: NDArray[np.int8], levels: NDArray[np.int16], upcoming: NDArray[np.int8]) -> int:
    """Over the length of `levels`; the sum must fit in 32 bits. Meanwhile `upcoming` is fetched into the cache."""
    return int(codes[: len(levels)].astype(np.int64) @ levels)
