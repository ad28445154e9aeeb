"""One comparison with R."""

import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pyncvreg as ncv

from . import bridge
from .datasets import load

RECORDED = Path(__file__).parent / "recorded"


@dataclass(frozen=True)
class Case:
    """`r` is R code, and `python` a function, of the data set's variables. Both give the same named results."""

    name: str
    data: str
    r: str
    python: Callable
    packages: tuple = ("ncvreg",)
    tolerance: float = 1e-9
    """On |ours - R| / max(1, |R|)."""

    @property
    def file(self):
        return RECORDED / f"{self.name}.npz"

    def ours(self):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ncv.NcvregWarning)
            return self.python(**load(self.data))

    def live(self):
        return bridge.evaluate(self.r, load(self.data), self.packages)

    def recorded(self):
        with np.load(self.file) as file:
            return dict(file)

    def differences(self, theirs):
        """For each result, the largest difference from R's. Another shape, or other text, is infinitely far."""
        ours = self.ours()
        assert ours.keys() == theirs.keys()
        return {name: difference(ours[name], theirs[name]) for name in theirs}


def difference(ours, theirs):
    ours, theirs = np.squeeze(np.asarray([] if ours is None else ours)), np.squeeze(theirs)
    if ours.shape != theirs.shape:
        return np.inf
    if theirs.dtype.kind == "U":
        return 0.0 if (ours.astype(str) == theirs).all() else np.inf
    ours = ours.astype(float)
    same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    with np.errstate(invalid="ignore"):
        gaps = np.abs(ours - theirs) / np.maximum(1, np.abs(theirs))
    return float(np.where(same, 0, np.where(np.isnan(gaps), np.inf, gaps)).max(initial=0))


def r_arguments(options):
    """Python keyword arguments as the tail of an R call."""
    return "".join(f", {name.rstrip('_').replace('_', '.')} = {r_literal(value)}" for name, value in options.items())


def r_literal(value):
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return json.dumps(value)
    if np.ndim(value):
        return f"c({', '.join(map(r_literal, value))})"
    return repr(float(value)).replace("inf", "Inf")
