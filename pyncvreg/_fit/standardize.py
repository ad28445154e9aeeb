"""`std`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.keywords import explains_arguments
from .._arrays import Floats, Ints
from .._problem.features import Features, read_features
from .._problem.problem import summarize
from .._running.memory import require_memory


class Standardized(np.ndarray):
    """An array that knows how it was standardized, as `std` returns it. Its slices and copies do not.

    Attributes
    ----------
    center, scale : array
        The mean and the root mean square of every original column.
    nonsingular : array
        The positions of the columns that were kept.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> ncv.std([[1.0, 10.0], [3.0, 30.0]]).scale
    array([ 1., 10.])
    """

    __module__ = "pyncvreg"

    center: Floats
    scale: Floats
    nonsingular: Ints

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        """What is computed from it is a plain array or number."""
        return np.asarray(array)[()] if array.ndim == 0 else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.ndarray.view, (np.asarray(self), Standardized), vars(self)

    def __setstate__(self, state: Any, /) -> None:
        vars(self).update(state)
        # Older pickles hold the object itself.
        if isinstance(features := state.get("_features"), Features):
            vars(self)["_features"] = features.to_state()


@explains_arguments
def std(X: Any, X_new: Any = None) -> Any:
    """Standardize a matrix: give each column mean 0 and mean square 1, and leave out the constant columns.

    The fitting functions standardize by themselves, so they do not need this.

    In R: `std`.

    Parameters
    ----------
    X : array, sparse matrix or table (R: X)
        The matrix to standardize. With `X_new`, it is an earlier result of `std` instead.
    X_new : array, sparse matrix or table (R: Xnew)
        New rows, to standardize with the centers and scales of that earlier result.

    Returns
    -------
    Standardized or StandardizedFrame
        The standardized columns, as a DataFrame if they came as one. The attributes `center` and `scale` have a value
        for every original column, and `nonsingular` has the positions of those that were kept. Slices and copies do not
        have these attributes.

    Examples
    --------
    >>> import numpy as np
    >>> import pyncvreg as ncv
    >>> S = ncv.std(np.array([[1.0, 5.0, 10.0], [3.0, 5.0, 30.0]]))
    >>> print(S)
    [[-1. -1.]
     [ 1.  1.]]
    >>> S.center, S.scale, S.nonsingular
    (array([ 2.,  5., 20.]), array([ 1.,  0., 10.]), array([0, 2]))
    """
    if X_new is None:
        matrix, features = read_features(X)
        n = matrix.shape[0]
        if not n:
            raise ValueError("X has no rows.")
        summary = summarize(matrix, features, np.full(n, 1 / n), np.zeros(n))
        varies = summary.varies()
        center, scale, kept = summary.mean, np.where(varies, summary.sd, 0.0), np.flatnonzero(varies)
    elif (known := getattr(X, "__dict__", {}).get("_features")) is None:
        raise TypeError("With X_new, X must be a result of std(), and not a slice or a copy of one.")
    else:
        features, center, scale, kept = Features.from_state(known), X.center, X.scale, X.nonsingular
        matrix = features.read(X_new)
        features.require_finite(matrix)

    require_memory(8.0 * matrix.shape[0] * len(kept), "The standardized X", "ncvreg standardizes without a copy.")
    result: Any = matrix.columns(kept)
    result -= center[kept]
    result /= scale[kept]
    source = X if X_new is None else X_new
    if checks.is_pandas(source, "DataFrame"):
        from .._problem.frames import StandardizedFrame

        result = StandardizedFrame(result, source.index, [features.names[j] for j in kept], copy=False)
    else:
        result = result.view(Standardized)
    vars(result).update(center=center, scale=scale, nonsingular=kept, _features=features.to_state())
    return result
