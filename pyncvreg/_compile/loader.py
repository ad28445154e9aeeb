"""Finding a kernel's object code and calling it, with llvmlite alone. Numba is imported only if it must be compiled.

The code comes with the package, or from the store, or from `entry.py`, which also says how it is called.
"""

from __future__ import annotations

import ctypes
import functools
import importlib
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

import numpy as np

from .fingerprint import digest, fingerprint
from .machine import binding, targets
from .store import Entry, current_store, read_shipped

_ONE_ARGUMENT = 8  # METH_O
_lock = threading.RLock()
_kept_alive: list[object] = []

in_use: dict[Entry, bytes] = {}
"""The code of this process's own target, as a wheel would hold it."""


class Kernel:
    """A function with an entry for each kind of arguments that it has been given."""

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._entries: tuple[Callable[[Any], Any], ...] = ()
        self._addresses: dict[tuple[object, ...], int] = {}

    def __call__(self, *arguments: Any) -> Any:
        for entry in self._entries:
            if (result := entry(arguments)) is not NotImplemented:
                return result
        values = list(_flattened([arguments]))
        signature = tuple(map(_kind, values))
        with _lock:
            if signature not in self._addresses:
                classes = [type(value) for value in values if hasattr(type(value), "_fields")]
                self._addresses[signature] = self._find(signature, classes, arguments)
            entry = _bound(self._addresses[signature], values)
            self._entries = (entry, *self._entries)
        return entry(arguments)

    def _find(self, signature: object, classes: list[type], arguments: tuple[Any, ...]) -> int:
        function, source = self._function, fingerprint(self._function, classes)
        if source is None:
            return _compile(function, arguments)[0]
        purposes = [digest(function.__module__, function.__qualname__, signature, target) for target in targets()]
        shipped = [Entry(function.__name__, purpose, source.as_written) for purpose in purposes]
        stored = Entry(function.__name__, purposes[0], digest(source.in_memory, sys.version_info, np.__version__))
        # The wheel's code comes first, so that the last digits do not depend on what has been compiled since.
        code = next(filter(None, map(read_shipped, shipped)), None) or current_store().read(stored)
        if code is None or (address := _link(code)) is None:
            address, code = _compile(function, arguments)
            if code is None:
                return address
            current_store().write(stored, code)
        in_use[shipped[0]] = code
        return address


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[int, bytes | None]:
    from .entry import compile_behind_entry

    return compile_behind_entry(function, arguments)


def _flattened(values: Iterable[Any]) -> Iterator[Any]:
    for value in values:
        yield value
        if isinstance(value, tuple):
            yield from _flattened(value)


def _kind(value: Any) -> object:
    """All that decides a value's type in Numba, in a form that prints the same in every process."""
    if isinstance(value, tuple):
        return type(value), len(value)
    if isinstance(value, np.ndarray | np.void):
        flags, numbers = value.flags, (str(value.dtype.descr), value.dtype.isalignedstruct)
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "A"
        return numbers if isinstance(value, np.void) else (numbers, value.ndim, layout, flags.writeable)
    if type(value) is int:
        value = np.int64(value)  # Numba would give one that is too large another type.
    if isinstance(value, bool | float | np.bool_ | np.integer | np.floating):
        return np.asarray(value).dtype.str
    if value is not None:
        raise TypeError(f"Compiled code takes numbers, arrays, records and tuples of them, not {type(value).__name__}.")
    return None


def _link(code: bytes) -> int | None:
    """The entry's address. None if the code calls something that this process lacks, since LLVM would then abort."""
    names, _, object_file = code.partition(b"\n")
    entry, *needed = names.decode().split()
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    # With an engine to itself, no object can be given another's function of the same name.
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine(jit=True)
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    if not all(map(binding.address_of_symbol, needed)):
        importlib.import_module("numba")  # It loads Intel's vector library, where that is installed.
        if not all(map(binding.address_of_symbol, needed)):
            return None
    engine.add_object_file(binding.ObjectFileRef.from_data(object_file))
    engine.finalize_object()
    _kept_alive.append(engine)
    return int(engine.get_function_address(entry))


class _MethodDefinition(ctypes.Structure):
    _fields_ = (("name", ctypes.c_char_p), ("code", ctypes.c_void_p), ("flags", ctypes.c_int), ("doc", ctypes.c_char_p))


def _bound(address: int, values: list[Any]) -> Callable[[Any], Any]:
    """The entry as a built-in function that takes only values of these classes."""
    expected: list[object] = [_raise]
    for value in values:
        expected += (type(value), value.dtype) if isinstance(value, np.ndarray | np.void) else (type(value),)
    definition = _MethodDefinition(b"kernel", address, _ONE_ARGUMENT, None)
    _kept_alive.append(definition)
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    return prototype(("PyCFunction_NewEx", ctypes.pythonapi))(ctypes.byref(definition), tuple(expected), None)


def _raise(pickled: bytes) -> NoReturn:
    error, arguments, _ = pickle.loads(pickled)
    raise error(*arguments or ())
