"""Which way compiled code is loaded here, and for which processor. Finding out does not usually import Numba."""

from __future__ import annotations

import functools
import importlib
import os
import platform
import sys
from collections import deque
from collections.abc import Callable
from types import ModuleType
from typing import Any, NamedTuple

SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DEBUGINFO", "DISABLE_INTEL_SVML")
"""Numba's variables that change the code."""
PORTABLE = "x86-64-v3"
"""The processor of the released wheel."""
_PORTABLE_FEATURES = ("avx", "avx2", "bmi", "bmi2", "cx16", "f16c", "fma", "lzcnt", "movbe", "popcnt", "sahf", "xsave")
HEADER = 16
"""The bytes before a Python object's own fields, of which the last eight are its type."""


def _on_first_use(name: str) -> Any:
    module = ModuleType(name)
    vars(module)["__getattr__"] = lambda attribute: getattr(importlib.import_module(name), attribute)
    return module


binding, types, cgutils = map(_on_first_use, ("llvmlite.binding", "numba.core.types", "numba.core.cgutils"))


def _uses_own_loader() -> bool:
    choice = os.environ.get("PYNCVREG_LOADER", "")
    if choice not in ("", "numba"):
        raise ValueError(f"PYNCVREG_LOADER must be 'numba' or empty, not {choice!r}.")
    has_been_run = sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64")
    # Only Numba reads its file of settings.
    return has_been_run and object.__basicsize__ == HEADER and not choice and not os.path.exists(".numba_config.yaml")


OWN_LOADER = _uses_own_loader()
_asks_numba = not OWN_LOADER or "numba" in sys.modules or "NUMBA_DISABLE_JIT" in os.environ
_config = importlib.import_module("numba").config if _asks_numba else None
INTERPRETED = bool(_config and _config.DISABLE_JIT)

untold: deque[Callable[[Any], object]] = deque()
"""What Numba must be told before it next compiles. Each is called with the module `internals`."""


def tell_numba(registration: Callable[[Any], object]) -> None:
    if OWN_LOADER:
        untold.append(registration)
    else:
        registration(internals)


internals = _on_first_use(f"{__package__}.internals")


def cache_folders() -> tuple[str, str]:
    """The one that the user has chosen, if any, and the user's own. They are those of Numba's cache."""
    chosen = _config.CACHE_DIR if _config else os.environ.get("NUMBA_CACHE_DIR", "")
    if OWN_LOADER:
        return chosen, os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")
    from numba.misc.appdirs import AppDirs

    return chosen, AppDirs(appname="numba", appauthor=False).user_cache_dir


class Target(NamedTuple):
    architecture: str
    processor: str
    features: str
    settings: tuple[tuple[str, str], ...]


@functools.cache
def targets() -> tuple[Target, ...]:
    """Those whose code may be run here. The first is the one that Numba compiles for."""
    processor, features = os.environ.get("NUMBA_CPU_NAME"), os.environ.get("NUMBA_CPU_FEATURES")
    settings = tuple((name, os.environ[f"NUMBA_{name}"]) for name in SETTINGS if f"NUMBA_{name}" in os.environ)
    try:
        present = binding.get_host_cpu_features()
    except RuntimeError:
        present = binding.FeatureMap()
    takes_portable = processor is None and features is None and all(map(present.get, _PORTABLE_FEATURES))
    if features is None:
        features = "" if processor == "generic" else present.flatten()
    own = Target(platform.machine(), processor or binding.get_host_cpu_name(), features, settings)
    return (own, own._replace(processor=PORTABLE, features="")) if takes_portable else (own,)
