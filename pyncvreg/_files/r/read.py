"""Reading an R file into `RValue`s. Nothing is evaluated: functions and environments lose their content."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..source import damaged
from .value import ATOMIC, NULL, RValue

if TYPE_CHECKING:
    from rdata.parser import RObject

# A workspace's own line, if it is one; the layout's letter; and a look at the format version after it.
_HEADER = re.compile(rb"(RD[XAB][23]\r?\n)?(?:([XB])\n(?=[\0\2\3]\0\0)|(A)\r?\n(?=[23]\r?\n\d{6}\r?\n\d{6}\r?\n))")
_NUMERIC = {"LGL": "logical", "INT": "integer", "REAL": "double"}
_LATIN1_FLAG, _UTF8_FLAG = 4, 8


def is_r_file(data: bytes) -> bool:
    return _HEADER.match(data) is not None


def read_r(data: bytes, max_bytes: int) -> RValue:
    """The object in a decompressed .rds file, or a named list of those in an .RData file."""
    from .parser import RefusedError, parse, too_deep

    header = _HEADER.match(data)
    if header is None:
        raise ValueError("This is not an R file (.rds or .RData).")
    try:
        with warnings.catch_warnings():
            # rdata warns about parts of byte code, which is discarded anyway.
            warnings.filterwarnings("ignore", module="rdata")
            parsed = parse(header[2] or header[3], memoryview(data)[header.end() :], max_bytes)
        return _convert(parsed.object, parsed.extra.encoding or "utf-8")
    except RefusedError:
        raise
    except RecursionError:
        raise too_deep() from None
    except (
        ArithmeticError,
        AssertionError,
        AttributeError,
        EOFError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        # Damage shows up as whichever error the parser runs into first.
        raise damaged("its R objects cannot be read") from error


def _convert(node: RObject, encoding: str) -> RValue:
    type_name = node.info.type.name
    data: Any = ()
    attributes = {}
    if type_name in ("NIL", "NILVALUE"):
        return NULL
    if type_name in _NUMERIC:
        kind, data = _NUMERIC[type_name], _numbers(node.value)
    elif type_name == "STR":
        kind, data = "character", np.array([_text(item, encoding) for item in node.value], dtype=object)
    elif type_name == "VEC":
        kind, data = "list", [_convert(item, encoding) for item in node.value]
    elif type_name == "LIST":
        pairs = list(_pairs(node, encoding))
        kind, data = "list", [item for _, item in pairs]
        attributes["names"] = RValue("character", np.array([name for name, _ in pairs], dtype=object))
    elif type_name == "S4":
        kind = "S4"
    else:
        return RValue("other")
    attributes.update(_pairs(node.attributes, encoding))
    value = RValue(kind, data, attributes)
    if kind != "S4":
        _check_sizes(value)
    return value


def _numbers(values: Any) -> Any:
    if np.ma.is_masked(values):
        return values.astype(np.float64).filled(np.nan)
    if values.dtype.kind == "f":
        # R's NA is a signaling NaN, on which NumPy's arithmetic would warn.
        values[np.isnan(values)] = np.nan
    return values


def _pairs(node: RObject | None, encoding: str) -> Iterator[tuple[str, RValue]]:
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag and (node.tag.referenced_object or node.tag)
        item, node = node.value
        yield (symbol and _text(symbol.value, encoding)) or "", _convert(item, encoding)


def _text(node: RObject, native: str) -> str | None:
    if node.value is None:
        return None
    flags = node.info.gp
    try:
        return node.value.decode("utf-8" if flags & _UTF8_FLAG else "cp1252" if flags & _LATIN1_FLAG else native)
    except (LookupError, UnicodeError):
        return node.value.decode("latin-1")


def _check_sizes(value: RValue) -> None:
    """R guarantees these, so the rest of the package may rely on them."""
    shape = value.shape
    labeled = all(len(value.dimnames(axis)) in (0, size) for axis, size in enumerate(shape))
    fits = min(shape) >= 0 and math.prod(shape) == len(value.data) and len(value.names) in (0, len(value.data))
    if not (labeled and fits) or ("factor" in value.classes and value.kind not in ATOMIC):
        raise ValueError("an object's attributes do not match its length")
