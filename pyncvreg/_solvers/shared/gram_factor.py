"""A least squares problem with no more rows than columns, from its Gram matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._running.lapack import dpstrf, solve_triangular
from ..._running.tasks import checkpoint


class GramFactor(NamedTuple):
    upper: Floats
    """The pivoted Cholesky factor, with a row for each unit of rank."""
    pivots: Ints
    """The order of its columns."""
    target: Floats
    """The vector whose products with those columns are the scores."""


def factor_gram(gram: Floats, scores: Floats) -> GramFactor:
    checkpoint()
    factor, pivots, rank, _ = dpstrf(gram)
    checkpoint()
    upper, pivots = np.triu(factor[:rank]), pivots - 1
    return GramFactor(upper, pivots, solve_triangular(upper[:, :rank], scores[pivots[:rank]], trans="T"))
