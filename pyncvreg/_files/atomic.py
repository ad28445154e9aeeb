"""Writing a file whole or not at all."""

from __future__ import annotations

import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


def require_writable(path: Path) -> None:
    """Refuse a hopeless destination before the work that would fill it."""
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "This is a folder, not a file", str(path))
    if _is_device(path):
        if not os.access(path, os.W_OK):
            raise _forbidden(path)
        return
    target = path.resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "The folder for this file does not exist", str(path))
    # On Windows only trying tells: os.access passes every folder, and a file that another program has locked.
    with _naming(path):
        if target.exists():
            os.close(os.open(target, os.O_WRONLY))
        probe = _draft_of(target)
        probe.touch(exist_ok=False)
        probe.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    require_writable(path)
    if _is_device(path):
        with _naming(path), path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    # Unlike tempfile's, a file opened this way gets the user's usual permissions.
    draft = _draft_of(target)
    try:
        with _naming(path):
            with draft.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_device(path: Path) -> bool:
    """A pipe or a device, which must not be replaced."""
    return path.exists() and not path.is_file()


def _draft_of(target: Path) -> Path:
    return target.with_name(f".pyncvreg-{secrets.token_hex(8)}.tmp")


def _forbidden(path: Path) -> PermissionError:
    locked = ", or another program has it open" if sys.platform == "win32" else ""
    return PermissionError(errno.EACCES, f"No permission to write this file{locked}", str(path))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """An error names the user's file, and not the draft."""
    try:
        yield
    except PermissionError:
        raise _forbidden(path) from None
    except OSError as error:
        raise OSError(error.errno, f"Could not write this file ({error.strerror or error})", str(path)) from None
