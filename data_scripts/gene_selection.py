"""Tables II to IV of Shi, Huang, Jiao and Yang (2018): `pyncvreg genes`, with --quick for three splits."""

import sys
from collections.abc import Sequence

from pyncvreg._cli.arguments import build_parser
from pyncvreg._cli.genes import genes
from pyncvreg._cli.messages import in_own_terms


def main(argv: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if argv is None else argv)
    quick = ["--splits", "3"] if "--quick" in words else []
    try:
        genes(vars(build_parser().parse_args(["genes", *quick, *(word for word in words if word != "--quick")])))
    except (OSError, TypeError, ValueError) as error:
        raise SystemExit(f"error: {in_own_terms(str(error))}") from None


if __name__ == "__main__":
    main()
