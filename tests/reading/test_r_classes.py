"""What R's classes become, in read_r and in read_data."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from pandas.testing import assert_frame_equal, assert_series_equal

import pyncvreg as ncv

X = pd.DataFrame(np.arange(1, 13).reshape(3, 4).T / 4, ["s1", "s2", "s3", "s4"], ["a", "b", "c"])


def test_vectors_and_matrices_keep_their_names(saved):
    ours = ncv.read_r(
        saved("""list(named = c(a = 1.5, b = NA), one = 2L, flags = c(TRUE, NA), nothing = NULL, plain = matrix(1:6, 2),
        columns = matrix(1:4, 2, dimnames = list(NULL, c("a", "b"))), counts = table(arm = c("x", "y", "x")),
        cube = array(1:8, c(2, 2, 2), list(c("a", "b"), NULL, c("u", "v"))), cells = matrix(list(1, "a"), 1),
        truth = matrix(c(TRUE, NA), 1, dimnames = list("r", c("a", "b"))))""")
    )
    assert_series_equal(ours["named"], pd.Series({"a": 1.5, "b": np.nan}))
    assert (ours["one"].tolist(), ours["one"].dtype, ours["nothing"]) == ([2], np.int64, None)
    assert ours["flags"].tolist() == [True, pd.NA]
    assert ours["plain"].tolist() == [[1, 3, 5], [2, 4, 6]]
    assert_frame_equal(ours["columns"], pd.DataFrame({"a": [1, 2], "b": [3, 4]}))
    assert_series_equal(ours["counts"], pd.Series({"x": 2, "y": 1}).rename_axis("arm"))
    assert (ours["cube"]["b", 0, "v"], ours["cube"]["a", 1, "u"]) == (6, 3)
    assert ours["cells"][0, 1].tolist() == ["a"]
    assert_frame_equal(ours["truth"], pd.DataFrame({"a": [True], "b": [None]}, ["r"], dtype="boolean"))


def test_lists_and_environments(saved):
    ours = ncv.read_r(
        saved("""e <- new.env(); e$self <- e; e$v <- 3; delayedAssign("late", 1 + 1, assign.env = e); e$late
        list(list(1, "a"), pairs = pairlist(a = 1), e = e, s4 = setClass("P", list(n = "numeric", none = "ANY"))(n = 4),
        r5 = setRefClass("Account", list(total = "numeric"), where = globalenv())$new(total = 5))""")
    )
    assert (ours[0], ours["pairs"], ours["s4"]) == ([1, "a"], {"a": 1}, {"n": 4, "none": None})
    assert (ours["e"]["v"], ours["e"]["late"], ours["r5"]["total"]) == (3, 2, 5)
    assert ours["e"]["self"] is ours["e"]
    assert ncv.read_r(saved("NULL", "save(list = character(), file = file)")) == {}
    with pytest.warns(ncv.NcvregWarning, match="Names recur.*'a'"):
        assert ncv.read_r(saved("list(a = 1, a = 2)")) == {"a": 1, 1: 2}
    with pytest.warns(ncv.NcvregWarning, match="Read as None: 'call', 'terms'"):
        model = ncv.read_r(saved("lm(y ~ x, list(x = 1:3, y = c(3, 5, 7)))"))
    assert model["coefficients"].to_dict() == pytest.approx({"(Intercept)": 1, "x": 2})


def test_a_data_frame_keeps_its_types(saved):
    path = saved("""d <- data.frame(n = 3:1, day = as.Date(c("2020-02-29", NA, "1500-01-01")),
      at = as.POSIXct("2021-07-01 12:00:00.25", tz = "Europe/Paris"),
      wait = as.difftime(c(1.5, 2, NA), units = "hours"),
      stage = ordered(c("II", NA, "I"), c("II", "I")), kept = addNA(factor(c("NA", NA, "a"), c("a", "NA"))))
      d$clock <- strptime("2021-07-01 12:30", "%Y-%m-%d %H:%M"); d$m <- cbind(u = 1:3, v = 4:6)
      d$os <- survival::Surv(c(5, 3, 8), c(1, 0, 1)); d[c(3, 1, 2), ]""")
    frame = ncv.read_r(path)
    assert frame.index.tolist() == [3, 1, 2]
    assert frame.loc[1].to_dict() == {
        "n": 3,
        "day": pd.Timestamp("2020-02-29"),
        "at": pd.Timestamp("2021-07-01 10:00:00.25", tz="UTC"),
        "wait": pd.Timedelta(minutes=90),
        "stage": "II",
        "kept": "NA",
        "clock": pd.Timestamp("2021-07-01 12:30"),
        "m.u": 1,
        "m.v": 4,
        "os.time": 5,
        "os.status": 1,
    }
    assert (frame.at[3, "day"].year, frame.at[1, "at"].hour, frame.at[2, "kept"]) == (1500, 12, "<NA>")
    assert frame["stage"].dtype == pd.CategoricalDtype(["II", "I"], ordered=True)
    assert frame.loc[2, ["day", "stage"]].isna().all()
    assert ncv.read_data(path, columns=["day"], missing="keep").X["day"].iloc[1] == 18321


def test_other_packages_columns(samples):
    path, nan = samples / "packages.RData", np.nan
    data = ncv.read_data(path, table="survey", missing="keep", drop="visits")
    expected = {
        "reads": [3.1e9, -5, nan, 0],
        "smoke": [1, nan, 2, nan],
        "site": pd.Categorical(["lung", None, "skin", "lung"]),
        "lab.a": [1.5, 2, 3, 4],
        "lab.b": [4.0, 3, 2, 1],
    }
    assert_frame_equal(data.X, pd.DataFrame(expected))
    assert "R objects, not numbers or text: 'visits'" in str(data)
    with pytest.warns(ncv.NcvregWarning, match="not numbers or text: 'visits'. Confirm with drop="):
        assert_frame_equal(ncv.read_data(path, table="survey", missing="keep").X, data.X)
    with (
        pytest.warns(ncv.NcvregWarning, match="'visits'"),
        pytest.raises(ValueError, match="'visits' is not a vector"),
    ):
        ncv.read_data(path, table="survey", response="visits")
    ids = [2**53 + k for k in range(1, 5)]
    assert ncv.read_data(path, table="ids", row_names="id").X.index.tolist() == list(map(str, ids))
    ours = ncv.read_r(path)
    assert ours["ids"]["id"].tolist() == ids
    assert ours["survey"]["reads"].tolist() == [3_100_000_000, -5, pd.NA, 0]
    assert ours["survey"]["visits"][0].tolist() == [1, 2]


def test_a_wrapped_integer64_keeps_its_bits(saved):
    code = "x <- .Internal(wrap_meta(readBin(as.raw(rep(255, 8)), 'double'), 0L, 0L)); class(x) <- 'integer64'; x"
    assert ncv.read_r(saved(code)).tolist() == [-1]


def test_every_class_of_matrix(saved, require_r):
    require_r("Matrix")
    ours = ncv.read_r(
        saved("""library(Matrix); G <- Matrix(c(2, 0, 1, 0, 3, 4, 5, 0, 0, 6, 0, 7, 8, 0, 0, 9), 4, sparse = TRUE)
        unit <- triu(G, 1); unit@diag <- "U"
        shapes <- list(G, G[, 1:3], forceSymmetric(G), forceSymmetric(G, "L"), tril(G), unit)
        shapes <- c(shapes, lapply(shapes, as, "lMatrix"), lapply(shapes, as, "nMatrix"))
        layouts <- c("CsparseMatrix", "RsparseMatrix", "TsparseMatrix", "denseMatrix")
        all <- unlist(lapply(layouts, function(to) lapply(shapes, as, to)))
        all <- c(all, lapply(shapes[3:6], function(m) pack(as(m, "denseMatrix"))), Diagonal(3), Diagonal(x = 1:3 / 2),
          as(c(2L, 3L, 1L), "pMatrix"), as(c(2L, 2L, 1L), "indMatrix"), crossprod(as(G, "denseMatrix")))
        lapply(all, function(m) list(class(m), m, unname(as.matrix(m)) + 0))""")
    )
    assert len({kind[0] for kind, _, _ in ours}) > 40
    for kind, matrix, expected in ours:
        np.testing.assert_array_equal(matrix.toarray() if scipy.sparse.issparse(matrix) else matrix, expected, kind[0])


def test_a_sparse_matrix_keeps_its_names(samples):
    frame = ncv.read_r(samples / "sparse.rds")["X"]
    assert (list(frame), frame.at[3, "b"], frame.sparse.density) == (list("abcde"), -2, pytest.approx(0.15))


def test_vectors_beside_code_are_columns(saved):
    data = ncv.read_data(saved("list(a = c(2, 1, 5), f = sum, y = 1:3, e = globalenv())"))
    assert (data.X.to_dict("list"), data.y.tolist()) == ({"a": [2, 1, 5]}, [1, 2, 3])
    assert "'f', 'e'" in str(data)


def test_an_outcome_beside_the_matrix_is_matched_by_sample(saved):
    code = """list(X = matrix(1:8 / 2, 4, dimnames = list(paste0("s", 1:4), c("a", "b"))),
    pheno = data.frame(sample = paste0("s", 4:1), age = 4:1 * 10, notes = I(as.list(1:4))))"""
    assert ncv.read_data(saved(code), response="pheno$age").y.to_dict() == {"s1": 10, "s2": 20, "s3": 30, "s4": 40}


@pytest.mark.parametrize("name", ["eset", "eset_list", "se", "se_old", "ranged", "grouped", "delayed", "sce$logcounts"])
def test_experiments(samples, name):
    data = ncv.read_data(samples / "experiments.RData", table=name, response="age")
    assert_frame_equal(data.X, X)
    assert data.y.to_dict() == {"s1": 10, "s2": 20, "s3": 30, "s4": 40}


def test_an_experiments_annotations(samples):
    path = samples / "experiments.RData"
    data = ncv.read_data(path, table="se", covariates=["site", "arm"])
    assert data.y.to_dict("list") == {"time": [5, 3, 8, 1], "status": [1, 0, 1, 1]}
    assert data.X["site"].tolist() == ["lung", "lung", "lung", "skin"]
    assert data.X["arm"].cat.categories.tolist() == ["y", "x"]
    assert ncv.read_data(samples / "eset.rds", response="b").y.tolist() == X["b"].tolist()
    assert "ExpressionSet" in str(ncv.read_data(samples / "eset.rds", table="exprs"))
    with pytest.warns(ncv.NcvregWarning, match="matched by name"):
        assert ncv.read_data(path, table="eset_shuffled", response="age").y.tolist() == [10, 20, 30, 40]


def test_a_sparse_assay_stays_sparse(samples):
    with pytest.warns(ncv.NcvregWarning, match=r"the first is read.*'sce\$logcounts'"):
        data = ncv.read_data(samples / "experiments.RData", table="sce", response="age")
    assert_frame_equal(data.X.sparse.to_dense(), 4 * X)


def test_a_table_beside_an_experiment_is_read_with_a_warning(samples, saved):
    path = saved(f"list(eset = readRDS('{(samples / 'eset.rds').as_posix()}'), extra = data.frame(a = 1:2 / 2))")
    with pytest.warns(ncv.NcvregWarning, match="not the experiment 'eset'"):
        assert list(ncv.read_data(path).X) == ["a"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (None, "several tables: 'eset', "),
        ("seurat", "Seurat object.*as.SingleCellExperiment"),
        ("sce$tpm", "no assay 'tpm'. The assays are 'counts', 'logcounts'"),
        ("pending", "'DelayedMatrix'. In R, save it as a matrix"),
    ],
)
def test_experiments_that_are_refused(samples, table, message):
    with pytest.raises(ValueError, match=message):
        ncv.read_data(samples / "experiments.RData", table=table)


def test_numbers_in_any_column_identify_rows_that_are_named_by_them(saved):
    code = """list(X = matrix(1:8 / 2, 4, dimnames = list(101:104, c("a", "b"))),
    pheno = data.frame(age = 4:1 * 10, animal = 104:101))"""
    assert ncv.read_data(saved(code), response="pheno$age").y.tolist() == [10, 20, 30, 40]


def test_a_loose_vector_of_identifiers_in_another_order_is_told(saved):
    code = """list(X = matrix(1:8 / 2, 4, dimnames = list(paste0("s", 1:4), c("a", "b"))),
    sample = paste0("s", 4:1), y = 4:1 * 10)"""
    with pytest.warns(ncv.NcvregWarning, match="'sample' has the table's row names in another order"):
        ncv.read_data(saved(code))
