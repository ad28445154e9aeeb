"""Record R's output for the cases: python -m r_compat.record [--check] [WORD ...]

Needs R with ncvreg, grpreg, glmnet and survival. Words choose the cases whose names contain them. With --check nothing
is written, and the largest difference from the live R is reported.
"""

import argparse
import json

import numpy as np

from . import bridge, interface, saved, workspace
from .case import RECORDED
from .cases import CASES


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--check", action="store_true")
    arguments = parser.parse_args()
    cases = [case for case in CASES if not arguments.words or any(word in case.name for word in arguments.words)]
    packages = sorted({package for case in CASES for package in case.packages})
    if not cases:
        parser.error("no case has such a name")
    for package in packages:
        if reason := bridge.missing(package):
            parser.error(reason)
    versions = {package: bridge.version(package) for package in ["R", *packages]}
    print(versions)
    if arguments.check:
        return check(cases)
    for case in cases:
        np.savez_compressed(case.file, **case.live())
    if not arguments.words:
        saved.record()
        workspace.record()
    functions = (f"  {json.dumps(name)}: {json.dumps(arguments)}" for name, arguments in interface.live().items())
    interface.FILE.write_text("{\n" + ",\n".join(functions) + "\n}\n")
    (RECORDED / "versions.json").write_text(json.dumps(versions, indent=2) + "\n")
    print(f"Recorded {len(cases)} cases.")
    return 0


def check(cases):
    groups, failures = {}, 0
    for case in cases:
        differences = case.differences(case.live())
        groups.setdefault(case.name.split("-")[0], []).append((max(differences.values()), case.name))
        if beyond := {name: gap for name, gap in differences.items() if gap > case.tolerance}:
            failures += 1
            print(f"FAILED {case.name}: {beyond}")
    for group, results in groups.items():
        print(f"{group:12} {len(results):4} cases, largest difference {max(results)[0]:.1e} ({max(results)[1]})")
    return int(failures > 0)


if __name__ == "__main__":
    raise SystemExit(main())
