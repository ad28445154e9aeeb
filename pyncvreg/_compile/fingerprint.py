"""A digest of all that a kernel's machine code is made from.

It follows the kernel's names to the functions and constants that they stand for, and its arguments' classes to their
methods. It reads the objects in memory, since those are what Numba compiles: their files may have changed since they
were imported. So an edit recompiles the kernels that it reaches, wherever it is made, and no others.

Bytecode differs between Pythons, so for the code in a wheel each function's file stands in for it.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import inspect
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import numpy as np

_PACKAGE = __name__.partition(".")[0]
_KNOWN_BY_VERSION = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_first_seen: dict[Any, str | None] = {}
_IMPORTED_AT = time.time()


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


@functools.cache
def _file_digest(name: str | Path) -> bytes:
    with open(name, "rb") as file:
        return hashlib.sha256(file.read()).digest()


# This folder decides how everything else is compiled, so all of it counts.
_MACHINERY = digest([_file_digest(file) for file in sorted(Path(__file__).parent.glob("*.py"))])


class Fingerprint(NamedTuple):
    in_memory: str
    as_written: str


def fingerprint(kernel: Callable[..., Any], classes: list[type]) -> Fingerprint | None:
    """None if the code is for this process alone: part of it is from outside the package, or was changed as it ran."""
    walk = _Walk()
    walk.describe([kernel, *classes])
    in_memory, as_written = [], []
    for definition in walk.definitions:
        contents, code = digest(walk.contents(definition)), getattr(definition, "__code__", None)
        in_memory.append(part := digest(contents, _instructions(code)))
        as_written.append((contents, code and _source(code)))
        # Numba keeps the callees that it has compiled, with the constants of that moment.
        if _first_seen.setdefault(definition, part) != part:
            _first_seen[definition], walk.reusable = None, False
    return Fingerprint(digest(_MACHINERY, in_memory), digest(_MACHINERY, as_written)) if walk.reusable else None


def _source(code: CodeType) -> object:
    """A file that has changed since this process began may not be what was imported, so it matches nothing."""
    with contextlib.suppress(OSError):
        if os.stat(code.co_filename).st_ctime < _IMPORTED_AT:
            return code.co_qualname, _file_digest(code.co_filename)
    return os.urandom(16)


def _instructions(code: Any) -> object:
    if not isinstance(code, CodeType):
        return sorted(map(repr, code)) if isinstance(code, frozenset) else code
    arguments = code.co_argcount, code.co_varnames, code.co_freevars
    return code.co_code, code.co_names, arguments, [_instructions(each) for each in code.co_consts]


def _name(definition: Any) -> str:
    return f"{definition.__module__}.{definition.__qualname__}"


class _Walk:
    def __init__(self) -> None:
        self.definitions: list[Any] = []
        """The package's functions and classes that have been met. It grows as their contents are described."""
        self.reusable = True

    def describe(self, value: Any, attributes: tuple[str, ...] = ()) -> object:
        """Of a module, only the `attributes` count."""
        if isinstance(value, ModuleType):
            if not self._is_ours(value.__name__):
                return value.__name__
            used = {name: vars(value)[name] for name in attributes if name in vars(value)}
            return [
                (name, self.describe(each, tuple(other for other in attributes if other != name)))
                for name, each in used.items()
            ]
        if callable(value) and hasattr(value, "__wrapped__") and not inspect.isfunction(value):
            return self.describe(value.__wrapped__)
        if inspect.isfunction(value) or inspect.isclass(value):
            if self._is_ours(value.__module__ or "") and value not in self.definitions:
                self.definitions.append(value)
            return _name(value)
        if isinstance(value, np.ndarray):
            return value.dtype, value.shape, value.tobytes()
        if isinstance(value, dict):
            return self.describe(list(value.items()))
        if isinstance(value, set | frozenset):
            return self.describe(sorted(value, key=repr))
        if isinstance(value, tuple | list):
            return self.describe(type(value)), [self.describe(each) for each in value]
        return repr(value.item()) + value.dtype.str if isinstance(value, np.generic) else repr(value)

    def contents(self, definition: Any) -> object:
        if inspect.isclass(definition):
            members = [getattr(definition, name, None) for name in ("_fields", "_field_defaults", "_compiled_as")]
            return self.describe(members)
        # The globals of this folder's own functions are settled by its source.
        scope = {} if definition.__globals__.get("__package__") == __package__ else definition.__globals__
        names = tuple(sorted(set(_names(definition.__code__))))
        enclosed = [cell.cell_contents for cell in definition.__closure__ or ()]
        named = [(name, self.describe(scope[name], names)) for name in names if name in scope]
        return named, self.describe([definition.__defaults__, enclosed, vars(definition)])

    def _is_ours(self, module: str) -> bool:
        top = module.partition(".")[0]
        self.reusable &= top == _PACKAGE or top in _KNOWN_BY_VERSION
        return top == _PACKAGE


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
