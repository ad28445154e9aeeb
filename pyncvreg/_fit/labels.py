"""What `predict` gives names to: the selected columns and groups, and the rows and classes of its predictions."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arrays import Floats
from .._problem.containers import Labeled
from .._problem.structure import Structure
from .fitted import Fitted
from .location import Location

# What `predict` can say without X: which columns and groups are in the model.


def describe_selection(fitted: Fitted, kind: str, location: Location) -> Any:
    """One answer for each lambda, or the answer itself for a single one."""
    coefficients, is_single = fitted.coefficients_at(location), len(location.lambdas) == 1
    if kind in Structure.selections:
        names, used, selected = fitted.features.names, coefficients.columns, coefficients.selected()
    else:
        names, (used, norms) = fitted.options.group_labels or [], fitted.group_norms(coefficients)
        selected = norms > 0
    if kind == "norm":
        import pandas as pd

        from .._tables import SafeFrame

        index = pd.Index(names, name="group", tupleize_cols=False)
        table = SafeFrame(0.0, index, pd.Index(location.lambdas, name="lambda"))
        table.iloc[used] = norms
        return table.iloc[:, 0] if is_single else table
    if kind.startswith("n"):
        counts = np.count_nonzero(selected, axis=0)
        return int(counts[0]) if is_single else counts
    lists = [[names[k] for k in used[chosen]] for chosen in selected.T]
    return lists[0] if is_single else lists


# Predictions that keep the identifiers of their rows.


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
