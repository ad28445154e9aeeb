"""The paper's figures, which are for bcTCGA alone.

Y. Shi, J. Huang, Y. Jiao and Q. Yang (2018). Semi-smooth Newton algorithm for non-convex penalized linear regression.
arXiv:1802.08895.
"""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from .._reading.dataset import Dataset

_SHAPE = (536, 17322)
# Seconds, and the mean squared error on the fitted rows.
TABLE_II = {
    "adaptive lasso": (14.76, 0.2116),
    "MCP cd": (28.77, 0.2344),
    "MCP ssn": (3.40, 0.1837),
    "SCAD cd": (30.84, 0.2639),
    "SCAD ssn": (3.18, 0.2117),
}
# Seconds; and the model size and the test error, each with its standard deviation.
TABLE_III = {
    "MCP cd": (25.33, "7.02 (2.88)", "0.2761 (0.0451)"),
    "MCP ssn": (2.55, "9.46 (3.76)", "0.2914 (0.0568)"),
    "SCAD cd": (26.06, "9.46 (3.30)", "0.3190 (0.0624)"),
    "SCAD ssn": (2.57, "9.00 (4.46)", "0.2647 (0.0471)"),
}


def coefficients() -> pd.DataFrame:
    """Table II: a row for each gene, and a column for each method."""
    return pd.read_csv(Path(__file__).with_name("shi_table_2.csv"), index_col="gene")


def frequencies() -> pd.DataFrame:
    """Table IV: each `method`'s ten leading genes, as `gene` and `count`."""
    return pd.read_csv(Path(__file__).with_name("shi_table_4.csv"))


def is_bctcga(data: Dataset) -> bool:
    """By content, so that a copy counts under any name: its size, the paper's genes, and BRCA1 as the response."""
    genes = set(getattr(data.X, "columns", ()))
    named = getattr(data.y, "name", None) in ("y", "BRCA1") and "BRCA1" not in genes
    return data.X.shape == _SHAPE and named and genes.issuperset(coefficients().index)
