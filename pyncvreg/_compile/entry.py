"""Compiling a kernel behind a thin entry in C's convention, so that its object code needs nothing of Numba's.

    PyObject *entry(PyObject *expected, PyObject *arguments)

`expected` is a tuple: a function that raises a pickled exception, and then the class of each value in `arguments`,
depth first, with the dtype after that of an array or a record. The entry returns NotImplemented for arguments of any
other kind. Otherwise it unpacks them, and runs the kernel without the GIL. It keeps to Python's stable ABI and to the
public fields of NumPy's objects, so one object file serves every version of both.
"""

from __future__ import annotations

import itertools
import uuid
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types

from . import internals
from .machine import HEADER, targets
from .references import Reference, once_written

_INT, _WORD = ir.IntType(32), ir.IntType(64)
# Positions of fields, in words after the header.
_CLASS, _RECORD_DATA, _RECORD_DTYPE = -1, 1, 2
_DATA, _NDIM, _SHAPE, _STRIDES, _DTYPE, _FLAGS = 0, 1, 2, 3, 5, 6
_C_ORDER, _F_ORDER, _WRITEABLE = 0x1, 0x2, 0x400
_EQUAL = 2  # Py_EQ


def compile_behind_entry(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[int, bytes | None]:
    """The entry's address, and what to keep unless it is for this process alone.

    That is a line with the names of the entry and of all that it needs from outside, and then the object file.
    """
    name = f"entry_{uuid.uuid4().hex}"
    with internals.compiling():
        internals.catch_up()
        result = internals.compile_for_linking(function, tuple(map(numba.typeof, arguments)))
        library, needed, object_file = internals.link(_Caller(result, name).module, result)
    # A program can change Numba's processor without the variables that say what the code is for.
    is_reusable = not library.has_dynamic_globals and library.codegen.magic_tuple()[1] == targets()[0].processor
    code = " ".join([name, *needed]).encode() + b"\n" + object_file
    return library.get_pointer_to_function(name), code if is_reusable else None


class _Caller:
    def __init__(self, result: Any, name: str) -> None:
        context, described = result.target_context, result.fndesc
        self.context, self.module = context, context.create_module(name)
        function = ir.Function(self.module, ir.FunctionType(cgutils.voidptr_t, [cgutils.voidptr_t] * 2), name)
        self.builder = builder = ir.IRBuilder(function.append_basic_block())
        self.python = python = context.get_python_api(builder)
        self.expected = (python.tuple_getitem(function.args[0], k) for k in itertools.count())
        self.refusal = function.append_basic_block()
        with builder.goto_block(self.refusal):
            python.incref(refused := python.get_c_object("_Py_NotImplementedStruct"))
            builder.ret(refused)

        raise_pickled = next(self.expected)
        given = zip(described.argtypes, self._items(function.args[1], len(described.argtypes)), strict=True)
        values = [self._read(kind, item) for kind, item in given]
        with builder.if_then(python.c_api_error(), likely=False):
            builder.ret(python.get_null_object())
        thread = python.save_thread()
        # Kept apart from the entry, the kernel is the same code as behind Numba's wrapper.
        status, returned = context.call_conv.call_function(
            builder,
            context.declare_function(self.module, described),
            described.restype,
            described.argtypes,
            values,
            attrs=("noinline",),
        )
        python.restore_thread(thread)
        with builder.if_then(status.is_user_exc, likely=False):
            start, size = cgutils.unpack_tuple(builder, builder.load(status.excinfoptr), 2)
            pickled = python.bytes_from_string_and_size(start, builder.zext(size, _WORD))
            python.call_function_objargs(raise_pickled, [pickled])
            python.decref(pickled)
        with builder.if_then(status.is_error, likely=False):
            builder.ret(python.get_null_object())
        builder.ret(python.from_native_value(described.restype, returned))

    def _read(self, kind: Any, value: Any, place: Any = None) -> Any:
        """`place` is for a `Reference` that lies within another."""
        context, builder, python = self.context, self.builder, self.python
        wanted = context.get_value_type(kind)
        if isinstance(kind, Reference):
            address = place or cgutils.alloca_once(builder, wanted.pointee)
            for position, (field, item) in enumerate(zip(kind, self._items(value, len(kind)), strict=True)):
                slot = cgutils.gep_inbounds(builder, address, 0, position)
                native = self._read(field, item, slot)
                if not isinstance(field, Reference):
                    builder.store(native, slot)
            return place or once_written(builder, address)
        if isinstance(kind, types.BaseTuple):
            return context.make_tuple(builder, kind, list(map(self._read, kind, self._items(value, len(kind)))))
        self._require_class(value)
        if isinstance(kind, types.Array):
            return self._array(kind, value)
        if isinstance(kind, types.Record):
            self._require_dtype(self._field(value, _RECORD_DTYPE))
            return self._field(value, _RECORD_DATA, wanted)
        if isinstance(kind, types.Float):
            return context.cast(builder, python.float_as_double(value), types.float64, kind)
        if isinstance(kind, types.Integer):
            return context.cast(builder, python.long_as_longlong(value), types.int64, kind)
        if isinstance(kind, types.Boolean):
            return cgutils.is_not_null(builder, python.object_istrue(value))
        return context.get_dummy_value()

    def _items(self, value: Any, count: int) -> list[Any]:
        self._require_class(value)
        self._require(self.python.tuple_size(value), _WORD(count))
        return [self.python.tuple_getitem(value, k) for k in range(count)]

    def _array(self, kind: Any, value: Any) -> Any:
        context, builder = self.context, self.builder
        self._require_dtype(self._field(value, _DTYPE))
        self._require(self._field(value, _NDIM, _INT), _INT(kind.ndim))
        # An array that is in both orders counts as in C's.
        tested = _WRITEABLE | _C_ORDER | (0 if kind.layout == "C" else _F_ORDER)
        flags = {"C": _C_ORDER, "F": _F_ORDER, "A": 0}[kind.layout] | (_WRITEABLE if kind.mutable else 0)
        self._require(builder.and_(self._field(value, _FLAGS, _INT), _INT(tested)), _INT(flags))
        shape, strides = (
            [builder.load(builder.gep(numbers, [_WORD(k)])) for k in range(kind.ndim)]
            for numbers in (self._field(value, position, _WORD.as_pointer()) for position in (_SHAPE, _STRIDES))
        )
        array = context.make_array(kind)(context, builder)
        size = _WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = self._field(value, _DATA, array.data.type)
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()

    def _field(self, value: Any, position: int, kind: Any = cgutils.voidptr_t) -> Any:
        address = self.builder.gep(value, [_WORD(HEADER + 8 * position)])
        return self.builder.load(self.builder.bitcast(address, kind.as_pointer()))

    def _require_class(self, value: Any) -> None:
        self._require(self._field(value, _CLASS), next(self.expected))

    def _require_dtype(self, dtype: Any) -> None:
        kind = ir.FunctionType(_INT, [cgutils.voidptr_t, cgutils.voidptr_t, _INT])
        compare = cgutils.get_or_insert_function(self.module, kind, "PyObject_RichCompareBool")
        self._require(self.builder.call(compare, [dtype, next(self.expected), _INT(_EQUAL)]), _INT(1))

    def _require(self, found: Any, wanted: Any) -> None:
        onward = self.builder.append_basic_block()
        self.builder.cbranch(self.builder.icmp_unsigned("==", found, wanted), onward, self.refusal)
        self.builder.position_at_end(onward)
