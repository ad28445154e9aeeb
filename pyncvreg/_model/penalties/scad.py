"""The smoothly clipped absolute deviation (Fan and Li, 2001), which is the lasso up to l1."""

from __future__ import annotations

from .piecewise import Piecewise, Shape


class Scad(Piecewise):
    name = "SCAD"
    default_gamma = 3.7
    gamma_above = 2.0
    known_to_r = True

    @property
    def shape(self) -> Shape:
        return Shape(knee=1.0, concavity=1 / (self.gamma - 1), gamma=self.gamma)
