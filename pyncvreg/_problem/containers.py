"""The one way in: any container as NumPy, SciPy or pandas, with what its rows and columns are called."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Labeled:
    values: Any
    """An array, a sparse matrix, a Series or a DataFrame; or, for a check to refuse, whatever was given."""
    rows: pd.Index | None = None
    columns: pd.Index | None = None

    @property
    def is_frame(self) -> bool:
        return checks.is_pandas(self.values, "DataFrame")


def unpack(name: str, given: Any) -> Labeled:
    """Missing values stay missing, masked ones are refused, and the levels of a category keep their order."""
    if isinstance(given, Labeled):
        return given
    if isinstance(given, np.ndarray):
        return _from_array(name, given)
    if checks.is_pandas(given, "DataFrame"):
        # One column may be about to serve as a vector.
        frame = (
            with_levels(given.iloc[:, 0]).to_frame().set_axis(given.columns, axis=1) if given.shape[1] == 1 else given
        )
        return Labeled(frame, given.index, given.columns)
    if checks.is_pandas(given, "Series"):
        return Labeled(with_levels(given), given.index)
    if isinstance(given, list | tuple):
        return _from_sequence(name, given)
    if isinstance(given, Mapping):
        return _from_columns(name, given)
    if given is None or np.isscalar(given) or is_sparse(given):
        return Labeled(given)
    if hasattr(given, "obs_names") and hasattr(given, "var_names"):
        return _from_anndata(name, given)
    converted = _as_pandas(name, given)
    return Labeled(given) if converted is None else unpack(name, converted)


def is_sparse(values: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(values))


def is_plain(labels: pd.Index) -> bool:
    """Whether they only count the positions."""
    return labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))


def with_levels(column: pd.Series) -> pd.Series:
    """A column that Arrow's dictionary type backs, as pandas' own categorical."""
    if not hasattr(getattr(column.dtype, "pyarrow_dtype", None), "index_type"):
        return column
    import pyarrow as pa

    return pa.chunked_array(pa.array(column.array)).to_pandas().set_axis(column.index).rename(column.name)


def _from_array(name: str, array: np.ndarray) -> Labeled:
    if array.dtype.names:
        return _from_columns(name, {field: array[field] for field in array.dtype.names})
    if type(array) is np.ndarray:
        return Labeled(array)
    values, design = checks.as_array(name, array), getattr(array, "design_info", None)
    if design is None:
        return Labeled(values)
    import pandas as pd

    return Labeled(values, None, pd.Index(design.column_names))


def _from_sequence(name: str, items: list[Any] | tuple[Any, ...]) -> Labeled:
    """NumPy would drop the masks and the labels of the rows in a list."""
    kinds = set(map(type, items))
    if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds) and any(map(np.ma.is_masked, items)):
        return _from_array(name, np.ma.stack(items))
    row = _as_labeled_row(items)
    if row is None and (not items or _as_labeled_row(items[0]) is None):
        return Labeled(items)
    import pandas as pd

    if row is not None:
        return unpack(name, row)
    rows = [item if (labeled := _as_labeled_row(item)) is None else labeled for item in items]
    return unpack(name, pd.DataFrame(rows).infer_objects())


def _as_labeled_row(item: Any) -> Any:
    """A mapping or a Series, if its values have labels that say more than their positions."""
    if isinstance(item, Mapping):
        return item
    if isinstance(item, tuple) and hasattr(item, "_fields"):
        import pandas as pd

        # pandas' itertuples makes up fields such as _1 for the names that Python does not allow.
        named = all(map(np.isscalar, item)) and not any(field.startswith("_") for field in item._fields)
        return pd.Series(item, item._fields) if named else None
    row = _from_xarray(item) if _is_xarray(item) else item
    return row if checks.is_pandas(row, "Series") and not is_plain(row.index) else None


def _from_columns(name: str, columns: Mapping[Any, Any]) -> Labeled:
    import pandas as pd

    if all(map(pd.api.types.is_scalar, columns.values())):
        return unpack(name, pd.DataFrame([columns]))
    plain = {
        label: column if isinstance(column, Mapping) else unpack(f"{name}'s column {label!r}", column).values
        for label, column in columns.items()
    }
    labeled = [(label, column.index) for label, column in plain.items() if isinstance(column, pd.Series)]
    if others := [label for label, rows in labeled if not rows.equals(labeled[0][1])]:
        warn_user(
            f"{name}'s columns {labeled[0][0]!r} and {others[0]!r} have different row labels, or another order of "
            "them, so pandas aligns and may sort them, while anything without labels stays in its own order. "
            "Put them in one order with .loc, or use .to_numpy() to match by position."
        )
    try:
        return unpack(name, pd.DataFrame(plain))
    except ValueError as error:
        raise ValueError(f"{name}'s columns do not make a table: {error}.") from None


def _is_xarray(given: object) -> bool:
    return type(given).__module__.startswith("xarray") and hasattr(given, "coords")


def _from_xarray(given: Any) -> Any:
    """A dimension without an index is labeled by its only coordinate of text, if no label there is repeated."""
    for dimension in set(given.dims) - set(given.indexes):
        text = [key for key, each in given.coords.items() if each.dims == (dimension,) and each.dtype.kind in "OUT"]
        if len(text) == 1 and given[text[0]].to_index().is_unique:
            given = given.swap_dims({dimension: text[0]})
    return given.to_pandas()


def _from_anndata(name: str, annotated: Any) -> Labeled:
    values = (annotated.to_memory() if annotated.isbacked else annotated).X
    if values is None:
        raise ValueError(f"{name} is an AnnData without an X. Give one of its layers with to_df(layer=).")
    return Labeled(unpack(name, values).values, annotated.obs_names, annotated.var_names)


def _as_pandas(name: str, given: Any) -> Any:
    """Another library's frame, column or lazy array; None for anything else."""
    import narwhals.stable.v2 as nw
    import pandas as pd

    if isinstance(given, pd.api.extensions.ExtensionArray | pd.Index):
        return pd.Series(given.to_flat_index() if isinstance(given, pd.MultiIndex) else given)
    if type(given).__module__.startswith("dask") and hasattr(given, "compute"):
        return given.compute()
    if _is_xarray(given):
        return _from_xarray(given)
    wrapped = nw.from_native(given, allow_series=True, pass_through=True)
    wrapped = wrapped.collect() if isinstance(wrapped, nw.LazyFrame) else wrapped
    if not isinstance(wrapped, nw.DataFrame | nw.Series):
        # Such as Arrow's arrays and batches.
        return given.to_pandas() if hasattr(given, "to_pandas") else None
    # These can carry an index, which their own conversion restores. Others' would need pyarrow.
    if wrapped.implementation.is_pandas_like() or wrapped.implementation.is_pyarrow():
        native = wrapped.to_native()
        return native.to_pandas() if hasattr(native, "to_pandas") else wrapped.to_pandas()
    if isinstance(wrapped, nw.Series):
        return pd.Series(_column_values(wrapped), name=wrapped.name or None)
    kinds = set(wrapped.schema.values())
    if len(kinds) == 1 and all(kind.is_float() or (kind.is_integer() and not _is_128_bits(kind)) for kind in kinds):
        return pd.DataFrame(wrapped.to_numpy(), columns=wrapped.columns, copy=False)
    return _from_columns(name, {column.name: _column_values(column) for column in wrapped.iter_columns()}).values


def _is_128_bits(kind: object) -> bool:
    return str(kind) in ("Int128", "UInt128")


def _column_values(column: Any) -> Any:
    import narwhals.stable.v2 as nw
    import pandas as pd

    if column.dtype == nw.Enum:
        return pd.Categorical(column.to_list(), column.dtype.categories, ordered=True)
    if _is_128_bits(column.dtype):
        # NumPy has no such type. pandas takes the narrowest that is exact, or keeps Python's integers.
        return pd.Series(column.to_list()).to_numpy()
    # polars orders the levels of its Categorical as text.
    return pd.Categorical(column.to_list()) if column.dtype == nw.Categorical else column.to_numpy()
