"""The penalties. A new one is a subclass of `Penalty`, `Separable` or `Piecewise`, listed here.

One that is a norm of all the coefficients goes in `tied/`.
"""

from .base import Penalty
from .piecewise import Lasso, Mcp, Piecewise, Scad
from .separable import Rule, Separable
from .tied import TYINGS, Tied, Tying

PENALTIES: dict[str, type[Penalty]] = {penalty.name: penalty for penalty in (Mcp, Scad, Lasso)}
PENALTIES |= {name: tying._penalty for name, tying in TYINGS.items()}

__all__ = ["PENALTIES", "TYINGS", "Lasso", "Penalty", "Piecewise", "Rule", "Separable", "Tied", "Tying"]
