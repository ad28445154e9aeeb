"""Explaining the pause for compiling, once, to someone who is watching."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

_NOTEBOOK_PATIENCE = 2.0  # seconds of compiling in all; a notebook keeps the message, so a short wait goes without
_waited = 0.0
_shown = False


def on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextlib.contextmanager
def announced_wait() -> Iterator[None]:
    global _waited
    start, timer = time.monotonic(), threading.Timer(_NOTEBOOK_PATIENCE - _waited, _announce)
    if in_notebook():
        timer.start()
    elif on_terminal():
        _announce()
    try:
        yield
    finally:
        timer.cancel()
        _waited += time.monotonic() - start


def _announce() -> None:
    global _shown
    if not _shown:
        _shown = True
        print("pyncvreg: compiling for this kind of model; later runs start at once.", file=sys.stderr, flush=True)
