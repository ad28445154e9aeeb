"""LIBSVM's text format: on each line a response, then index:value for the nonzero predictors."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable

import numpy as np

from ..._arguments.warnings import warn_user
from ..source import reporting, require_size, with_progress
from .options import ReadOptions
from .table import BYTES_PER_SPARSE_LINE, FileTable, sparse_if_worthwhile

# Comments and all-zero rows may come before the first pair.
_START = re.compile(rb"(?:[ \t]*+(?:#[^\n]*+|[-+.\deE]++[ \t]*+)?\r?\n)*+[ \t]*+[-+.\deE]++[ \t]++(?:qid|\d++):[-+.\d]")
_PAIRS = re.compile(rb"(?:\s++\d++:[^\s:_]++)*+\s*+")
_DEFAULT_NAME = re.compile(r"V([1-9]\d*)")


def is_libsvm(utf8: bytes) -> bool:
    return _START.match(utf8) is not None


def read_libsvm(utf8: bytes, options: ReadOptions) -> FileTable:
    import scipy.sparse

    with reporting("Reading", options.progress) as report:
        labels, lines, ends, pairs = _parse(utf8, report)
    indices, values = np.frombuffer(pairs).reshape(-1, 2).T
    if indices.min() == 0:
        warn_user(
            "The indices start at 0, as scikit-learn writes them, so index 0 is column V1. A file that never uses "
            "index 0 is counted from 1: write new data with zero_based=False."
        )
    indices = indices - min(indices.min(), 1)
    # The format does not record the width, and new data may have only zeros in a model's last columns.
    asked = [int(match[1]) for match in map(_DEFAULT_NAME.fullmatch, options.wanted) if match]
    width = max([indices.max() + 1, *asked])
    require_size(BYTES_PER_SPARSE_LINE * width, options.max_bytes)
    matrix = scipy.sparse.csr_array((values.copy(), indices.astype(np.int64), ends), shape=(len(labels), int(width)))
    matrix.sum_duplicates()
    if matrix.nnz < len(values):
        raise ValueError(f"Line {lines[np.argmax(matrix.indptr[1:] != ends[1:])]} gives the same index twice.")
    response = FileTable(np.array(labels)[:, None], ["y"])
    return FileTable(sparse_if_worthwhile(matrix), (), lines=np.array(lines), aside={"y": lambda: response})


def _parse(utf8: bytes, report: Callable[[float], None]) -> tuple[list[float], list[int], list[int], array[float]]:
    """Each row's label, its line, and where its pairs end; and all the pairs."""
    labels, lines, ends, pairs = [], [], [0], array("d")
    for line, text in enumerate(with_progress(utf8.splitlines(), len(utf8), report), 1):
        content = text.partition(b"#")[0].strip()
        if not content:
            continue
        label = content.split(None, 1)[0]
        try:
            if not _PAIRS.fullmatch(content, len(label)):
                raise ValueError
            labels.append(float(label))
            pairs.extend(map(float, content[len(label) :].replace(b":", b" ").split()))
        except ValueError:
            raise ValueError(
                f"Line {line} is not in LIBSVM's form, a number followed by index:value pairs. Is it cut off?"
            ) from None
        lines.append(line)
        ends.append(len(pairs) // 2)
    return labels, lines, ends, pairs
