"""What a fit was given, it is judged with: by each score, the table, the command line and scikit-learn."""

import io
import json
import pickle
import re
import warnings
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.metrics import check_scoring
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import pyncvreg as ncv
from pyncvreg._cli import main
from pyncvreg.sklearn import NCVClassifier, NCVCox, NCVCoxCV, NCVRegressor

N, LAMBDA = 120, 0.05
RANDOM = np.random.default_rng(0)
X = pd.DataFrame(RANDOM.normal(size=(N, 2)), columns=["a", "b"])
Y = pd.DataFrame({"time": RANDOM.exponential(np.exp(X.b - X.a)), "status": 1.0 * (RANDOM.random(N) < 0.8)})
GIVEN = pd.DataFrame(
    {
        "entry": Y.time * RANDOM.random(N),
        "strata": np.arange(N) % 3,
        "offset": RANDOM.normal(size=N),
        "weights": 1.0 + 7 * (X.a > 0.5),
        "groups": np.arange(N) // 4,
    }
)
STUDY = pd.concat([X, Y, GIVEN], axis=1)
GRID = {"lambda_": [0.1, LAMBDA], "ties": "efron"}
AT = {"lambda_": LAMBDA, "measure": "concordance"}
# Every route fits all the rows and scores them, so that all have one right answer.
ALL_ROWS = [(np.arange(N), np.arange(N))]

pytestmark = pytest.mark.filterwarnings("ignore:.*back whole")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    STUDY.to_csv("study.csv", index=False)


def column(name, *, wanted=True):
    return {name: GIVEN[name]} if wanted else {}


def validated(**given):
    return ncv.cv_ncvsurv(X, Y, **GRID, nfolds=3, seed=1, **given)


def by_fit(name, passed):
    return ncv.ncvsurv(X, Y, **GRID, **column(name)).score(X, Y, **AT, **column(name, wanted=passed))


def by_cv(name, passed):
    return validated(**column(name)).score(X, Y, **AT, **column(name, wanted=passed))


def by_loaded_fit(name, passed):
    validated(**column(name)).save("cv.rds")
    return ncv.load("cv.rds").score(X, Y, **AT, **column(name, wanted=passed))


def by_pickle(name, passed):
    return pickle.loads(pickle.dumps(validated(**column(name)))).score(X, Y, **AT, **column(name, wanted=passed))


def with_formula(name):
    return ncv.ncvsurv("Surv(time, status) ~ a + b", STUDY, **GRID, **{name: name})


def by_formula(name, passed):
    return with_formula(name).score(STUDY if passed else STUDY.drop(columns=name), **AT)


def command(line):
    """Its JSON. What it tells the user becomes an error or a warning again."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main([*line.split(), "--json"])
    told = [said for said in err.getvalue().splitlines() if not said.startswith("pyncvreg: note")]
    if status:
        raise ValueError(told[-1])
    for said in told:
        warnings.warn(said, ncv.NcvregWarning, stacklevel=1)
    return json.loads(out.getvalue())


FIT = f"study.csv --lambda 0.1 {LAMBDA} --ties efron --save fit.rds"
SCORE = f"score fit.rds study.csv --at {LAMBDA} --measure concordance"


def by_command(name, passed):
    command(f"fit {FIT} --response time status --columns a b --{name} {name}")
    return command(f"{SCORE} --response time status {f'--{name} {name}' if passed else ''}")["score"]


def by_command_from_formula(name, passed):
    with_formula(name).save("fit.rds")
    (STUDY if passed else STUDY.drop(columns=name)).to_csv("study.csv", index=False)
    return command(SCORE)["score"]


def cox():
    return NCVCox(LAMBDA, ties="efron")


def metadata(name, prefix=""):
    return {prefix + name.replace("weights", "sample_weight"): GIVEN[name]}


def by_estimator(name, passed):
    return cox().fit(X, Y, **metadata(name)).score(X, Y, **(metadata(name) if passed else {}))


def by_cv_estimator(name, passed):
    model = NCVCoxCV(lambdas=[LAMBDA], cv=3, random_state=1, ties="efron").fit(X, Y, **metadata(name))
    return model.score(X, Y, **(metadata(name) if passed else {}))


def by_cross_val_score(name, passed):
    with sklearn.config_context(enable_metadata_routing=passed):
        return cross_val_score(cox(), X, Y, cv=ALL_ROWS, params=metadata(name), error_score="raise")[0]


def by_search_of_a_pipeline(name, passed):
    search = GridSearchCV(make_pipeline(FunctionTransformer(), cox()), {}, cv=ALL_ROWS, error_score="raise")
    with sklearn.config_context(enable_metadata_routing=passed):
        if passed and not check_scoring(search.estimator).get_metadata_routing().consumes("score", ["entry"]):
            pytest.skip("This scikit-learn routes nothing to a pipeline's score.")
        return search.fit(X, Y, **metadata(name, "" if passed else "ncvcox__")).best_score_


LIBRARY = [by_fit, by_cv, by_loaded_fit, by_pickle, by_formula, by_command, by_command_from_formula]
# They take no offset.
ESTIMATORS = [by_estimator, by_cv_estimator, by_cross_val_score, by_search_of_a_pipeline]


def concordance(risk, entry=0.0, strata=0, offset=0.0, weights=1.0):
    risk, entry, strata, weights = np.broadcast_arrays(np.asarray(risk + offset), entry, strata, weights)
    time, died = Y.time.to_numpy(), Y.status.to_numpy() == 1
    at_risk = (entry < time[:, None]) & (time[:, None] < time) & (strata[:, None] == strata)
    pairs = np.outer(weights * died, weights) * at_risk
    return (pairs * (risk[:, None] > risk)).sum() / pairs.sum()


@pytest.mark.parametrize(
    ("route", "name"),
    [
        (route, name)
        for route in LIBRARY + ESTIMATORS
        for name in ("entry", "strata", "offset", "weights")
        if route in LIBRARY or name != "offset"
    ],
)
def test_a_score_has_it_or_says_that_it_has_not(route, name):
    risk = X @ ncv.ncvsurv(X, Y, **GRID, **column(name)).coef(LAMBDA)
    assert abs(concordance(risk, **column(name)) - concordance(risk)) > 2e-3
    assert route(name, True) == pytest.approx(concordance(risk, **column(name)), abs=3e-4)
    with pytest.raises((ValueError, ncv.NcvregWarning), match=name) as told:
        route(name, False)
    assert ("enable_metadata_routing=True" in str(told.value)) == (route in ESTIMATORS)


@pytest.mark.parametrize("name", GIVEN)
@pytest.mark.parametrize("route", ["library", "command"])
def test_a_table_has_it_or_gives_a_reason(route, name):
    def table(**given):
        if route == "library":
            terms = validated(**given).table(LAMBDA)
            return terms[["lower", "upper"]], str(terms)
        command(f"cv {FIT} --response time status --columns a b --nfolds 3 {f'--{name} {name}' if given else ''}")
        found = command(f"table fit.rds --at {LAMBDA}")
        return pd.DataFrame(found["terms"], dtype=object)[["lower", "upper"]].astype(float), str(found)

    limits, text = table(**column(name))
    if limits.isna().all(axis=None):
        assert re.search(name.removesuffix("s"), text)
    else:
        assert np.abs(limits - table()[0]).max(axis=None) > 1e-3


@pytest.mark.parametrize(("name", "waiver"), [("entry", 0), ("weights", 1)])
def test_new_rows_can_be_said_to_have_none(name, waiver):
    fit = ncv.ncvsurv(X, Y, **GRID, **column(name))
    expected = pytest.approx(concordance(X @ fit.coef(LAMBDA)), abs=3e-4)
    with pytest.warns(ncv.NcvregWarning, match=f"confirm that with {name}={waiver}"):
        assert fit.score(X, Y, **AT) == expected
    assert fit.score(X, Y, **AT, **{name: waiver}) == expected
    assert with_formula(name).score(STUDY, **AT, **{name: waiver}) == expected
    with pytest.raises(ncv.NcvregWarning, match=f"as --{name}, or confirm that with --no-{name}"):
        by_command(name, False)
    assert command(f"{SCORE} --response time status --no-{name}")["score"] == expected
    with_formula(name).save("fit.rds")
    STUDY.drop(columns=name).to_csv("study.csv", index=False)
    assert command(f"{SCORE} --no-{name}")["score"] == expected
    assert cox().fit(X, Y, **metadata(name)).score(X, Y, **dict.fromkeys(metadata(name), waiver)) == expected
    with sklearn.config_context(enable_metadata_routing=True):
        declining = cox().set_score_request(**dict.fromkeys(metadata(name), False))
        assert cross_val_score(declining, X, Y, cv=ALL_ROWS, params=metadata(name))[0] == expected


def test_what_makes_no_difference_is_not_missed():
    fit = ncv.ncvsurv(X, Y, **GRID, weights=np.full(N, 2), entry=np.zeros(N))
    assert fit.score(X, Y, **AT) == pytest.approx(concordance(X @ fit.coef(LAMBDA)))
    assert validated(**column("groups")).score(X, Y, **AT) == validated().score(X, Y, **AT)


@pytest.mark.parametrize("kind", [NCVRegressor, NCVClassifier])
def test_the_other_estimators_keep_their_weights(kind):
    y, weights = 1 * (Y.time > 1), metadata("weights")
    model = kind().fit(X, y, **weights)
    with pytest.warns(ncv.NcvregWarning, match="sample_weight=1"):
        assert model.score(X, y) == model.score(X, y, sample_weight=1) != model.score(X, y, **weights)
    with sklearn.config_context(enable_metadata_routing=True):
        assert cross_val_score(kind(), X, y, cv=ALL_ROWS, params=weights)[0] == model.score(X, y, **weights)


@pytest.mark.parametrize("kind", ncv.sklearn.__all__)
def test_every_estimator_asks_for_what_it_takes(kind):
    routing = getattr(ncv.sklearn, kind)().get_metadata_routing()
    names = {"sample_weight", "strata", "entry"} if "Cox" in kind else {"sample_weight"}
    assert routing.consumes("fit", names) == routing.consumes("score", names) == names


def test_routed_groups_do_not_pass_the_inner_folds_by_in_silence():
    with sklearn.config_context(enable_metadata_routing=True), pytest.warns(UserWarning, match="set_fit_request"):
        cross_val_score(NCVCoxCV(lambdas=[LAMBDA], cv=3), X, Y, cv=GroupKFold(2), params=column("groups"))


def test_the_command_line_keeps_a_cluster_together():
    STUDY[["a", "b", "time", "status"]].assign(id="p" + GIVEN.groups.astype(str)).to_csv("study.csv", index=False)
    found = command(f"cv {FIT} --nfolds 3 --formula Surv(time,status)~.+cluster(id)")
    assert (found["p"], np.ptp(np.reshape(found["cv"]["fold"], (-1, 4)), axis=1).max()) == (2, 0)


def test_a_y_of_start_stop_and_status_brings_its_entry_times():
    y, expected = STUDY[["entry", "time", "status"]], pytest.approx(by_fit("entry", True), abs=3e-4)
    assert ncv.ncvsurv(X, y, **GRID).score(X, y, **AT) == expected
    assert cross_val_score(make_pipeline(FunctionTransformer(), cox()), X, y, cv=ALL_ROWS)[0] == expected
    assert NCVCoxCV(lambdas=[LAMBDA], cv=StratifiedKFold(3)).fit(X, y).score(X, y) == expected
    command(f"fit {FIT} --response entry time status --columns a b")
    assert command(f"{SCORE} --response entry time status")["score"] == expected
