"""Predictions that keep the identifiers of their rows."""

from __future__ import annotations

from typing import Any

from .._arrays import Floats
from .._problem.containers import Labeled


def labeled(values: Any, table: Labeled | None, kind: str, lambdas: Floats, classes: Any = None) -> Any:
    """With `classes`, the values have one for each."""
    import pandas as pd

    from .._tables import SafeFrame, SafeSeries

    rows = None if table is None else table.rows
    # The labels of a Series that is one row are those of its columns.
    if table is not None and rows is not None and len(rows) != len(values):
        rows = pd.Index([0 if table.values.name is None else table.values.name])
    if classes is not None:
        return by_class(values, rows, lambdas, classes)
    if values.ndim == 1:
        return SafeSeries(values, rows, name=kind)
    return SafeFrame(values, rows, pd.Index(lambdas, name="lambda"))


def by_class(values: Floats, rows: Any, lambdas: Floats, classes: Any) -> Any:
    """A column for each class. If the values have an axis of lambdas, those are an outer level of the columns."""
    import pandas as pd

    from .._tables import SafeFrame

    inner = pd.Index(classes, name="class", tupleize_cols=False)
    if values.ndim == 2:
        return SafeFrame(values, rows, inner)
    columns = pd.MultiIndex.from_product([pd.Index(lambdas, name="lambda"), inner])
    return SafeFrame(values.transpose(0, 2, 1).reshape(len(values), len(columns)), rows, columns)
