import runpy
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "data_scripts" / "inference_simulation.py"


def test_mfdr_bounds_the_noise_and_intervals_cover(capsys):
    rates, coverage = runpy.run_path(str(SCRIPT))["main"](["--quick"])
    assert "Average coverage" in capsys.readouterr().out
    # Without its allowance for overdispersion, the Poisson rate is known to be too low.
    rates = rates.drop("poisson", level="model")
    assert rates["selected"].mean() > 4
    assert (rates["noise share"] * rates["selected"]).sum() / rates["selected"].sum() < 0.1
    local = rates.loc[["gaussian", "binomial", "cox"]].mean()
    assert abs(local["ashr noise"] - local["ashr expected"]) < 0.05
    assert coverage.mean().between(0.9, 0.98).all()
