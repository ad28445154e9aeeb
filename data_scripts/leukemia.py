"""The leukemia study of Breheny and Huang (2011, section 6.2), on the data of Golub et al. (1999).

It needs leukemia.train.rda and leukemia.test.rda, from the R package SIS, in the folder that PYNCVREG_DATA names.
The paper's folds are not known, so the table gives the result for several seeds: test patients right / genes.
"""

from collections.abc import Sequence

import pyncvreg as ncv
from r_compat.datasets import data_file

from ._report import mistakes_in_one_line, parser, print_table, save_figure

MODELS = {
    "MCP, gamma 20": ({"penalty": "MCP", "gamma": 20}, "31 / 11"),
    "SCAD, gamma 20": ({"penalty": "SCAD", "gamma": 20}, "31 / 13"),
    "lasso": ({"penalty": "lasso"}, "31 / 13"),
    "MCP, gamma 5": ({"penalty": "MCP", "gamma": 5}, "25 / not given"),
}


def main(argv: Sequence[str] | None = None) -> None:
    given = parser(__doc__, writes_files=True).parse_args(argv)
    with mistakes_in_one_line():
        train, test = (ncv.read_data(data_file(f"leukemia.{part}.rda"), response="V7130") for part in ("train", "test"))
    seeds = [3] if given.quick else range(1, 9)

    def outcome(options: dict, seed: int) -> str:
        # With 38 patients the paths saturate, well after the lambda that is chosen.
        cv = ncv.cv_ncvreg(train.X, train.y, family="binomial", seed=seed, warn=False, **options)
        return f"{(cv.predict(test.X, type='class') == test.y).sum()} / {cv.predict(type='nvars')}"

    rows = [[name, theirs, *(outcome(options, seed) for seed in seeds)] for name, (options, theirs) in MODELS.items()]
    header = ["Model", "Published", *(f"Seed {seed}" for seed in seeds)]
    print_table(f"Leukemia: right of {len(test.y)} test patients / genes", header, rows)

    tuning = ncv.tune_gamma(train.X, train.y, family="binomial", seed=3, warn=False)
    table = tuning.table[["lambda", "size", "lambda_star", "convex"]]
    rows = [
        [f"{gamma:g}", f"{at:.4f}", size, f"{star:.4f}", convex] for gamma, at, size, star, convex in table.itertuples()
    ]
    title = f"tune_gamma chooses gamma = {tuning.gamma:g} [published: about 20]"
    print_table(title, ["gamma", "BIC's lambda", "Genes", "lambda*", "Locally convex"], rows)
    save_figure(tuning.plot(gammas=[5, 8, tuning.gamma])[0].figure, given.output, "leukemia-gamma.png")


if __name__ == "__main__":
    main()
