"""Python values as R objects, and R objects as files."""

from __future__ import annotations

import gzip
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from rdata.parser import CharFlags, RData, RExtraInfo, RObject, RObjectInfo, RObjectType, RVersions
from rdata.unparser import unparse_fileobj

from .._reading.r.value import NULL, RValue

_KINDS = {"b": "logical", "i": "integer", "u": "integer", "f": "double", "O": "character", "U": "character"}
_TYPES = {
    "logical": RObjectType.LGL,
    "integer": RObjectType.INT,
    "double": RObjectType.REAL,
    "character": RObjectType.STR,
    "list": RObjectType.VEC,
}
_VERSIONS = RVersions(format=3, serialized=0x40200, minimum=0x30500)
# Doubles barely compress, so a higher level would only cost time.
_COMPRESSION_LEVEL = 1


def to_r(value: Any, attributes: Mapping[str, Any] | None = None) -> RValue:
    """None, a scalar or an array as a vector or an array, and a dict as a named list."""
    if value is None:
        return NULL
    if isinstance(value, Mapping):
        value = RValue("list", [to_r(item) for item in value.values()], {"names": strings(value)})
    elif not isinstance(value, RValue):
        array = np.asarray(value, dtype=object if isinstance(value, str) else None)
        if array.dtype.kind in "iu" and np.abs(array).max(initial=0) >= 2**31:
            array = array.astype(np.float64)
        shape = {"dim": to_r(array.shape)} if array.ndim > 1 else {}
        value = RValue(_KINDS[array.dtype.kind], array.ravel(order="F"), shape)
    added = {name: to_r(item) for name, item in (attributes or {}).items() if item is not None}
    return RValue(value.kind, value.data, value.attributes | added)


def strings(texts: Any) -> RValue:
    return RValue("character", np.array(list(texts), dtype=object))


def write_r(file: BinaryIO, value: RValue, workspace_name: str | None = None) -> None:
    """As an .rds file or, given the object's name, as an .RData file."""
    root = _node(value) if workspace_name is None else _pairlist({workspace_name: value})
    with gzip.GzipFile("", "wb", _COMPRESSION_LEVEL, file, mtime=0) as stream:
        data = RData(_VERSIONS, RExtraInfo("UTF-8"), root)
        unparse_fileobj(stream, data, file_type="rds" if workspace_name is None else "rda")


def _info(
    type: RObjectType, *, is_object: bool = False, attributes: bool = False, tag: bool = False, gp: int = 0
) -> RObjectInfo:
    return RObjectInfo(type, is_object, attributes, tag, gp, reference=0)


def _node(value: RValue) -> RObject:
    if value.kind == "NULL":
        return RObject(_info(RObjectType.NILVALUE), None, None)
    data = value.data
    if value.kind in ("list", "character"):
        data = list(map(_node if value.kind == "list" else _string, data))
    info = _info(_TYPES[value.kind], is_object="class" in value.attributes, attributes=bool(value.attributes))
    return RObject(info, data, _pairlist(value.attributes))


def _string(text: Any) -> RObject:
    if "\0" in text:
        raise ValueError(f"R cannot hold the NUL character in {text!r}. Rename it.")
    flags = CharFlags.ASCII if text.isascii() else CharFlags.UTF8
    return RObject(_info(RObjectType.CHAR, gp=flags), text.encode(), None)


def _pairlist(items: Mapping[str, RValue]) -> RObject:
    rest = _node(NULL)
    for name, item in reversed(list(items.items())):
        symbol = RObject(_info(RObjectType.SYM), _string(name), None)
        rest = RObject(_info(RObjectType.LIST, tag=True), (_node(item), rest), None, symbol)
    return rest
