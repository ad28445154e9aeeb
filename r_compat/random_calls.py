"""Try `compare` on random calls against a live R: python -m r_compat.random_calls [--first SEED] [--count CALLS]

Each seed draws data and a call, which R and pyncvreg both make. That correct port must pass, or name the duplicate
columns or the defect of R that it met. Then single options are changed, on our side or on R's. Each change that alters
the result must fail, with a cause that names it and none that blames anything else. Needs R with ncvreg.
"""

import argparse
import re
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np

import pyncvreg as ncv
from pyncvreg._compare.reference import read_reference

from . import bridge
from .case import r_arguments
from .datasets import simulate

CHANGES_PER_CALL = 4
COLUMNS = ("plain", "duplicate", "complementary", "constant", "interactions")
NAMED_AS = {
    "penalty_factor": "penalty factors",
    "eps": "nother eps",
    "nlambda": "Another grid",
    "lambda_min": "Another grid",
    "lambda_": "Another grid",
    "seed": "Other folds.*seed",
    "groups": "Other folds.*groups",
    "se": 'se="bootstrap"',
    "max_iter": "max[_.]iter",
}
NO_BLAME = "^(Or )?R is wrong here|^Rounding decides how duplicate"
GOOD = ("passes", "names the duplicates", "names a defect of R", "caught and named", "alters nothing", "cannot be run")


class Call(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    options: dict
    label: str

    def changed(self, change):
        return self._replace(options=self.options | change)

    def fitter(self):
        return ("cv_" if "seed" in self.options else "") + ("ncvsurv" if self.y.ndim == 2 else "ncvreg")

    def here(self):
        with warnings.catch_warnings(action="ignore", category=ncv.NcvregWarning):
            return getattr(ncv, self.fitter())(self.X, self.y, **self.options)

    def in_r(self):
        """None if R stops with an error."""
        options = {name: value for name, value in self.options.items() if name not in ("seed", "emulate_r")}
        # ncvsurv fails unless the function that calls it has a name.
        code = f"""set.seed({self.options.get("seed", 1)})
            run <- function() {self.fitter().replace("_", ".")}(X, y{r_arguments(options)})
            tryCatch(run(), error = function(error) FALSE)"""
        result = bridge.function(code, ["X", "y"], ["ncvreg"])(bridge.to_r(self.X), bridge.to_r(self.y))
        return None if "logical" in result.rclass else read_reference(result)


def draw_data(random, family, columns):
    n, p = (80, 10) if columns == "interactions" else [(100, 12), (60, 25), (50, 90)][random.integers(3)]
    data = simulate(family, n, p, random.choice([0, 0.5, 0.8]), seed=random.integers(2**31))
    X, some = data["X"], random.choice([0, 1, 3, 6], 2, replace=False)
    if columns == "interactions":
        X = np.c_[X[:, [0, 3, 6]], X[:, 9] > np.median(X[:, 9]), random.uniform(size=(n, 3)) < [0.08, 0.5, 0.8]]
        first, second = np.triu_indices(X.shape[1], 1)
        return np.c_[X, X[:, first] * X[:, second]], data["y"]
    if columns == "complementary":
        X[:, some] = X[:, some] > np.median(X[:, some], axis=0)
    added = {"duplicate": X[:, some] * [1, 2.5], "complementary": 1 - X[:, some], "constant": np.ones((n, 1))}
    X = np.c_[X, added.get(columns, X[:, :0])]
    return X[:, random.permutation(X.shape[1])], data["y"]


def draw_call(random):
    family = str(random.choice(["gaussian", "binomial", "poisson", "cox"], p=[0.4, 0.2, 0.2, 0.2]))
    columns = str(random.choice(COLUMNS))
    X, y = draw_data(random, family, columns)
    options = {"penalty": str(random.choice(["MCP", "SCAD", "lasso"])), "nlambda": int(random.choice([20, 50, 100]))}
    if family != "cox":
        options["family"] = family
    unusual = {
        "alpha": 0.7,
        "eps": 1e-6,
        "lambda_min": 0.1,
        "dfmax": 8,
        "max_iter": 500,
        "penalty_factor": [0.0] + [1.0] * (X.shape[1] - 1),
    }
    options |= {name: value for name, value in unusual.items() if random.uniform() < 0.1}
    if random.uniform() < 0.5:
        options |= {"seed": int(random.integers(1000)), "nfolds": int(random.choice([3, 5, 10]))}
        if family == "cox" and random.uniform() < 0.6:
            # Without emulate_r, R's result on such data is wrong, which must not hide a change.
            options["emulate_r"] = bool(random.uniform() < 0.6)
        elif family == "cox":
            order = np.argsort(y[:, 0])
            X, y = X[order] - X.mean(axis=0), y[order]
    return Call(X, y, options, f"{family}, {X.shape[0]} x {X.shape[1]}, {columns}")


def possible_changes(random, call, fit):
    """Those that either side can make, those that R cannot, and one that would only leave a figure out here."""
    (n, p), options, is_cox = call.X.shape, call.options, call.y.ndim == 2
    either = {
        "penalty": str(random.choice([name for name in ("MCP", "SCAD", "lasso") if name != options["penalty"]])),
        "alpha": 0.99,
        "penalty_factor": [*options.get("penalty_factor", [1.0] * p)[:-1], 1.5],
        "eps": options.get("eps", 1e-4) * float(random.choice([0.01, 0.1, 0.3, 10])),
        "max_iter": int(fit.iter.sum() * random.uniform(0.2, 0.9)) + 1,
        "dfmax": int(random.integers(2, 7)),
        "nlambda": options["nlambda"] + 1,
        "lambda_min": 0.02,
        "lambda_": (0.9 * fit.lambda_).tolist(),
    }
    only_ours = {
        "weights": 1 + np.arange(n) % 2,
        "offset": np.arange(n) % 2 / 10,
        "standardize": False,
        "lower": 0,
        "solver": "ssn",
    }
    if options["penalty"] != "lasso":
        either["gamma"] = 4.0
    if not is_cox:
        only_ours |= {"intercept": False, "rescale": "fixed"}
    only_r = {} if fit.convex_min is None else {"convex": False}
    if "seed" in options:
        either |= {"seed": options["seed"] + 1, "nfolds": 4} | ({"se": "bootstrap"} if is_cox else {})
        only_ours |= {"measure": "concordance" if is_cox else "mae", "groups": np.arange(n) // 2}
    return either, only_ours, only_r


def are_alike(one, other):
    """Judged without `compare`."""

    def figures(result):
        fit = getattr(result, "fit", result)
        curve = [] if fit is result else [result.cve, result.cvse]
        return [np.asarray(fit.beta), np.array(fit.convex_min is None), *curve]

    pairs = zip(figures(one), figures(other), strict=True)
    return all(a.shape == b.shape and np.allclose(a, b, 1e-7, 1e-9) for a, b in pairs)


def judge_port(report):
    if report.matches:
        return "passes"
    if not all(re.search(NO_BLAME, cause) for cause in report.causes):
        return "BLAMED"
    return "names the duplicates" if "duplicate" in " ".join(report.causes) else "names a defect of R"


def judge_change(name, report):
    if report.matches:
        return "PASSED"
    named = [bool(re.search(NAMED_AS.get(name, rf"\b{name}\b"), cause)) for cause in report.causes]
    if not all(is_it or re.search(NO_BLAME, cause) for is_it, cause in zip(named, report.causes, strict=True)):
        return "MISNAMED"
    return "caught and named" if any(named) else "CAUGHT BUT NOT NAMED"


def trials(seed):
    """What was tried, how it came out, and the report."""
    random = np.random.default_rng(seed)
    call = draw_call(random)
    ours, theirs = call.here(), call.in_r()
    about = f"seed {seed}: {call.fitter()}, {call.label}"
    if theirs is None:
        yield "port", "cannot be run", about, None
        return
    yield "port", judge_port(report := ncv.compare(ours, theirs)), about, report
    either, only_ours, only_r = possible_changes(random, call, getattr(ours, "fit", ours))
    changes = either | only_ours | only_r
    for name in map(str, random.choice([*changes], CHANGES_PER_CALL, replace=False)):
        other, in_r = call.changed({name: changes[name]}), name in only_r or (name in either and random.uniform() < 0.5)
        value = changes[name] if np.isscalar(changes[name]) else "..."
        what = f"{about}, {name}={value} {'in R' if in_r else 'here'}"
        try:
            changed = other.here()
        except ValueError:
            changed = None
        sides = (ours, changed and other.in_r()) if in_r else (changed, theirs)
        if any(side is None for side in sides):
            yield "change", "cannot be run", what, None
        elif are_alike(*sides) or are_alike(*((theirs, sides[1]) if in_r else (ours, changed))):
            yield "change", "alters nothing", what, None
        else:
            yield "change", judge_change(name, report := ncv.compare(*sides)), what, report


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=300)
    arguments, counts = parser.parse_args(), Counter()
    if reason := bridge.missing("ncvreg"):
        parser.error(reason)
    for seed in range(arguments.first, arguments.first + arguments.count):
        for kind, outcome, what, report in trials(seed):
            counts[kind, outcome] += 1
            if outcome not in GOOD:
                print(f"{outcome}: {what}\n  {[*report.mismatches]}\n  {report.causes or report.notes}", flush=True)
    for (kind, outcome), count in sorted(counts.items()):
        print(f"{kind:8}{outcome:24}{count:5}")
    return int(any(outcome not in GOOD for _, outcome in counts))


if __name__ == "__main__":
    raise SystemExit(main())
