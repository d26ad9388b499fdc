"""Every part of a solve on the tree looks at the clock, and fails quietly once the time is up."""

import sys
import threading
import time
from types import SimpleNamespace

import pytest

import dragpyomo as drag
from dragpyomo.formulation import models
from dragpyomo.solving.backends import failures, highs

LIMIT = 1000


@pytest.fixture
def game():
    return drag.load("paper").replace(horizon=4)


def run_out_in(monkeypatch, function):
    """A clock that is past any limit while a function of this name is running."""

    def monotonic():
        frame = sys._getframe()
        while frame and frame.f_code.co_qualname != function:
            frame = frame.f_back
        return time.monotonic() + 2 * LIMIT * bool(frame)

    monkeypatch.setattr(failures, "time", SimpleNamespace(monotonic=monotonic))


@pytest.mark.parametrize(
    ("function", "exact"),
    [
        *((name, False) for name in ["tree_size", "Layer.of", "new_model", "index_set"]),
        *((name, False) for name in ["_Rule.__call__", "compile_model", "Compiled.load"]),
        *((name, True) for name in ["Tree.__init__", "TreeProgram.__init__", "_in_floats"]),
        *((name, True) for name in ["_eliminate", "Factors.solve", "proved_value"]),
    ],
)
def test_each_part_stops_at_the_limit(game, monkeypatch, caplog, function, exact):
    run_out_in(monkeypatch, function)
    with pytest.raises(drag.SolverError, match=r"highs found no optimum \(time limit reached\)"):
        drag.solve(game, method="lp", exact=exact, time_limit=LIMIT)
    assert not caplog.records
    # The limit ends with its solve.
    drag.defender_lp(game)


def test_the_cross_check_stops_at_the_limit(game, monkeypatch):
    def late(*_):
        run_out_in(monkeypatch, "TreeRun.judge")
        yield "a check", 0.0, ""

    monkeypatch.setattr("dragpyomo.solving.tree.run.cross_check", late)
    with pytest.raises(drag.SolverError, match="time limit"):
        drag.solve(game, method="lp", time_limit=LIMIT)


def test_building_a_subgame_counts_towards_its_completion(game, monkeypatch):
    solution = drag.solve(game, method="lp", time_limit=LIMIT)
    histories = ["2 1/0", "2 1/1", "2 3/0", "2 3/1"]
    with monkeypatch.context() as patch:
        run_out_in(patch, "Subgame.__init__")
        with pytest.raises(drag.SolverError, match="time limit"):
            [*map(solution.attacker, histories)]
    unlimited = drag.solve(game, method="lp")
    assert all(solution.attacker(h).equals(unlimited.attacker(h)) for h in histories)


def test_ctrl_c_during_a_build_is_not_logged_as_a_fault(game, monkeypatch, caplog):
    def press():
        raise KeyboardInterrupt

    monkeypatch.setattr(models, "check_clock", press)
    with pytest.raises(KeyboardInterrupt):
        drag.defender_lp(game)
    assert not caplog.records


def test_a_presolve_that_will_not_stop_is_left_behind(game, monkeypatch):
    released, running = threading.Event(), []

    def presolve(instance):
        running.append((instance, threading.current_thread()))
        run_out_in(monkeypatch, "_run_interruptibly")
        released.wait(60)

    monkeypatch.setattr(highs, "_INTERRUPTIBLE_COLUMNS", 0)
    monkeypatch.setattr(highs, "_run", presolve)
    try:
        with pytest.raises(drag.SolverError, match="time limit"):
            drag.solve(game, method="lp", time_limit=LIMIT)
        ((instance, worker),) = running
        assert worker.is_alive() and instance.getOptionValue("time_limit")[1] == 0
    finally:
        released.set()
    worker.join()
