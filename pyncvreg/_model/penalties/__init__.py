"""One module for each penalty. A new one is a subclass of `Penalty`, `Separable` or `Piecewise`, listed here."""

from .base import Penalty
from .lasso import Lasso
from .mcp import Mcp
from .piecewise import Piecewise
from .scad import Scad
from .separable import Rule, Separable

PENALTIES: dict[str, type[Penalty]] = {penalty.name: penalty for penalty in (Mcp, Scad, Lasso)}

__all__ = ["PENALTIES", "Lasso", "Penalty", "Piecewise", "Rule", "Separable"]
