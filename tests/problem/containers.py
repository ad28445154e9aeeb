"""One table, and one vector, in every container that users bring."""

import anndata
import dask.array
import dask.dataframe
import numpy as np
import pandas as pd
import patsy
import polars as pl
import pyarrow as pa
import scipy.sparse
import xarray


def _arrow_backed(frame):
    return pa.table(frame.reset_index(drop=True)).to_pandas(types_mapper=pd.ArrowDtype).set_axis(frame.index)


def _polars_column(column):
    if isinstance(column.dtype, pd.CategoricalDtype):
        return pl.Series(column.name, column.tolist(), pl.Enum(column.cat.categories.tolist()))
    return pl.Series(column.name, column.tolist())


def _polars(frame):
    return pl.DataFrame([_polars_column(column) for _, column in frame.items()])


def _anndata(frame, store):
    names = {
        axis: pd.DataFrame(index=labels.astype(object)) for axis, labels in zip(("obs", "var"), frame.axes, strict=True)
    }
    return anndata.AnnData(store(frame.to_numpy()), **names)


TABLES = {
    "pandas": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes().astype(dict.fromkeys(frame.select_dtypes("float64"), "Float64")),
    "pandas on Arrow": _arrow_backed,
    "polars": _polars,
    "lazy polars": lambda frame: _polars(frame).lazy(),
    "Arrow": pa.table,
    "Arrow batch": pa.RecordBatch.from_pandas,
    "Dask": lambda frame: dask.dataframe.from_pandas(frame, npartitions=2, sort=False),
    "dict": lambda frame: dict(frame.items()),
    "dict of polars": lambda frame: _polars(frame).to_dict(),
}
"""These can hold text and categories."""

NUMERIC_TABLES = {
    "xarray": xarray.DataArray,
    "xarray data set": xarray.Dataset.from_dataframe,
    "AnnData": lambda frame: _anndata(frame, np.asarray),
    "sparse AnnData": lambda frame: _anndata(frame, scipy.sparse.csr_matrix),
    "patsy": lambda frame: patsy.dmatrix(" + ".join(["0", *frame]), frame),
    "structured": lambda frame: frame.to_records(index=False),
    "masked structured": lambda frame: np.ma.array(np.array(frame.to_records(index=False))),
    "sparse pandas": lambda frame: frame.astype(pd.SparseDtype(float, 0)),
    "list of dicts": lambda frame: frame.to_dict("records"),
    "list of Series": lambda frame: [row for _, row in frame.iterrows()],
}

UNNAMED = {
    "array": np.asarray,
    "masked": lambda frame: np.ma.array(frame.to_numpy(), mask=False),
    "sparse": lambda frame: scipy.sparse.csr_array(frame.to_numpy()),
    "Dask array": lambda frame: dask.array.from_array(frame.to_numpy(), chunks=20),
    "lists": lambda frame: frame.to_numpy().tolist(),
}

WITH_ROW_LABELS = [
    *("pandas", "nullable", "pandas on Arrow", "Arrow", "Arrow batch", "Dask", "dict"),
    *("xarray", "xarray data set", "AnnData", "sparse AnnData", "sparse pandas", "list of Series"),
]

VECTORS = {
    "pandas": lambda column: column,
    "one column": lambda column: column.to_frame(),
    "pandas on Arrow": lambda column: _arrow_backed(column.to_frame()).iloc[:, 0],
    "polars": _polars_column,
    "polars frame": lambda column: _polars_column(column).to_frame(),
    "Arrow": pa.array,
    "chunked Arrow": lambda column: pa.chunked_array([pa.array(column[:9]), pa.array(column[9:])]),
    "Dask": lambda column: dask.dataframe.from_pandas(column, npartitions=2, sort=False),
    "pandas array": lambda column: column.array,
}
"""These can hold categories."""

NUMERIC_VECTORS = {
    "xarray": xarray.DataArray,
    "masked": lambda column: np.ma.array(column.to_numpy()),
    "sparse": lambda column: scipy.sparse.csc_array(column.to_frame().to_numpy()),
    "list": list,
}
