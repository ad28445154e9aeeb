"""Rebuild the CSV files in pyncvreg/_reading/bundled from their sources.

Needs the Python packages faraway and scikit-learn, and R with its survival package.
"""

import io
import subprocess
from importlib import resources
from pathlib import Path

import pandas as pd
from sklearn.datasets import load_breast_cancer

BUNDLED = Path(__file__).parents[1] / "pyncvreg" / "_reading" / "bundled"


def prostate() -> pd.DataFrame:
    table = pd.read_csv(resources.files("faraway") / "datasets" / "prostate" / "prostate.csv.bz2")
    # The source has log(449) for the 32nd man's prostate weight, which was 44.9 g.
    table.loc[31, "lweight"] = 3.8044
    return table


def breast_cancer() -> pd.DataFrame:
    source = load_breast_cancer(as_frame=True)
    table = source.data.rename(columns=lambda name: name.replace(" ", "_"))
    return table.assign(diagnosis=source.target_names[source.target])


def lung() -> pd.DataFrame:
    command = ["Rscript", "-e", "write.csv(survival::veteran, row.names = FALSE)"]
    veteran = pd.read_csv(io.BytesIO(subprocess.run(command, check=True, capture_output=True).stdout))
    table = veteran[["trt", "karno", "diagtime", "age"]].assign(prior=veteran["prior"] // 10)
    cell_types = {"squamous": "squamous", "small": "smallcell", "adeno": "adeno", "large": "large"}
    for column, cell_type in cell_types.items():
        table[column] = (veteran["celltype"] == cell_type).astype(int)
    return table.join(veteran[["time", "status"]])


if __name__ == "__main__":
    for name, build in {"Prostate": prostate, "BreastCancer": breast_cancer, "Lung": lung}.items():
        build().to_csv(BUNDLED / f"{name}.csv", index=False, lineterminator="\n")
