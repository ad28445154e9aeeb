"""The classes of R's package Matrix."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ..source import damaged
from .value import RValue


def is_matrix_class(value: RValue) -> bool:
    """By its slots, so that other packages' subclasses count too. Factorizations have some of the same slots."""
    slots = value.attributes.keys()
    has_entries = "Dim" in slots and "Dimnames" in slots and not {"x", "i", "j", "perm"}.isdisjoint(slots)
    return value.kind == "S4" and has_entries and not re.search("LU|QR|CHM|Bunch|Schur", "".join(value.classes))


def matrix_labels(value: RValue) -> tuple[list[str], list[str]]:
    rows, columns = value.dimnames(0), value.dimnames(1)
    return (rows or columns, columns or rows) if _is_symmetric(value) else (rows, columns)


def matrix_shape(value: RValue) -> tuple[int, int]:
    shape = value.attribute("Dim")
    if shape.kind != "integer" or shape.length != 2 or shape.data.dtype.kind != "i":
        raise _mismatch()
    rows, columns = shape.data.tolist()
    if any(len(value.dimnames(axis)) not in (0, size) for axis, size in enumerate((rows, columns))):
        raise _mismatch()
    return rows, columns


def to_matrix(value: RValue) -> Any:
    """A CSC array of floats, or for the dense classes a NumPy array."""
    (rows, columns), slots = matrix_shape(value), value.attributes.keys()
    is_dense = {"i", "j", "perm"}.isdisjoint(slots) and ("uplo" in slots or "diag" not in slots)
    try:
        return (_dense if is_dense else _sparse)(value, rows, columns)
    except (TypeError, ValueError):
        raise _mismatch() from None


def _is_symmetric(value: RValue) -> bool:
    return "uplo" in value.attributes and "diag" not in value.attributes


def _has_unit_diagonal(value: RValue) -> bool:
    return value.attribute("diag").strings() == ["U"]


def _slot(value: RValue, name: str, dtype: type) -> Any:
    return np.asarray(value.attribute(name).data).astype(dtype, casting="same_kind", copy=False)


def _dense(value: RValue, rows: int, columns: int) -> Any:
    entries = _slot(value, "x", np.float64)
    if "uplo" not in value.attributes:
        return entries.reshape((rows, columns), order="F")
    if rows != columns or len(entries) not in (rows * rows, rows * (rows + 1) // 2):
        raise ValueError
    stored = np.tri(rows, dtype=bool)
    stored = stored.T if value.attribute("uplo").strings() == ["U"] else stored
    matrix = np.zeros((rows, rows), order="F")
    # A packed matrix holds the triangle alone, and the rest of any other may hold anything.
    matrix.T[stored.T] = entries[stored.ravel(order="F")] if len(entries) == rows * rows else entries
    if _has_unit_diagonal(value):
        np.fill_diagonal(matrix, 1)
    return np.where(stored, matrix, matrix.T) if _is_symmetric(value) else matrix


def _sparse(value: RValue, rows: int, columns: int) -> Any:
    import scipy.sparse

    i, j = _positions(value, rows, columns)
    entries = _slot(value, "x", np.float64) if "x" in value.attributes else np.ones(len(i))
    # This checks every position, which compiled code will trust, and adds up those that recur.
    matrix = scipy.sparse.coo_array((entries, (i, j)), shape=(rows, columns)).tocsc()
    if value.attribute("x").kind in ("logical", "NULL"):
        np.minimum(matrix.data, 1, out=matrix.data)
    if _is_symmetric(value):
        matrix = matrix + scipy.sparse.triu(matrix, 1).T + scipy.sparse.tril(matrix, -1).T
    elif _has_unit_diagonal(value):
        matrix = matrix + scipy.sparse.eye_array(rows)
    return scipy.sparse.csc_array(matrix)


def _positions(value: RValue, rows: int, columns: int) -> tuple[Any, Any]:
    """The row and column of each stored entry."""
    slots = value.attributes
    if "perm" in slots:
        chosen = _slot(value, "perm", np.int32) - 1
        by_column = list(value.attribute("margin").data) == [2]
        return (chosen, np.arange(columns)) if by_column else (np.arange(rows), chosen)
    if "i" not in slots and "j" not in slots:
        diagonal = np.arange(value.attribute("x").length)
        return diagonal, diagonal
    if "p" not in slots:
        return _slot(value, "i", np.int32), _slot(value, "j", np.int32)
    inner, starts = _slot(value, "i" if "i" in slots else "j", np.int32), _slot(value, "p", np.int64)
    lines, counts = np.arange(columns if "i" in slots else rows, dtype=np.int32), np.diff(starts)
    if len(starts) != len(lines) + 1 or starts[0] or starts[-1] != len(inner) or (counts < 0).any():
        raise ValueError
    return (inner, lines.repeat(counts)) if "i" in slots else (lines.repeat(counts), inner)


def _mismatch() -> ValueError:
    return damaged("a matrix's parts do not match its size")
