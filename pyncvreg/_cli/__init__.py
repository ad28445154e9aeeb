"""The command line. Results go to stdout, and everything else to stderr."""

from __future__ import annotations

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

from .arguments import UsageError, build_parser
from .messages import tell

_INTERRUPTED, _BROKEN_PIPE = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return 0, or 1 for a problem with the data or a file, or 2 for one with the arguments."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None or getattr(getattr(sys, name), "closed", False):
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would redirect output in a code page that lacks most letters, and so change identifiers.
        in_utf8 = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
        sys.stdout.reconfigure(encoding="utf-8" if in_utf8 else None, errors="backslashreplace")
    try:
        try:
            status = _run(argv)
        finally:
            _flush()
    except KeyboardInterrupt:
        tell("interrupted")
        return _INTERRUPTED
    except OSError as error:
        if _is_broken_pipe(error):
            return _BROKEN_PIPE
        tell(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        return 1
    except (ImportError, MemoryError, TypeError, ValueError) as error:
        tell(f"error: {str(error) or 'Out of memory.'}")
        return 2 if isinstance(error, UsageError) else 1
    return status or 0


def _run(argv: Sequence[str] | None) -> int | None:
    arguments = vars(build_parser().parse_args(argv))
    # Only now, so that --help does not wait for NumPy.
    from .commands import COMMANDS

    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = partial(_show_warning, set())
        return COMMANDS[arguments["command"]](arguments)


def _flush() -> None:
    for stream in (sys.stderr, sys.stdout):
        try:
            stream.flush()
        except OSError as error:
            # Python would flush it again as it exits, and complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            if stream is sys.stdout:
                raise (
                    error if _is_broken_pipe(error) else OSError(f"Could not print the result ({error.strerror}).")
                ) from None


def _is_broken_pipe(error: OSError) -> bool:
    as_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or as_on_windows


def _show_warning(shown: set[str], message: Warning | str, *details: Any, **more: Any) -> None:
    """Once, however many fits of one command give it."""
    if str(message) not in shown:
        shown.add(str(message))
        tell(f"warning: {message}")
