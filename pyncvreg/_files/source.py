"""A file's bytes, decompressed within a limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 2**30
ZIP_MAGIC = b"PK\x03\x04"
_MOST_LAYERS = 3
_CHUNK_BYTES = 2**22
_DECOMPRESSORS: dict[tuple[bytes, ...], Callable[[io.BytesIO], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
# zipfile raises RuntimeError for a member that is encrypted, or compressed in a way that it does not know.
_DAMAGE = (EOFError, OSError, RuntimeError, UnicodeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)


def as_path(name: str, path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be the name of a file, not {type(path).__name__}.")
    return Path(path).expanduser()


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name in front of any complaint about its content."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from error.__cause__


def damaged(detail: object) -> ValueError:
    return ValueError(f"The file is truncated or corrupt ({detail}). Copy or export it again.")


def require_size(size: float, max_bytes: int) -> None:
    if size > max_bytes:
        raise ValueError(
            f"The content expands to more than {max_bytes:,} bytes. If you trust the file, raise max_bytes=."
        )


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The content, out of any gzip, bzip2, xz or zip wrapping. A workbook, itself a zip file, stays whole."""
    data = path.read_bytes()
    for _ in range(_MOST_LAYERS + 1):
        if not data:
            raise ValueError("The file is empty.")
        try:
            inner = _unwrap(data, max_bytes)
        except _DAMAGE as error:
            raise damaged(error) from None
        if inner is None:
            return data
        data = inner
    raise ValueError(f"The file is compressed more than {_MOST_LAYERS} times over.")


def _unwrap(data: bytes, max_bytes: int) -> bytes | None:
    for magic, decompressor in _DECOMPRESSORS.items():
        if data.startswith(magic):
            with decompressor(io.BytesIO(data)) as stream:
                return _drain(stream, max_bytes)
    return _unzip(data, max_bytes) if data.startswith(ZIP_MAGIC) else None


def _unzip(data: bytes, max_bytes: int) -> bytes | None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never yields more than a member's declared size, so these sizes can be relied on.
        require_size(sum(member.file_size for member in archive.infolist()), max_bytes)
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in names:
            return None
        if "mimetype" in names:
            raise ValueError("This is an OpenDocument file. Save it as .xlsx or CSV.")
        if len(names) != 1:
            raise ValueError(f"The zip archive holds {len(names)} files. Extract the one to read.")
        with archive.open(names[0]) as stream:
            return _drain(stream, max_bytes)


def _drain(stream: Any, max_bytes: int) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK_BYTES):
        require_size(content.tell() + len(chunk), max_bytes)
        content.write(chunk)
    return content.getvalue()
