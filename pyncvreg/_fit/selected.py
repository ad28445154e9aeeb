"""What `predict` can say without X: which columns and groups are in the model."""

from __future__ import annotations

from typing import Any

import numpy as np

from .fitted import Fitted
from .location import Location

OF_COLUMNS = ("vars", "nvars")
OF_GROUPS = ("groups", "ngroups", "norm")


def describe_selection(fitted: Fitted, kind: str, location: Location) -> Any:
    """One answer for each lambda, or the answer itself for a single one."""
    coefficients, is_single = fitted.coefficients_at(location), len(location.lambdas) == 1
    if kind in OF_COLUMNS:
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
