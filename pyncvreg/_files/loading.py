"""Loading a saved fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .r.read import read_r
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
        root = read_r(read_bytes(source, limit), limit)
        from .fits.from_r import from_r, is_fit

        if is_fit(root):
            if name is not None:
                raise ValueError("It holds a single fit, without a name, so name= does not apply.")
            return from_r(root, X)
        if "perm.ncvreg" in root.classes:
            raise ValueError("It holds a result of perm.ncvreg, which cannot be loaded. Run perm_ncvreg with its seed.")
        fits = {key: value for key, value in root.items().items() if is_fit(value)}
        if not fits:
            raise ValueError("It holds no ncvreg fit. To read data, use read_data.")
        if name is None and len(fits) > 1:
            raise ValueError(f"It holds several fits: {checks.listing(fits)}. Choose one with name=.")
        if name is not None and name not in fits:
            raise ValueError(f"It holds no fit called {name!r}, only {checks.listing(fits)}.")
        return from_r(fits[next(iter(fits)) if name is None else name], X)
