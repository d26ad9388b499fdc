import os
import signal
from functools import cache

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

import dragpyomo as drag
from dragpyomo.studies.comparisons import reproduction

matplotlib.use("Agg")
# A bug in a command must fail its test, and not pass for an exit status of 1.
os.environ["DRAGPYOMO_TRACEBACK"] = "1"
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


@pytest.fixture(autouse=True)
def usual_ctrl_c():
    """A shell's background job ignores SIGINT, and so would the processes that a test starts."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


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
def reproduce_once(monkeypatch):
    """The reproduction is slow, so the tests and the examples that run it share one result."""
    monkeypatch.setattr(drag, "reproduce", lambda solver="highs", **_: _reproduced(solver).copy())


@cache
def _reproduced(solver):
    return reproduction.reproduce(solver)


@pytest.fixture
def short_reproduction(monkeypatch):
    """Reproduces the paper's game at horizon 6, where the value is the same and the tree small."""
    monkeypatch.setattr(reproduction, "load", lambda path: drag.load(path).replace(horizon=6))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
