"""Compiled code on disk. Whatever goes wrong here costs a recompile and nothing else.

Each piece of code has a file of its own, which appears whole or not at all, and there is no index for processes to race
over. The file starts with a checksum of the code together with what it is for, so one that is damaged, out of date or
under another's name is never used. The code that comes in a wheel has files of the same form, which are only read.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import tempfile
import time
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import llvmlite

from .. import __version__
from .fingerprint import digest
from .machine import cache_folders

_PACKAGE = Path(os.path.abspath(__file__)).parent.parent
_SHIPPED = Path("_compile", "shipped")
_ANY_GENERATION = "0" * 8
_CHECKSUM_BYTES = 32
_MOST_FILES = 1000  # room for every kernel on several kinds of processor
_ABANDONED_SECONDS = 3600
_OUR_FILE = re.compile(r"pyncvreg-\w+-(?P<generation>[0-9a-f]{8})-[0-9a-f]{16}\.nbc(?P<unfinished>\.[0-9a-f]{32})?")
# The first release used Numba's own cache, which has a folder for each folder of source.
_FORMER_FILE = re.compile(r"\w+\.\w+_[0-9a-f]{12}-\d+\.py\d+\w*\.(nbi|\d+\.nbc)(\.tmp\.[0-9a-f]+)?")
_FORMER_FOLDERS = (
    *("_matrix", "_model", "_model/families", "_path", "_selection"),
    *("_solvers", "_solvers/newton", "_solvers/proximal_dual_newton"),
)

failures: list[str] = []
"""Why files could not be written. A fit goes on in silence, but compiling ahead of time has then failed."""


class Entry(NamedTuple):
    name: str
    purpose: str
    """A digest of the function, its signature and the processor. Each purpose has one file."""
    source: str
    """A digest of what the code is made from."""


@dataclass(frozen=True)
class Store:
    chosen: Path | None
    """NUMBA_CACHE_DIR."""
    user_folder: Path
    generation: str
    """A digest of the versions. Writing removes the files of other generations."""

    def read(self, entry: Entry) -> bytes | None:
        """Folders that cannot be written to are read too, since an image may come with its code."""
        for root in self._roots():
            if (code := _read(_folder(root), self.generation, entry)) is not None:
                return code
            if _is_writable(_folder(root)):
                break
        return None

    def write(self, entry: Entry, code: bytes) -> None:
        for root in self._roots():
            if _is_writable(_folder(root)):
                self._tidy(root)
                _write(_folder(root), self.generation, entry, code)
                return

    def folder(self) -> Path | None:
        """Where new code goes."""
        return next(filter(_is_writable, map(_folder, self._roots())), None)

    def _roots(self) -> Iterator[Path | None]:
        """In order of preference. None is the package itself."""
        if self.chosen is not None:
            yield self.chosen
        yield from (None, self.user_folder)
        if (private := _private_temporary_folder()) is not None:
            yield private

    def _tidy(self, root: Path | None) -> None:
        for source in _FORMER_FOLDERS:
            for file, _, _ in _files(_folder(root, source), _FORMER_FILE):
                _remove(file)
        newest_first = sorted(_files(_folder(root), _OUR_FILE), key=lambda found: found[2])
        for rank, (file, name, age) in enumerate(newest_first, 1):
            outdated = name["generation"] != self.generation[:8] or rank >= _MOST_FILES
            if age > _ABANDONED_SECONDS if name["unfinished"] else outdated:
                _remove(file)


def current_store() -> Store:
    chosen, user_folder = cache_folders()
    return Store(Path(chosen) if chosen else None, Path(user_folder), digest(__version__, llvmlite.__version__))


def read_shipped(entry: Entry) -> bytes | None:
    return _read(_PACKAGE / _SHIPPED, _ANY_GENERATION, entry)


def ship(package: Path, compiled: dict[Entry, bytes]) -> None:
    (package / _SHIPPED).mkdir(parents=True, exist_ok=True)
    for entry, code in compiled.items():
        _write(package / _SHIPPED, _ANY_GENERATION, entry, code)


def _read(folder: Path, generation: str, entry: Entry) -> bytes | None:
    with contextlib.suppress(OSError):
        stored = (folder / _file_name(generation, entry)).read_bytes()
        if stored[:_CHECKSUM_BYTES] == _checksum(generation, entry, code := stored[_CHECKSUM_BYTES:]):
            return code
    return None


def _write(folder: Path, generation: str, entry: Entry, code: bytes) -> None:
    _replace(folder / _file_name(generation, entry), _checksum(generation, entry, code) + code)


def _file_name(generation: str, entry: Entry) -> str:
    return f"pyncvreg-{entry.name}-{generation[:8]}-{entry.purpose[:16]}.nbc"


def _checksum(generation: str, entry: Entry, code: bytes) -> bytes:
    return hashlib.sha256(repr((generation, *entry)).encode() + code).digest()


def _folder(root: Path | None, source: str = "_compile") -> Path:
    """As Numba names it, so that two installations never share a folder."""
    path = _PACKAGE / source
    if root is None:
        return path / "__pycache__"
    return root / f"{path.name}_{hashlib.sha1(os.fsencode(path), usedforsecurity=False).hexdigest()}"


def _private_temporary_folder() -> Path | None:
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"pyncvreg-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    # The cache holds machine code, so nobody else may have been able to write to it.
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None


def _is_writable(folder: Path) -> bool:
    probe = folder / f"pyncvreg-probe-{'0' * 8}-{'0' * 16}.nbc.{uuid.uuid4().hex}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
    except OSError:
        return False
    _remove(probe)
    return True


def _replace(file: Path, content: bytes) -> None:
    unfinished = file.with_name(f"{file.name}.{uuid.uuid4().hex}")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(file)
    except OSError as error:
        failures.append(error.strerror or str(error))
    finally:
        _remove(unfinished)


def _files(folder: Path, pattern: re.Pattern[str]) -> Iterator[tuple[Path, re.Match[str], float]]:
    """Each file whose name fits, with its age in seconds. Another process may be removing them."""
    with contextlib.suppress(OSError):
        for file in list(folder.iterdir()):
            if name := pattern.fullmatch(file.name):
                with contextlib.suppress(OSError):
                    yield file, name, time.time() - file.stat().st_mtime


def _remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()
