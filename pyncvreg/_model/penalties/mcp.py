"""The minimax concave penalty (Zhang, 2010), whose derivative falls from the start."""

from __future__ import annotations

from .piecewise import Piecewise, Shape


class Mcp(Piecewise):
    name = "MCP"
    default_gamma = 3.0
    gamma_above = 1.0
    known_to_r = True

    @property
    def shape(self) -> Shape:
        return Shape(knee=0.0, concavity=1 / self.gamma, gamma=self.gamma)
