import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dragpyomo as drag
from dragpyomo.solving.bounds.stage.solver import StageSolver
from support import (
    DEPOT_VALUE,
    PAPER_VALUE,
    SOLVERS,
    all_histories,
    answers,
    benchmark_game,
    diminishing,
    earned,
    games,
    tiny,
)


def assert_sound(solution, value):
    """The bounds bracket the value, and exact best responses confirm both guarantees."""
    guaranteed, conceded = earned(solution)
    chain = [solution.lower, guaranteed, value, conceded, solution.upper]
    assert np.diff(chain).min() >= -1e-7
    assert drag.verify(solution)[:2] == pytest.approx([solution.lower, solution.upper], abs=1e-7)


def raising_at(monkeypatch, owner, name, call, error):
    calls, original = itertools.count(), getattr(owner, name)

    def failing(*arguments):
        if next(calls) == call:
            raise error
        return original(*arguments)

    monkeypatch.setattr(owner, name, failing)


@settings(max_examples=2 * settings().max_examples)
@given(games(600), st.sampled_from([1e-6, 1e-6, 1e-2, 0.1, 10]))
def test_bounds_bracket_the_value_and_are_earned(game, gap):
    solution = drag.solve(game, method="bounds", gap=gap)
    assert solution.converged and solution.gap <= gap
    assert_sound(solution, drag.solve(game, method="lp", crosscheck=False).value)


@pytest.mark.parametrize("gap", [1e-6, 1e-3, 0.03, 0.3])
def test_bounds_are_earned_on_the_bundled_games(gap):
    for name, value in [("paper", PAPER_VALUE), ("depot", DEPOT_VALUE)]:
        solution = drag.solve(drag.load(name), method="bounds", gap=gap)
        assert solution.gap <= gap
        assert_sound(solution, value)


@pytest.mark.parametrize(
    ("game", "gap", "least", "greatest"),
    [
        (lambda: drag.load("paper-free"), 1e-6, -16.694280, -16.694279),
        (lambda: drag.load("paper-slip"), 1e-6, -16.364392, -16.364390),
        (lambda: benchmark_game("grid8-k2"), 1e-5, -27.16612, -27.16610),
        (lambda: benchmark_game("grid6-k3"), 1e-4, -16.86084, -16.86083),
        (lambda: benchmark_game("grid16-k2"), 1e-4, -54.4831, -54.4821),
        (lambda: benchmark_game("grid8-k3"), 1e-3, -19.33683, -19.33672),
        (lambda: benchmark_game("grid8-k4"), 0.15, -15.565, -15.395),
    ],
)
def test_large_games_overlap_an_independent_implementation(game, gap, least, greatest):
    solution = drag.solve(game(), gap=gap)
    assert solution.method == "bounds" and "tree is large" in solution.notes[0]
    assert solution.gap <= gap and solution.lower <= greatest and solution.upper >= least


def test_the_log_is_true_at_every_moment():
    log = drag.solve(drag.load("depot"), method="bounds").log
    assert len(log) > 3
    assert log["lower"].is_monotonic_increasing and log["upper"].is_monotonic_decreasing
    assert log["lower"].max() <= DEPOT_VALUE + 1e-8 and log["upper"].min() >= DEPOT_VALUE - 1e-8


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_stage_lp_can_be_inspected_and_solved_anywhere(slip, solver):
    for bound in ("lower", "upper"):
        model = drag.stage_lp(slip, bound=bound)
        pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
        assert pyo.value(model.game_value) == pytest.approx(slip.value, abs=1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_bounds_run_on_any_solver(solver):
    game = drag.load("depot").replace(horizon=3)
    solution = drag.solve(game, solver, "bounds", gap=1e-4)
    assert solution.converged and solution.solver == solver and solution.sizes["stage_lps"]
    assert_sound(solution, drag.solve(game).value)


def test_answers_do_not_depend_on_the_order_of_the_questions():
    game = drag.load("depot").replace(horizon=3)
    histories, solutions = all_histories(game), [drag.solve(game, method="bounds") for _ in "ab"]
    shuffled = random.Random(0).sample(histories, len(histories))
    assert answers(solutions[0], histories) == answers(solutions[1], shuffled)


@pytest.mark.parametrize(
    ("limit", "reason"),
    [({"time_limit": 0}, "time limit"), ({"memory_limit": 0.05}, "memory limit of 0.05 MB")],
)
def test_a_limit_returns_the_bounds_so_far(limit, reason):
    solution = drag.solve(drag.load("depot"), method="bounds", **limit)
    assert not solution.converged and reason in solution.stopped
    assert_sound(solution, DEPOT_VALUE)


@pytest.mark.parametrize("call", [2, 15, 40])
@pytest.mark.parametrize(
    ("error", "reason"), [(KeyboardInterrupt, "interrupted"), (drag.SolverError, "was not used")]
)
def test_an_interruption_or_a_failed_lp_returns_the_bounds_so_far(monkeypatch, call, error, reason):
    raising_at(monkeypatch, StageSolver, "propose", call, error)
    solution = drag.solve(drag.load("depot"), method="bounds")
    assert not solution.converged and reason in solution.stopped
    assert_sound(solution, DEPOT_VALUE)


def test_a_stage_lp_that_highs_did_not_finish_is_never_used():
    with pytest.raises(drag.SolverError, match="iteration limit"):
        drag.solve(drag.load("paper-slip"), options={"simplex_iteration_limit": 0})


def test_a_stall_is_noticed():
    solution = drag.solve(drag.load("paper-slip"), gap=0)
    assert "stalled" in solution.stopped and 0 < solution.gap < 1e-7


def test_a_map_too_large_for_the_memory_limit_is_refused():
    with pytest.raises(drag.LimitError, match="memory limit of 1 MB"):
        drag.solve(benchmark_game("grid16-k2").replace(horizon=5000), memory_limit=1)


def test_a_reward_that_may_read_the_past_is_refused():
    with pytest.raises(drag.InputError, match="MarkovReward"):
        drag.solve(tiny(reward=diminishing), method="bounds")
    with pytest.raises(drag.InputError, match=r"not \.allocations"):
        drag.solve(tiny(reward=drag.MarkovReward(diminishing)), method="bounds")


def test_solving_onward_tightens_the_gap_off_the_path(slip):
    history = "2 1/0 0/0"
    before, belief = slip.bounds_at(history), slip.belief(history)
    onward = drag.resume(slip, history, gap=1e-7)
    assert before.gap > 1e-4 and onward.gap <= 1e-7
    assert before.lower <= onward.value <= before.upper
    assert onward.value == pytest.approx(drag.value_at(slip.game, history, belief), abs=1e-5)
    assert slip.bounds_at(history) == before
    with pytest.raises(drag.InputError, match="does not follow"):
        onward.attacker("2 3/0")


def test_only_the_reachable_part_of_a_map_is_looked_at():
    edges = [(k, k + 1) for k in range(20_000)]
    game = drag.Game(edges=edges, start=5, assets=[2, 9], prior=[0.5, 0.5], threat=9, horizon=8)
    assert drag.solve(game, method="bounds").sizes["states"] < 50
    assert len(game._dynamics._stages) < 20
