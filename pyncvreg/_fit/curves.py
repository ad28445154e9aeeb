"""Survival curves."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Floats, Ints
from .._running.memory import require_memory
from . import emulation

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class SurvivalCurves:
    """A step function of time for each subject: the probability of survival, or the cumulative hazard.

    A `SurvivalFit` gives it for `type="survival"` and `type="hazard"`. Call it with times to evaluate it, and index it
    to choose subjects. Its length is the number of subjects.

    In R: an object of class `ncvsurv.func`.

    Attributes
    ----------
    kind : str
        Either "survival" or "hazard".
    emulate_r : bool
        Whether they are R's curves, defects included.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> lung = ncv.load_dataset("Lung")
    >>> fit = ncv.ncvsurv(lung.X, lung.y, ties="efron")
    >>> curves = fit.predict(lung.X[:3], type="survival", lambda_=0.15)
    >>> curves
    Survival of 3 subjects, from time 0 to 999
    >>> curves[0](100).round(2).item()
    0.5
    """

    __module__ = "pyncvreg"

    kind: str
    _baselines: list[tuple[Floats, Floats]]
    """For each stratum, the fields of a `Baseline`; or with `emulate_r`, what `emulation.baseline` gives."""
    _strata: Ints
    """Each subject's position among them."""
    _risks: Floats
    _names: list[str] | None = None
    """What a legend calls the subjects, if not by their positions."""
    emulate_r: bool = False

    @property
    def time(self) -> Floats:
        """The distinct times that were observed, in the subjects' strata."""
        return np.unique(np.concatenate([np.empty(0), *(time for _, time, _ in self._by_stratum())]))

    def __len__(self) -> int:
        return len(self._risks)

    def __getitem__(self, subjects: Any) -> SurvivalCurves:
        chosen = np.atleast_1d(np.arange(len(self))[subjects])
        names = self._names and [self._names[k] for k in chosen]
        return replace(self, _strata=self._strata[chosen], _risks=self._risks[chosen], _names=names)

    def __call__(self, time: Any) -> Any:
        """Evaluate the curves.

        Parameters
        ----------
        time : float or vector
            The times. Before 0, and after the last time observed in a subject's stratum, the value is NaN.

        Returns
        -------
        float or array
            A row for each subject and a column for each time. A single subject or time has no axis.

        Examples
        --------
        >>> curves([30, 365]).round(2)
        array([[0.79, 0.11],
               [0.85, 0.2 ],
               [0.79, 0.11]])
        """
        times = checks.to_floats("time", checks.vector("time", np.atleast_1d(time)), "position")
        values = self._at(times)
        values = values[:, 0] if np.ndim(time) == 0 else values
        return values[0] if len(self) == 1 else values

    def median(self) -> Floats:
        """Give the median survival times. The curves must be of `type="survival"`.

        Returns
        -------
        array
            For each subject, the first time at which survival is below one half, or NaN if it never is.
        """
        if self.kind != "survival":
            raise ValueError('A median needs the curves of type="survival".')
        if self.emulate_r:
            return emulation.medians(*self._baselines[0], self._risks)
        medians = np.empty(len(self))
        for subjects, time, cumulative in self._by_stratum():
            with np.errstate(divide="ignore", over="ignore"):
                # The margin keeps rounding from deciding a survival of exactly one half.
                positions = np.searchsorted(cumulative, np.log(2) * (1 + 1e-12) / self._risks[subjects], side="right")
            medians[subjects] = np.append(time, np.nan)[positions]
        return medians

    @explains_arguments
    def plot(self, *, alpha: float = 1.0, col: Any = None, ax: Axes | None = None) -> Axes:
        """Plot every curve.

        In R: `plot.ncvsurv.func`.

        Parameters
        ----------
        alpha : float (R: alpha)
            The opacity of the lines.
        col : color or list of colors
            The colors to cycle through, in place of the default ones.
        ax
            As in `Fit.plot`.

        Returns
        -------
        matplotlib Axes
            The axes, which you can change further.
        """
        from .._plots.survival import plot_curves

        return plot_curves(self, alpha=alpha, col=col, ax=ax)

    def __repr__(self) -> str:
        what = "Survival" if self.kind == "survival" else "Cumulative hazard"
        count = len(np.unique(self._strata))
        who = f"{len(self)} subject{'s' * (len(self) != 1)}" + (f" in {count} strata" if count > 1 else "")
        text = f"{what} of {who}, from time 0 to {self.time.max(initial=0):g}"
        return f"{text}\n  {emulation.OF_CURVES}" if self.emulate_r else text

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles have a single baseline."""
        if "_cumulative" in state:
            state["_baselines"] = [(state.pop("time"), state.pop("_cumulative"))]
            state["_strata"] = np.zeros(len(state["_risks"]), np.int64)
        vars(self).update(state)

    def _by_stratum(self) -> Iterator[tuple[Ints, Floats, Floats]]:
        """The subjects of each stratum, and its baseline."""
        order = np.argsort(self._strata, kind="stable")
        strata, starts = np.unique(self._strata[order], return_index=True)
        for stratum, subjects in zip(strata, np.split(order, starts)[1:], strict=True):
            time, cumulative = self._baselines[stratum]
            yield subjects, time, cumulative

    def _at(self, times: Floats) -> Floats:
        what = f"{len(self):,} curves at {len(times):,} times"
        require_memory(24.0 * len(self) * len(times), what, "Choose fewer subjects or times.")
        if self.emulate_r:
            time, baseline = self._baselines[0]
            reached = np.append(float(self.kind == "survival"), baseline)[np.searchsorted(time, times, side="right")]
            values = emulation.curves(reached, self._risks, self.kind)
            return np.where((times >= 0) & (times <= time[-1]), values, np.nan)
        # Kept finite and above zero, so that no product is 0 * inf.
        risks = np.clip(self._risks, np.finfo(float).tiny, np.finfo(float).max)
        values = np.empty((len(self), len(times)))
        for subjects, time, cumulative in self._by_stratum():
            reached = np.append(0.0, cumulative)[np.searchsorted(time, times, side="right")]
            with np.errstate(over="ignore"):
                values[subjects] = np.outer(
                    risks[subjects], np.where((times >= 0) & (times <= time[-1]), reached, np.nan)
                )
        return np.exp(-values) if self.kind == "survival" else values
