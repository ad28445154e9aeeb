"""Loading what R or `save` wrote: a fit, or any data."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._reading.r import read
from .._reading.r.value import RValue
from .._reading.source import MAX_BYTES, FilePath, as_path, naming, read_bytes

if TYPE_CHECKING:
    from .._fit.result import Fit
    from .._selection.cv_result import CVFit

_FIELDS = {"perm.ncvreg": {"EF", "S", "mFDR", "fit"}, "ncvfit": {"beta", "resid", "lambda", "penalty.factor"}}


@explains_arguments
def load(path: FilePath, *, name: str | None = None, X: Any = None, max_bytes: int = MAX_BYTES) -> Fit | CVFit:
    """Read a saved fit. No code in the file is run.

    It reads what `Fit.save` and `CVFit.save` write, and the results of R's ncvreg, ncvsurv, cv.ncvreg and cv.ncvsurv.

    In R: `readRDS`.

    Parameters
    ----------
    path : str or path (R: file)
        An .rds or .RData file.
    name : str
        Which fit to read, if the file holds several. One in a list is "models$mcp" as in R, or just "mcp" if no other
        has that name.
    X : array, sparse matrix or table
        The X that was fitted. Give it if the file does not hold it, and you want `Fit.summary`, `Fit.kkt` or inference.
    max_bytes : int
        The most bytes that a compressed file may unpack to. The default is 1 GiB.

    Returns
    -------
    Fit, SurvivalFit or CVFit
        The fit, of the kind that was saved.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y).save("fit.rds")
    >>> ncv.load("fit.rds").predict(type="vars", lambda_=0.1)
    ['lcavol', 'lweight', 'svi']
    """
    source, limit = as_path("path", path), checks.whole_number("max_bytes", max_bytes, at_least=1)
    with naming(source):
        value = choose_result(read.read_r(read_bytes(source, limit), limit), name)
        from .from_r import from_r

        if (kind := kind_of(value)) != "ncvreg":
            again = "perm_ncvreg with its seed" if kind == "perm.ncvreg" else kind
            raise ValueError(f"It holds a result of {kind}, which cannot be loaded. Run {again}, and use compare.")
        return from_r(value, X)


def kind_of(value: RValue) -> str | None:
    """Whose result this is: "ncvreg" for any path or cross-validation, "perm.ncvreg", "ncvfit", or None."""
    from .from_r import is_fit

    if is_fit(value):
        return "ncvreg"
    # The result of ncvfit has no class, and read_r keeps none.
    return next((kind for kind, fields in _FIELDS.items() if value.kind == "list" and fields <= {*value.names}), None)


def choose_result(root: RValue, name: str | None, kind: str = "ncvreg") -> RValue:
    """The result of that name in a file, or else the only one. Those of this kind and in no inner list come first."""
    if kind_of(root):
        if name is not None:
            raise ValueError("It holds a single fit, without a name, so name= does not apply.")
        return root
    results = dict(_results_in(root))
    if not results:
        raise ValueError("It holds no ncvreg fit. To read data, use read_data or read_r.")
    outermost: list[tuple[str, ...]]
    if name is None:
        found = [place for place, value in results.items() if kind_of(value) == kind] or [*results]
        outermost = [place for place in found if len(place) == 1]
    else:
        found = [place for place in results if name in ("$".join(place[k:]) for k in range(len(place)))]
        outermost = [place for place in found if "$".join(place) == name][:1]
    if not found:
        raise ValueError(f"It holds no fit called {name!r}, only {checks.listing([*map('$'.join, results)])}.")
    if len(found) > 1 and len(outermost) != 1:
        raise ValueError(f"It holds several fits: {checks.listing([*map('$'.join, found)])}. Choose one with name=.")
    return results[(outermost or found)[0]]


def _results_in(root: RValue) -> Iterator[tuple[tuple[str, ...], RValue]]:
    """Each with the names that lead to it, the outer ones first."""
    lists: deque[tuple[tuple[str, ...], RValue]] = deque([((), root)])
    while lists:
        place, holder = lists.popleft()
        for key, value in holder.items().items():
            if kind_of(value):
                yield (*place, key), value
            elif value.kind == "list" and value.is_usable:
                lists.append(((*place, key), value))


@explains_arguments
def read_r(path: FilePath, *, max_bytes: int = MAX_BYTES) -> Any:
    """Read any data that R saved, as pandas, NumPy and plain Python objects. No code in the file is run.

    In R: `readRDS`.

    Parameters
    ----------
    path, max_bytes
        As in `load`.

    Returns
    -------
    object
        A vector or matrix is an array or, if it has names, a Series or DataFrame. A single number is an array too.
        A data frame is a DataFrame. A workspace, an environment or a named list is a dict, and any other list is a
        list. What is not data, such as a function, is None, with a warning.

    Examples
    --------
    A saved fit is a named list in R, so it is read as a dict.

    >>> import pyncvreg as ncv
    >>> data = ncv.load_dataset("Prostate")
    >>> ncv.ncvreg(data.X, data.y).save("fit.rds")
    >>> ncv.read_r("fit.rds")["lambda"][:3].round(3)
    array([0.843, 0.787, 0.734])
    """
    source, limit = as_path("path", path), checks.whole_number("max_bytes", max_bytes, at_least=1)
    with naming(source):
        data = read_bytes(source, limit)
        root = read.read_r(data, limit, all_needed=True)
        from .._reading.r_data import to_python

        return {} if root.kind == "NULL" and data.startswith(b"RD") else to_python(root, limit)
