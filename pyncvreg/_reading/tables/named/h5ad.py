"""AnnData's .h5ad: an HDF5 file with the matrix X, a row for each sample, and the annotations obs and var."""

from __future__ import annotations

import io
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...._arguments import checks
from ...source import damaged, reporting_damage, require_size
from ..extras import import_extra
from ..frames import from_frame
from ..options import ReadOptions
from ..table import FileTable

_OTHER_LAYOUTS = {
    "assays": "a Seurat file (.h5Seurat). In R, convert it with SeuratDisk::Convert(file, dest = 'h5ad')",
    "row_attrs": "a loom file. Convert it with anndata.io.read_loom(file).write_h5ad(...)",
    "matrix": "a 10x Genomics matrix. Convert it with scanpy.read_10x_h5(file).write_h5ad(...)",
}


def read_h5ad(data: bytes, options: ReadOptions) -> FileTable:
    anndata, h5py = (import_extra(module, "anndata", ".h5ad") for module in ("anndata.io", "h5py"))
    with reporting_damage("HDF5"):
        file = h5py.File(io.BytesIO(data), "r")
    with file:
        with reporting_damage("HDF5"):
            parts, matrices = set(file), _matrices(file)
        paths = _locate(parts, matrices, options.table)
        with reporting_damage("AnnData"):
            expanded = sum(_size(file[path]) for path in paths)
        if expanded > len(data):
            require_size(expanded, options.max_bytes)
        with reporting_damage("AnnData"), warnings.catch_warnings():
            # These are about the layouts of older versions, which it reads all the same.
            warnings.simplefilter("ignore")
            matrix, obs, var = (anndata.read_elem(file[path]) for path in paths)
            numbers = _numbers(matrix)
    if not isinstance(obs, pd.DataFrame) or not isinstance(var, pd.DataFrame):
        raise ValueError("This .h5ad file is from before anndata 0.7. Read it with anndata and write it again.")
    if numbers.shape != (len(obs), len(var)):
        raise damaged("its matrix does not match obs and var")
    samples = replace(from_frame(obs), row_names=()) if obs.shape[1] else None
    return FileTable(
        numbers, list(map(str, var.index)), list(map(str, obs.index)), samples=samples, format="an .h5ad file"
    )


def _matrices(file: Any) -> dict[str, str]:
    paths = {name: f"layers/{name}" for name in file.get("layers", ())} | {"X": "X", "raw": "raw/X"}
    return {name: path for name, path in paths.items() if path in file}


def _locate(parts: set[str], matrices: dict[str, str], wanted: str | None) -> tuple[str, str, str]:
    """The paths of the matrix, and of the annotations of its rows and columns."""
    if not {"obs", "var"} <= parts:
        known = next((text for key, text in _OTHER_LAYOUTS.items() if key in parts), None)
        raise ValueError(f"This is {known or 'an HDF5 file, but not .h5ad. Export the table as CSV or Parquet'}.")
    name = wanted or "X"
    if name not in matrices:
        raise ValueError(f"There is no matrix {name!r}. Choose among {checks.listing(matrices) or 'none'} with table=.")
    return matrices[name], "obs", "raw/var" if name == "raw" else "var"


def _size(item: Any) -> int:
    """In bytes, once decompressed."""
    if hasattr(item, "values"):
        return sum(map(_size, item.values()))
    if item.external or item.is_virtual:
        raise ValueError("its values are in other files")
    return (item.size or 0) * item.dtype.itemsize


def _numbers(matrix: Any) -> Any:
    if isinstance(matrix, np.ndarray):
        return matrix.astype(np.float64, casting="same_kind", copy=False)
    import scipy.sparse

    # Compiled code trusts the indices, and SciPy skips its checks if the last pointer is zero.
    if (np.diff(matrix.indptr) < 0).any():
        raise ValueError("the pointers decrease")
    matrix.check_format(full_check=True)
    return scipy.sparse.csc_array(matrix.astype(np.float64, casting="same_kind"))
