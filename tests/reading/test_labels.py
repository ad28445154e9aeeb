"""A label is never a missing value, and row numbers never pair rows one off."""

import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv

LABELS = ["nan", "NA", "na", "null", "NULL", "None", "N/A", "NaN", "inf"]
SAMPLES = "s1\ts2\ts3\n"


def reported(match):
    return pytest.warns(ncv.NcvregWarning, match=match)


def lines(pattern, label):
    values = {"dpp": "1.5\t2.5\t0.5", label: "3.1\t2.2\t4", "Adh": "0.1\t0.7\t0.2"}
    return "".join(f"{pattern.format(gene)}\t{row}\n" for gene, row in values.items())


GENE_TABLES = {
    "plain": ("gene\t" + SAMPLES, "{}", ""),
    "unnamed": ("\t" + SAMPLES, "{}", ""),
    "write.table": (SAMPLES, '"{}"', ""),
    "GCT": ("#1.2\n3\t3\nName\tDescription\t" + SAMPLES, "{}\twords", ""),
    "GEO": ("!series_matrix_table_begin\nID_REF\t" + SAMPLES, '"{}"', "!series_matrix_table_end\n"),
    "cBioPortal": ("Hugo_Symbol\t" + SAMPLES, "{}", ""),
    "featureCounts": ("Geneid\tChr\tStart\tEnd\tStrand\tLength\t" + SAMPLES, "{}\t2L\t1\t9\t+\t9", ""),
    "htseq-count": ("\t" + SAMPLES, "{}", "__no_feature\t9\t8\t7\n"),
}


@pytest.mark.parametrize("kind", GENE_TABLES)
def test_a_gene_keeps_its_name(write, kind):
    head, pattern, foot = GENE_TABLES[kind]
    for label in LABELS:
        X = ncv.read_data(write(head + lines(pattern, label) + foot), transpose=True).X
        assert (list(X), X[label].tolist()) == (["dpp", label, "Adh"], [3.1, 2.2, 4])


@pytest.mark.parametrize(("symbol", "name"), [("nan", "nan"), ("na", "na"), ("NA", "7"), ("", "7")])
def test_only_a_gene_without_a_symbol_goes_by_its_number(write, symbol, name):
    path = write("Hugo_Symbol\tEntrez_Gene_Id\t" + SAMPLES + lines("{}\t7", symbol))
    assert list(ncv.read_data(path, transpose=True).X) == ["dpp", name, "Adh"]


@pytest.mark.parametrize("writer", ["csv", "excel", "parquet"])
@pytest.mark.parametrize("key", [None, "sample"])
def test_samples_and_columns_keep_their_names(tmp_path, writer, key):
    X = pd.DataFrame(np.random.default_rng(0).random((9, 9)).round(2), pd.Index(LABELS, name=key), LABELS)
    y = pd.DataFrame({"age": np.arange(9) ** 2 + 0.5}, X.index)
    paths = [tmp_path / f"{name}.{writer.replace('excel', 'xlsx')}" for name in "Xy"]
    getattr(X, f"to_{writer}")(paths[0])
    getattr(y[::-1], f"to_{writer}")(paths[1])
    data = ncv.read_data(paths[0], response_file=paths[1], response="age", header=None if writer == "parquet" else 1)
    pd.testing.assert_frame_equal(data.X, X.rename_axis(None))
    assert data.y.tolist() == y["age"].tolist()


def test_only_rs_own_na_is_missing(saved):
    path = saved('data.frame(country = c("NA", "US", NA, "NA"), dose = c("1", "NA", "2.5", "4"), y = c(1, 2, 4, 3))')
    X = ncv.read_data(path, missing="keep").X
    expected = {"country": pd.Categorical(["NA", "US", None, "NA"]), "dose": [1, np.nan, 2.5, 4]}
    pd.testing.assert_frame_equal(X, pd.DataFrame(expected))
    assert ncv.read_data(path, missing="keep", na_values="NA").X["country"].isna().sum() == 3


def test_only_parquets_own_null_is_missing(tmp_path):
    frame = pd.DataFrame({"dose": [1.5, 2, 3, 4], "country": ["NA", "US", None, "NA"]})
    frame.to_parquet(tmp_path / "a.parquet")
    X = ncv.read_data(tmp_path / "a.parquet", missing="keep").X
    pd.testing.assert_frame_equal(X, frame.astype({"country": "category"}))


def numbered(name, values, rows, writer):
    """The `rows`, counted from 0, as that program writes them."""
    header, line = {
        "pandas": (",{}", "{0},{2}"),
        "R": ('"","{}"', '"{1}",{2}'),
        "R, unquoted": (",{}", "{1},{2}"),
        "write.table": ('"{}"', '"{1}" {2}'),
        None: ("{}", "{2}"),
    }[writer]
    return "\n".join([header.format(name), *(line.format(row, row + 1, values[row]) for row in rows)])


@pytest.fixture
def pair(write):
    """The age that each row gets. The right one is ten times its G."""

    def pair(ours, theirs, rows, **options):
        predictors = write(numbered("G", np.arange(6) + 0.5, range(6), ours))
        ages = write(numbered("age", np.arange(6) * 10 + 5, rows, theirs), "y.csv")
        data = ncv.read_data(predictors, response_file=ages, response="age", missing="keep", **options)
        return (data.y / data.X["G"]).dropna().tolist()

    return pair


@pytest.mark.filterwarnings("ignore:.*(row numbers|by position|one name fewer)")
@pytest.mark.parametrize("row_names", [None, ""])
@pytest.mark.parametrize(
    ("ours", "theirs", "rows"),
    [
        ("pandas", "pandas", [1, 2, 4, 5]),
        ("R", "R", [0, 1, 3, 4]),
        ("R, unquoted", "R, unquoted", [0, 1, 3, 4]),
        (None, "R", [0, 1, 3, 4]),
        (None, "write.table", [0, 1, 3, 4]),
        (None, "pandas", [0, 2, 3]),
        (None, "R, unquoted", [1, 5]),
        ("pandas", "R", range(6)),
        ("R", "pandas", range(6)),
    ],
)
def test_row_numbers_count_from_where_their_writer_does(pair, ours, theirs, rows, row_names):
    assert pair(ours, theirs, rows, row_names=row_names) == [10] * len(rows)


def test_confirmed_row_numbers_are_matched_as_they_are_written(pair):
    assert pair("pandas", "pandas", range(1, 6), row_names="") == [10] * 5


@pytest.mark.parametrize(
    ("ours", "theirs", "rows"), [(None, "pandas", [1, 2, 4]), ("pandas", "R", [0, 1, 3]), ("R", "pandas", [0, 2, 3])]
)
def test_row_numbers_that_could_be_one_off_are_refused(pair, ours, theirs, rows):
    with pytest.raises(ValueError, match="could be one off"):
        pair(ours, theirs, rows)


def test_confirming_row_numbers_does_not_say_where_they_start(pair):
    with reported("taken to count from 1"):
        assert pair(None, "R, unquoted", [0, 1, 3], row_names="") == [10] * 3
