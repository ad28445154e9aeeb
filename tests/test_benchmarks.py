"""The benchmarks run, and their measure of accuracy is right. No time is tested."""

import importlib
import inspect

import numpy as np
import pytest

from benchmarks import paths, peers, timing, workloads
from benchmarks.__main__ import SUITES
from benchmarks.accuracy import kkt_residual


@pytest.mark.parametrize(
    "make", [workloads.logistic, workloads.counts, workloads.survival, lambda *given: workloads.linear(*given, 1)]
)
def test_residual_equals_the_packages_own(make):
    random = np.random.default_rng(1)
    workload = make(random, workloads.genes(random, 200, 8), 3, 0.5)
    contender = peers.ours(workload, eps=0.01)
    fit = contender.run()
    unit = workload.y.std() if workload.family == "gaussian" else 1
    assert kkt_residual(workload, contender.read(fit)) == pytest.approx(fit.kkt().max() / unit)


@pytest.mark.parametrize("name", SUITES)
def test_every_suite_fits_the_command(name):
    suite = importlib.import_module(f"benchmarks.{name}")
    assert inspect.signature(suite.main).parameters["names"].default == suite.NAMES


def test_a_figure_is_the_median_of_the_draws_ratios_with_their_range():
    draws = [{"pyncvreg": 1, "R": 30}, {"pyncvreg": 2, "R": 3}, {"pyncvreg": 4, "R": 20}]
    assert timing.spread(timing.ratios(draws, "R")) == "5.0x (1.50 to 30)"
    assert timing.spread(timing.ratios(draws, "absent")) == ""


def test_a_seed_decides_the_draw():
    first, again, second = (workloads.load("small", seed).X for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != second).all()


def test_tables_and_chart_are_made_without_peers(monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(peers, "installed_version", lambda peer: None)
    paths.main(["small"], chart=tmp_path / "chart.png", draws=1)
    output = capsys.readouterr().out
    assert "ncvreg is not installed" in output
    assert output.endswith("(100) |\n")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
