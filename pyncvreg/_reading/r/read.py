"""Reading an R file into `RValue`s."""

from __future__ import annotations

import codecs
import re

from ..._arguments.warnings import warn_user
from ..source import reporting
from .build import TOO_DEEP, Builder, Recipes
from .streams import DAMAGE, BinaryStream, Stream, TextStream, unreadable
from .value import RValue
from .walk import Walker

# A workspace's own line, if it is one; the layout's letter; and a look at the format version after it.
_HEADER = re.compile(rb"(RD[XAB][23]\r?\n)?(?:[XB]\n(?=[\0\2\3]\0\0)|(A)\r?\n(?=[23]\r?\n\d{6}\r?\n\d{6}\r?\n))")
_OTHER_VERSION = re.compile(rb"RD[XAB]([14-9])\r?\n")
_SURVEY_SHARE = 0.25


def is_r_file(data: bytes) -> bool:
    return bool(_HEADER.match(data) or _OTHER_VERSION.match(data))


def read_r(data: bytes, max_bytes: int, *, all_needed: bool = False, progress: bool | None = None) -> RValue:
    """The object in a decompressed .rds file, or a named list of those in an .RData file.

    An object that would expand past `max_bytes` is refused when it is used, or at once if `all_needed`.
    """
    stream, encoding = _open(data)
    start, walker, recipes = stream.tell(), Walker(stream, max_bytes), Recipes(max_bytes)
    with reporting("Reading R objects", progress) as report:
        stream.on_progress = lambda done: report(_SURVEY_SHARE * done)
        walker.survey()
        _check_end(data, stream)
        stream.seek(start)
        stream.on_progress = lambda done: report(_SURVEY_SHARE + (1 - _SURVEY_SHARE) * done)
        try:
            root = Builder(stream, walker, recipes, encoding).item()
        except RecursionError:
            raise ValueError(TOO_DEEP) from None
    # Environments are read later, when they are first used.
    stream.on_progress = None
    if all_needed:
        recipes.require_room_for_all()
    return root


def _open(data: bytes) -> tuple[Stream, str]:
    """A stream at the first object, and the encoding of strings that do not state their own."""
    if other := _OTHER_VERSION.match(data):
        raise _unknown_version(int(other[1]))
    header = _HEADER.match(data)
    if header is None:
        raise ValueError("This is not an R file (.rds or .RData).")
    stream = (TextStream if header[2] else BinaryStream)(data, header.end())
    try:
        version, _, _ = [stream.integer() for _ in range(3)]
        name = stream.text(stream.length()).decode("ascii") if version == 3 else "utf-8"
    except DAMAGE:
        raise unreadable() from None
    if version not in (2, 3):
        raise _unknown_version(version) if version == 4 else unreadable()
    return stream, _codec(name)


def _unknown_version(version: int) -> ValueError:
    return ValueError(f"It is in version {version} of R's format. Load it in R, and save it with version = 3.")


def _codec(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return "utf-8"
    # In the C locale R passes on the bytes that it was given.
    return "utf-8" if codecs.lookup(name).name == "ascii" else name


def _check_end(data: bytes, stream: Stream) -> None:
    end = stream.tell()
    if _HEADER.match(data, end):
        warn_user("More R objects were appended to the file. As with readRDS, only the first is read.")
    elif end > len(data) or (isinstance(stream, TextStream) and not data.endswith(b"\n", 0, end)) or data[end:].strip():
        raise unreadable()
