"""The report of a comparison."""

from __future__ import annotations

import math
import textwrap
from dataclasses import dataclass

from .._arguments.text import printable

_WIDTH = 116
# What goes without saying while it agrees.
_EXACT = ("family", "penalty", "alpha", "gamma", "penalty_factor", "measure", "rows", "columns", "column order")


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of `compare`. It prints as a report, and is true if the two results match.

    Attributes
    ----------
    reference : str
        What the result was compared with.
    tolerance : float
        The largest difference that counted as a match.
    differences : dict
        The largest difference of each part. It is inf where what should be equal is not.
    mismatches : dict
        For each part that differs, the first place where it does, with the two values.
    causes : list of str
        The likely reasons for the mismatches.
    notes : list of str
        The differences that were allowed, and why.

    Examples
    --------
    Here a fit that pyncvreg saved stands in for one from R.

    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y).save("from_r.rds")
    >>> report = ncv.compare(ncv.ncvreg(data.X, data.y, gamma=4), "from_r.rds")
    >>> report.matches, report.mismatches["gamma"]
    (False, '4 here, 3 in R')
    """

    __module__ = "pyncvreg"

    reference: str
    tolerance: float
    differences: dict[str, float]
    mismatches: dict[str, str]
    causes: list[str]
    notes: list[str]

    @property
    def matches(self) -> bool:
        """Whether the two results match."""
        return not self.mismatches

    def __bool__(self) -> bool:
        return self.matches

    def __repr__(self) -> str:
        verdict = "Matches" if self.matches else "Differs from"
        lines = [f"{verdict} {self.reference}, at a tolerance of {self.tolerance:g}.", ""]
        lines.append(f"  {'part':<18}{'largest':<9}{'first difference' * (not self.matches)}".rstrip())
        for name, largest in self.differences.items():
            if name in self.mismatches or name not in _EXACT:
                figure = "equal" if largest == 0 else "differs" if largest == math.inf else f"{largest:.1e}"
                remark = self.mismatches.get(name, "let pass; see the notes" * (largest > self.tolerance))
                lines.append(f"  {name:<18}{figure:<9}{remark}".rstrip())
        for heading, remarks in (("Likely cause:", self.causes), ("Notes:", self.notes)):
            lines += ["", heading] * bool(remarks)
            for remark in map(printable, remarks):
                lines += textwrap.wrap(remark, _WIDTH, initial_indent="  - ", subsequent_indent="    ")
        return "\n".join(map(printable, lines))
