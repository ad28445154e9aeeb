"""The Newton solvers beside our default call and, for linear models, beside R's and beside coordinate descent run as
far as "ssn" goes."""

import statistics
import time

from benchmarks import peers, workloads
from benchmarks.accuracy import kkt_residual
from benchmarks.timing import best_seconds, duration, print_header, print_row, ratio

LINEAR = ["wide", "paper", "collinear"]
REWEIGHTED = ["logit-tall", "logit-correlated", "logit-wide", "poisson-tall", "cox", "cox-tall"]
NAMES = LINEAR + REWEIGHTED
SEEDS, ROUNDS = range(1, 6), 3
TARGET = 1e-10


def main(names=NAMES):
    if linear := [name for name in names if name in LINEAR]:
        print_header("Workload", "Solver", "Time", "ncvreg", "Tight cd", "KKT", "Lambdas", "Newton steps", "Sweeps")
        for name in linear:
            compare(name, workloads.load(name))
    if reweighted := [name for name in names if name in REWEIGHTED]:
        print_header("Workload", "ssn", "cd", "cd / ssn", "Range", "Worst KKT", "Lambdas", "cd's", "Steps", "Ends")
        for name in reweighted:
            compare_with_default(name)


def compare_with_default(name):
    """Medians over the draws, in processor time."""
    seconds, fits = zip(*(race(workloads.load(name, seed)) for seed in SEEDS), strict=True)
    ratios = [descent / newton for newton, descent in seconds]
    times = (duration(statistics.median(each)) for each in zip(*seconds, strict=True))
    newton, descent = zip(*fits, strict=True)
    print_row(
        name,
        *times,
        ratio(statistics.median(ratios)),
        f"{ratio(min(ratios))} to {ratio(max(ratios))}",
        f"{max(fit.kkt().max() for fit in newton):.0e}",
        *(statistics.median(fit.converged.sum() for fit in each) for each in (newton, descent)),
        statistics.median(fit.iter.sum() for fit in newton),
        ", ".join(sorted({fit.stop_reason for fit in newton})),
    )


def race(workload):
    """The least times of "ssn" and of the default call, which take turns; and their fits."""
    calls = [peers.ours(workload, solver="ssn").run, peers.ours(workload).run]
    fits, best = [call() for call in calls], [float("inf")] * 2
    for _ in range(ROUNDS):
        for k, call in enumerate(calls):
            start = time.process_time()
            call()
            best[k] = min(best[k], time.process_time() - start)
    return best, fits


def tolerance_that_suffices(workload, eps=1e-6):
    """Coordinate descent's residual is nearly in proportion to eps."""
    trial = peers.ours(workload, eps=eps, max_iter=10**9)
    return 0.8 * TARGET * eps / kkt_residual(workload, trial.read(trial.run()))


def compare(name, workload):
    contenders = {solver: peers.ours(workload, solver=solver) for solver in ("ssn", "pmm")}
    contenders["tight cd"] = peers.ours(workload, eps=tolerance_that_suffices(workload), max_iter=10**9)
    fits = {solver: contender.run() for solver, contender in contenders.items()}
    calls = {solver: contender.run for solver, contender in contenders.items()}
    if peers.installed_version(peers.ncvreg):
        calls["R"] = peers.ncvreg(workload, None).run
    seconds = best_seconds(calls)
    for solver, fit in fits.items():
        ratios = [ratio(seconds[other] / seconds[solver]) if other in seconds else "" for other in ("R", "tight cd")]
        residual = f"{kkt_residual(workload, contenders[solver].read(fit)):.0e}"
        effort = len(fit.lambda_), fit.newton_steps.sum(), fit.sweeps.sum()
        print_row(name, solver, duration(seconds[solver]), *ratios, residual, *effort)
