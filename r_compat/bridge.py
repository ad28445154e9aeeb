"""Running R through rpy2."""

import functools
import shutil
import warnings

import numpy as np


@functools.cache
def missing(package):
    """Why this R package cannot be used here, or None if it can."""
    if shutil.which("R") is None:
        return "R is not installed"
    try:
        r = _robjects().r
    except ImportError:
        return 'rpy2 is not installed (pip install ".[r]")'
    if not r["requireNamespace"](package, quietly=True)[0]:
        return f"the R package {package} is not installed"
    return None


def version(package):
    r = _robjects().r
    return r("as.character(getRversion())")[0] if package == "R" else r["format"](r["packageVersion"](package))[0]


def function(code, names, packages):
    """An R function of the named arguments, with R's warnings and messages silenced."""
    libraries = "".join(f"library({package}); " for package in packages)
    return _robjects().r(f"function({', '.join(names)}) suppressMessages(suppressWarnings({{ {libraries}{code} }}))")


def evaluate(code, variables, packages):
    """Run R code that ends in a named list of vectors and matrices, and return it as a dict of arrays."""
    result = function(code, variables, packages)(*map(to_r, variables.values()))
    return {name: from_r(value) for name, value in zip(result.names, result, strict=True)}


def to_r(value):
    """Vectors become plain R vectors, since a one-dimensional R array breaks ncvreg."""
    robjects = _robjects()
    if hasattr(value, "columns"):
        return robjects.r["data.frame"](**{name: _column_to_r(value[name]) for name in value}, **{"check.names": False})
    array = np.asarray(value)
    if array.dtype.kind in "OUT":
        return robjects.StrVector([str(each) for each in array.ravel()])
    numbers = np.ascontiguousarray(array.ravel(order="F"), dtype=np.float64)
    vector = robjects.FloatVector(robjects.rinterface.FloatSexpVector.from_memoryview(memoryview(numbers)))
    return robjects.r["matrix"](vector, nrow=len(array)) if array.ndim == 2 else vector


def from_r(value):
    r = _robjects().r
    if r["is.character"](value)[0]:
        return np.array(list(value), dtype=str)
    shape = r["dim"](value)
    numbers = np.array(r["as.double"](value).memoryview()) if r["length"](value)[0] else np.empty(0)
    return numbers if r["is.null"](shape)[0] else numbers.reshape(tuple(shape), order="F")


def _column_to_r(column):
    robjects = _robjects()
    if column.dtype == bool:
        return robjects.BoolVector(column.tolist())
    if hasattr(column, "cat"):
        return robjects.r["factor"](to_r(column), levels=to_r(column.cat.categories), ordered=column.cat.ordered)
    return to_r(column)


def _robjects():
    with warnings.catch_warnings():
        # rpy2 warns of the variables that R itself sets, when it starts in a child of a process that has run R.
        warnings.simplefilter("ignore")
        from rpy2 import robjects
    return robjects
