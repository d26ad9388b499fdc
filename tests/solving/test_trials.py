"""Trials as a whole: on several threads, on free loops, and when they are stopped."""

import itertools
import math
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from searches import GAMES, star, store_of, trials_everywhere

import dragpyomo as drag
from dragpyomo.solving.bounds import run
from dragpyomo.solving.bounds.guarantees import store
from dragpyomo.solving.bounds.search import schedule, trials
from dragpyomo.solving.bounds.search.descent import Descent
from dragpyomo.solving.settings import Settings
from support import DEPOT_VALUE, benchmark_game, earned, games
from variants import variant

FREE_LOOP = [
    *[("c", "d", 0), ("c", "e", 0), ("s", "d", 0), ("c", "f", 2), ("d", "g", 1)],
    *[("f", "g", 1), ("s", "c", 3), ("e", "a", 4), ("e", "b", 4)],
]


def assert_proved(solution):
    assert drag.verify(solution)[:2] == pytest.approx([solution.lower, solution.upper], abs=1e-7)


@pytest.fixture
def crowded(monkeypatch):
    """Every thread starts at once, in long rounds, so that they get in each other's way."""
    monkeypatch.setattr(trials, "_WORK_TO_JOIN", 1e-9)
    monkeypatch.setattr(trials, "_LEAST_WORK", 2_000_000)


@given(games(600), st.sampled_from([1e-6, 1e-2]))
def test_trials_bracket_the_value_with_bounds_that_are_earned(game, gap):
    with trials_everywhere():
        solution = drag.solve(game, method="bounds", gap=gap)
    value = drag.solve(game, method="lp", crosscheck=False).value
    guaranteed, conceded = earned(solution)
    assert np.diff([solution.lower, guaranteed, value, conceded, solution.upper]).min() >= -1e-7
    assert solution.converged
    assert_proved(solution)


@pytest.mark.parametrize("name", GAMES)
def test_any_number_of_threads_gives_bounds_that_are_true_at_every_moment(crowded, name):
    with trials_everywhere():
        found = [drag.solve(GAMES[name](), method="bounds", gap=1e-6, threads=n) for n in (1, 8)]
    for solution, other in itertools.permutations(found):
        assert solution.converged and solution.log["lower"].max() <= other.log["upper"].min() + 1e-9
        assert_proved(solution)


@pytest.mark.parametrize("horizon", [math.inf, 20])
def test_threads_that_race_on_a_larger_map_leave_a_proof(crowded, horizon):
    solution = drag.solve(benchmark_game("grid8-k3").replace(horizon=horizon), gap=3e-3, threads=8)
    assert solution.converged
    assert_proved(solution)


def test_as_many_threads_walk_as_are_asked_for_and_none_is_left(crowded, monkeypatch):
    walkers, walk, before = set(), trials.walk, threading.active_count()
    monkeypatch.setattr(trials, "compile_for", lambda *_: None)
    monkeypatch.setattr(
        trials, "walk", lambda walker, seed: (walkers.add(walker), walk(walker, seed))
    )
    drag.solve(benchmark_game("grid8-k3"), gap=1e-2, threads=3)
    assert len(walkers) == 3 and threading.active_count() <= before


def test_with_one_thread_a_run_repeats_exactly():
    game = benchmark_game("grid8-k3").replace(horizon=math.inf)
    first, second = (
        drag.solve(game, gap=3e-3, threads=1).log.drop(columns="seconds") for _ in "12"
    )
    assert len(first) > 5 and first.equals(second)


@pytest.mark.parametrize("name", ["depot", "lookout"])
@pytest.mark.parametrize("most_beliefs", [8, 20_000])
def test_descent_joins_in_once_the_dictionary_is_full_and_both_resume(
    monkeypatch, name, most_beliefs
):
    monkeypatch.setattr(store, "_MOST_BELIEFS", most_beliefs)
    monkeypatch.setattr(schedule, "_LEAST_TURN", 20)
    turns, take_over = [], Descent.take_over
    monkeypatch.setattr(Descent, "take_over", lambda self: turns.append(take_over(self)))
    game = drag.load(name) if name == "depot" else variant(name, horizon=5)
    value = DEPOT_VALUE if name == "depot" else drag.solve(game, method="lp").value
    with trials_everywhere():
        rough = drag.solve(game, method="bounds", gap=1e-2)
        for solution in rough, drag.resume(rough, gap=1e-7):
            assert solution.converged and solution.lower - 1e-7 <= value <= solution.upper + 1e-7
            assert_proved(solution)
    assert turns or most_beliefs > 8


@pytest.mark.parametrize("sight", [1, 0.5])
def test_a_free_loop_does_not_stall_the_search(sight):
    rules = {"assets": ["a", "b"], "prior": [0.4, 0.6], "threat": 20, "horizon": math.inf}
    solution = drag.solve(drag.Game(edges=FREE_LOOP, start="s", sight=sight, **rules), gap=1e-4)
    assert solution.converged and solution.value == pytest.approx(-9.6, abs=1e-3)
    assert_proved(solution)


def endless(edges, assets, prior, threat, **keys):
    rules = {"assets": assets, "prior": prior, "threat": threat, "horizon": math.inf}
    return drag.Game(edges=edges, start="s", **rules, **keys)


def test_a_way_out_of_a_free_loop_is_tried_even_if_it_ties_with_nothing():
    edges = [
        ("s", "c", 0),
        ("s", "d", 2),
        ("s", "e", 0),
        ("e", "e", 0),
        ("e", "f", 1),
        ("e", "b", 2),
    ]
    edges += [("f", "b", 1), ("d", "a", 1), ("d", "b", 1), ("c", "g", 1)]
    solution = drag.solve(endless(edges, ["a", "b"], [0.39, 0.61], 5), gap=1e-4)
    assert solution.converged
    assert_proved(solution)


def test_a_trap_that_trials_look_into_stays_out_of_the_proof():
    edges = [tuple(pair) for pair in ["sm", "ma", "mb", "st", "tt"]]
    assert_proved(drag.solve(endless(edges, ["a", "b"], [0.4, 0.6], 5, directed=True)))


@pytest.mark.parametrize("order", [1, -1])
def test_an_allocation_that_just_breaks_even_on_a_loop_leaves_a_proof(order):
    menu = [{"name": "supply", "gives": {"a": 1}, "cost": 0.3}, {"name": "idle"}][::order]
    edges = [("s", "m", 1.7), ("m", "a", 1), ("m", "b", 2)]
    assert_proved(drag.solve(endless(edges, ["a", "b"], [0.3, 0.7], 5, allocations=menu)))


def test_a_stall_for_fear_of_a_trap_says_so():
    edges = [("s", "a", 0.1, {"a": 0.99, "t": 0.01}), ("s", "a", 3), ("t", "t", 1)]
    store = store_of(endless(edges, ["a"], [1], 9, directed=True))
    search = run._Run(store, store.graph.root, Settings(), 0.0, None)
    assert "kept from t" in search._cause_of_stall(1.0) and "precision" in search._cause_of_stall(
        0.0
    )


class Stocked(drag.CustomGame):
    """The paper's map, with two stages' supplies. Every loop is free while the Defender idles."""

    types, prior, start, horizon = (1, 3), (0.4, 0.6), (14, 2), math.inf

    def moves(self, state):
        cells = (cell for cell in range(16) if cell not in (9, 10))
        return [cell for cell in cells if math.dist(divmod(cell, 4), divmod(state[0], 4)) == 1]

    def allocations(self, state):
        return ["idle", *self.types] if state[1] else ["idle"]

    def reward(self, state, type, move, allocation):
        return (allocation == type) - 25 * (move == type)

    def outcomes(self, state, type, move, allocation):
        following = move, state[1] - (allocation != "idle")
        return {(allocation, None if move in self.types else following): 1}


def test_a_stock_that_makes_every_loop_free_does_not_stall_the_search():
    solution = drag.solve(Stocked(), gap=1e-6)
    assert solution.converged and solution.value == pytest.approx(-13.8, abs=1e-4)
    assert_proved(solution)


@pytest.mark.parametrize("horizon", [math.inf, 2])
def test_a_node_with_thousands_of_roads_is_solved_by_small_lps(monkeypatch, horizon):
    monkeypatch.delattr(schedule, "Descent")
    solution = drag.solve(star(3_000, horizon), method="bounds", gap=1e-3)
    assert solution.converged
    assert_proved(solution)


@pytest.mark.parametrize("stop", ["interrupted", "time limit"])
def test_a_stop_in_the_middle_of_a_round_sounds_the_alarm_and_keeps_the_bounds(monkeypatch, stop):
    walk, wait, rounds, is_late = trials.walk, trials.wait, itertools.count(), []

    def stopping(futures, seconds):
        if is_late and stop == "interrupted":
            raise KeyboardInterrupt
        return wait(futures, seconds)

    def never_ending(walker, seed):
        walk(walker, seed)
        if next(rounds) == 3:
            is_late.append(True)
            while not walker.round.alarm[0]:
                pass

    for module in trials, run:
        monkeypatch.setattr(module, "search_time", lambda: 1e9 * bool(is_late))
    monkeypatch.setattr(trials, "compile_for", lambda *_: None)
    monkeypatch.setattr(trials, "walk", never_ending)
    monkeypatch.setattr(trials, "wait", stopping)
    limit = None if stop == "interrupted" else 1e6
    solution = drag.solve(benchmark_game("grid8-k3"), time_limit=limit, threads=1)
    assert stop in solution.stopped and solution.sizes["stage_lps"]
    assert_proved(solution)


@pytest.mark.parametrize(
    ("limits", "remedy"), [({"memory_limit": 0.5}, "higher memory limit"), ({}, "finite horizon")]
)
def test_a_stall_for_want_of_beliefs_says_so(monkeypatch, limits, remedy):
    monkeypatch.setattr(store, "_MOST_BELIEFS", 20_000 if limits else 6)
    monkeypatch.setattr(store, "_FIELD_SHARE", 0.01 if limits else 0.6)
    monkeypatch.setattr(store.Store, "nbytes", 0)
    monkeypatch.setattr(run._Run, "_gathering_bytes", lambda _: 0)
    monkeypatch.setattr(run, "_LONG_PATIENCE", 2_000)
    solution = drag.solve(benchmark_game("grid8-k3").replace(horizon=math.inf), threads=1, **limits)
    assert "stalled with no room" in solution.stopped and remedy in solution.stopped
    assert_proved(solution)


@pytest.mark.parametrize("name", GAMES)
def test_a_resume_with_no_time_at_all_keeps_the_bounds_and_their_proof(monkeypatch, name):
    monkeypatch.setattr(run, "_GRACE_SECONDS", -1)
    with trials_everywhere():
        rough = drag.solve(GAMES[name](), method="bounds", gap=1e-4)
        again = drag.resume(rough, gap=0, time_limit=0)
    assert (again.lower, again.upper) == pytest.approx((rough.lower, rough.upper))
    assert_proved(again)
