"""R, Excel, Parquet and LIBSVM files."""

import contextlib
import datetime
import gzip
import struct
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pyncvreg as ncv
from r_compat.datasets import data_file

X = pd.DataFrame(np.arange(1, 13).reshape(3, 4).T / 4, ["s1", "s2", "s3", "s4"], ["a", "b", "c"])
Y = [0.5, -1.25, 3, 2]
SPARSE = [[1.5, 0, 0, 0, 0], [0, 0, 0, 3, 0], [0, 0, 0, 0, 0], [0, -2, 0, 0, 0]]


def assert_is_the_sample(data):
    pd.testing.assert_frame_equal(data.X, X, check_exact=True)
    assert data.y.tolist() == Y


@pytest.mark.parametrize(
    "name",
    [
        "list.rds",
        "ascii.rds",
        "native.rds",
        "version2.rds",
        "separate.RData",
        "holding-matrix.rds",
        "write-csv.csv",
        "write-csv2.csv",
        "write-table.txt",
        "write-table-comma.txt",
        "write-table.tsv",
    ],
)
def test_files_written_by_r(samples, name):
    assert_is_the_sample(ncv.read_data(samples / name))


def test_a_workspace_is_read_without_running_its_code(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert_is_the_sample(ncv.read_data(samples / "workspace.RData"))
    assert not list(tmp_path.iterdir())


def test_choosing_among_r_objects(samples):
    assert_is_the_sample(ncv.read_data(samples / "two-tables.rds", table="train"))
    assert ncv.read_data(samples / "two-tables.rds", table="test$X").y.tolist() == Y[:2]
    assert_is_the_sample(ncv.read_data(samples / "pheno.rds", response="pheno$grade"))
    assert_is_the_sample(ncv.read_data(samples / "genes-in-rows.rds", transpose=True))
    assert_is_the_sample(ncv.read_data(samples / "list.rds", response_file=samples / "named-response.rds"))


def test_an_r_data_frame_keeps_its_types(samples):
    with pytest.warns(ncv.NcvregWarning, match="Dropped 3 of 5 rows"):
        data = ncv.read_data(samples / "frame.rds", missing="drop_rows")
    expected = {
        "dose": [1.5, 5],
        "visits": [1.0, 5],
        "smoker": [True, False],
        "arm": pd.Categorical(["placebo", "high"], ["placebo", "low", "high"]),
        "stage": pd.Categorical(["II", "I"], ["II", "I"], ordered=True),
        "site": pd.Categorical(["fémur", "fémur"], ["fémur", "skin"]),
    }
    pd.testing.assert_frame_equal(data.X, pd.DataFrame(expected, [0, 4]))
    assert data.y.to_dict("list") == {"time": [5, 2], "status": [1, 0]}


def test_sparse_matrices_stay_sparse(samples):
    named, unnamed = (ncv.read_data(samples / name).X for name in ("sparse.rds", "sparse-unnamed.rds"))
    assert list(named) == list("abcde")
    assert set(named.dtypes) == {pd.SparseDtype(float, 0)}
    assert named.sparse.to_coo().toarray().tolist() == unnamed.toarray().tolist() == SPARSE


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two-tables.rds", "several tables: 'train', 'test'"),
        ("genes-in-rows.rds", "4 values, but the table has 3 rows.*transpose=True"),
        ("frame.rds", "'dose' in row 2 of 5, 'visits' in row 3 of 5, 'smoker' in row 4 of 5"),
        ("sparse-invalid.rds", "corrupt"),
        ("long-sequence.rds", "expands to more than 1,073,741,824 bytes"),
        ("deep.rds", "nested more than 200 deep"),
        ("r-cv-cox.rds", "no matrix or data frame"),
    ],
)
def test_r_files_that_are_refused(samples, name, message):
    with pytest.raises(ValueError, match=message):
        ncv.read_data(samples / name)


def test_too_many_r_objects_are_refused_before_they_are_read(write):
    header = b"X\n" + struct.pack(">5i", 2, 0x40200, 0x20300, 19, 6_000_000)
    with pytest.raises(ValueError, match="more than 5,000,000 R objects"):
        ncv.read_data(write(header + struct.pack(">i", 254) * 6_000_000, "a.rds"))


def test_every_truncation_of_an_r_file_is_reported(samples, write):
    content = gzip.decompress((samples / "list.rds").read_bytes())
    for length in range(1, len(content), 3):
        with pytest.raises(ValueError, match="truncated or corrupt"):
            ncv.read_data(write(content[:length], "a.rds"))


@pytest.mark.filterwarnings("ignore::pyncvreg.NcvregWarning")
@pytest.mark.parametrize("name", ["list.rds", "frame.rds", "sparse.rds"])
@given(st.floats(0, 1, exclude_max=True), st.integers(0, 255))
def test_a_changed_byte_gives_data_or_a_value_error(samples, write, name, place, byte):
    content = bytearray(gzip.decompress((samples / name).read_bytes()))
    content[int(place * len(content))] = byte
    with contextlib.suppress(ValueError):
        assert min(ncv.read_data(write(bytes(content), "a.rds"), missing="drop_rows").X.shape) > 0


def test_excel(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "study.xlsx"
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"Notes": ["Exported on Monday"]}).to_excel(writer, sheet_name="Read me", index=False)
        X.assign(y=Y).to_excel(writer, sheet_name="Data", startrow=2, startcol=1)
        writer.sheets["Data"]["B1"] = "Trial 4"
    assert_is_the_sample(ncv.read_data(path, table="Data"))
    with pytest.warns(ncv.NcvregWarning, match="'Data' is read"):
        assert_is_the_sample(ncv.read_data(path))
    with pytest.raises(ValueError, match="no sheet 'Sheet1'"):
        ncv.read_data(path, table="Sheet1")
    with pytest.raises(ValueError, match="expands"):
        ncv.read_data(path, max_bytes=1000)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated or corrupt"):
        ncv.read_data(path)


def test_excel_errors_dates_and_far_cells(tmp_path):
    workbook, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "study.xlsx"
    sheet = workbook.active
    sheet.append(["id", "day", "flag", "dose"])
    for row in range(300):
        sheet.append([1000 + row, datetime.date(2020, 1, 1 + row % 2), row % 2 == 0, row / 4])
    sheet["XFD1000000"].number_format = "0.00"
    workbook.save(path)
    last = ncv.read_data(path, row_names="id").X.loc["1299"]
    assert last.tolist() == ["2020-01-02 00:00:00", False, 74.75]
    sheet["D290"] = "#DIV/0!"
    workbook.save(path)
    with pytest.raises(ValueError, match="line 290 holds '#DIV/0!'"):
        ncv.read_data(path, row_names="id")
    sheet["XFD1000000"] = 1
    workbook.save(path)
    with pytest.raises(ValueError, match="expands"):
        ncv.read_data(path)


@pytest.mark.parametrize("kind", ["string[pyarrow]", "string[python]", "arrow string", "arrow large_string"])
def test_parquet_text_however_pandas_held_it(tmp_path, kind):
    arrow = pytest.importorskip("pyarrow")
    dtype = pd.ArrowDtype(getattr(arrow, kind.split()[1])()) if " " in kind else kind
    frame = X.assign(
        site=pd.array(["skin", "lung", None, "lung"], dtype), n=pd.array([1, None, 3, 4], "int64[pyarrow]")
    )
    frame.set_axis(X.index.astype(dtype)).to_parquet(tmp_path / "a.parquet")
    expected = X.assign(site=pd.Categorical(["skin", "lung", None, "lung"]), n=[1, np.nan, 3, 4])
    pd.testing.assert_frame_equal(ncv.read_data(tmp_path / "a.parquet", missing="keep").X, expected)


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    path = tmp_path / "study.parquet"
    typed = X.assign(flag=[True, False] * 2, stage=pd.Categorical(list("baab"), ["b", "a"], ordered=True))
    typed.assign(site=["skin", "lung"] * 2, y=Y).to_parquet(path)
    data = ncv.read_data(path)
    pd.testing.assert_frame_equal(data.X, typed.assign(site=pd.Categorical(["skin", "lung"] * 2)))
    with pytest.raises(ValueError, match="expands"):
        ncv.read_data(path, max_bytes=100)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(ValueError, match="truncated or corrupt"):
        ncv.read_data(path)


def test_a_missing_extra_is_named(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match="pip install pyarrow"):
        ncv.read_data(write(b"PAR1....PAR1"))


def test_libsvm(write):
    path = write("# made by hand\n0.5 1:1.5\n-1.25 4:3 # a note\n3\n2 2:-2\n", "study")
    data = ncv.read_data(path)
    assert scipy.sparse.issparse(data.X)
    assert (data.X.toarray().tolist(), data.y.tolist()) == ([row[:4] for row in SPARSE], Y)
    assert ncv.read_data(path, columns=[f"V{j}" for j in range(1, 6)]).X.toarray().tolist() == SPARSE
    with pytest.warns(ncv.NcvregWarning, match="start at 0"):
        assert ncv.read_data(write("1 0:1 1:2\n2 1:3\n")).X.to_dict("list") == {"V1": [1, 0], "V2": [2, 3]}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("2 1:", "Line 2 is not"),
        ("2 1:1 1:2", "Line 2 gives the same index"),
        ("2 9999999999:1", "expands"),
        ("2 90:nan", "'V90' in line 2"),
    ],
)
def test_bad_libsvm(write, line, message):
    with pytest.raises(ValueError, match=message):
        ncv.read_data(write(f"1 1:1\n{line}\n"))


@pytest.mark.parametrize(
    ("name", "response", "shape"),
    [
        ("Prostate.rda", None, (97, 8)),
        ("Lung.RData", None, (137, 9)),
        ("leukemia.test.rda", "V7130", (34, 7129)),
        ("riboflavin.RData", None, (71, 4088)),
        ("housing_scale", None, (506, 13)),
    ],
)
def test_real_files(name, response, shape):
    data = ncv.read_data(data_file(name), response=response)
    assert (data.X.shape, len(data.y)) == (shape, shape[0])
    assert np.shares_memory(data.X.to_numpy(), data.X.to_numpy()), "X should be one block, which is fitted uncopied"


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_if_asked_for(tmp_path, state):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx", engine="openpyxl") as workbook:
        (-X).to_excel(workbook, sheet_name="old")
        X.assign(y=Y).to_excel(workbook, sheet_name="new")
        workbook.book.active, workbook.book["old"].sheet_state = 1, state
    assert_is_the_sample(data := ncv.read_data(path))
    assert "Hidden sheets, which table= can choose: 'old'" in str(data)
    pd.testing.assert_frame_equal(ncv.read_data(path, table="old").X, -X)


def test_rs_zstd(samples, write):
    pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    data = ncv.read_data(samples / "zstd.rds")
    assert (data.X["V2"].tolist(), data.y.tolist()) == ([2, 2.5, 3], [1, 2, 3])
    whole = (samples / "zstd.rds").read_bytes()
    for damaged in (whole[:-9], whole[:-1] + b"?"):
        with pytest.raises(ValueError, match="truncated or corrupt"):
            ncv.read_data(write(damaged))


def test_zstd_without_its_library(samples, monkeypatch):
    for name in ("compression.zstd", "backports.zstd"):
        monkeypatch.setitem(sys.modules, name, None)
    with pytest.raises(ValueError, match=r"pip install backports\.zstd.* in R .*compress = TRUE"):
        ncv.read_data(samples / "zstd.rds")


def test_start_stop_and_status(samples, write, saved):
    assert list(ncv.read_data(samples / "counting.rds").y) == ["start", "stop", "status"]
    data = ncv.read_data(write("a,from,to,died\n1,0,5,Dead\n4,2,3,Alive\n"), response=["from", "to", "died"])
    assert data.y.to_numpy().tolist() == [[0, 5, 1], [2, 3, 0]]
    with pytest.raises(ValueError, match="not right-censored"):
        ncv.read_data(saved('list(X = diag(2), y = structure(diag(2), type = "left", class = "Surv"))'))
