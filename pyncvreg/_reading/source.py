"""A file's bytes, decompressed within a limit."""

from __future__ import annotations

import bz2
import gzip
import importlib
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, AnyStr, BinaryIO, TypeAlias

from .._running.tasks import ProgressBar

# The size that a compressed file states for its content, so that one past the limit need not be unpacked.


GZIP_MAGIC, XZ_MAGIC = b"\x1f\x8b", b"\xfd7zXZ\x00"
_XZ_FOOTER_BYTES = 12
_LARGEST_XZ_INDEX = 2**20


def stated_size(file: BinaryIO, unpacked: int) -> int:
    """0 if it states none. The file is being read, and has given `unpacked` bytes so far."""
    position = file.tell()
    file.seek(0)
    head = file.read(len(XZ_MAGIC))
    size = (
        _of_gzip(file, unpacked / position) if head.startswith(GZIP_MAGIC) else _of_xz(file) if head == XZ_MAGIC else 0
    )
    file.seek(position)
    return size


def _of_gzip(file: BinaryIO, ratio: float) -> int:
    """Its last four bytes hold the size's remainder by 2**32. A truncated file ends with anything, so check that."""
    expected = ratio * (file.seek(-4, os.SEEK_END) + 4)
    remainder = int.from_bytes(file.read(4), "little")
    size = remainder + 2**32 * max(round((expected - remainder) / 2**32), 0)
    return size if abs(size - expected) < 0.25 * expected else 0


def _of_xz(file: BinaryIO) -> int:
    """The footer gives the length of the index before it: a marker, a count, and two sizes for each block."""
    end = file.seek(-_XZ_FOOTER_BYTES, os.SEEK_END)
    length = 4 * (int.from_bytes(file.read(_XZ_FOOTER_BYTES)[4:8], "little") + 1)
    if length > min(end, _LARGEST_XZ_INDEX):
        return 0
    file.seek(end - length)
    index, checksum = file.read(length - 4), int.from_bytes(file.read(4), "little")
    return sum(list(_integers(index))[3::2]) if zlib.crc32(index) == checksum else 0


def _integers(data: bytes) -> Iterator[int]:
    """Seven bits a byte, the lowest first. The eighth says that more follow."""
    value = shift = 0
    for byte in data:
        value, shift = value | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80 or shift > 63:
            yield value
            value = shift = 0


# Opening a file.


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
        with zstd.open(file, "rb") as stream:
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


# Formats that are recognized and not read, each with the way to convert it.


HEAD_BYTES = 512
_WITH_PANDAS = "Convert it with pandas.read_{}(file).to_csv('table.csv', index=False)"
_WITH_HAVEN = "In R, convert it with saveRDS(haven::read_{}(file), 'table.rds')"
_SIGNATURES = {
    rb"\x6c\x1b[\x00\x01]": "a PLINK .bed file. Convert it with plink --bfile NAME --recode A, and read the .raw file",
    rb"\x6c\x1b[\x02-\x04\x10\x11\x20\x21]": (
        "a PLINK 2 .pgen file. Convert it with plink2 --pfile NAME --export A, and read the .raw file"
    ),
    rb"##fileformat=VCF|BCF\x02": "a VCF file. Convert it with plink2 --vcf FILE --export A, and read the .raw file",
    rb"\0{12}\xc2\xea\x81\x60": f"a SAS data set. {_WITH_PANDAS.format('sas')}",
    rb"HEADER RECORD\*{7}LIB": f"a SAS transport file. {_WITH_HAVEN.format('xpt')}",
    rb"\$FL[23]@\(#\)": f"an SPSS file. {_WITH_HAVEN.format('sav')}",
    rb"(?s).{0,200}ASCII SPSS PORT FILE": f"an SPSS portable file. {_WITH_HAVEN.format('por')}",
    # Before Stata 13: the version, the byte order, and the file's type.
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01": f"a Stata file. {_WITH_PANDAS.format('stata')}",
    rb"ARROW1\0\0": f"a Feather file. {_WITH_PANDAS.format('feather')}",
    rb"\^(?:DATABASE|SERIES|DATASET) = ": "a GEO SOFT file. Download the study's series matrix instead",
    rb"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel file. Save it as a plain .xlsx file",
    rb"(?s).{257}ustar(?:\x0000|  \0)": "a tar archive. Extract the file to read",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
    rb"(?i)\s*<!doctype html": "a web page. Download the raw file instead",
}


def refuse_foreign(head: bytes) -> None:
    """`head` is the start of the content, so that a large file is refused unread."""
    for signature, description in _SIGNATURES.items():
        if re.match(signature, head[:HEAD_BYTES]):
            raise ValueError(f"This is {description}.")
