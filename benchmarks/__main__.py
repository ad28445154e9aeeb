"""Benchmarks: python -m benchmarks [SUITE] [--only NAME ...]

Peers that are not installed, and real data that is not in the folder that PYNCVREG_DATA names, are skipped.
"""

import argparse
import importlib
import inspect

from threadpoolctl import threadpool_limits

from benchmarks import peers
from benchmarks.timing import DRAWS, print_machine

SUITES = ("paths", "cross_validation", "sweep", "threads", "newton", "square_root", "start_up", "scale")
PEERS = [peer.__name__ for peer in peers.PEERS]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", nargs="?", choices=SUITES, default="paths")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="some of the suite's cases")
    parser.add_argument("--chart", metavar="FILE", help="for paths, also draw the ratios")
    parser.add_argument("--draws", type=int, metavar="N", help=f"how many draws of the data (default {DRAWS})")
    parser.add_argument("--without", nargs="+", choices=PEERS, metavar="PEER", help="for paths, peers to leave out")
    arguments = parser.parse_args()
    suite = importlib.import_module(f"benchmarks.{arguments.suite}")
    if unknown := set(arguments.only or ()) - set(suite.NAMES):
        parser.error(f"{arguments.suite} has no case {min(unknown)!r}; it has {', '.join(suite.NAMES)}")
    options = {name: value for name in ("chart", "draws", "without") if (value := vars(arguments)[name]) is not None}
    if unknown := set(options) - set(inspect.signature(suite.main).parameters):
        parser.error(f"--{min(unknown)} does not apply to the suite {arguments.suite}")
    if options.get("draws", DRAWS) < 1:
        parser.error("--draws must be at least 1")
    print_machine()
    # The limit reaches only the libraries that are loaded, and R brings a BLAS of its own.
    peers.installed_version(peers.ncvreg)
    with threadpool_limits(1):
        suite.main(arguments.only or suite.NAMES, **options)


if __name__ == "__main__":
    main()
