import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyncvreg as ncv
from pyncvreg._cli import main
from r_compat.datasets import load, mixed_frame

X, Y = mixed_frame().values()
X = X[["dose", "site", "smoker", "age"]]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command that must succeed, in a folder with study.csv, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    X.assign(y=Y).to_csv("study.csv", index=False)

    def run(command, status=0):
        assert main(command.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    return run


def test_demo(run):
    out, err = run("demo")
    data = ncv.load_dataset("Prostate")
    cv = ncv.cv_ncvreg(data.X, data.y, seed=1)
    assert out.startswith(repr(cv.summary()))
    assert f"lcavol        {cv.coef()['lcavol']:.6g}\n" in out
    assert f"lambda*={cv.fit.lambda_star:.4g}" in out
    assert not err


def test_cv_gives_the_librarys_numbers(run):
    result = json.loads(
        run("cv study.csv --seed 2 --nfolds 4 --penalty scad --penalty-factor age=0 --at 1se --json").out
    )
    cv = ncv.cv_ncvreg(X, Y, seed=2, nfolds=4, penalty="SCAD", penalty_factor={"age": 0})
    expected = cv.coef("1se")
    assert result["coefficients"] == pytest.approx(expected[expected != 0].to_dict())
    assert_allclose(result["cv"]["cve"], cv.cve)


def test_fit_reports_the_model_that_bic_chooses_and_writes_tables(run):
    out = run("fit study.csv --coefficients one.csv --path all.csv").out
    fit = ncv.ncvreg(X, Y)
    assert f"lambda={fit.lambda_[fit.select('bic')]:.4g} (chosen by BIC)" in out
    assert_allclose(pd.read_csv("one.csv")["coefficient"], fit.coef(which=fit.select("bic")))
    assert_allclose(pd.read_csv("all.csv", index_col=0), fit.beta)


def test_columns_as_weights_offset_and_groups(run):
    w, o, who = X["age"] % 3 + 1, X["dose"] ** 2, [f"p{k % 60}" for k in range(len(X))]
    X.assign(y=Y, w=w, o=o, who=who).to_csv("more.csv", index=False)
    out, err = run("cv more.csv --weights W --offset o --groups who --seed 1 --save cv.rds --json")
    cv = ncv.cv_ncvreg(X, Y, weights=w, offset=o, groups=who, seed=1)
    assert_allclose(json.loads(out)["cv"]["cve"], cv.cve)
    assert err.startswith("pyncvreg: warning: R's ncvreg has no offset")
    assert_allclose(
        json.loads(run("predict cv.rds more.csv --offset o --json").out)["prediction"], cv.predict(X, offset=o)
    )
    assert "needs --offset" in run("predict cv.rds more.csv", status=1).err


def test_predict_takes_its_columns_by_name_and_ignores_the_rest(run):
    labels = np.where(Y > 1, "=high", "low")
    X.assign(y=labels).to_csv("study.csv", index=False)
    assert "that of 'low', against '=high'" in run("cv study.csv --family binomial --seed 1 --save cv.rds").out
    new = X.drop_duplicates("site")
    new.rename(columns=str.upper).iloc[:, ::-1].assign(y=None, note="x").to_csv("new.csv", index=False)
    cv = ncv.load("cv.rds")
    table = pd.read_csv(io.StringIO(run("predict cv.rds new.csv --type response --lambda 0.05").out))
    assert table["row"].tolist() == [1, 2, 3]
    assert_allclose(table["response"], cv.predict(new, type="response", lambda_=0.05))
    assert not run("predict cv.rds study.csv --type class -o classes.csv").out
    assert pd.read_csv("classes.csv")["class"].tolist() == [
        {"=high": "'=high"}.get(c, c) for c in cv.predict(X, type="class")
    ]


def test_the_pivotal_lambda(run):
    result = json.loads(run("fit study.csv --family sqrt --lambda pivotal --json").out)
    assert result["lambda"] == ncv.ncvreg(X, Y, family="sqrt", lambda_="pivotal").lambda_[0]


def test_two_responses_mean_cox(run):
    data = load("cox-tall")
    pd.DataFrame(data["X"]).add_prefix("g").assign(t=data["y"][:, 0], d=data["y"][:, 1]).to_csv("cox.csv")
    run("fit cox.csv --response t,d --save fit.rds")
    fit = ncv.ncvsurv(data["X"], data["y"])
    out, err = run("predict fit.rds cox.csv --type median --json")
    assert_allclose(
        np.array(json.loads(out)["prediction"], float), fit.predict(data["X"], type="median", which=fit.select())
    )
    assert "chosen by BIC" in err
    assert "--solver does not apply" in run("fit cox.csv --response t d --solver pmm", status=2).err


def test_new_libsvm_data_may_lack_the_last_columns(run, tmp_path):
    ncv.ncvreg(X[["dose", "age"]].to_numpy(), Y).save("fit.rds")
    (tmp_path / "new").write_text("0 1:2\n")
    predicted = json.loads(run("predict fit.rds new --at 0.01 --json").out)["prediction"]
    assert_allclose(predicted, ncv.load("fit.rds").predict([[2, 0]], lambda_=0.01))


def test_summary(run):
    run("cv study.csv --seed 1 --save cv.rds")
    cv = ncv.load("cv.rds")
    expected = cv.fit.summary(which=cv.min)
    assert repr(expected) in run("summary cv.rds").out
    features = json.loads(run("summary cv.rds --number 2 --json").out)["features"]
    assert [feature["name"] for feature in features] == list(expected.table.index[:2])


def test_plots(run, tmp_path):
    run("cv study.csv --nlambda 10 --save cv.rds --plot cv.png")
    run("plot cv.rds --type path --log-l -o path.pdf")
    assert (tmp_path / "cv.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "path.pdf").read_bytes().startswith(b"%PDF")


def test_names_stay_text(run):
    names = ["=1+1", "@SUM(A1)", "-x", "a\x1b[31mb\nc"]
    pd.DataFrame(load("gaussian-tall")["X"][:, [0, 3, 6, 9]], columns=names).assign(
        y=load("gaussian-tall")["y"]
    ).to_csv("odd.csv")
    out = run("fit odd.csv --coefficients out.csv").out
    assert r"a\x1b[31mb\nc" in out
    with open("out.csv", newline="") as file:
        assert [row[0] for row in csv.reader(file)][2:] == ["'=1+1", "'@SUM(A1)", "'-x", r"a\x1b[31mb\nc"]


def test_warnings_stay_out_of_the_result(run):
    out, err = run("fit study.csv --max-iter 5 --json")
    assert json.loads(out)["stop_reason"] == "max_iter"
    assert err.startswith("pyncvreg: warning:")
    assert "Raise --max-iter" in err
    assert "Use --via-path, or fit a path and use --at." in run("fit study.csv --lambda 0.1").err


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("", 2, "required: COMMAND"),
        ("fit study.csv --gama 3", 2, "unrecognized arguments: --gama"),
        ("fit study.csv --gamma high", 2, "--gamma: invalid float"),
        ("fit study.csv --gamma 0.5", 1, "gamma for MCP must be greater than 1"),
        ("fit study.csv --lambda big", 2, "--lambda takes numbers"),
        ("fit study.csv --penalty-factor 0", 2, "pairs such as"),
        ("fit study.csv --at 1se", 2, "needs a cross-validated fit"),
        ("fit study.csv --lambda 0.2 0.1 --at 0.01", 1, "--at 0.01 is outside the fitted path"),
        ("fit study.csv --lambda 0.2 --plot fit.png", 2, "a single --lambda has none"),
        ("fit --response y study.csv", 2, "Files go before the options"),
        ("fit study.csv --seed 1", 2, "Only pyncvreg cv takes --seed"),
        ("fit study.csv --at best", 2, "--at takes a lambda"),
        ("fit study.csv --response dos", 1, "which --response asks for. Did you mean 'dose'"),
        ("fit study.csv --response site", 2, "--family binomial"),
        ("fit study.csv --family cox", 2, "two response columns"),
        ("fit study.csv --weights n", 1, "no column 'n', which --weights"),
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit study.csv --coefficients study.csv", 2, "would overwrite study.csv"),
        ("fit study.csv --save absent/fit.rds", 1, "folder for this file does not exist"),
        ("fit study.csv --plot fit.doc", 2, "must end in"),
        ("summary study.csv", 1, "not an R file"),
    ],
)
def test_a_mistake_gives_one_line(run, command, status, message):
    out, err = run(command, status)
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("pyncvreg: error: ")
    assert message in err


@pytest.mark.parametrize(("option", "expected"), [("cv --help", "--nfolds"), ("--version", ncv.__version__)])
def test_help_does_not_wait_for_numpy(request, option, expected):
    command = [sys.executable, "-X", "importtime", "-m", "pyncvreg", *option.split()]
    result = subprocess.run(command, capture_output=True, text=True, check=True, cwd=request.config.rootpath)
    assert expected in result.stdout
    assert "numpy" not in result.stderr


def test_contrasts_and_bounds(run):
    found = json.loads(run("fit study.csv --contrasts treatment --lower 0 --upper dose=0.5 --at 0.02 --json").out)
    expected = ncv.ncvreg(X, Y, contrasts="treatment", lower=0, upper={"dose": 0.5}).coef(0.02)
    assert found["coefficients"] == pytest.approx(expected[expected != 0].to_dict())
    assert found["coefficients"]["dose"] == 0.5
    assert "pairs such as age=0, or one number" in run("fit study.csv --lower 0 1", 2).err


def test_a_stratified_cox_model_from_its_file_to_its_table(run, tmp_path):
    study = X.drop(columns="smoker").assign(time=np.exp(-Y), dead=np.arange(len(Y)) % 4 > 0, start=np.exp(-Y) / 3)
    study.to_csv("cox.csv", index=False)
    roles = "--response time dead --strata site --entry start"
    run(f"cv cox.csv {roles} --seed 1 --save cv.rds")
    given, by_row = (study[["dose", "age"]], study[["time", "dead"]]), {"strata": study.site, "entry": study.start}
    cv = ncv.cv_ncvsurv(*given, **by_row, seed=1)
    found = json.loads(run(f"score cv.rds cox.csv {roles} --measure concordance --json").out)
    assert found["score"] == pytest.approx(cv.score(*given, **by_row, measure="concordance"))
    medians = pd.read_csv(io.StringIO(run("predict cv.rds cox.csv --type median --strata site").out))["median"]
    assert_allclose(medians, cv.predict(given[0], type="median", strata=study.site))
    assert "limits of the hazard ratio" in run("table cv.rds --plot forest.png").out
    run("table cv.rds --output terms.csv")
    assert_allclose(pd.read_csv("terms.csv", index_col="term"), cv.table())
    run("table cv.rds --output terms.tex")
    assert (tmp_path / "terms.tex").read_text() == cv.table().to_latex()
    assert (tmp_path / "forest.png").read_bytes().startswith(b"\x89PNG")
    assert "--strata does not apply to the gaussian family" in run("fit study.csv --strata site", 2).err


def test_compile_says_where_the_code_is(run, monkeypatch, tmp_path):
    for jobs in ("everyday_jobs", "other_jobs"):
        monkeypatch.setattr(f"pyncvreg._cli.precompile.{jobs}", list)
    assert Path(run("compile").out.removeprefix("The compiled code is in ").rstrip(".\n")).is_dir()


def test_a_tied_penalty_takes_its_own_setting(run):
    result = json.loads(run("fit study.csv --penalty fused --ratio 2 --solver ppdna --at bic --json").out)
    expected = ncv.ncvreg(X, Y, penalty=ncv.Fused(ratio=2)).coef("bic")
    assert result["coefficients"] == pytest.approx(expected[expected != 0].to_dict())
    assert (result["penalty"], result["penalty_settings"]) == ("fused", {"ratio": 2})
    assert "--q needs --penalty slope" in run("fit study.csv --penalty fused --q 0.2", status=2).err
    assert "--ratio needs --penalty fused or clustered" in run("fit study.csv --ratio 1", status=2).err


def test_a_table_has_its_note_once_and_keeps_text_as_text(run):
    X.rename(columns={"dose": "=1\x1b[2J"}).assign(y=Y).to_csv("study.csv", index=False)
    run("cv study.csv --seed 1 --save cv.rds")
    out = run("table cv.rds").out
    assert (out.count("At lambda="), "\x1b" in out, "=1\\x1b[2J" in out) == (1, False, True)
    assert "note: At lambda=" in run("table cv.rds --output terms.csv").err
    assert '"\'=1\\x1b[2J"' in Path("terms.csv").read_text(encoding="utf-8")
    run("table cv.rds --output terms.csv --note")
    assert pd.read_csv("terms.csv").note[0].startswith("At lambda=")


def test_the_advice_on_overdispersion_can_be_followed(run):
    X.assign(y=np.random.default_rng(0).negative_binomial(0.5, 0.1, len(X))).to_csv("study.csv", index=False)
    run("fit study.csv --family poisson --save fit.rds")
    for command in ("summary fit.rds --at aic", "table fit.rds --at aic"):
        assert "--overdispersion" in run(command).err
        corrected, plain = run(f"{command} --overdispersion"), run(f"{command} --no-overdispersion")
        assert corrected.err == plain.err == ""
        assert corrected.out != plain.out
