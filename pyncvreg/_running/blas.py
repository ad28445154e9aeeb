"""Holding BLAS to one thread.

The package runs its own threads. BLAS threads on top of them would oversubscribe the cores, and would make
the last digits depend on how many there are.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.Lock()
_holders = 0
_lowered: list[tuple[Any, int]] = []


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is process-wide, so the first thread to enter sets it and the last to leave lifts it."""
    global _holders
    with _lock:
        if _holders == 0:
            _lower()
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                while _lowered:
                    library, count = _lowered.pop()
                    library.set_num_threads(count)


def find_new_libraries() -> None:
    """For after loading one. Any limit that is in force then applies to it too."""
    with _lock:
        _libraries.cache_clear()
        if _holders:
            _lower()


def _lower() -> None:
    # threadpoolctl's own `limit` first describes every library, which is a twentieth of a small fit's time.
    for library in _libraries():
        if (count := library.get_num_threads()) not in (1, None):
            _lowered.append((library, count))
            library.set_num_threads(1)
