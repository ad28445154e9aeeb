"""Gene tables on the command line: covariates, the samples' names, and the gene-selection analysis."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyncvreg as ncv
from pyncvreg._cli import main
from pyncvreg._cli.messages import in_own_terms
from pyncvreg._genes import published

RANDOM = np.random.default_rng(0)
SAMPLES = [f"s{k}" for k in range(80)]
GENES = pd.DataFrame(RANDOM.normal(8, 1, (80, 25)).round(4), SAMPLES, ["NBR2", "DTL", *(f"G{j}" for j in range(23))])
SIGNAL = GENES["NBR2"] - GENES["DTL"]
CLINICAL = pd.DataFrame(
    {
        "age": RANDOM.integers(40, 80, 80),
        "sex": RANDOM.choice(["F", "M"], 80),
        "size": SIGNAL + RANDOM.normal(0, 0.5, 80),
        "months": RANDOM.exponential(np.exp(-1.5 * SIGNAL)),
        "status": RANDOM.choice(["1:DECEASED", "0:LIVING"], 80, p=[0.8, 0.2]),
        "grade": np.where(SIGNAL + RANDOM.normal(0, 0.7, 80) > 0, "high", "low"),
    }
).rename_axis("sample")
FILES = "genes.txt --response-file clinical.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table = GENES.T.rename_axis("Hugo_Symbol")
    table.insert(0, "Entrez_Gene_Id", range(7000, 7025))
    table.to_csv("genes.txt", sep="\t")
    CLINICAL.iloc[::-1].to_csv("clinical.csv")

    def run(command, status=0):
        assert main(command.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


def test_unpenalized_covariates_from_fit_to_prediction(run):
    out, err = run(f"fit {FILES} --response size --covariates age sex --penalty-factor age=0 --save fit.rds --json")
    X = CLINICAL[["age", "sex"]].join(GENES)
    fit = ncv.ncvreg(X, CLINICAL["size"], penalty_factor={"age": 0})
    expected = fit.coef(which=fit.select("bic"))
    assert json.loads(out)["coefficients"] == pytest.approx(expected[expected != 0].to_dict())
    assert expected["age"] != 0
    assert "pyncvreg: note: Left out as annotations of the genes: 'Entrez_Gene_Id'." in err

    predicted = pd.read_csv(io.StringIO(run(f"predict fit.rds {FILES} --at bic --drop s0").out), index_col="row")
    assert list(predicted.index) == SAMPLES[1:]
    assert_allclose(predicted["link"], fit.predict(X[1:], which=fit.select("bic")))


def test_columns_from_two_files_keep_the_models_order(run):
    X = GENES[["DTL"]].join(CLINICAL["age"]).join(GENES["NBR2"])
    fit = ncv.ncvreg(X, CLINICAL["size"])
    fit.save("fit.rds")
    predicted = json.loads(run(f"predict fit.rds {FILES} --at 0.01 --json").out)["prediction"]
    assert_allclose(predicted, fit.predict(X, lambda_=0.01))


@pytest.mark.parametrize("count", [1, 5])
def test_predictions_carry_the_identifiers_and_not_the_row_numbers(run, count):
    ncv.ncvreg(GENES, CLINICAL["size"]).save("fit.rds")
    GENES.rename_axis("patient").reset_index().iloc[count:0:-1].to_csv("new.csv")
    assert json.loads(run("predict fit.rds new.csv --json").out)["row"] == SAMPLES[count:0:-1]


@pytest.mark.parametrize(
    "options",
    [
        "--response size --covariates age --penalty-factor age=0",
        "--response grade --family binomial",
        "--response months status",
    ],
)
def test_the_analysis_finds_the_true_genes(run, tmp_path, options):
    out = run(f"genes {FILES} {options} --splits 3 --output found").out
    coefficients = pd.read_csv("found/coefficients.csv", index_col="gene")
    assert (coefficients.loc[["NBR2", "DTL"]] != 0).to_numpy().sum() == 2 * 5
    assert (pd.read_csv("found/frequencies.csv", index_col="gene").loc[["NBR2", "DTL"]] == 3).all(axis=None)
    assert (tmp_path / "found" / "selection-error.png").read_bytes().startswith(b"\x89PNG")
    assert "Read as a cBioPortal data file" in out
    assert "[" not in out


def test_messages_use_the_command_lines_own_terms():
    message = """solver='ssn' fails. Pass transpose=False, or row_names="" or missing="drop_rows" here."""
    assert (
        in_own_terms(message)
        == """--solver 'ssn' fails. Pass --no-transpose, or --row-names "" or --missing drop-rows here."""
    )


def test_a_warning_from_every_fit_is_shown_once(run):
    CLINICAL.round().assign(months=CLINICAL["months"].round() + 1).to_csv("clinical.csv")
    command = f"genes {FILES} --response months status --splits 1"
    assert run(command).err.count("Some times are tied") == 1
    assert "tied" not in run(f"{command} --ties breslow").err


def test_the_reported_error_is_that_of_the_written_model(run):
    out = run(f"genes {FILES} --response size --splits 1").out
    for name, column in pd.read_csv("results/coefficients.csv", index_col="gene").items():
        fitted = GENES.assign(**{"(Intercept)": 1})[column.index] @ column
        assert re.search(rf"\| {name} +\| \d+ +\| {np.mean((CLINICAL['size'] - fitted) ** 2):.4g} ", out)


def test_the_papers_figures_appear_beside_bctcga_alone(run, monkeypatch):
    table = GENES.set_axis([*published.coefficients().index.sort_values(key=lambda g: g != "NBR2"), *"abc"], axis=1)
    table.assign(y=table["NBR2"] + SIGNAL / 9 + CLINICAL["age"] / 50).to_csv("copy.csv")
    assert "[" not in run("genes copy.csv --splits 2").out
    monkeypatch.setattr(published, "_SHAPE", table.shape)
    out = run("genes copy.csv --splits 2").out
    assert re.findall(r"\| \d+ \[(\d+)\] ", out) == ["8", "5", "10", "13", "8"]
    assert all(figure in out for figure in ("[0.4496]", "[7.02 (2.88)]", "NBR2 2 [NBR2 50]", "[TOP2A 8]"))
    table.rename(columns={"DTL": "other"}).assign(y=SIGNAL + CLINICAL["age"] / 50).to_csv("copy.csv")
    assert "[" not in run("genes copy.csv --splits 2").out


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("genes --response size", "--response needs a file"),
        ("genes genes.txt --transpose", "name one with --response"),
        (f"genes {FILES} --response size --splits 0", "at least 1"),
        (f"genes {FILES} --response size --output genes.txt", "must be a folder"),
        ("genes frequencies.csv --output .", "would overwrite"),
        (f"genes {FILES} --response grade", "--family binomial"),
        (f"fit {FILES} --response size --missing keep", "imputing in Python"),
    ],
)
def test_a_mistake_is_found_before_anything_is_written(run, tmp_path, command, message):
    assert message in run(command, status=2).err
    assert not (tmp_path / "results").exists()
