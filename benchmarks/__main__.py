"""Benchmarks: python -m benchmarks [SUITE] [--only NAME ...]

Peers that are not installed, and real data that is not in the folder that PYNCVREG_DATA names, are skipped.
"""

import argparse
import importlib

from threadpoolctl import threadpool_limits

from benchmarks.timing import print_machine

SUITES = ("paths", "cross_validation", "newton", "square_root", "start_up", "scale")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", nargs="?", choices=SUITES, default="paths")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="some of the suite's cases")
    parser.add_argument("--chart", metavar="FILE", help="for paths, also draw the ratios")
    arguments = parser.parse_args()
    suite = importlib.import_module(f"benchmarks.{arguments.suite}")
    if unknown := set(arguments.only or ()) - set(suite.NAMES):
        parser.error(f"{arguments.suite} has no case {min(unknown)!r}; it has {', '.join(suite.NAMES)}")
    if arguments.chart and arguments.suite != "paths":
        parser.error("--chart needs the suite paths")
    print_machine()
    # The limit reaches only the libraries that are loaded, and R brings a BLAS of its own.
    peers = importlib.import_module("benchmarks.peers")
    peers.installed_version(peers.ncvreg)
    with threadpool_limits(1):
        suite.main(arguments.only or suite.NAMES, **({"chart": arguments.chart} if arguments.chart else {}))


if __name__ == "__main__":
    main()
