"""Example data sets, by name."""

from __future__ import annotations

from importlib import resources

from pyncvreg._files.dataset import Dataset

# Each bundled data set's response columns. Credits and licenses are in bundled/README.md.
BUNDLED = {"Prostate": ["lpsa"], "BreastCancer": ["diagnosis"], "Lung": ["time", "status"]}


def load_dataset(name: str) -> Dataset:
    """Load "Prostate", "BreastCancer" or "Lung", in any letter case."""
    if not isinstance(name, str):
        raise TypeError(f"name must be a string such as 'Prostate', not {type(name).__name__}")
    for known in BUNDLED:
        if known.lower() == name.lower():
            return _load_bundled(known)
    raise ValueError(f"There is no data set {name!r}. Choose from {', '.join(BUNDLED)}.")


def _load_bundled(name: str) -> Dataset:
    import pandas as pd

    with (resources.files(__package__) / "bundled" / f"{name}.csv").open("rb") as file:
        table = pd.read_csv(file, dtype={"diagnosis": "category"}, float_precision="round_trip")
    response = BUNDLED[name]
    X = table.drop(columns=response)
    y = table[response] if len(response) == 2 else table[response[0]]
    return Dataset(pd.DataFrame(X.to_numpy(float), columns=X.columns), y, name)
