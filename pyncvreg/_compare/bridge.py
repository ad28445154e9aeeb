"""Running R through rpy2. The code is always ours: whatever comes from a user crosses as a value."""

from __future__ import annotations

import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

_LIBRARY_PATH = "LD_LIBRARY_PATH"


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """R's own value would make a child process of this Python load the system's libpython, and fail."""
    before = os.environ.get(_LIBRARY_PATH)
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(_LIBRARY_PATH, None)
        else:
            os.environ[_LIBRARY_PATH] = before


def robjects() -> Any:
    try:
        # rpy2 warns of the variables that R itself sets, when it starts in a child of a process that has run R.
        with warnings.catch_warnings(action="ignore"), _library_path_kept():
            from rpy2 import robjects
    # Without R, or against an R that it does not suit, rpy2 fails in a different way with each version.
    except Exception as error:
        raise ImportError(
            f"R could not be started through rpy2 ({type(error).__name__}: {' '.join(str(error).split())}). "
            'Install R, and then "rpy2>=3.6" for R 4.5 or later, or "rpy2<3.6" for an older R. '
            "A file that R saved can be compared without either."
        ) from error
    return robjects


def require(package: str) -> None:
    if not run("requireNamespace(package, quietly = TRUE)", {"package": package})[0]:
        raise ImportError(f'The R package {package} is not installed. In R, run install.packages("{package}").')


def version(package: str) -> str:
    code = 'format(if (package == "R") getRversion() else packageVersion(package))'
    return str(run(code, {"package": package})[0])


def function(code: str, names: Iterable[str], packages: Iterable[str] = ()) -> Any:
    """An R function of the named arguments, with R's warnings and messages silenced."""
    body = "".join(f"library({package}); " for package in packages) + code
    return robjects().r(f"function({', '.join(names)}) suppressMessages(suppressWarnings({{ {body} }}))")


def run(code: str, variables: Mapping[str, Any]) -> Any:
    # The user may have told rpy2 to convert what crosses, which would make arrays of our vectors.
    with robjects().default_converter.context():
        return function(code, variables)(*map(to_r, variables.values()))


def is_r_object(value: object) -> bool:
    """Answered without starting R."""
    return any(kind.__module__.startswith("rpy2.rinterface") for kind in type(value).__mro__)


def serialized(value: Any) -> bytes:
    """An R object as the content of an .rds file."""
    # rpy2 hands over a raw vector a byte at a time.
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "value.rds")
        run("saveRDS(value, file, compress = FALSE)", {"value": value, "file": str(file)})
        return file.read_bytes()


def to_r(value: Any) -> Any:
    """Vectors become plain R vectors, since a one-dimensional R array breaks ncvreg."""
    r = robjects()
    if is_r_object(value):
        return value
    if isinstance(value, Mapping):
        return r.ListVector([(name, to_r(item)) for name, item in value.items()])
    if isinstance(value, bool):
        return r.BoolVector([value])
    array = np.asarray(value)
    if array.dtype.kind in "OUT":
        return r.StrVector([str(each) for each in array.ravel()])
    numbers = np.ascontiguousarray(array.ravel(order="F"), dtype=np.float64)
    vector = r.FloatVector(r.rinterface.FloatSexpVector.from_memoryview(numbers.data))
    return r.baseenv["matrix"](vector, nrow=len(array)) if array.ndim == 2 else vector
