"""Finding what is public: the names in `__all__`, the types of their results, and the members of both."""

import ast
import dataclasses
import functools
import importlib
import inspect
import re
import sys

MODULES = ("pyncvreg", "pyncvreg.sklearn", "pyncvreg.testing")


@functools.cache
def exported():
    """The module from which users import each name."""
    modules = map(importlib.import_module, MODULES)
    return {name: each for each in modules for name in each.__all__ if not inspect.ismodule(getattr(each, name))}


@functools.cache
def subjects():
    """The functions and classes that have a page, by name."""
    found = {name: getattr(module, name) for name, module in exported().items()}
    pending = list(found.values())
    while pending:
        for kind in _result_types(pending.pop()):
            if kind.__name__ not in found:
                found[kind.__name__] = kind
                pending.append(kind)
    return found


def members(kind):
    """The methods and properties that pyncvreg gives a class, apart from those on the page of a base class."""
    found, pages = {}, [getattr(module, name) for name, module in exported().items()]
    elsewhere = {each for base in kind.__mro__[1:] if base in pages for each in base.__mro__}
    for owner in reversed(kind.__mro__):
        if _is_ours(owner) and owner not in elsewhere:
            for name, member in vars(owner).items():
                # A table's exports are pandas' own, apart from their escaping.
                is_export = name.startswith("to_") and hasattr(kind, "iloc")
                is_public = name == "__call__" or not (name.startswith("_") or is_export)
                if is_public and isinstance(member, property) and member not in found.values():
                    found[name] = member
                elif is_public and (inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)):
                    found[name] = getattr(kind, name)
    return found


def fields(kind):
    """The public fields of a dataclass or a named tuple."""
    names = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return [name for name in getattr(kind, "_fields", names) if not name.startswith("_")]


def _is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.partition(".")[0] == "pyncvreg"


def _result_types(subject):
    functions, annotations = [subject], []
    if inspect.isclass(subject):
        functions = [getattr(member, "fget", member) for member in members(subject).values()]
        annotations = [(subject.__module__, subject.__annotations__.get(name)) for name in fields(subject)]
    annotations += [(function.__module__, function.__annotations__.get("return")) for function in functions]
    named = (_look_up(module, name) for module, text in annotations for name in re.findall(r"\b[A-Z]\w+", str(text)))
    return [kind for kind in named if _is_ours(kind) and not inspect.isabstract(kind)]


def _look_up(module_name, name):
    """What a name means in a module, even if it is imported there only for type checkers."""
    module = sys.modules[module_name]
    if name not in vars(module) and (source := _relative_imports(module).get(name)):
        module = importlib.import_module(source, module.__package__)
    return vars(module).get(name)


@functools.cache
def _relative_imports(module):
    imports = (node for node in ast.walk(ast.parse(inspect.getsource(module))) if isinstance(node, ast.ImportFrom))
    return {each.name: "." * node.level + (node.module or "") for node in imports if node.level for each in node.names}
