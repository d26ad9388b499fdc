"""Threads, Ctrl-C, time limits, retries and noise, in the adapters to solvers."""

import gc
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

import dragpyomo as drag
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.solving.backends import highs
from support import SOLVERS, needs, tiny


@pytest.fixture(scope="module")
def value():
    return pytest.approx(drag.solve(tiny()).value, abs=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_solves_may_share_a_process(solver, value):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: drag.solve(tiny(), solver).value, range(8))) == [value] * 8


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
def test_the_number_of_threads_may_change(solver, value):
    for options in [{}, {"threads": 1}, {"threads": 2}, {"threads": 1}]:
        assert drag.solve(tiny(), solver, options=options).value == value


def holding(game):
    solver = highs.new_highs()
    highs.pass_program(solver, compile_model(drag.defender_lp(game)).program)
    return solver


def test_ctrl_c_stops_highs(monkeypatch):
    monkeypatch.setattr(highs, "_INTERRUPTIBLE_COLUMNS", 0)
    monkeypatch.setattr(highs, "_PATIENCE_SECONDS", 600)
    solver, presses = holding(drag.load("paper").replace(horizon=6)), []
    solver.setOptionValue("presolve", "off")

    def press_once(_):
        if not presses:
            presses.append(True)
            signal.raise_signal(signal.SIGINT)
            threading.Event().wait(0.5)

    solver.cbSimplexInterrupt.subscribe(press_once)
    with pytest.raises(KeyboardInterrupt):
        highs.optimum(solver)
    assert "HiGHS" not in [thread.name for thread in threading.enumerate()]
    assert solver.getModelStatus() == highspy.HighsModelStatus.kInterrupt


def test_a_retry_leaves_the_options_as_they_were(monkeypatch, value):
    solver, run, seen = holding(tiny()), highs._run, []

    def failing_twice(solver):
        seen.append(solver.getOptions().presolve)
        if len(seen) > 2:
            run(solver)

    monkeypatch.setattr(highs, "_run", failing_twice)
    fallbacks = [{"presolve": "off"}, {"presolve": "on", "small_matrix_value": 1e-8}]
    assert highs.optimum(solver, fallbacks).value == value
    assert seen == ["choose", "off", "on"]
    assert solver.getOptions().presolve == "choose"
    assert solver.getOptions().small_matrix_value == 1e-9


def test_the_log_of_highs_goes_to_standard_error(capfd):
    drag.solve(tiny(), options={"output_flag": True})
    out, err = capfd.readouterr()
    assert out == "" and "Optimal" in err


@needs("cbc")
@pytest.mark.parametrize(
    "options", [{"presolve": "bogus"}, {"sec": "soon"}, {"maxIterations": -5}, {"pr": 1}]
)
def test_cbc_does_not_ignore_a_bad_option(options):
    with pytest.raises(drag.InputError, match="does not accept"):
        drag.solve(tiny(), "cbc", options=options)


@needs("cbc")
def test_cbc_takes_good_options(value):
    assert drag.solve(tiny(), "cbc", options={"presolve": "off"}, time_limit=60).value == value


@pytest.fixture
def commercial(monkeypatch):
    """Stands in for any plugin: persistent, with a banner, and HiGHS inside. Lists its options."""
    factory, calls = pyo.SolverFactory, []

    class Plugin(PersistentSolver):
        def __init__(self):
            self.instance = None

        def available(self, exception_flag):
            print("A licence banner")
            return True

        def __del__(self):
            print("Freeing the licence")

        def version(self):
            return (1, 2, 3)

        def set_instance(self, model):
            self.instance = model

        def solve(self, model, load_solutions, options):
            os.write(1, b"A banner from C\n")
            calls.append(options)
            return factory("highs").solve(self.instance, load_solutions=load_solutions)

    class Factory:
        def __contains__(self, name):
            return True

        def __call__(self, name):
            return Plugin()

    monkeypatch.setattr(pyo, "SolverFactory", Factory())
    return calls


@pytest.mark.parametrize(
    ("solver", "option"),
    [("gurobi_direct", "TimeLimit"), ("cplex_persistent", "timelimit"), ("xpress", "timelimit")],
)
def test_a_plugin_gets_the_time_limit_and_prints_no_result(
    commercial, capfd, value, solver, option
):
    assert drag.solve(tiny(), solver, time_limit=100).value == value
    assert [0 < options[option] <= 100 for options in commercial] == [True, True]
    out, err = capfd.readouterr()
    assert out == "" and "licence banner" in err and "from C" in err


def test_a_plugin_that_fails_prints_no_result_either(commercial, capfd):
    model = drag.defender_lp(tiny())
    model.impossible = pyo.Constraint(expr=model.z[tiny().history(), "a", "a"] >= 2)
    with pytest.raises(drag.SolverError):
        drag.solve_model(model, "gurobi_persistent")
    gc.collect()
    assert capfd.readouterr().out == ""


def test_a_time_limit_that_cannot_be_passed_on_is_reported(commercial):
    with pytest.warns(drag.DragWarning, match="time_limit cannot be passed to other"):
        drag.solve(tiny(), "other", time_limit=100)
