"""The default MCP path beside the peers that are installed, on one thread."""

import numpy as np
import pandas as pd

from benchmarks import peers, workloads
from benchmarks.accuracy import kkt_residual
from benchmarks.timing import best_seconds, duration, print_header, print_row, ratio
from r_compat.datasets import MissingData

NAMES = [*workloads.FIRST_SET, *workloads.REAL]


def main(names=NAMES, chart=None):
    versions = {peer: peers.installed_version(peer) for peer in peers.PEERS}
    print(", ".join(f"{peer.__name__} {version or 'is not installed'}" for peer, version in versions.items()))
    present = [peer for peer, version in versions.items() if version]
    seconds, accuracy = {}, {}
    for name in names:
        try:
            seconds[name], accuracy[name] = measure(workloads.load(name), present)
        except MissingData as missing:
            print(f"Skipped {name}: {missing}")
    labels = [peer.__name__ for peer in present]

    print("\nOur time, and the others' as multiples of it")
    others = [*labels, "C order", "DataFrame"]
    print_header("Workload", "pyncvreg", *others, "One pass over X")
    for name, times in seconds.items():
        ratios = [ratio(times[other] / times["pyncvreg"]) if other in times else "" for other in others]
        print_row(name, duration(times["pyncvreg"]), *ratios, duration(times["one pass"]))

    print("\nLargest KKT residual (lambdas reached)")
    print_header("Workload", "pyncvreg", *labels)
    for name, cells in accuracy.items():
        print_row(name, *(cells.get(label, "") for label in ["pyncvreg", *labels]))
    if chart:
        from benchmarks.chart import draw

        draw(seconds, labels, chart)


def measure(workload, present):
    X = workload.X
    contenders = {"pyncvreg": peers.ours(workload)}
    grid = contenders["pyncvreg"].run().lambda_[0] * np.geomspace(1, 0.001 if len(X) > X.shape[1] else 0.05, 100)
    contenders |= {peer.__name__: peer(workload, grid) for peer in present if workload.family in peers.PEERS[peer]}
    accuracy = {}
    for name, contender in contenders.items():
        path = contender.read(contender.run())
        accuracy[name] = f"{kkt_residual(workload, path):.0e} ({len(path.lambdas)})"

    by_row, ones = np.ascontiguousarray(X), np.ones(len(X))
    calls = {
        "C order": peers.ours(workload._replace(X=by_row)).run,
        "DataFrame": peers.ours(workload._replace(X=pd.DataFrame(X).add_prefix("x"))).run,
        "one pass": lambda: ones @ X,
    }
    return best_seconds({name: contender.run for name, contender in contenders.items()} | calls, rounds=5), accuracy
