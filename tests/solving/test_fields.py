"""Each kernel of the trials, against a plain statement of what it computes."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.csgraph import shortest_path
from searches import GAMES, begun, payoffs_of_play, some_problems, star, store_of

from dragpyomo.dynamics.players import ATTACKER, SOLE
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.fields import pricing
from dragpyomo.solving.bounds.fields.fields import RISING, UNFILLED
from dragpyomo.solving.bounds.fields.seeds import belief_grid, seed
from dragpyomo.solving.bounds.fields.splits import Split, best_split
from dragpyomo.solving.bounds.fields.spreading import NONE, enter, retry, spread
from dragpyomo.solving.bounds.fields.support import support
from dragpyomo.solving.bounds.plays import continuations_in
from dragpyomo.solving.bounds.search.corridor import Corridor
from dragpyomo.solving.bounds.shared_cuts import shelves
from dragpyomo.solving.bounds.shared_cuts.replies import best_reply
from dragpyomo.solving.bounds.stage.models import StageModel
from dragpyomo.solving.bounds.stage.programs import NO_ALARM
from support import benchmark_game


def onward(fields, strategy, signal):
    found = fields.plays.take(np.array([strategy]))[1]
    return found[found["successor"] == signal]


def payoff_of_strategy(store, strategy, state, values):
    """The least, over the moves, of the reward and what a field's strategy counts on next."""
    fields, game = store.fields, store.games[state]
    belief = fields.beliefs[:, fields.plays.records["owner"][strategy]]
    z = (fields.plays.take(np.array([strategy]))[0] * belief).T
    payoffs = (game.rewards[:, SOLE] * z).sum((1, 2))
    for move, signal, child, chance in zip(
        game.move, game.signal, game.child, game.chances, strict=True
    ):
        later = onward(fields, strategy, signal)
        payoffs[move] += chance * later["weight"] @ values[later["target"], child]
    return payoffs.min()


def test_only_a_map_of_sure_moves_and_seen_allocations_is_simple():
    plain = [name for name, game in GAMES.items() if store_of(game()).fields.is_simple]
    assert plain == ["plain", "plain deadline"]


def test_a_sweep_applies_a_strategy_at_each_state_in_turn(store):
    fields, owners = store.fields, store.fields.plays.records["owner"]
    for strategy in [*range(len(fields.plays))[-5:], fields.pooling[store.prior_number]]:
        belief = owners[strategy]
        counts_on_itself = belief in continuations_in(fields.plays, strategy)["target"]
        if fields.is_simple and counts_on_itself and strategy != fields.pooling[belief]:
            continue
        fields.values[belief, ::2] -= 1
        expected = fields.values[: len(fields)].copy()
        for state in fields.everywhere.tolist():
            payoff = payoff_of_strategy(store, strategy, state, expected)
            expected[belief, state] = max(expected[belief, state], payoff)
        spread(store.basin, int(strategy), NONE, fields.everywhere, 0.0)
        assert fields.values[: len(fields)] == pytest.approx(expected, abs=1e-9)


def test_after_sweeps_and_floods_each_value_is_earned_by_its_strategy(store):
    fields = store.fields
    for (belief, state), value in np.ndenumerate(fields.values[: len(fields)]):
        strategy = fields.played[belief, state]
        assert value <= payoff_of_strategy(store, strategy, state, fields.values) + 1e-12


@pytest.mark.parametrize("is_simple", [True, False])
def test_one_flood_reaches_what_repeated_sweeps_tend_to_inside_the_corridor(random, is_simple):
    store = store_of(GAMES["plain"]())
    fields, fields.is_simple = store.fields, is_simple
    number = seed(store.basin, np.array([0.45, 0.55]))
    pooling, states = fields.pooling.item(number), np.arange(len(store.graph))
    for _ in range(4):
        fields.values[number], fields.is_inside = (
            random.uniform(-2, 0, len(states)),
            random.random(len(states)) < 0.8,
        )
        expected = fields.values[: len(fields)].copy()
        for state in np.tile(states[fields.is_inside], 100):
            payoff = payoff_of_strategy(store, pooling, state, expected)
            expected[number, state] = max(expected[number, state], payoff)
        spread(store.basin, pooling, pooling, fields.everywhere[fields.is_inside[::-1]], 0.0)
        assert fields.values[number] == pytest.approx(expected[number], abs=1e-9)


def test_a_field_that_another_thread_is_raising_is_left_alone(store):
    fields, number = store.fields, store.prior_number
    fields.values[number], fields.status[number] = -99, RISING
    assert not spread(store.basin, fields.pooling.item(number), NONE, fields.everywhere, 0.0)
    assert (fields.values[number] == -99).all() and fields.status[number] == RISING


def test_retrying_takes_in_what_other_fields_have_gained():
    store = begun(GAMES["plain"]())
    fields, number = store.fields, store.prior_number
    fields.corridor, others = fields.everywhere, np.arange(len(fields)) != number
    fields.values[: len(fields)][others] += 1
    fields.plays.records["tried_at"], before = fields.clock[0], fields.values[number].copy()
    fields.clock[0] += 1
    retry(store.basin, number, 0.0)
    assert (fields.values[number] == before).all()
    fields.raised_at[:], fields.clock[0] = fields.clock[0], fields.clock[0] + 1
    retry(store.basin, number, 0.0)
    assert fields.values[number, 0] > before[0]


def test_the_support_of_a_point_is_all_that_it_rests_on(store):
    fields = store.fields
    found, waiting = set(), [(store.prior_number, 0)]
    while waiting:
        if (point := waiting.pop()) not in found:
            found.add(point)
            game = store.games[point[1]]
            for signal, child in zip(game.signal, game.child, strict=True):
                waiting += [
                    (b, child) for b in onward(fields, fields.played[point], signal)["target"]
                ]
    is_used = np.zeros((len(fields), len(store.graph)), bool)
    is_used[store.prior_number, 0] = True
    cells, strategies = support(fields, is_used, 2.0)
    beliefs, states = np.transpose(sorted(found))
    assert cells.state.tolist() == states.tolist()
    assert strategies[cells.played].tolist() == fields.played[beliefs, states].tolist()
    assert cells.values.tolist() == (2 * fields.values[beliefs, states]).tolist()


def test_the_nearest_belief_is_one_with_a_field(store, random):
    fields, count = store.fields, len(store.fields)
    fields.make_room(6, 9)
    for _, belief in some_problems(store, random):
        assert enter(fields, belief, len(fields)) == NONE
        assert fields.status[enter(fields, belief, len(fields) + 1)] == UNFILLED
        distances = np.abs(fields.beliefs[:, :count].T - belief).sum(1)
        found = pricing.nearest(fields, belief, np.zeros(len(fields)))
        assert found == pytest.approx((distances.argmin(), distances.min()))


def test_copies_keep_up_with_the_fields_even_with_few_slots(store, random, monkeypatch):
    fields = store.fields
    monkeypatch.setattr(pricing, "_MOST_CELLS", 6 * len(fields))
    copies = pricing.Copies(fields)
    for state in random.integers(0, 4, 60).tolist():
        number = random.integers(len(fields))
        fields.values[number] += 0.1
        fields.log[fields.clock[0] % len(fields.log)], fields.clock[0] = number, fields.clock[0] + 1
        row = pricing.values_at(copies, state)
        assert row[: len(fields)].tolist() == fields.values[: len(fields), state].tolist()


def whole_split(store, game, belief):
    """The best of every belief, allocation and move, with one mixture for each signal."""
    fields, (moves, _, types, allocations) = store.fields, game.rewards.shape
    count, signals, flows = len(fields), np.unique(game.signal), types * allocations
    worth = np.zeros((moves, len(signals), count))
    for move, signal, child, chance in zip(
        game.move, game.signal, game.child, game.chances, strict=True
    ):
        worth[move, signals.searchsorted(signal)] += chance * fields.values[:count, child]
    payoffs = np.hstack([game.rewards.reshape(moves, -1), worth.reshape(moves, -1)])
    sent = np.einsum("gkv,kj->gkjv", store.graph.likelihood[signals], np.eye(types))
    mixing = np.hstack(
        [-sent.reshape(-1, flows), np.kron(np.eye(len(signals)), fields.beliefs[:, :count])]
    )
    flow = np.zeros((types, payoffs.shape[1]))
    flow[:, :flows] = np.eye(types).repeat(allocations, 1)
    found = linprog(
        [-1] + [0] * payoffs.shape[1],
        np.column_stack([np.ones(moves), -payoffs]),
        np.zeros(moves),
        np.column_stack([np.zeros(types + len(mixing)), np.vstack([flow, mixing])]),
        [*belief, *np.zeros(len(mixing))],
        [(None, None)] + [(0, None)] * payoffs.shape[1],
    )
    assert found.success
    return -found.fun


def split_from_the_corners(store, state, belief, guesses):
    split = Split(pricing.Copies(store.fields), NO_ALARM)
    split.numbers[: len(belief)], split.width = range(len(belief)), len(belief)
    return best_split(split, state, belief, guesses, 1e-11), split


def test_a_split_that_takes_in_beliefs_has_the_optimum_of_the_whole_lp(store, random):
    for belief in belief_grid(len(store.prior), 12):
        store.fields.is_inside = np.ones(len(store.graph), bool)
        store.fields.corridor = store.fields.everywhere
        seed(store.basin, belief)
    for game, belief in some_problems(store, random):
        value, split = split_from_the_corners(
            store, game.state, belief, np.zeros(len(game.rewards))
        )
        assert value == pytest.approx(whole_split(store, game, belief), abs=1e-8)
        assert split.z.sum(1) == pytest.approx(belief) and split.sigma.sum() == pytest.approx(1)


def test_a_split_takes_in_the_moves_that_it_was_not_led_to_expect():
    store, belief = begun(star(30)), np.array([0.3, 0.7])
    game = store.games[0]
    value, split = split_from_the_corners(store, 0, belief, -store.fields.values[0, game.children])
    assert value == pytest.approx(whole_split(store, game, belief), abs=1e-8)
    assert 6 < split.height < 30


def test_every_cut_is_what_its_play_concedes_twins_and_blind_policies_too(store):
    shared, size = store.shared, len(store.graph)
    made = np.arange(shared.policies, len(shared.plays))
    owners = shared.plays.records["owner"][made]
    numbers, states = (store.graph.form[owners, None] == store.graph.form).nonzero()
    cuts, rows, _ = shared.rested_on(made[numbers], states)
    assert sorted(rows) == list(range(shared.policies * size, shared.rows[0]))
    assert (len(rows) > len(made)) == store.graph.is_timed
    policies = store.blind.as_cuts(*np.divmod(np.arange(shared.policies * size), size))
    policies.continuations["target"] = policies.continuations["target"] * size + policies.children(
        store.graph
    )
    state_of = np.arange(shared.rows[0]) % size
    state_of[rows] = cuts.state

    for cut in cuts.guarantees() + policies.guarantees():
        game = store.games[cut.state]

        def payoffs_of(g, row, children=game.child):
            assert state_of[row] == children[g]
            return -shared.promises[row]

        play = game.views(ATTACKER)[0], cut.belief, cut.strategy, cut.continuations
        assert cut.payoffs == pytest.approx(payoffs_of_play(*play, payoffs_of), abs=1e-8)


def test_a_thinned_shelf_keeps_the_best_cut_at_every_known_belief():
    store = begun(benchmark_game("grid6-k3"), rounds=8)
    shared, beliefs = store.shared, store.fields.beliefs[:, : len(store.fields)].T.copy()
    made, fresh = (
        np.arange(shared.policies, len(shared.plays)),
        shelves.Shelves(shared, store.fields),
    )
    forms = store.graph.form[shared.plays.records["owner"][made]]
    state = int(np.flatnonzero(store.graph.form == np.bincount(forms).argmax())[0])
    numbers = np.append(range(shared.policies), made[forms == store.graph.form[state]])
    promises = shared.promises[shared.rows_of(numbers, np.full(len(numbers), state))]
    assert len(fresh.envelope(state).numbers) < len(numbers)
    found = [shelves.upper_at(fresh, state, belief, np.zeros(64)) for belief in beliefs]
    assert found == pytest.approx((beliefs @ promises.T).min(1))


def test_a_reply_with_every_move_has_the_optimum_of_the_declared_lp(store, random):
    store.shared.make_room(6, 200)
    for game, belief in some_problems(store, random):
        problem = store.cuts.views(game)[0], store.cuts.after(game), np.ones(1), belief
        slow = StageModel(store.graph.dynamics, ATTACKER, game.stage, *problem).solved(Solver())
        store.shelves.make_room()
        assert all(shelves.stock(store.shelves, child) for child in game.children)
        moves, count = np.arange(len(game.rewards)), len(store.shared.plays)
        value, sigma, z = best_reply(store.shelves, game.state, belief, moves, -np.inf, NO_ALARM)
        assert value == pytest.approx(-slow.value, abs=1e-7) and len(store.shared.plays) == count
        assert sigma.sum() == pytest.approx(1) and z.sum(1) == pytest.approx(belief)
        _, sigma, _ = best_reply(store.shelves, game.state, belief, moves[-1:], -np.inf, NO_ALARM)
        assert sigma[-1] == 1


@pytest.mark.parametrize("moves", [0, 3])
def test_the_corridor_is_what_lies_within_a_distance_or_one_move(moves):
    store = store_of(benchmark_game("grid8-k2").replace(horizon=np.inf))
    choices, size = store.graph.choices(np.arange(len(store.graph))), len(store.graph)
    roads = np.zeros((size, size))
    roads[choices.owner[choices.branch_move], choices.child] = 1
    Corridor(store).draw(np.array([0, 40]), (moves + 0.5) / store.unit)
    is_near = shortest_path(roads)[[0, 40]].min(0) <= max(1, moves)
    assert store.fields.corridor.tolist() == np.flatnonzero(is_near)[::-1].tolist()
    assert store.fields.is_inside.tolist() == is_near.tolist()
