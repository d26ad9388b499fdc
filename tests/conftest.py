import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import dragpyomo as drag

matplotlib.use("Agg")
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=40, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=600, **_COMMON)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail the tests that would skip")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"--no-skips forbids: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def paper():
    return drag.solve(drag.load("paper"))


@pytest.fixture(scope="session")
def depot():
    return drag.solve(drag.load("depot"))


@pytest.fixture(scope="session")
def slip():
    """A solution by bounds, of a game with 1.6e9 histories."""
    return drag.solve(drag.load("paper-slip"))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
