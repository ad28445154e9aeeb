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
_limit: Any = None


@functools.cache
def _libraries() -> Any:
    # SciPy brings a BLAS of its own, which must be loaded to be found. Numba loads it in any case.
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is process-wide, so the first thread to enter sets it and the last to leave lifts it."""
    global _holders, _limit
    with _lock:
        if _holders == 0:
            _limit = _libraries().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.restore_original_limits()
