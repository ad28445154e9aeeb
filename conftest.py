import os

import pytest
from hypothesis import HealthCheck, settings

from r_compat import bridge
from r_compat.datasets import MissingData

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=30, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--require-r",
        nargs="?",
        const="ncvreg,grpreg,glmnet,survival,splines,stats",
        default="",
        metavar="PACKAGES",
        help="fail, instead of skipping, where R or one of these comma-separated R packages is missing",
    )


@pytest.fixture
def require_r(request):
    """Call it with the R packages that a test needs."""
    required = request.config.getoption("--require-r").split(",")

    def require(*packages):
        # A case that needs no package still needs R.
        for package in sorted(packages or ["stats"], key=required.__contains__):
            if reason := bridge.missing(package):
                (pytest.fail if package in required else pytest.skip)(reason)

    return require


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    try:
        return (yield)
    except MissingData as missing:
        pytest.skip(str(missing))
