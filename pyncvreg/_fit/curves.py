"""Survival curves."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Floats
from .._running.memory import require_memory

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class SurvivalCurves:
    """A step function of time for each subject: the survival probability, or the cumulative hazard.

    Call it with times to evaluate it, and index it to choose subjects.
    """

    kind: str
    time: Floats
    """The distinct times that were observed."""
    _cumulative: Floats
    """At those times, for a relative risk of 1: minus the log of survival, or the cumulative hazard."""
    _risks: Floats

    def __len__(self) -> int:
        return len(self._risks)

    def __getitem__(self, subjects: Any) -> SurvivalCurves:
        return replace(self, _risks=np.atleast_1d(self._risks[subjects]))

    def __call__(self, time: Any) -> Any:
        """A row for each subject and a column for each time; a single subject or time has no axis.

        Before time 0 and after the last time observed the value is NaN.
        """
        times = checks.to_floats("time", checks.vector("time", np.atleast_1d(time)), "position")
        values = self._at(times)
        values = values[:, 0] if np.ndim(time) == 0 else values
        return values[0] if len(self) == 1 else values

    def median(self) -> Floats:
        """For each subject, the first time at which survival is below one half, or NaN."""
        if self.kind != "survival":
            raise ValueError('A median needs the curves of type="survival".')
        with np.errstate(divide="ignore"):
            # The margin keeps rounding from deciding a survival of exactly one half.
            positions = np.searchsorted(self._cumulative, np.log(2) * (1 + 1e-12) / self._risks, side="right")
        return np.append(self.time, np.nan)[positions]

    @explains_arguments
    def plot(self, *, alpha: float = 1.0, col: Any = None, ax: Axes | None = None) -> Axes:
        """Draw every curve; `alpha` is their opacity."""
        from .._plots.survival import plot_curves

        return plot_curves(self, alpha=alpha, col=col, ax=ax)

    def __repr__(self) -> str:
        what = "Survival" if self.kind == "survival" else "Cumulative hazard"
        return f"{what} of {len(self)} subject{'s' * (len(self) != 1)}, from time 0 to {self.time[-1]:g}"

    def _at(self, times: Floats) -> Floats:
        what = f"{len(self):,} curves at {len(times):,} times"
        require_memory(24.0 * len(self) * len(times), what, "Choose fewer subjects or times.")
        cumulative = np.append(0.0, self._cumulative)[np.searchsorted(self.time, times, side="right")]
        # Kept finite and above zero, so that no product is 0 * inf.
        risks = np.clip(self._risks, np.finfo(float).tiny, np.finfo(float).max)
        with np.errstate(over="ignore"):
            values = np.outer(risks, np.where((times >= 0) & (times <= self.time[-1]), cumulative, np.nan))
        return np.exp(-values) if self.kind == "survival" else values
