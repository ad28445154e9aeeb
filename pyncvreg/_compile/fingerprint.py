"""A digest of all that a kernel's machine code is made from.

It follows the kernel's names to the functions and constants that they stand for, and its arguments' classes to their
methods. It reads the objects in memory, since those are what Numba compiles: their files may have changed since they
were imported. So an edit recompiles the kernels that it reaches, wherever it is made, and no others.
"""

from __future__ import annotations

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba import types

_PACKAGE = __name__.partition(".")[0]
_KNOWN_BY_VERSION = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_first_seen: dict[Any, str | None] = {}


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


# This folder decides how everything else is compiled, so all of it counts.
_MACHINERY = digest([file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py"))])


def fingerprint(kernel: Callable[..., Any], signature: Any) -> str | None:
    """None if the code is for this process alone: part of it is from outside the package, or was changed as it ran."""
    walk = _Walk()
    walk.describe([kernel, *_classes(signature)])
    parts = []
    for definition in walk.definitions:
        part = digest(walk.contents(definition))
        # Numba keeps the callees that it has compiled, with the constants of that moment.
        if _first_seen.setdefault(definition, part) != part:
            _first_seen[definition], walk.reusable = None, False
        parts.append(part)
    return digest(_MACHINERY, parts) if walk.reusable else None


def signature_name(signature: Any) -> str:
    """Numba's own names leave out where a class is from."""
    return f"{signature} {[_name(cls) for cls in _classes(signature)]}"


def _classes(kinds: Any) -> Iterator[type]:
    for kind in kinds:
        if isinstance(kind, types.BaseNamedTuple):
            yield kind.instance_class
        if isinstance(kind, types.BaseTuple):
            yield from _classes(kind)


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
        if isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_varnames, value.co_freevars
            return value.co_code, value.co_names, arguments, self.describe(value.co_consts)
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
        names = tuple(dict.fromkeys(_names(definition.__code__)))
        enclosed = [cell.cell_contents for cell in definition.__closure__ or ()]
        named = [(name, self.describe(definition.__globals__.get(name), names)) for name in names]
        return named, self.describe([definition.__code__, definition.__defaults__, enclosed, vars(definition)])

    def _is_ours(self, module: str) -> bool:
        top = module.partition(".")[0]
        self.reusable &= top == _PACKAGE or top in _KNOWN_BY_VERSION
        return top == _PACKAGE


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
