"""Reading the bounds on the coefficients."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._arguments import checks
from .._arrays import Floats
from .by_column import by_column
from .features import Features


def read_bounds(lower: Any, upper: Any, features: Features) -> tuple[Floats, Floats] | tuple[None, None]:
    """A value for each column; or None for both, if they limit nothing."""
    if lower is None and upper is None:
        return None, None
    least, most = _read("lower", lower, features, -math.inf), _read("upper", upper, features, math.inf)
    return (least, most) if np.isfinite([least, most]).any() else (None, None)


def _read(name: str, given: Any, features: Features, unlimited: float) -> Floats:
    given = unlimited if given is None else given
    is_single = np.isscalar(given) or getattr(given, "shape", None) == ()
    values = np.full(features.count, given) if is_single else by_column(name, given, features, unlimited)
    if values.dtype == bool:
        raise TypeError(f"{name} must be numeric, not True or False. For one sign only, use {name}=0.")
    # Adding 0 turns -0 into 0, which a coefficient at its bound would otherwise show.
    values = checks.to_floats(name, values, "position") + 0.0
    if not (allows_zero := values <= 0 if unlimited < 0 else values >= 0).all():
        j = int(allows_zero.argmin())
        where = "it is" if is_single else f"for {features.names[j]!r} it is"
        raise ValueError(
            f"{name} must be at {'most' if unlimited < 0 else 'least'} 0, since a path starts with coefficients of 0, "
            f"but {where} {values[j]:g}."
        )
    return values
