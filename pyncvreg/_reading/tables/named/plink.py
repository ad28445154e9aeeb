"""PLINK's .raw, which --recode A writes: six columns about each person, then a count of alleles for each variant."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..grid import CellGrid
from ..table import FileTable

_COLUMNS = ["fid", "iid", "pat", "mat", "sex", "phenotype"]
_PEDIGREE, _SEX, _PHENOTYPE = [0, 1, 2, 3], 4, 5


def read_raw(grid: CellGrid) -> FileTable | None:
    header = grid.header_that_starts(_COLUMNS)
    if header is None:
        return None
    table = grid.table_below(header, _PEDIGREE)
    sex, phenotype = table.numbers[:, _SEX], table.numbers[:, _PHENOTYPE]
    sex[sex == 0] = np.nan
    phenotype[phenotype == -9] = np.nan
    # Among controls (1) and cases (2), 0 is missing too.
    values = set(phenotype[~np.isnan(phenotype)].tolist())
    if 2 in values and values <= {0, 1, 2}:
        phenotype[phenotype == 0] = np.nan
    families, people = table.names_in(0), table.names_in(1)
    # An IID need only be unique within its family.
    labels = people if len(set(people)) == len(people) else families + "_" + people
    about = [*_PEDIGREE, _SEX, _PHENOTYPE] if np.isnan(sex).all() else [*_PEDIGREE, _PHENOTYPE]
    return replace(
        table.without_columns(about),
        row_names=labels.tolist(),
        key=table.names[1],
        samples=table.take_columns(about),
        format="a PLINK .raw file",
    )
