"""Write an .rds file of simulated data with the structure and size of bcTCGA, to try gene_selection on.

It is a list of X (536 x 17322, with column names and no row names), y, and fData (each gene's chromosome and name,
some of them missing). The numbers are the benchmark's "wide" workload: y depends on ten of the genes.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import rdata
from rdata.conversion.to_r import DEFAULT_CLASS_MAP, build_r_object
from rdata.parser import RObject, RObjectType

from benchmarks.workloads import genes, linear

from ._report import mistakes_in_one_line, parser


class Matrix:
    """Numbers with column names, which rdata has no type for."""

    def __init__(self, values: np.ndarray, names: list[str]) -> None:
        self.values, self.names = values, names

    def to_r(self, converter: Any) -> RObject:
        attributes = {"dim": np.array(self.values.shape, np.int32), "dimnames": [None, np.array(self.names)]}
        return build_r_object(
            RObjectType.REAL,
            value=self.values.ravel(order="F"),
            attributes=converter.convert_to_r_attributes(attributes),
        )


def main(argv: Sequence[str] | None = None) -> None:
    given = parser(__doc__, writes_files=True).parse_args(argv)
    n, p = (300, 600) if given.quick else (536, 17322)
    rng = np.random.default_rng(1)
    X, y, _ = linear(rng, genes(rng, n, p), 10, 0.3, 0.5)
    names = [f"SIM{j + 1}" for j in range(p)]
    features = pd.DataFrame(
        {"chromosome": rng.integers(1, 23, p).astype(str), "gene_name": [f"simulated gene {j + 1}" for j in range(p)]},
        pd.Index(names, dtype=object),
        dtype=object,
    )
    features.loc[rng.uniform(size=p) < 0.05] = None

    path = given.output / "simulated-bcTCGA.rds"
    with mistakes_in_one_line():
        given.output.mkdir(parents=True, exist_ok=True)
        content = {"X": Matrix(X, names), "y": y, "fData": features}
        rdata.write_rds(path, content, constructor_dict={**DEFAULT_CLASS_MAP, Matrix: Matrix.to_r})
    print(f"Wrote {path}: {n} x {p}")


if __name__ == "__main__":
    main()
