"""Named tuples that compiled code passes by reference.

A solver holds some hundreds of numbers: the addresses, shapes and strides of its arrays. Numba would pass each of them
at every call, and most of the wait for a first fit would go to that code. Here they are written once, when Python calls
the kernel, and read where they are used.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import NativeValue, lower_builtin, lower_getattr_generic, models, unbox

_WORD = types.intp.bitwidth // 8


class Reference(types.NamedTuple):
    """Each class of tuple has a subclass, with `ReferenceModel` as its model."""

    def __hash__(self) -> int:
        return hash(self.name)

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """The fields would add thousands of letters to each symbol, and our symbols are unique without them."""
        return self.instance_class.__name__, ()


class ReferenceModel(models.PrimitiveModel):
    """A pointer to the fields. A field that is itself a `Reference` lies within them."""

    def __init__(self, manager: Any, kind: Reference) -> None:
        fields = [manager.lookup(field).get_value_type() for field in kind]
        inside = [
            ours.pointee if isinstance(field, Reference) else ours for field, ours in zip(kind, fields, strict=True)
        ]
        super().__init__(manager, kind, ir.LiteralStructType(inside).as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        # This lets a field be read ahead of a loop that may not use it.
        if isinstance(value, ir.Argument):
            value.attributes.dereferenceable = _least_size(self.be_type.pointee)
            value.attributes.align = 8
        return value


def _least_size(kind: Any) -> int:
    """In bytes, without padding."""
    if isinstance(kind, ir.Aggregate):
        return sum(map(_least_size, kind.elements))
    return kind.width // 8 if isinstance(kind, ir.IntType) else 4 if isinstance(kind, ir.FloatType) else _WORD


@unbox(Reference)
def _from_python(kind: Reference, value: Any, unboxer: Any) -> Any:
    builder, pointer = unboxer.builder, unboxer.context.get_value_type(kind)
    address = cgutils.alloca_once(builder, pointer.pointee)
    fields = _write_fields(kind, value, unboxer, address)
    failed = cgutils.false_bit
    for _, native in fields:
        failed = builder.or_(failed, native.is_error)

    def release() -> None:
        for field, native in fields:
            if native.cleanup is not None:
                native.cleanup()
            if unboxer.context.enable_nrt:
                unboxer.context.nrt.decref(builder, field, native.value)

    return NativeValue(once_written(builder, address), is_error=failed, cleanup=release)


def once_written(builder: Any, address: Any) -> Any:
    """The address to pass on, of fields that are on the stack."""
    address.align = 8
    # The reads are declared never to change, which is true only from here on. LLVM cannot move them above an empty
    # instruction that may read all memory, and from which their address comes.
    kind = ir.FunctionType(address.type, [address.type])
    return builder.asm(kind, "", "=r,0,~{memory}", [address], side_effect=True)


def _write_fields(kind: Reference, value: Any, unboxer: Any, address: Any) -> list[tuple[Any, Any]]:
    written = []
    for position, field in enumerate(kind):
        item = unboxer.pyapi.tuple_getitem(value, position)
        place = cgutils.gep_inbounds(unboxer.builder, address, 0, position)
        if isinstance(field, Reference):
            written += _write_fields(field, item, unboxer, place)
        else:
            native = unboxer.unbox(field, item)
            unboxer.builder.store(native.value, place)
            written.append((field, native))
    return written


@lower_getattr_generic(Reference)
def _by_name(context: Any, builder: Any, kind: Reference, address: Any, name: str) -> Any:
    return _field(context, builder, kind, address, kind.fields.index(name))


@lower_builtin("static_getitem", Reference, types.IntegerLiteral)
def _by_position(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, position = signature.args
    return _field(context, builder, kind, arguments[0], position.literal_value % len(kind))


def _field(context: Any, builder: Any, kind: Reference, address: Any, position: int) -> Any:
    place = cgutils.gep_inbounds(builder, address, 0, position)
    if isinstance(kind[position], Reference):
        return place
    value = _read_constant(builder, place, place.type.pointee)
    if context.enable_nrt:
        context.nrt.incref(builder, kind[position], value)
    return value


def _read_constant(builder: Any, place: Any, kind: Any) -> Any:
    """Number by number, since LLVM forgets that a read is constant when it splits one."""
    if not isinstance(kind, ir.Aggregate):
        number = builder.load(place)
        number.set_metadata("invariant.load", builder.module.add_metadata([]))
        return number
    value = ir.Constant(kind, ir.Undefined)
    for position, element in enumerate(kind.elements):
        part = _read_constant(builder, cgutils.gep_inbounds(builder, place, 0, position), element)
        value = builder.insert_value(value, part, position)
    return value
