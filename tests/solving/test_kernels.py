"""Each kernel of the stage LPs, against a plain statement of what it computes."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog
from searches import payoffs_of_play, some_problems, store_of

import dragpyomo as drag
from dragpyomo.dynamics.players import DEFENDER, SOLE, Player
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.guarantees import bound as envelopes
from dragpyomo.solving.bounds.records import continuations_of
from dragpyomo.solving.bounds.search.posteriors import posteriors
from dragpyomo.solving.bounds.stage import programs
from dragpyomo.solving.bounds.stage.earning import earned
from dragpyomo.solving.bounds.stage.envelopes import EnvelopeTable
from dragpyomo.solving.bounds.stage.models import StageModel
from dragpyomo.solving.bounds.stage.programs import COLD, NO_ALARM, Proposal
from support import DEPOT_VALUE


def bound_and_beliefs(store, player, belief):
    """A player's bound, its own belief, and its opponent's."""
    if player is DEFENDER:
        return store.points, belief, np.ones(1)
    return store.cuts, np.ones(1), belief


@pytest.mark.parametrize("player", Player)
def test_the_built_in_stage_lp_has_the_optimum_of_the_declared_one(store, random, player):
    for game, belief in some_problems(store, random):
        bound, own, opposing = bound_and_beliefs(store, player, belief)
        problem = bound.views(game)[1], bound.after(game), own, opposing
        fast = bound.solver.propose(game, *problem)
        slow = StageModel(store.graph.dynamics, player, game.stage, *problem).solved(Solver())
        assert len(fast.basis) and fast.value == pytest.approx(slow.value, abs=1e-7)
        for found in fast, slow:
            assert found.flow.sum(1) == pytest.approx(own)
            assert found.opposing_flow.sum(1) == pytest.approx(opposing)


@pytest.mark.parametrize(("types", "attackers"), [(1, 1), (3, 1), (1, 3), (2, 2), (3, 4)])
def test_the_players_stage_lps_are_duals_whichever_has_types(random, types, attackers):
    """At a last stage both give the value of one matrix game, and each earns it."""
    rewards = random.normal(size=(types, 3, attackers, 4))
    beliefs = random.dirichlet(np.ones(types)), random.dirichlet(np.ones(attackers))
    none, values = np.zeros(0, np.int64), []
    for own, (belief, opposing) in (
        (rewards, beliefs),
        (-rewards.transpose(2, 3, 0, 1).copy(), beliefs[::-1]),
    ):
        view = own, np.zeros((0, *own.shape[:2])), np.zeros((0, *own.shape[2:]))
        table = np.zeros((types + attackers, 0))
        found = programs.stage_lp(*view, table, none, none, belief, opposing, COLD, NO_ALARM)
        payoffs, _, _ = earned(*view, table, none, none, belief, found.flow, found.continuations)
        assert found.is_optimal and payoffs @ opposing == pytest.approx(found.value)
        values.append(found.value)
    assert values[0] == pytest.approx(-values[1])


def test_the_alarm_ends_an_lp_with_no_optimum(random):
    none, rewards = np.zeros(0, np.int64), random.normal(size=(2, 9, 1, 9))
    view = rewards, np.zeros((0, 2, 9)), np.zeros((0, 1, 9))
    problem = *view, np.zeros((3, 0)), none, none, np.full(2, 0.5), np.ones(1), COLD
    assert programs.stage_lp(*problem, NO_ALARM).is_optimal
    assert not programs.stage_lp(*problem, NO_ALARM + 1).is_optimal


@pytest.mark.parametrize("trace", [1e-13, 1e-10, 1e-7, 0.1])
def test_the_defender_counts_on_no_point_with_a_type_that_is_ruled_out(trace):
    # One move, one allocation and one signal. After the corners come a fair point and a lure.
    beliefs = np.column_stack([np.eye(3), [0.5, 0.5, 0], [0.5, 0.5 - trace, trace]])
    table, belief = np.vstack([beliefs, [0, 0, 0, 1, 9]]), np.array([0.5, 0.5, 0])
    view = np.zeros((3, 1, 1, 1)), np.ones((1, 3, 1)), np.ones((1, 1, 1))
    found = programs.stage_lp(
        *view, table, np.array([0]), np.array([5]), belief, np.ones(1), COLD, NO_ALARM
    )
    assert found.is_optimal and found.value == pytest.approx(1)
    assert found.continuations.tolist() == [(0, 3, pytest.approx(1))]


@pytest.mark.parametrize(("types", "values"), [(1, 1), (2, 1), (3, 4), (5, 2)])
def test_the_best_mixture_averages_to_the_belief(random, types, values):
    beliefs = np.hstack([np.eye(types), random.dirichlet(np.ones(types), 40).T])
    worth, belief = random.normal(size=(values, types + 40)), random.dirichlet(np.ones(types))
    plain = linprog(
        [-1] + [0] * (types + 40),
        np.column_stack([np.ones(values), -worth]),
        np.zeros(values),
        np.column_stack([np.zeros(types), beliefs]),
        belief,
        [(None, None)] + [(0, None)] * (types + 40),
    )
    found = programs.best_mixture(np.vstack([beliefs, worth]), belief, COLD)
    assert plain.success and found.is_optimal and found.value == pytest.approx(-plain.fun)
    mixed = beliefs[:, found.continuations["target"]] @ found.continuations["weight"]
    assert mixed == pytest.approx(belief)


@pytest.mark.parametrize(("types", "others"), [(2, 1), (4, 1), (1, 2), (1, 4), (2, 2)])
def test_pruning_drops_guarantees_and_leaves_the_bound_as_it_was(random, types, others):
    beliefs = np.hstack([np.eye(types), random.dirichlet(np.ones(types), 60).T])
    payoffs = random.normal(size=(others, types + 60))
    kept = programs.needed(np.vstack([beliefs, payoffs]), types)
    assert len(kept) < 40
    for _ in range(50):
        belief, opposing = (random.dirichlet(np.full(size, 0.5)) for size in (types, others))
        table = np.vstack([beliefs, opposing @ payoffs])
        whole = programs.hull(table, 0, types + 60, belief)
        assert programs.hull(table.take(kept, 1), 0, len(kept), belief) == pytest.approx(whole)
        if types == 1:
            few = np.vstack([beliefs, payoffs]).take(kept, 1)
            assert kept[programs.best_column(few, 0, len(kept), opposing)] == table[1].argmax()


def test_the_table_of_envelopes_keeps_each_states_own(random):
    table, plain = EnvelopeTable(3, 5), [[] for _ in range(5)]
    for number, state in enumerate(random.integers(0, 5, 400).tolist()):
        if number % 37 == 0:
            plain[state] = plain[state][::2]
            table[state] = table[state].take(np.arange(0, len(table[state].numbers), 2))
        plain[state].append([*(column := random.random(3)), number])
        assert table.append(state, column[:1], column[1:], number) == len(plain[state])
    for state, columns in enumerate(plain):
        assert np.vstack(table[state]).T.tolist() == columns


@pytest.mark.parametrize("player", Player)
def test_any_proposal_gives_a_guarantee_that_its_play_earns(store, random, player):
    for game, belief in some_problems(store, random):
        bound, own, _ = bound_and_beliefs(store, player, belief)
        (view, _), (table, _, start, end) = bound.views(game), bound.after(game)
        # A play that no solver would propose.
        size, flow = len(start), random.random(view.rewards.shape[:2])
        wild = continuations_of(np.arange(size), random.integers(start, end), random.random(size))
        columns = np.arange(table.shape[1])
        payoffs, strategy, continuations = earned(*view, table, columns, start, own, flow, wild)

        shared = np.zeros((size, len(own)))
        for g, column, weight in continuations.tolist():
            assert start[g] <= column < end[g]
            shared[g] += weight * table[: len(own), column]
        assert strategy.sum(0) == pytest.approx(1)
        assert shared == pytest.approx(np.einsum("k,ak,gka->gk", own, strategy, view.sent))
        later = table[len(own) :].T
        play = view, own, strategy, continuations
        assert payoffs == pytest.approx(
            payoffs_of_play(*play, lambda _, at, later=later: later[at])
        )


def test_posteriors_follow_bayes_rule(store, random):
    for game, belief in some_problems(store, random):
        z = belief[:, None] * random.dirichlet(np.ones(game.rewards.shape[3]), len(belief))
        sigma = random.dirichlet(np.ones(len(game.rewards)))
        found = posteriors(game.likelihood, game.move, game.chances, z, sigma[None])
        joint = (game.likelihood * z).sum(2) * (sigma[game.move] * game.chances)[:, None]
        assert found[0].tolist() == list(range(len(joint)))
        assert found[1][:, None] * found[2] == pytest.approx(joint)


def test_forgetting_guarantees_loses_none_that_the_proof_needs(monkeypatch):
    monkeypatch.setattr(envelopes, "_FIRST_COMPACTION", 10)
    monkeypatch.setattr(envelopes, "_SMALLEST_PRUNED", 3)
    solution = drag.solve(drag.load("depot"), method="bounds")
    assert drag.verify(solution)[:2] == pytest.approx([DEPOT_VALUE] * 2, abs=1e-4)


def test_a_move_that_risks_a_trap_is_never_made_whatever_is_proposed():
    edges = [("s", "a", 0.1, {"a": 0.99, "pit": 0.01}), ("s", "a", 3), ("pit", "pit", 0)]
    rules = {"assets": ["a"], "prior": [1], "threat": 9, "horizon": math.inf}
    game = drag.Game(edges=edges, directed=True, start="s", **rules)
    solution = drag.solve(game)
    assert solution.value == pytest.approx(3 - 9) and solution.attacker().tolist() == [0, 1]
    store = store_of(game)
    cuts, start = store.cuts, store.games[0]
    reckless = Proposal(
        True, 0.0, np.full((1, 2), 0.5), None, continuations_of([], [], []), None, COLD
    )
    cut = cuts.earned(start, cuts.views(start)[0], cuts.after(start), np.ones(1), reckless)
    assert cut.strategy[:, SOLE].tolist() == [0, 1]


@pytest.mark.parametrize("bound", ["lower", "upper"])
def test_a_stage_lp_survives_pickling(slip, bound):
    model = pickle.loads(pickle.dumps(drag.stage_lp(slip, bound=bound)))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert pyo.value(model.game_value) == pytest.approx(slip.value, abs=1e-3)
