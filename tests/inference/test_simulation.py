import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from data_scripts import inference_simulation, selected_terms
from pyncvreg._inference.report_table import COVERAGE


def test_mfdr_bounds_the_noise():
    # Without its allowance for overdispersion, the Poisson rate is known to be too low.
    rates = inference_simulation.main(["--quick"]).drop("poisson", level="model")
    assert rates["selected"].mean() > 4
    assert (rates["noise share"] * rates["selected"]).sum() / rates["selected"].sum() < 0.1
    local = rates.loc[["gaussian", "binomial", "cox"]].mean()
    assert abs(local["ashr noise"] - local["ashr expected"]) < 0.05


@pytest.mark.filterwarnings("ignore::pyncvreg.NcvregWarning")
def test_limits_cover_on_tall_data_and_the_corrections_restore_that():
    random = np.random.default_rng(0)
    settings = [("tall", family, "MCP") for family in selected_terms.EFFECT] * 12
    rows = pd.concat([selected_terms.selected_rows(random, *setting) for setting in settings])
    assert rows[["default", "classical"]].mean().between(0.84, 0.98).all()
    assert 0.91 < rows["new rows"].mean() < 0.99
    corrected = selected_terms.corrections(4)
    assert corrected["plain"].mean() < 0.7 < 0.88 < corrected["corrected"].mean()


@pytest.mark.parametrize(("shape", "posterior"), COVERAGE)
def test_the_note_gives_the_manuals_figures(shape, posterior):
    manual = Path(__file__).parents[2].joinpath("docs", "inference.md").read_text(encoding="utf-8")
    cells = [line.split("|")[4 if posterior else 5] for line in manual.splitlines() if line.startswith(f"| {shape} |")]
    figures = [int(each) for cell in cells for each in re.findall(r"\d+", cell)]
    assert COVERAGE[shape, posterior].startswith(f"{min(figures)}% to {max(figures)}% ")
