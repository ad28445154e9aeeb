"""Compiled classes that are made at run time, from the plain functions of a family or a penalty."""

from __future__ import annotations

from .jit import compiled_methods


def compiled_for(owner: type, derived: type) -> type:
    """As `compiled_methods`. The class takes its name from its owner, so that two owners never share cached code."""
    derived.__module__, derived.__qualname__ = owner.__module__, f"{owner.__qualname__}.{derived.__name__}"
    setattr(owner, derived.__name__, derived)
    return compiled_methods(derived)
