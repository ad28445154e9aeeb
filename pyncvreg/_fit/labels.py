"""Predictions that keep the identifiers of their rows."""

from __future__ import annotations

from typing import Any

from .._arrays import Floats
from .._problem.containers import Labeled


def labeled(values: Any, table: Labeled | None, kind: str, lambdas: Floats) -> Any:
    import pandas as pd

    rows = None if table is None else table.rows
    # The labels of a Series that is one row are those of its columns.
    if table is not None and rows is not None and len(rows) != len(values):
        rows = pd.Index([0 if table.values.name is None else table.values.name])
    if values.ndim == 1:
        return pd.Series(values, rows, name=kind)
    return pd.DataFrame(values, rows, pd.Index(lambdas, name="lambda"))
