"""Each compiled kernel, against a plain statement of what it computes."""

import math
import pickle
import runpy
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import dragpyomo as drag
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE, Player
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds import kernel
from dragpyomo.solving.bounds.fields import splits
from dragpyomo.solving.bounds.fields.sweeping import stale_strategies
from dragpyomo.solving.bounds.guarantees import bound as envelopes
from dragpyomo.solving.bounds.guarantees import store as store_module
from dragpyomo.solving.bounds.guarantees.shared_cuts import SharedCuts
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.records import continuations_of
from dragpyomo.solving.bounds.search import schedule
from dragpyomo.solving.bounds.search.steps import posteriors
from dragpyomo.solving.bounds.stage import programs
from dragpyomo.solving.bounds.stage.earning import earned
from dragpyomo.solving.bounds.stage.envelopes import EnvelopeTable
from dragpyomo.solving.bounds.stage.models import StageModel
from dragpyomo.solving.bounds.stage.programs import COLD, Proposal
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
        yield store.games[state], random.dirichlet(np.ones(len(store.prior)))


def bound_and_beliefs(store, player, belief):
    """A player's bound, its own belief, and its opponent's."""
    if player is DEFENDER:
        return store.points, belief, np.ones(1)
    return store.cuts, np.ones(1), belief


def payoff_of_strategy(store, number, state, values):
    """The least, over the moves, of the reward and what a field's strategy counts on next."""
    table, game = store.fields.strategies, store.games[state]
    arrays = table.arrays
    payoffs = (game.rewards[:, SOLE] * arrays.z[number].T).sum((1, 2))
    for move, signal, child, chance in zip(
        game.move, game.signal, game.child, game.chances, strict=True
    ):
        rows = slice(*arrays.first_continuation[number * table.signals + signal :][:2])
        payoffs[move] += chance * arrays.next_weight[rows] @ values[arrays.next_belief[rows], child]
    return payoffs.min()


def payoffs_of_play(view, belief, strategy, continuations, payoffs_of):
    """Against each of the opponent's types, the least that any of its actions leaves."""
    worth = np.einsum("k,ak,kajr->jr", belief, strategy, view.rewards)
    for g, target, weight in continuations.tolist():
        worth += weight * view.received[g] * payoffs_of(g, target)[:, None]
    return worth.min(1)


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
        found = programs.stage_lp(*view, table, none, none, belief, opposing, COLD)
        payoffs, _, _ = earned(*view, table, none, none, belief, found.flow, found.continuations)
        assert found.is_optimal and payoffs @ opposing == pytest.approx(found.value)
        values.append(found.value)
    assert values[0] == pytest.approx(-values[1])


@pytest.mark.parametrize("trace", [1e-13, 1e-10, 1e-7, 0.1])
def test_the_defender_counts_on_no_point_with_a_type_that_is_ruled_out(trace):
    # One move, one allocation and one signal. After the corners come a fair point and a lure.
    beliefs = np.column_stack([np.eye(3), [0.5, 0.5, 0], [0.5, 0.5 - trace, trace]])
    table, belief = np.vstack([beliefs, [0, 0, 0, 1, 9]]), np.array([0.5, 0.5, 0])
    view = np.zeros((3, 1, 1, 1)), np.ones((1, 3, 1)), np.ones((1, 1, 1))
    found = programs.stage_lp(*view, table, np.array([0]), np.array([5]), belief, np.ones(1), COLD)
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
            few = (
                np.vstack([beliefs, payoffs]).take(kept, 1),
                kept,
                np.array([0]),
                np.array([len(kept)]),
            )
            assert programs.best_column(*few, 0, opposing) == pytest.approx(
                (whole, table[1].argmax())
            )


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


def test_every_cut_is_what_its_play_concedes_twins_and_blind_policies_too(store):
    cuts, blind, size = store.cuts, store.blind, len(store.graph)
    made = cuts.gather(np.arange(cuts.initial, cuts.newest + 1))
    policies = blind.as_cuts(*np.divmod(np.arange(cuts.initial * size), size))
    assert isinstance(cuts, SharedCuts) == store.graph.is_timed

    for cut in made.guarantees() + policies.guarantees():
        game = store.games[cut.state]

        def payoffs_of(g, number, children=game.child):
            if number < cuts.initial:
                return -blind.promises[number, children[g]]
            assert made.state[number - cuts.initial] == children[g]
            return made.payoffs[number - cuts.initial]

        play = game.views(ATTACKER)[0], cut.belief, cut.strategy, cut.continuations
        assert cut.payoffs == pytest.approx(payoffs_of_play(*play, payoffs_of), abs=1e-8)


def test_a_sweep_applies_a_strategy_at_each_state_in_turn(store):
    fields, states = store.fields, np.arange(len(store.graph))
    for number in range(fields.strategies.count)[-5:]:
        belief = fields.strategies.arrays.belief[number]
        fields.values[belief, ::2] -= 1
        expected = fields.values[: fields.count].copy()
        for state in states:
            payoff = payoff_of_strategy(store, number, state, expected)
            expected[belief, state] = max(expected[belief, state], payoff)
        fields.sweep([number], 0.0, states)
        assert fields.values[: fields.count] == pytest.approx(expected, abs=1e-9)


def test_after_sweeps_and_floods_each_value_is_earned_by_its_strategy(store):
    fields = store.fields
    for (belief, state), value in np.ndenumerate(fields.values[: fields.count]):
        number = fields.played[belief, state]
        assert value <= payoff_of_strategy(store, number, state, fields.values) + 1e-12


def test_one_flood_reaches_what_repeated_sweeps_tend_to():
    game = GAMES["plain"]()
    store = Store(StateGraph(game.history()._position), 0, np.array(game.prior), Solver(), 100)
    fields = store.fields
    number = fields.add_belief(np.array([0.45, 0.55]))
    expected = np.full((fields.count, len(store.graph)), -2.0)
    for state in np.tile(np.arange(len(store.graph)), 1_000):
        expected[number, state] = payoff_of_strategy(store, fields.pooling[number], state, expected)
    assert fields.values[number] == pytest.approx(expected[number], abs=1e-9)


def next_beliefs(fields, number, signal, signals=1):
    arrays, lists = fields.strategies.arrays, number * fields.strategies.signals + signal
    return arrays.next_belief[slice(*arrays.first_continuation[[lists, lists + signals]])]


def test_the_support_of_a_point_is_all_that_it_rests_on(store):
    fields = store.fields
    found, waiting = set(), [(fields.number(store.prior), 0)]
    while waiting:
        if (point := waiting.pop()) not in found:
            found.add(point)
            game = store.games[point[1]]
            for signal, child in zip(game.signal, game.child, strict=True):
                waiting += [(b, child) for b in next_beliefs(fields, fields.played[point], signal)]
    is_used = np.zeros((fields.count, len(store.graph)), bool)
    is_used[fields.number(store.prior), 0] = True
    fields.mark_support(is_used)
    assert set(zip(*is_used.nonzero(), strict=True)) == found


def test_a_strategy_is_stale_if_another_field_that_it_counts_on_has_risen(store, random):
    fields, table = store.fields, store.fields.strategies
    numbers, raised_at = np.arange(table.count), random.integers(0, 2, fields.count)
    table.arrays.tried_at[:] = 1

    def is_stale(number):
        onward = next_beliefs(fields, number, 0, table.signals)
        return raised_at[onward[onward != table.arrays.belief[number]]].any()

    found = stale_strategies(table.arrays, np.tile(numbers, 2).astype(np.int32), raised_at, 2)
    assert found.tolist() == list(filter(is_stale, numbers))


def test_offers_and_the_nearest_belief(store, random):
    fields, count = store.fields, store.fields.count
    beliefs, allocations = fields.beliefs[:, :count], fields.allocations[:count]
    for game, belief in some_problems(store, random):
        distances, rewards = np.abs(beliefs.T - belief).sum(1), game.rewards[:, SOLE]
        nearest = distances.argmin(), distances.min()
        assert splits.nearest(fields.beliefs, count, belief) == pytest.approx(nearest)
        payoffs = (rewards[:, :, allocations] * beliefs).sum(1)
        for g in np.flatnonzero(game.signal == 0):
            payoffs[game.move[g]] += game.chances[g] * fields.values[:count, game.child[g]]
        offers = splits.Splits(fields)._columns(game, 0, rewards)
        assert offers == pytest.approx(np.vstack([beliefs, payoffs]))


def test_a_split_that_was_not_solved_is_never_used(monkeypatch):
    solved, failures = splits.Splits._split, []

    def failing(*arguments):
        failures.append(arguments)
        if len(failures) == 50:  # The search might never reach its gap.
            raise KeyboardInterrupt
        return solved(*arguments)._replace(is_optimal=False, value=math.inf, continuations=None)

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
def test_forgetting_guarantees_loses_none_that_the_proof_needs(monkeypatch, few_states):
    monkeypatch.setattr(store_module, "_FEW_STATES", few_states)
    monkeypatch.setattr(schedule, "_FIRST_TURN", 20)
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
    store = Store(StateGraph(game.history()._position), 0, np.ones(1), Solver(), 100)
    cuts, start = store.cuts, store.games[0]
    reckless = Proposal(True, 0.0, np.full((1, 2), 0.5), None, continuations_of([], [], []), COLD)
    cut = cuts.earned(start, cuts.views(start)[0], cuts.after(start), np.ones(1), reckless)
    assert cut.strategy[:, SOLE].tolist() == [0, 1]


@pytest.mark.parametrize("bound", ["lower", "upper"])
def test_a_stage_lp_survives_pickling(slip, bound):
    model = pickle.loads(pickle.dumps(drag.stage_lp(slip, bound=bound)))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    assert pyo.value(model.game_value) == pytest.approx(slip.value, abs=1e-3)


@pytest.fixture
def cached(tmp_path):
    """Makes a kernel afresh from one file, as a new process would."""
    (path := tmp_path / "small.py").write_text("def twice(x):\n    return 2 * x\n")
    return lambda: kernel.kernel(runpy.run_path(str(path), run_name=__name__)["twice"])


def test_a_kernel_is_compiled_again_once_any_source_has_changed(cached, monkeypatch):
    first, second = cached(), cached()
    assert first(2) == second(2) == 4 and second.stats.cache_hits
    monkeypatch.setattr(kernel, "_sources", lambda: 0)
    assert (third := cached())(2) == 4 and not third.stats.cache_hits


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_anew(cached, suffix):
    (first := cached())(2)
    (file,) = Path(first.stats.cache_path).glob(f"small.*.{suffix}")
    file.write_bytes(b"")
    assert cached()(2) == (third := cached())(2) == 4 and third.stats.cache_hits
