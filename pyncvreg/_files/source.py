"""A file's bytes, decompressed within a limit."""

from __future__ import annotations

import bz2
import gzip
import importlib
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, AnyStr, BinaryIO, TypeAlias

from .._running.progress import ProgressBar
from .foreign import HEAD_BYTES, refuse_foreign
from .stated_size import GZIP_MAGIC, XZ_MAGIC, stated_size

FilePath: TypeAlias = str | os.PathLike[str]
_Opener: TypeAlias = Callable[[BinaryIO], Any]

MAX_BYTES = 2**30
ZIP_MAGIC = b"PK\x03\x04"
_MOST_LAYERS = 3
_KEPT_ON_TRUST = 2**27
_CHUNK_BYTES = 2**22
_CHUNKS_FOR_A_RATE = 4
_REPORT_CHARACTERS = 2**20


@contextmanager
def _open_zstd(file: BinaryIO) -> Iterator[BinaryIO]:
    try:
        zstd = importlib.import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    except ImportError:
        raise ValueError(
            "This is compressed with zstd, which Python reads from 3.14 on, and before that after pip install "
            "backports.zstd. Or decompress it with zstd -d, or in R load it and save it again with compress = TRUE."
        ) from None
    try:
        with zstd.open(file) as stream:
            yield stream
    except zstd.ZstdError as error:
        raise damaged(error) from None


_DECOMPRESSORS: dict[tuple[bytes, ...], _Opener] = {
    (GZIP_MAGIC,): gzip.open,
    tuple(b"BZh%d" % level for level in range(1, 10)): bz2.open,
    (XZ_MAGIC,): lzma.open,
    (b"\x28\xb5\x2f\xfd",): _open_zstd,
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


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    """For another library's reader, which passes on whatever its own parsers raise."""
    try:
        yield
    except (KeyboardInterrupt, MemoryError, SystemExit):
        raise
    except BaseException as error:
        # A panic in compiled Rust is not an Exception.
        raise damaged(f"it cannot be read as {kind}") from error


def require_size(size: float, max_bytes: int) -> None:
    if size > max_bytes:
        raise ValueError(
            f"The content expands to more than {max_bytes:,} bytes. If you trust the file, raise max_bytes=."
        )


@contextmanager
def reporting(label: str, wanted: bool | None) -> Iterator[Callable[[float], None]]:
    """A function to call with the fraction of the work that is done."""
    with closing(ProgressBar(label, wanted)) as bar:
        if wanted:
            bar.show(0.0)
        yield bar.show


def with_progress(lines: Iterable[AnyStr], size: int, report: Callable[[float], None]) -> Iterator[AnyStr]:
    """The lines of a text of that size, with a report after every so many characters."""
    done = 0
    for line in lines:
        done += len(line)
        if done % _REPORT_CHARACTERS < len(line):
            report(done / size)
        yield line


def read_bytes(path: Path, max_bytes: int, progress: bool | None = None) -> bytes:
    """The content, out of any gzip, bzip2, xz, zstd or zip wrapping. A workbook, itself a zip file, stays whole."""
    with path.open("rb") as file:
        if not file.seekable():
            return _unwrapped(io.BytesIO(file.read()), max_bytes, progress)
        return _unwrapped(file, max_bytes, progress)


def _unwrapped(file: BinaryIO, max_bytes: int, progress: bool | None) -> bytes:
    for _ in range(_MOST_LAYERS + 1):
        head = file.read(HEAD_BYTES)
        if not head:
            raise ValueError("The file is empty.")
        refuse_foreign(head)
        try:
            opener = _opener(file, head, max_bytes)
            if opener is None:
                file.seek(0)
                return file.read()
            file = _drain(opener, file, max_bytes, progress)
        except _DAMAGE as error:
            raise damaged(error) from None
    raise ValueError(f"The file is compressed more than {_MOST_LAYERS} times over.")


def _opener(file: BinaryIO, head: bytes, max_bytes: int) -> _Opener | None:
    """What gives the stream inside the file, if it is compressed."""
    for magic, decompressor in _DECOMPRESSORS.items():
        if head.startswith(magic):
            return decompressor
    if not head.startswith(ZIP_MAGIC):
        return None
    archive = zipfile.ZipFile(file)
    # zipfile never yields more than a member's declared size, so these sizes can be relied on.
    require_size(sum(member.file_size for member in archive.infolist()), max_bytes)
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if "[Content_Types].xml" in names:
        return None
    if "mimetype" in names:
        raise ValueError("This is an OpenDocument file. Save it as .xlsx or CSV.")
    if len(names) != 1:
        raise ValueError(f"The zip archive holds {len(names)} files. Extract the one to read.")
    return lambda _: archive.open(names[0])


def _drain(opener: _Opener, file: BinaryIO, max_bytes: int, progress: bool | None) -> io.BytesIO:
    """Past a certain size the content is only counted, so that a file over the limit never takes that much memory."""
    compressed, content, size = file.seek(0, os.SEEK_END), io.BytesIO(), 0
    with reporting("Unpacking", progress) as report:
        for count, chunk in enumerate(_chunks(opener, file)):
            size += len(chunk)
            require_size(stated_size(file, size) if count == _CHUNKS_FOR_A_RATE else 0, max_bytes)
            require_size(size, max_bytes)
            if not count:
                refuse_foreign(chunk)
            if size <= _KEPT_ON_TRUST:
                content.write(chunk)
            else:
                content.close()
            report(file.tell() / compressed)
        if content.closed:
            content = io.BytesIO()
            for chunk in _chunks(opener, file):
                content.write(chunk)
                report(content.tell() / size)
    content.seek(0)
    return content


def _chunks(opener: _Opener, file: BinaryIO) -> Iterator[bytes]:
    file.seek(0)
    with opener(file) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            yield chunk
