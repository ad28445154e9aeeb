"""Steps that can be long end early once their task is canceled."""

from concurrent.futures import CancelledError

import numpy as np
import pytest
import scipy.sparse

import pyncvreg as ncv
from pyncvreg._arguments.keywords import defaults_of
from pyncvreg._fit.fitting import check_request
from pyncvreg._path import loop
from pyncvreg._path.loop import build_solver
from pyncvreg._problem.grouping import find_bases
from pyncvreg._problem.problem import set_up
from pyncvreg._running.tasks import Runner, current_monitor
from pyncvreg._solvers.cd.solver import starting_from
from pyncvreg._solvers.shared import quadratic
from pyncvreg._solvers.shared.factorizations import factor_gram
from tests.simulated import problem

X, Y = problem()


def posed(y=Y, **options):
    data, options = check_request(X, y, defaults_of(ncv.ncvreg) | options)
    return set_up(data, options), options


def when_canceled(work):
    def task():
        current_monitor()["canceled"] = 1
        return work()

    return Runner().call(task, label="")


def test_the_steps_before_a_path():
    linear, options = posed()
    logistic, classes = posed(Y > 2, family="binomial")[0], posed(np.arange(80) % 3, family="multinomial")[0]
    gram = linear.full_gram
    for work in (
        lambda: find_bases(linear.design, np.ones(80), np.arange(6) // 2, 0.0, linear.block_grams),
        lambda: factor_gram(gram, linear.null.scores),
        lambda: starting_from(linear, options, np.ones(6)),
        lambda: logistic.family.unpenalized_score(X),
        lambda: classes.family.unpenalized_score(X),
    ):
        work()
        with pytest.raises(CancelledError):
            when_canceled(work)


def test_lambdas_that_need_no_sweep_of_the_groups(monkeypatch):
    grouped, options = posed(column_groups=np.arange(6) // 2)
    solver, records, follow = build_solver(grouped, options), [], loop._follow_compiled
    loop.trace_path(grouped, options, loop.Grid(np.array([100.0])), solver)
    monkeypatch.setattr(loop, "_follow_compiled", lambda *given: records.append(given[1]) or follow(*given))
    with pytest.raises(CancelledError):
        when_canceled(lambda: loop.trace_path(grouped, options, loop.Grid(np.linspace(99, 50, 20)), solver))
    assert records[0].cursor["position"] == 0


def test_the_factoring_of_a_newton_step():
    linear, options = posed(solver="ssn")
    solver, monitor = build_solver(linear, options), current_monitor()
    loop.trace_path(linear, options, loop.Grid(np.zeros(1)), solver)
    factor = solver.quadratic.factor
    assert factor.state["size"] == 6
    factor.state["size"], factor.holds[:], monitor["canceled"] = 0, False, 1
    assert quadratic.newton_step(solver.quadratic, False, monitor) == quadratic.REJECTED
    assert factor.state["size"] == 1


def test_a_fit_of_many_classes_or_many_sparse_rows_is_not_taken_for_a_quick_one():
    def is_quick(X, classes, family="multinomial"):
        return check_request(
            X, np.arange(X.shape[0]) % classes, defaults_of(ncv.ncvreg) | {"family": family}
        ).is_quick()

    assert is_quick(X, 3)
    assert not is_quick(problem(n=1000, p=19)[0], 150)
    assert not is_quick(scipy.sparse.eye_array(100_000, 5, format="csc"), 2, "binomial")
