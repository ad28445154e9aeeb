"""The penalty's pieces for several columns at once, for the solvers that run in Python."""

from __future__ import annotations

import numpy as np

from ..._arrays import Floats
from ..._model.penalties.piecewise import Shape, derivative_on, piece_of


def derivatives(shape: Shape, coefficients: Floats, l1: Floats) -> tuple[Floats, Floats]:
    """Near these nonzero coefficients, the penalty's derivative is level - concavity * b. Returns both."""
    pairs = zip(coefficients.tolist(), l1.tolist(), strict=True)
    level, concavity = np.reshape(
        [derivative_on(shape, piece_of(shape, b, each), each) for b, each in pairs], (-1, 2)
    ).T
    return np.copysign(level, coefficients), concavity
