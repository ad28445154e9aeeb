"""Each sample gets its own outcome and covariates, or the message says why it cannot."""

import contextlib
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyncvreg as ncv
from pyncvreg._reading.tables.matching import make_names


def reported(match):
    return pytest.warns(ncv.NcvregWarning, match=match)


@pytest.fixture
def read(write):
    """Reads a gene in a row, with these samples, against a second file."""

    def read(samples, outcomes, **options):
        genes = "gene\t{}\nGA\t{}\n".format("\t".join(samples), "\t".join(f"{k * k}.5" for k in range(len(samples))))
        return ncv.read_data(write(genes), transpose=True, response_file=write(outcomes, "y.csv"), **options)

    return read


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@given(st.permutations(range(6)), st.permutations(range(6)), st.permutations(range(6)), st.sampled_from([0, 1, 500]))
@pytest.mark.parametrize("counter", ['""', "Unnamed: 0", "...1"])
@pytest.mark.filterwarnings("ignore:Left out of the predictors as identifiers")
def test_identifiers_outrank_stale_row_numbers(write, counter, ours, theirs, order, start):
    samples = [f"s{k}" for k in range(6)]
    predictors = table(f"{counter},sample,G1", np.add(ours, start), samples, np.arange(6) ** 2 / 2)
    outcomes = table(f"{counter},sample,age", np.add(theirs, start), np.take(samples, order), np.multiply(order, 10))
    data = ncv.read_data(write(predictors), response_file=write(outcomes, "y.csv"), response="age")
    assert data.y.to_dict() == {f"s{k}": 10 * k for k in range(6)}
    assert (list(data.X.index), list(data.X)) == (samples, ["G1"])
    assert "matched by column 'sample'" in str(data)


def test_the_row_numbers_of_a_subset_do_not_hide_its_identifiers(read):
    data = read(["s1", "s2", "s3"], '"",sample,age\n3,s2,20\n4,s1,10\n5,s3,30\n', response="age")
    assert data.y.tolist() == [10, 20, 30]


def test_row_numbers_alone_are_never_trusted_in_silence(write):
    predictors, outcomes = write(",a\n2,1\n3,2\n1,5\n"), write(",y\n3,30\n1,10\n2,20\n", "y.csv")
    with pytest.raises(ValueError, match="row numbers, in different orders"):
        ncv.read_data(predictors, response_file=outcomes)
    assert ncv.read_data(predictors, response_file=outcomes, row_names="").y.tolist() == [20, 30, 10]
    with reported("may be only R's or pandas' row numbers"), reported("Dropped 1 of 3 rows"):
        data = ncv.read_data(
            write("a\n1\n2\n5\n"), response_file=write(",y\n3,30\n1,10\n", "y.csv"), missing="drop_rows"
        )
    assert data.y.tolist() == [10, 30]


@pytest.mark.parametrize("name", ["", "id", "animal"])
def test_patients_with_numbers_for_names(write, name):
    outcomes = write(f"{name},y\n307,3\n101,1\n205,2\n", "y.csv")
    assert ncv.read_data(write(",a\n101,1\n205,2\n307,5\n"), response_file=outcomes).y.tolist() == [1, 2, 3]


def test_leading_zeros_are_kept_in_any_column(read):
    assert read(["007", "07", "7"], "y,id\n3,7\n1,007\n2,07\n", header=1).y.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("samples", "spelled", "how"),
    [
        (["a-1", "2b", "c"], ["a.1", "X2b", "c"], "2 of .* make.names"),
        (["a.1", "X2b", "c.d"], ["a-1", "2b", "c d"], "3 of .* make.names"),
        ([f"TCGA-XX-000{k}-01A-11R" for k in range(3)], [f"TCGA-XX-000{k}" for k in range(3)], "TCGA barcodes"),
        ([f"TCGA.XX.000{k}.01" for k in range(3)], [f"tcga-xx-000{k}-01a" for k in range(3)], "TCGA barcodes"),
        ([f"TCGA-XX-000{k}" for k in range(3)], [f"TCGA-XX-000{k}-01" for k in range(3)], "TCGA barcodes"),
    ],
)
def test_other_spellings_match_with_a_warning(read, samples, spelled, how):
    with reported(how):
        data = read(samples, table("sample,y", spelled[::-1], [3, 2, 1]))
    assert data.y.to_dict() == dict(zip(samples, [1, 2, 3], strict=True))


@pytest.mark.parametrize(
    ("samples", "spelled", "message"),
    [
        (["a-1", "a 1", "c"], ["a.1", "b", "c"], "'a-1' and 'a 1' both match 'a.1'"),
        (["a.1", "b", "c"], ["a-1", "a 1", "c"], "'a.1' could be any of 'a-1', 'a 1'"),
        (["a-1", "b-1", "c-1"], ["a_1", "b 1", "C-1"], "match none"),
        (["TCGA-XX-0001-01", "TCGA-XX-0001-11", "c"], ["TCGA-XX-0001", "b", "c"], "both match 'TCGA-XX-0001'.*drop="),
        (["TCGA-XX-0001-11", "d", "e"], ["TCGA-XX-0001-01", "b", "c"], "match none"),
    ],
)
def test_spellings_that_could_mean_another_sample(read, samples, spelled, message):
    with pytest.raises(ValueError, match=message):
        read(samples, table("sample,y", spelled, [1, 2, 4]))


def test_dropping_a_sample_settles_the_doubt(read):
    samples = ["TCGA-XX-0001-11", "TCGA-XX-0001-01", "TCGA-XX-0002-01", "TCGA-XX-0003-01"]
    with reported("TCGA barcodes"):
        data = read(samples, "id,y\nTCGA-XX-0002,2\nTCGA-XX-0001,1\nTCGA-XX-0003,7\n", drop=[samples[0], samples[3]])
    assert (data.y.to_dict(), data.X["GA"].tolist()) == ({samples[1]: 1, samples[2]: 2}, [1.5, 4.5])


def test_two_identifiers_that_disagree_need_a_choice(read):
    outcomes = "self,sibling,y\np,q,1\nq,r,2\nr,p,4\n"
    with pytest.raises(ValueError, match=r"two ways that disagree.*row_names="):
        read(["p", "q", "r"], outcomes, response="y")
    assert read(["p", "q", "r"], outcomes, response="y", row_names="sibling").y.tolist() == [4, 1, 2]


def test_make_names_is_rs(require_r):
    require_r("stats")
    labels = ["a-1", "1a", "_a", ".1", ".a", "a b", "a_b", "if", "NA_real_", "TRUE", "-", "a+/b", "X1"]
    command = ["Rscript", "-e", "writeLines(make.names(readLines('stdin')))"]
    spelled = subprocess.run(command, input="\n".join(labels) + "\n", capture_output=True, text=True, check=True)
    assert list(map(make_names, labels)) == spelled.stdout.split()


CLINICAL = "id,months,status,age,sex\nr,3,1:DECEASED,70,F\np,1,0:LIVING,50,M\nq,2,1:DECEASED,,F\n"


def test_covariates_come_first_and_missing_values_can_be_kept(read):
    data = read("pqrs", CLINICAL, response=["months", "status"], covariates=["SEX", "age"], missing="keep")
    expected = {
        "sex": pd.Categorical(["M", "F", "F", None]),
        "age": [50, np.nan, 70, np.nan],
        "GA": [0.5, 1.5, 4.5, 9.5],
    }
    pd.testing.assert_frame_equal(data.X, pd.DataFrame(expected, list("pqrs")))
    np.testing.assert_array_equal(data.y, [[1, 0], [2, 1], [3, 1], [np.nan, np.nan]])
    assert data.covariates == ("sex", "age")
    assert "1 of the predictors' rows are not in 'y.csv': 's'" in str(data)


def test_a_gap_in_a_covariate_costs_its_row_and_not_the_covariate(read):
    with reported("Dropped 1 of 3 rows"):
        data = read("pqr", CLINICAL, response=False, covariates="age", missing="drop_columns")
    assert data.X.to_dict("list") == {"age": [50, 70], "GA": [0.5, 4.5]}


def test_kept_gaps_in_every_kind_of_column(write):
    data = ncv.read_data(write("a,flag,y\nInf,TRUE,1\n2,NA,NA\n3,FALSE,5\n"), missing="keep")
    assert data.X.isna().to_numpy().tolist() == [[True, False], [False, True], [False, False]]
    assert (data.X["flag"].dtype, data.y.isna().tolist()) == ("boolean", [False, True, False])


def test_a_name_in_both_files_is_not_passed_over(write):
    predictors, outcomes = write(",a,age\np,1,5\nq,2,6\nr,5,7\n"), write(CLINICAL, "y.csv")
    with pytest.raises(ValueError, match="covariate 'age' has the name of a predictor"):
        ncv.read_data(predictors, response_file=outcomes, response="months", covariates="age")
    with reported("response 'age' has the name of a predictor"):
        ncv.read_data(predictors, response_file=outcomes, response="age", missing="keep")


@pytest.mark.parametrize(("event", "censored"), [("1:DECEASED", "0:LIVING"), ("Dead", "Alive"), ("1:Recurred", "0:No")])
def test_statuses_in_words(write, event, censored):
    statuses = [event, censored, event, censored, event]
    path = write(table("time,status,g", [5, 9, 3, 7, 6], statuses, [1.2, 0.1, 2.2, 0.4, 0.9]))
    assert ncv.read_data(path, response=["time", "status"]).y["status"].tolist() == [1, 0, 1, 0, 1]
    assert ncv.read_data(path, response="status").y.tolist() == statuses


def test_a_status_that_is_not_plain_stays_text(write):
    data = ncv.read_data(write("t,s,g\n1,Dead,1\n2,Lost,2\n4,Alive,5\n"), response=["t", "s"])
    assert data.y["s"].tolist() == ["Dead", "Lost", "Alive"]


@pytest.mark.parametrize("response", ["pheno$age", "named"])
def test_objects_in_an_r_file_are_matched_too(require_r, tmp_path, response):
    require_r("stats")
    script = """X <- matrix(c(1, 2, 5, 9), 4, dimnames = list(paste0("s", 1:4), "G"))
        pheno <- data.frame(sample = paste0("s", 1:4), age = 1:4 * 10, sex = c("F", "F", "M", "F"))[4:1, ]
        saveRDS(list(X = X, pheno = pheno, named = setNames(pheno$age, pheno$sample)), "a.rds")"""
    (tmp_path / "a.R").write_text(script)
    subprocess.run(["Rscript", "a.R"], cwd=tmp_path, check=True)
    with reported("another order") if response == "named" else contextlib.nullcontext():
        data = ncv.read_data(tmp_path / "a.rds", response=response, covariates="pheno$sex")
    assert (data.y.tolist(), data.X["sex"].tolist()) == ([10, 20, 30, 40], ["F", "F", "M", "F"])


def read_both(write, predictors, outcomes, **options):
    return ncv.read_data(write(predictors), response_file=write(outcomes, "y.csv"), response="age", **options)


GENE, AGES = np.arange(6) ** 2 / 2 + 0.25, np.arange(6) * 10


@pytest.mark.filterwarnings("ignore:The rows of 'y.csv' are paired")
@pytest.mark.parametrize("labels", [np.arange(101, 107), np.arange(6) + 0.1])
def test_a_shared_column_of_any_name_forbids_pairing_by_position(write, labels):
    files = table("eid,G1", labels, GENE), table("EID,age", labels[::-1], AGES[::-1])
    with pytest.raises(ValueError, match=r"both have the column 'eid'.*row_names='eid'"):
        read_both(write, *files)
    assert read_both(write, *files, row_names="eid").y.tolist() == AGES.tolist()


@pytest.mark.filterwarnings("ignore:Left out of the predictors as identifiers")
@pytest.mark.parametrize("counter", ['""', "id"])
def test_a_counter_does_not_silently_beat_an_identifier_with_a_typo(write, counter):
    count, animals = np.arange(501, 507), np.arange(11, 17)
    files = (
        table(f"{counter},animal,G1", count, animals, GENE),
        table(f"{counter},animal,age", count, [99, *animals[-2::-1]], AGES[::-1]),
    )
    with reported("both have the column 'animal', but 5 rows are paired against it"):
        read_both(write, *files)
    with reported("have no predictors"):
        data = read_both(write, *files, row_names="animal", missing="keep")
    assert data.y.tolist()[:5] == AGES.tolist()[:5]


@pytest.mark.filterwarnings("ignore:The rows of 'y.csv' are paired")
def test_visits_in_another_order_are_told(write):
    with reported("both have the column 'visit'"):
        read_both(write, table("visit,G1", [1, 2] * 3, GENE), table("visit,age", [2, 1] * 3, AGES))


def test_a_shared_column_that_agrees_or_means_something_else_is_no_doubt(write):
    samples, eids = np.array([f"s{k}" for k in range(6)]), np.arange(101, 107)
    predictors = table("no,sample,eid,stage,G1", range(6), samples, eids, [1, 1, 2, 2, 1, 1], GENE)
    outcomes = table("no,sample,eid,stage,age", range(6), samples[::-1], eids[::-1], [2, 2, 1, 1, 2, 1], AGES[::-1])
    assert read_both(write, predictors, outcomes).y.tolist() == AGES.tolist()


def test_plinks_people_are_matched_within_their_families(write):
    families, people = np.repeat(["f1", "f2"], 3), np.tile([1, 2, 3], 2)
    lines = [f"{family} {person} 0 0 1 -9 {person % 2}" for family, person in zip(families, people, strict=True)]
    genotypes = "\n".join(["FID IID PAT MAT SEX PHENOTYPE rs1_A", *lines])
    data = read_both(write, genotypes, table("FID,IID,age", families[::-1], people[::-1], AGES[::-1]))
    assert data.y.tolist() == AGES.tolist()
