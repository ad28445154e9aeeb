"""The summary of a fit at one lambda."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.text import printable
from .._fit.fitted import Fitted
from .._fit.pickling import HoldsTables
from .._fit.report import PrintedTable, Report, lambda_figure
from .._selection.criteria import locate
from .local_rates import local_table
from .solution import require_inference, require_one

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Summary(HoldsTables):
    """The summary of a fit at one lambda, as `Fit.summary` returns it.

    It prints as R's does. The line "Expected nonzero coefficients" is the sum of the selected features' rates, and so
    is the number of them that are expected to be noise.

    In R: an object of class `summary.ncvreg`.

    Attributes
    ----------
    penalty : str
        The name of the penalty. R: `penalty`.
    model : str
        The kind of model, such as "linear". R: `model`.
    n : int
        The number of rows. R: `n`.
    p : int
        The number of columns. R: `p`.
    lambda_ : float
        The lambda. R: `lambda`.
    nvars : int
        The number of nonzero coefficients, penalized or not. R: `nvars`.
    table : DataFrame
        The features that are listed, with the columns of a `LocalMfdrTable`. R: `table`.
    unpen_table : DataFrame or None
        The classical tests of any unpenalized features. R: `unpenTable`.
    custom : bool
        Whether `number` or `cutoff` chose the features that are listed. R: `custom`.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y).summary(0.1)
    MCP-penalized linear regression with n=97, p=8
    At lambda=0.1000:
    -------------------------------------------------
      Nonzero coefficients         :   3
      Expected nonzero coefficients:   0.01
      Average mfdr (3 features)    :   0.002
    <BLANKLINE>
            Estimate     z      mfdr Selected
    lcavol    0.5387 8.881   < 1e-04        *
    lweight   0.6383 3.955 0.0019356        *
    svi       0.6103 3.762 0.0038908        *
    """

    __module__ = "pyncvreg"

    penalty: str
    model: str
    n: int
    p: int
    lambda_: float
    nvars: int
    table: pd.DataFrame
    unpen_table: pd.DataFrame | None
    custom: bool

    def to_string(self, *, digits: int = 4) -> str:
        """Give the printed form.

        In R: `print.summary.ncvreg`.

        Parameters
        ----------
        digits : int (R: digits)
            The decimals of lambda, and the significant digits in the tables.

        Returns
        -------
        str
            The text.
        """
        return self._report(checks.whole_number("digits", digits, at_least=1)).text()

    def __repr__(self) -> str:
        return self.to_string()

    def _repr_html_(self) -> str:
        return self._report().html()

    def _report(self, digits: int = 4) -> Report:
        count, rates = len(self.table), self.table["mfdr"]
        if self.custom:
            facts = [("Features satisfying criteria       ", str(count))]
            facts += [("Average mfdr among chosen features ", f"{rates.mean():.3g}")] * bool(count)
        else:
            facts = [("Nonzero coefficients         ", f"{self.nvars:3}"), *self._expectations()]
        tables = [PrintedTable(self.table, digits)] * bool(count)
        if self.unpen_table is not None:
            reference = ", ".join(map(printable, self.unpen_table.attrs.get("reference", ())))
            caption = "Unpenalized variables" + (f", against {reference}" if reference else "")
            tables.append(PrintedTable(self.unpen_table, digits, caption))
        title = f"{self.penalty}-penalized {self.model} regression with n={self.n}, p={self.p}"
        return Report(title, f"At lambda={lambda_figure(self.lambda_, digits)}", facts, tables)

    def _expectations(self) -> list[tuple[str, str]]:
        rates = self.table["mfdr"]
        if self.custom or rates.empty:
            return []
        return [
            ("Expected nonzero coefficients", f"{rates.sum():6.2f}"),
            (f"Average mfdr ({len(rates)} features)".ljust(29), f"{rates.mean():7.3f}"),
        ]


def summarize_fit(
    fitted: Fitted,
    *,
    lambda_: Any,
    which: Any,
    number: float | None,
    cutoff: float | None,
    sort: bool,
    sigma: float | None,
    method: str,
    old_coords: bool,
    overdispersion: bool | None,
    X: Any,
    y: Any,
) -> Summary:
    custom = number is not None or cutoff is not None
    most = None if number is None else checks.limit("number", number)
    cutoff = 1.0 if cutoff is None else checks.number("cutoff", cutoff, at_least=0, at_most=1)
    sort = checks.flag("sort", sort)
    require_inference("summary", fitted)
    location = require_one("summary", locate(fitted, lambda_, which))
    local = local_table(fitted, location, X, y, method, sigma, old_coords, overdispersion)

    rates, sizes = local["mfdr"].to_numpy(), local["z"].abs().to_numpy()
    if custom:
        # Many rates are exactly 1, and some underflow to 0. The statistics decide among those.
        ranked = np.lexsort((-sizes, rates))
        rows = np.sort(ranked[rates[ranked] <= cutoff][:most])
    else:
        rows = np.flatnonzero(local["Estimate"])
    if sort:
        rows = rows[np.lexsort((np.where(rates == 0, -sizes, 0)[rows], rates[rows]))]
    return Summary(
        penalty=fitted.options.penalty,
        model=fitted.family.model,
        n=fitted.n,
        p=fitted.coefficients.p,
        lambda_=float(location.lambdas[0]),
        nvars=int(fitted.coefficients_at(location).sizes()[0]),
        table=local.pen_vars.iloc[rows],
        unpen_table=local.unpen_vars,
        custom=custom,
    )
