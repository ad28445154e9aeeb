"""Loading what R or `save` wrote: a fit, or any data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .r import read
from .source import MAX_BYTES, FilePath, as_path, naming, read_bytes

if TYPE_CHECKING:
    from .._fit.result import Fit
    from .._selection.cv_result import CVFit


@explains_arguments
def load(path: FilePath, *, name: str | None = None, X: Any = None, max_bytes: int = MAX_BYTES) -> Fit | CVFit:
    """Read a fit that `save` wrote, or that R's ncvreg, ncvsurv, cv.ncvreg or cv.ncvsurv made.

    No code in the file is run.

    Parameters
    ----------
    path : str or path
        An .rds or .RData file.
    name : str, optional
        Which fit to read, if the file holds several.
    X : optional
        The X that was fitted, if the file does not hold it and `summary`, `kkt` or inference is wanted.
    max_bytes : int
        The size past which a compressed file is refused.
    """
    source, limit = as_path("path", path), checks.whole_number("max_bytes", max_bytes, at_least=1)
    with naming(source):
        root = read.read_r(read_bytes(source, limit), limit)
        from .fits.from_r import from_r, is_fit

        if is_fit(root):
            if name is not None:
                raise ValueError("It holds a single fit, without a name, so name= does not apply.")
            return from_r(root, X)
        if "perm.ncvreg" in root.classes:
            raise ValueError("It holds a result of perm.ncvreg, which cannot be loaded. Run perm_ncvreg with its seed.")
        fits = {key: value for key, value in root.items().items() if is_fit(value)}
        if not fits:
            raise ValueError("It holds no ncvreg fit. To read data, use read_data or read_r.")
        if name is None and len(fits) > 1:
            raise ValueError(f"It holds several fits: {checks.listing(fits)}. Choose one with name=.")
        if name is not None and name not in fits:
            raise ValueError(f"It holds no fit called {name!r}, only {checks.listing(fits)}.")
        return from_r(fits[next(iter(fits)) if name is None else name], X)


@explains_arguments
def read_r(path: FilePath, *, max_bytes: int = MAX_BYTES) -> Any:
    """Read any data that R saved, as pandas, NumPy and plain Python objects. No code in the file is run.

    Parameters
    ----------
    path : str or path
        An .rds or .RData file.
    max_bytes : int
        The size past which a compressed file is refused.

    Returns
    -------
    object
        A vector or matrix is an array or, if it has names, a Series or DataFrame. A single number is an array too.
        A data frame is a DataFrame. A workspace, an environment or a named list is a dict, and any other list a list.
        What is not data, such as a function, is None, with a warning.
    """
    source, limit = as_path("path", path), checks.whole_number("max_bytes", max_bytes, at_least=1)
    with naming(source):
        data = read_bytes(source, limit)
        root = read.read_r(data, limit, all_needed=True)
        from .r_data import to_python

        return {} if root.kind == "NULL" and data.startswith(b"RD") else to_python(root, limit)
