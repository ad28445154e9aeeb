"""Figures from the papers' tables. The publications are listed in data_scripts/README.md."""

from pathlib import Path

import pandas as pd


def table(name: str, *, keys: int) -> pd.DataFrame:
    """Indexed by its first few columns."""
    return pd.read_csv(Path(__file__).with_name(f"{name}.csv"), index_col=list(range(keys))).sort_index()
