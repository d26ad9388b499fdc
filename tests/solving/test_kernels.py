"""Each compiled kernel, against a plain statement of what it computes."""

import math
import pickle
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import dragpyomo as drag
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds import pools, programs, schedule, splits, stage_models, witnesses
from dragpyomo.solving.bounds import store as store_module
from dragpyomo.solving.bounds.shared_cuts import SharedCuts
from dragpyomo.solving.bounds.stages import COLD
from dragpyomo.solving.bounds.store import Store
from dragpyomo.solving.bounds.sweeping import stale_rules
from support import DEPOT_VALUE
from variants import variant

GAMES = {
    "plain": lambda: drag.load("paper-free").replace(horizon=math.inf),
    "slip": lambda: drag.load("paper-slip").replace(horizon=math.inf),
    "unseen": lambda: drag.load("paper-free").replace(horizon=math.inf, sight=0.5),
    "discount": lambda: drag.load("paper-slip").replace(horizon=math.inf, discount=0.9),
    "deadline": lambda: drag.load("paper-slip").replace(horizon=9),
}


@pytest.fixture
def trials_everywhere(monkeypatch):
    monkeypatch.setattr(store_module, "_FEW_STATES", 0)


@pytest.fixture(params=GAMES)
def store(request, trials_everywhere):
    """The tables of a search that has only begun."""
    game = GAMES[request.param]()
    store = Store(StateGraph(game.history()._position), 0, np.array(game.prior), Solver(), 100)
    search = schedule.Schedule(store)
    for _ in range(6):
        search.advance(0.0, math.inf)
    return store


@pytest.fixture
def random():
    return np.random.default_rng(0)


def some_problems(store, random):
    for state in random.permutation(len(store.graph))[:6].tolist():
        yield store.choices[state], random.dirichlet(np.ones(len(store.prior)))


def payoff_of_rule(store, rule, state, values):
    """The least, over the moves, of the reward and what the rule counts on next."""
    book, choice = store.fields.rules.arrays, store.choices[state]
    payoffs = (choice.rewards * book.z[rule]).sum((1, 2))
    for move, signal, child, chance in zip(
        choice.move, choice.signal, choice.child, choice.chances, strict=True
    ):
        terms = slice(*book.first_term[rule * store.fields.rules.signals + signal :][:2])
        payoffs[move] += chance * book.weights[terms] @ values[book.onward[terms], child]
    return payoffs.min()


def promise_of_play(choice, sigma, terms, promise_at):
    """For each type, the most that an allocation earns against σ and the cuts that follow."""
    worth = np.tensordot(sigma, choice.rewards, 1)
    for successor, name, weight in terms:
        g = int(successor)
        reach = sigma[choice.move[g]] * choice.chances[g] * weight * choice.likelihood[g]
        worth += reach * promise_at(int(name), choice.child[g])[:, None]
    return worth.max(1)


def test_the_built_in_stage_lps_have_the_optima_of_the_declared_ones(store, random):
    for choice, belief in some_problems(store, random):
        for bound, name in (store.cuts, "attack"), (store.points, "defend"):
            problem = choice, *bound.after(choice), belief
            fast = getattr(store.stages, name)(*problem)
            slow = getattr(stage_models, name)(stage_models.StageData(*problem), Solver())
            assert fast.is_optimal and fast.value == pytest.approx(slow.value, abs=1e-7)
            assert fast.sigma.sum() == pytest.approx(1) and fast.z.sum(1) == pytest.approx(belief)


@pytest.mark.parametrize("trace", [1e-13, 1e-10, 1e-7, 0.1])
def test_the_defender_counts_on_no_point_with_a_type_that_is_ruled_out(trace):
    # One move, one allocation and one signal. After the corners come a fair point and a lure.
    beliefs = np.column_stack([np.eye(3), [0.5, 0.5, 0], [0.5, 0.5 - trace, trace]])
    pool, belief = np.vstack([beliefs, [0, 0, 0, 1, 9]]), np.array([0.5, 0.5, 0])
    stage = np.zeros((1, 3, 1)), np.ones((1, 3, 1)), np.zeros((1, 1), np.int64), np.ones(1)
    found = programs.defend(*stage, pool, np.array([0]), np.array([5]), belief, COLD)
    assert found.is_optimal and found.value == pytest.approx(1)
    assert found.terms == pytest.approx(np.array([[0, 3, 1]]))


@pytest.mark.parametrize(("types", "values"), [(1, 1), (2, 1), (3, 4), (5, 2)])
def test_a_split_is_the_best_mixture_that_averages_to_the_belief(random, types, values):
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
    found = programs.split(np.vstack([beliefs, worth]), values, belief, COLD)
    assert plain.success and found.is_optimal and found.value == pytest.approx(-plain.fun)
    assert beliefs[:, found.terms[:, 1].astype(int)] @ found.terms[:, 2] == pytest.approx(belief)


@pytest.mark.parametrize("types", [2, 3, 4])
def test_pruning_drops_entries_and_leaves_both_bounds_as_they_were(random, types):
    beliefs = np.hstack([np.eye(types), random.dirichlet(np.ones(types), 60).T])
    points = np.vstack([beliefs, random.normal(size=types + 60)])
    cuts = np.vstack([random.normal(size=(types, 60)), np.ones(60), np.arange(60)])
    few_points = points.take(programs.needed_points(points, types), 1)
    few_cuts = cuts.take(programs.needed_cuts(cuts, types), 1)
    assert few_points.shape[1] < 40 and few_cuts.shape[1] < 40
    for belief in random.dirichlet(np.full(types, 0.5), 50):
        assert programs.hull(few_points, belief) == pytest.approx(programs.hull(points, belief))
        heights = belief @ cuts[:types]
        lowest = heights.min(), heights.argmin()
        assert witnesses.lowest_cut(few_cuts, belief) == pytest.approx(lowest)


def nonsense(random, start, end):
    """Terms that no solver would propose."""
    rows = [(g, random.integers(start[g], end[g]), random.random()) for g in range(len(start))]
    return np.array(rows, float).reshape(-1, 3)


def test_any_proposal_gives_a_cut_that_its_play_earns(store, random):
    for choice, _ in some_problems(store, random):
        pool, start, end = store.cuts.after(choice)
        numbers = choice.rewards, choice.likelihood, choice.move, choice.chances
        proposed = random.random(len(choice.rewards)), nonsense(random, start, end)
        cut, sigma, terms = witnesses.earned_cut(*numbers, pool, start, *proposed)

        def promise_at(name, state):
            there = store.cuts.at(state)
            return there[:-2, there[-1] == name][:, 0]

        assert sigma.sum() == pytest.approx(1) and terms[:, 2] == pytest.approx(1)
        assert cut[:-2] == pytest.approx(promise_of_play(choice, sigma, terms, promise_at))


def test_any_proposal_gives_a_point_that_its_play_earns(store, random):
    for choice, belief in some_problems(store, random):
        pool, start, end = store.points.after(choice)
        proposed = random.random(choice.rewards.shape[1:]), nonsense(random, start, end)
        tau, terms = witnesses.fitted_rule(belief, *proposed, choice.likelihood, pool, start)
        z = belief[:, None] * tau
        shared = np.zeros((len(start), len(pool)))
        for g, column, weight in terms:
            shared[int(g)] += weight * pool[:, int(column)]
        assert tau.sum(1) == pytest.approx(1)
        assert shared[:, :-2] == pytest.approx((choice.likelihood * z).sum(2))
        future = np.bincount(choice.move, choice.chances * shared[:, -2], len(choice.rewards))
        numbers = choice.rewards, choice.move, choice.chances, pool, belief, tau, terms
        least = ((choice.rewards * z).sum((1, 2)) + future).min()
        assert witnesses.earned_value(*numbers) == pytest.approx(least)


def test_posteriors_follow_bayes_rule(store, random):
    for choice, belief in some_problems(store, random):
        z = belief[:, None] * random.dirichlet(np.ones(choice.rewards.shape[2]), len(belief))
        sigma = random.dirichlet(np.ones(len(choice.rewards)))
        found = witnesses.posteriors(choice.likelihood, choice.move, choice.chances, z, sigma)
        joint = (choice.likelihood * z).sum(2) * (sigma[choice.move] * choice.chances)[:, None]
        assert found[0].tolist() == list(range(len(joint)))
        assert found[1][:, None] * found[2] == pytest.approx(joint)


def test_every_cut_is_what_its_play_concedes_twins_and_blind_policies_too(store):
    cuts, blind, size = store.cuts, store.blind, len(store.graph)
    made = cuts.gather(np.arange(cuts.newest + 1))
    seeds = blind.plays(*np.divmod(np.arange(len(blind.promises) * size), size))
    assert isinstance(cuts, SharedCuts) == store.graph.is_timed

    def promise_at(name, state):
        assert name < 0 or made.state[name] == state
        return made.columns[name, :-2] if name >= 0 else blind.promises[-1 - name, state]

    for entries in made, seeds:
        for at in range(len(entries.state)):
            one = entries.take(np.array([at]))
            conceded = promise_of_play(
                store.choices[one.state[0]], one.plays, one.terms, promise_at
            )
            assert one.columns[0, :-2] == pytest.approx(conceded, abs=1e-8)


def test_a_sweep_applies_a_rule_at_each_state_in_turn(store):
    fields, states = store.fields, np.arange(len(store.graph))
    for rule in range(fields.rules.count)[-5:]:
        belief = fields.rules.arrays.belief[rule]
        fields.values[belief, ::2] -= 1
        expected = fields.values[: fields.count].copy()
        for state in states:
            payoff = payoff_of_rule(store, rule, state, expected)
            expected[belief, state] = max(expected[belief, state], payoff)
        fields.sweep([rule], 0.0, states)
        assert fields.values[: fields.count] == pytest.approx(expected, abs=1e-9)


def test_after_sweeps_and_floods_each_value_is_earned_by_its_rule(store):
    fields = store.fields
    for (belief, state), value in np.ndenumerate(fields.values[: fields.count]):
        rule = fields.witnesses[belief, state]
        assert value <= payoff_of_rule(store, rule, state, fields.values) + 1e-12


def test_one_flood_reaches_what_repeated_sweeps_tend_to():
    game = GAMES["plain"]()
    store = Store(StateGraph(game.history()._position), 0, np.array(game.prior), Solver(), 100)
    fields = store.fields
    number = fields.add_belief(np.array([0.45, 0.55]))
    expected = np.full((fields.count, len(store.graph)), -2.0)
    for state in np.tile(np.arange(len(store.graph)), 1_000):
        expected[number, state] = payoff_of_rule(store, fields.pooling[number], state, expected)
    assert fields.values[number] == pytest.approx(expected[number], abs=1e-9)


def test_the_support_of_a_point_is_all_that_it_rests_on(store):
    fields, book = store.fields, store.fields.rules.arrays
    found, waiting = set(), [(fields.number(store.prior), 0)]
    while waiting:
        if (point := waiting.pop()) not in found:
            found.add(point)
            choice, lists = store.choices[point[1]], fields.witnesses[point] * fields.rules.signals
            for signal, child in zip(choice.signal, choice.child, strict=True):
                terms = slice(*book.first_term[lists + signal :][:2])
                waiting += [(onward, child) for onward in book.onward[terms]]
    is_used = np.zeros((fields.count, len(store.graph)), bool)
    is_used[fields.number(store.prior), 0] = True
    fields.mark_support(is_used)
    assert set(zip(*is_used.nonzero(), strict=True)) == found


def test_a_rule_is_stale_if_another_field_that_it_counts_on_has_risen(store, random):
    fields, book, signals = store.fields, store.fields.rules.arrays, store.fields.rules.signals
    rules, raised_at = np.arange(fields.rules.count), random.integers(0, 2, fields.count)
    book.tried_at[:] = 1

    def is_stale(rule):
        onward = book.onward[
            book.first_term[rule * signals] : book.first_term[(rule + 1) * signals]
        ]
        return raised_at[onward[onward != book.belief[rule]]].any()

    found = stale_rules(book, np.tile(rules, 2).astype(np.int32), raised_at, 2)
    assert found.tolist() == list(filter(is_stale, rules))


def test_offers_and_the_nearest_belief(store, random):
    fields, count = store.fields, store.fields.count
    beliefs, allocations = fields.beliefs[:, :count], fields.allocations[:count]
    for choice, belief in some_problems(store, random):
        distances = np.abs(beliefs.T - belief).sum(1)
        nearest = distances.argmin(), distances.min()
        assert splits.nearest(fields.beliefs, count, belief) == pytest.approx(nearest)
        payoffs = (choice.rewards[:, :, allocations] * beliefs).sum(1)
        for g in np.flatnonzero(choice.signal == 0):
            payoffs[choice.move[g]] += choice.chances[g] * fields.values[:count, choice.child[g]]
        offers = splits.Splits(fields)._offers(choice, 0, choice.rewards)
        assert offers == pytest.approx(np.vstack([beliefs, payoffs]))


def test_a_split_that_was_not_solved_is_never_used(monkeypatch):
    solved, failures = splits.Splits._split, []

    def failing(*arguments):
        failures.append(arguments)
        if len(failures) == 50:  # The search might never reach its gap.
            raise KeyboardInterrupt
        return solved(*arguments)._replace(is_optimal=False, value=math.inf, terms=None)

    monkeypatch.setattr(splits.Splits, "_split", failing)
    solution = drag.solve(GAMES["plain"](), method="bounds")
    assert failures
    assert drag.verify(solution)[:2] == pytest.approx([solution.lower, solution.upper])


@pytest.mark.parametrize("name", ["depot", "lookout"])
def test_the_searches_can_take_turns_and_resume(trials_everywhere, monkeypatch, name):
    for setting in "_FIRST_TURN", "_LEAST_TURN":
        monkeypatch.setattr(schedule, setting, 20)
    game = drag.load(name) if name == "depot" else variant(name, horizon=5)
    value = DEPOT_VALUE if name == "depot" else drag.solve(game, method="lp").value
    rough = drag.solve(game, method="bounds", gap=1e-2)
    for solution in rough, drag.resume(rough, gap=1e-7):
        assert solution.converged and solution.lower - 1e-7 <= value <= solution.upper + 1e-7
        assert drag.verify(solution)[:2] == pytest.approx([solution.lower, solution.upper])


@pytest.mark.parametrize("few_states", [0, 5_000], ids=["trials first", "descent alone"])
def test_forgetting_entries_loses_none_that_the_proof_needs(monkeypatch, few_states):
    monkeypatch.setattr(store_module, "_FEW_STATES", few_states)
    monkeypatch.setattr(schedule, "_FIRST_TURN", 20)
    monkeypatch.setattr(pools, "_FIRST_COMPACTION", 10)
    monkeypatch.setattr(pools, "_SMALLEST_PRUNED", 3)
    solution = drag.solve(drag.load("depot"), method="bounds")
    assert drag.verify(solution)[:2] == pytest.approx([DEPOT_VALUE] * 2, abs=1e-4)


def test_a_move_that_risks_a_trap_is_never_made_whatever_is_proposed():
    edges = [("s", "a", 0.1, {"a": 0.99, "pit": 0.01}), ("s", "a", 3), ("pit", "pit", 0)]
    rules = {"assets": ["a"], "prior": [1], "threat": 9, "horizon": math.inf}
    game = drag.Game(edges=edges, directed=True, start="s", **rules)
    solution = drag.solve(game)
    assert solution.value == pytest.approx(3 - 9) and solution.attacker().tolist() == [0, 1]
    store = Store(StateGraph(game.history()._position), 0, np.ones(1), Solver(), 100)
    pool, start, _ = store.cuts.after(choice := store.choices[0])
    reckless = SimpleNamespace(sigma=np.array([0.5, 0.5]), terms=np.zeros((0, 3)))
    assert store.cuts._entry(choice, pool, start, reckless).play.tolist() == [0, 1]


@pytest.mark.parametrize("bound", ["lower", "upper"])
def test_a_stage_lp_survives_pickling(slip, bound):
    model = pickle.loads(pickle.dumps(drag.stage_lp(slip, bound=bound)))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert pyo.value(model.game_value) == pytest.approx(slip.value, abs=1e-3)
