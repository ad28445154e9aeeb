"""The Newton solvers beside R's default call, and beside coordinate descent run as far as "ssn" goes."""

from benchmarks import peers, workloads
from benchmarks.accuracy import kkt_residual
from benchmarks.timing import best_seconds, duration, print_header, print_row, ratio

NAMES = ["wide", "paper", "collinear", "logit-tall"]
TARGET = 1e-10


def main(names=NAMES):
    print_header("Workload", "Solver", "Time", "ncvreg", "Tight cd", "KKT", "Lambdas", "Newton steps", "Sweeps")
    for name in names:
        compare(name, workloads.load(name))


def tolerance_that_suffices(workload, eps=1e-6):
    """Coordinate descent's residual is nearly in proportion to eps."""
    trial = peers.ours(workload, eps=eps, max_iter=10**9)
    return 0.8 * TARGET * eps / kkt_residual(workload, trial.read(trial.run()))


def compare(name, workload):
    solvers = ("ssn", "pmm") if workload.family == "gaussian" else ("ssn",)
    contenders = {solver: peers.ours(workload, solver=solver) for solver in solvers}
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
