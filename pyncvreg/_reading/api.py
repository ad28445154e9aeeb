"""Reading a user's own file."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Literal

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .dataset import Dataset
from .source import MAX_BYTES, FilePath, as_path


@explains_arguments
def read_data(
    path: FilePath,
    *,
    response: str | Iterable[str] | Literal[False] | None = None,
    response_file: FilePath | None = None,
    covariates: str | Iterable[str] | None = None,
    columns: str | Iterable[str] | None = None,
    drop: str | Iterable[str] | None = None,
    categorical: str | Iterable[str] | None = None,
    row_names: str | None = None,
    transpose: bool | None = None,
    missing: str = "error",
    na_values: str | float | Iterable[str | float] | None = None,
    table: str | None = None,
    header: int | Literal[False] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int = MAX_BYTES,
    progress: bool | None = None,
) -> Dataset:
    """Read predictors and a response from a file.

    It may be an R, CSV, TSV, Excel, Parquet, .h5ad, .npy, Matrix Market, GCT or LIBSVM file, or a table from
    cBioPortal, GEO, featureCounts, htseq-count or PLINK. The format, the compression and a text file's layout are found
    from the content. No code in the file is run.

    Parameters
    ----------
    path : str or path
        The file.
    response : str, list of str, or False
        The response's column, sample annotation or R object, in any letter case. Two names are a survival time and a
        status, and three are start, stop and status. The default is the file's `Surv` object, or whatever is called y;
        without either, there is no response. False looks for none.
    response_file : str or path
        A second file that holds the response. Its rows are matched by the samples' identifiers.
    covariates : list of str
        Further predictors, from `response_file` or from the file's sample annotations. They come first in X.
    columns : list of str
        The predictors to keep, in this order. By default all are kept.
    drop : list of str
        The columns and the rows to leave out.
    categorical : list of str
        Columns to read as categories, even if they look like numbers or identifiers.
    row_names : str
        The column that identifies the rows, in either file. By default it is found from the content.
    transpose : bool
        Whether the file has a row for each variable and a column for each observation. By default it is read so only
        if its format says so.
    missing : "error", "drop_rows", "drop_columns" or "keep"
        What to do about missing and infinite values. Dropping warns with the count, and "keep" returns them as NaN.
    na_values : list of words or numbers
        What else means a missing value, beside an empty cell, NA and the like.
    table : str
        The sheet of a workbook, the layer of an .h5ad file, or the R object, such as "study$X".
    header : int or False
        The line that holds the column names, counted from 1 as in an editor, or False if there is none. By default it
        is found from the content.
    delimiter : str
        The separator of a text file. By default it is found from the content.
    decimal : "." or ","
        The decimal mark of a text file. By default it is found from the content. Once it is given, numbers may have
        thousands separators.
    encoding : str
        The character encoding of a text file. The default is UTF-8 or UTF-16, and failing those Windows-1252, with a
        warning.
    max_bytes
        As in `load`.
    progress : bool
        Whether to show a progress bar. By default one appears after a second, in a terminal or a notebook.

    Returns
    -------
    Dataset
        The predictors and the response. Print it to see what was left out, and how the rows were matched.

    Examples
    --------
    >>> import pandas as pd
    >>> import pyncvreg as ncv
    >>> study = {"patient": ["a", "b", "c"], "dose": [1.5, 2.25, 0.5], "outcome": [0.5, -1.2, 3.1]}
    >>> pd.DataFrame(study).to_csv("study.csv", index=False)
    >>> print(ncv.read_data("study.csv", response="outcome", row_names="patient"))
    <Dataset 'study.csv': 3 rows, 1 predictors, response 'outcome'>
      Read as a text table, with a row for each observation.
      Rows: 'a', 'b', 'c'.
      Predictors: 'dose'.
    """
    from .tables.assemble import POLICIES, assemble
    from .tables.options import ReadOptions, Wanted

    request = Wanted(
        response=None if response is None else () if response is False else _names("response", response),
        response_file=None if response_file is None else as_path("response_file", response_file),
        covariates=_names("covariates", covariates),
        columns=_names("columns", columns),
        drop=_names("drop", drop),
        categorical=_names("categorical", categorical),
        row_names=_text("row_names", row_names),
        transpose=None if transpose is None else checks.flag("transpose", transpose),
        missing=checks.choice("missing", missing, POLICIES),
        na_values=_names("na_values", na_values, numbers=True),
    )
    if response is not False and request.response is not None and len(request.response) not in (1, 2, 3):
        raise ValueError(
            "response must name one column, or two for time and status, or start, stop and status, "
            f"not {len(request.response)}."
        )
    if response is False and response_file is not None and not (request.covariates or request.columns):
        raise ValueError("response_file has no use with response=False, unless covariates= names columns of it.")
    if columns is not None and not request.columns:
        raise ValueError("columns must name at least one column.")
    for option, names in (("columns", request.columns), ("covariates", request.covariates)):
        if len(set(names)) < len(names):
            raise ValueError(f"{option} names a column twice.")
    options = ReadOptions(
        table=_text("table", table),
        header=None if header is None else 0 if header is False else checks.whole_number("header", header, at_least=1),
        delimiter=_delimiter(delimiter),
        decimal=None if decimal is None else checks.choice("decimal", decimal, ".,"),
        encoding=_encoding(encoding),
        max_bytes=checks.whole_number("max_bytes", max_bytes, at_least=1),
        progress=None if progress is None else checks.flag("progress", progress),
        row_names=request.row_names,
        verbatim=(*request.categorical, *_names("row_names", row_names)),
        wanted=request.columns,
    )
    return assemble(as_path("path", path), request, options)


def _text(option: str, value: object) -> str | None:
    if value is not None and not isinstance(value, str):
        raise TypeError(f"{option} must be a string, not {value!r}.")
    return value


def _names(option: str, value: object, *, numbers: bool = False) -> tuple[str, ...]:
    if value is None:
        return ()
    names = tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)
    strings = tuple(str(name) for name in names if isinstance(name, str) or (numbers and isinstance(name, Real)))
    if len(strings) < len(names):
        raise TypeError(f"{option} must be a string or a list of strings, not {checks.listing(names)}.")
    return strings


def _delimiter(value: object) -> str | None:
    delimiter = _text("delimiter", value)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter must be one character, such as ';' or a tab, not {delimiter!r}.")
    return delimiter


def _encoding(value: object) -> str | None:
    encoding = _text("encoding", value)
    try:
        "a".encode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"encoding must be a name such as 'cp1252' or 'gbk', not {encoding!r}.") from None
    return encoding
