"""With no deadline, the bounds are true, both strategies earn them, and play ends."""

import math

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import dragpyomo as drag
from custom_games import Matching
from support import tiny
from variants import with_keys

GAP = 1e-2
# The maps come from a seeded generator, which shrinking cannot simplify.
MANY = settings(phases=[Phase.generate])
FEW = settings(MANY, max_examples=MANY.max_examples // 4)


def random_map(random, weights):
    """Two-way roads with cycles, waits and chance moves. Every node has a road to an asset."""
    inner = [f"n{k}" for k in range(random.randint(2, 5))]
    assets = list("ABCD"[: random.choice([1, 2, 2, 2, 3, 3, 4])])
    pairs = [(random.choice(inner[:k]), node) for k, node in enumerate(inner) if k]
    pairs += [(random.choice(inner[1:]), asset) for asset in assets]
    pairs += [(random.choice(inner), random.choice(inner)) for _ in range(random.randint(1, 3))]
    edges = []
    for source, target in pairs:
        other, chance = random.choice(inner + assets), random.choice([0, 0, 0, 0.02, 0.3, 0.5])
        outcomes = {target: 1 - chance, other: chance} if chance and other != target else None
        edges.append((source, target, random.choice(weights), outcomes))
        if outcomes and target in inner:
            edges.append((target, source, random.choice(weights)))
    shares = [random.choice([0, 1, 2, 3, 5, 8]) for _ in assets]
    shares[0] += not any(shares)
    return drag.Game(
        edges=edges,
        start="n0",
        assets=assets,
        prior=[share / sum(shares) for share in shares],
        threat=[random.choice([0, 6, 10, 25]) for _ in assets],
        horizon=math.inf,
    )


@st.composite
def maps(draw, weights=(0, 0, 0.5, 1, 2, 3)):
    return random_map(draw(st.randoms(use_true_random=True)), weights)


@st.composite
def richer_maps(draw):
    """No allocation has a cost, since an Attacker could then be paid for walking in circles."""
    game = with_keys(draw(maps()), draw(st.randoms(use_true_random=True)), costs=[0])
    return game.replace(decoys_end=True) if game.discount == 1 else game


def solved(game):
    """Allocations hidden on a loop of no weight can stall the search. Its bounds stay true."""
    is_free = any(edge.weight < GAP for edge in game.edges)
    may_stall = is_free and not game.history()._position.dynamics.shows_allocations
    solution = drag.solve(game, gap=GAP)
    assert solution.converged or may_stall
    return solution


def assert_proved(solution):
    assert drag.verify(solution)[:2] == pytest.approx([solution.lower, solution.upper], abs=1e-6)


def mean_range(game, attacker, defender):
    """Where the expected payoff must lie, allowing for a play too rare to have been drawn."""
    payoffs = drag.simulate(game, attacker, defender, plays=100)["payoff"]
    error = 5 * payoffs.sem() + 0.05 * (1 + max(game.threat))
    return payoffs.mean() - error, payoffs.mean() + error


def assert_earned(solution):
    """Against each other, and against the best response to a simple stand-in for each."""
    game, attacker, defender = solution.game, solution.attacker, solution.defender
    least, most = mean_range(game, attacker, defender)
    assert least <= solution.upper and solution.lower <= most

    def truthful(history, type_):
        menu = history.legal_allocations
        return type_ if type_ in menu else menu[0]

    def wandering(history):
        return dict.fromkeys(history.legal_moves, 1 / len(history.legal_moves))

    reader = drag.best_response(game, defender=truthful, gap=GAP)
    assert reader.lower <= solution.upper + 1e-7
    assert solution.lower <= mean_range(game, reader.strategy, defender)[1]
    punisher = drag.best_response(game, attacker=wandering)
    assert solution.lower <= punisher.upper + 1e-7
    assert mean_range(game, attacker, punisher.strategy)[0] <= solution.upper


@MANY
@given(st.one_of(maps(), richer_maps()))
def test_the_bounds_are_proved(game):
    assert_proved(solved(game))


def test_the_bounds_are_proved_when_a_solver_takes_the_stage_lps():
    game = drag.load("depot").replace(horizon=math.inf)
    solution = drag.solve(game, gap=0.05, options={"presolve": "off"})
    assert solution.converged and solution.sizes["stage_lps"]
    assert_proved(solution)


@FEW
@given(maps(weights=(1, 2, 3)))
def test_with_positive_weights_the_value_is_the_limit_of_long_horizons(game):
    endless, long = (solved(game.replace(horizon=t)) for t in (math.inf, 120))
    assert endless.lower <= long.upper + 1e-3 and long.lower <= endless.upper + 1e-3


@FEW
@given(maps())
def test_with_zero_weights_the_value_is_the_limit_of_small_ones(game):
    edges = [
        (e.source, e.target, e.weight or 1e-7, e.outcomes and dict(e.outcomes)) for e in game.edges
    ]
    free, cheap = (solved(each) for each in (game, game.replace(edges=edges)))
    assert free.lower <= cheap.upper + 1e-7 and cheap.lower <= free.upper + 1e-3


@FEW
@given(maps())
def test_simulated_play_earns_the_bounds(game):
    assert_earned(solved(game))


def exact_responses(solution, stages):
    """Both best responses over some stages, with the bound that is claimed for what then remains.

    They use only the solution's public answers, and search every deviation.
    """
    game = solution.game
    threat = dict(zip(game.assets, game.threat, strict=True))

    def steps(history, move, allocation):
        for landing, chance in move.outcomes:
            yield chance, history.after(move, allocation, landing)

    def least(history, mass):
        if history.ended:
            return -mass.get(history.node, 0) * threat[history.node]
        if history.t == stages:
            return mass.sum() * solution.bounds_at(history).lower
        flow = solution.defender(history).mul(mass, axis=0)
        return min(
            move.weight * np.trace(flow)
            + sum(
                chance * least(after, flow[allocation])
                for allocation in flow.columns[flow.any()]
                for chance, after in steps(history, move, allocation)
            )
            for move in history.legal_moves
        )

    def most(history, spent):
        if history.ended:
            return -np.array([threat[asset] * (asset == history.node) for asset in game.assets])
        if history.t == stages:
            return solution.allocation_payoffs(history).max(axis=1).to_numpy() - spent
        sigma, worths = solution.attacker(history), []
        for allocation in game.assets:
            is_true, worth = np.array(game.assets) == allocation, 0
            for move in (move for move in history.legal_moves if sigma[str(move)]):
                paid, following = move.weight * is_true, steps(history, move, allocation)
                later = sum(p * most(after, spent + paid) for p, after in following)
                worth += sigma[str(move)] * (paid + later)
            worths.append(worth)
        return np.max(worths, axis=0)

    start, prior = game.history(), solution.belief()
    return least(start, prior), prior @ most(start, 0)


@FEW
@given(maps())
def test_no_deviation_in_the_first_stages_beats_the_strategies_that_are_played(game):
    solution = solved(game)
    guaranteed, conceded = exact_responses(solution, stages=2)
    assert solution.lower - 1e-7 <= guaranteed and conceded <= solution.upper + 1e-7


@FEW
@given(maps())
def test_with_no_backtracking_the_bounds_are_proved_and_play_never_turns_back(game):
    solution = solved(game.replace(backtracking=False))
    assert_proved(solution)
    assert "out of time" not in set(solution.simulate(20)["outcome"])


def test_no_backtracking_is_the_limit_of_long_horizons():
    endless, long = (drag.solve(drag.load("paper").replace(horizon=t)) for t in (math.inf, 40))
    assert endless.lower <= long.upper + 1e-6 and long.lower <= endless.upper + 1e-6
    for route in endless.simulate(50)["route"]:
        assert all(before != after for before, after in zip(route, route[2:], strict=False))


def free_loop(**changes):
    edges = [("s", "s", 0), ("s", "a", 9), ("s", "b", 9)]
    rules = {"prior": [0.5, 0.5], "threat": 4, "horizon": math.inf}
    return drag.Game(edges=edges, start="s", assets=["a", "b"], **rules | changes)


def test_a_free_loop_lets_the_attacker_watch_but_is_no_way_out():
    solution = drag.solve(free_loop(), gap=1e-6)
    assert_proved(solution)
    assert solution.value == pytest.approx(5, abs=1e-5)
    assert set(solution.simulate(50)["outcome"]) <= {"true asset", "decoy"}


@pytest.mark.parametrize(
    ("edges", "keys", "value"),
    [
        # The way out of the loop may slip uphill: V(n) = 0.5 − 0.7 · 6 + 0.3 · (2 + V(n)).
        (
            [("s", "n", 2), ("n", "n", 0), ("n", "a", 0.5, {"a": 0.7, "s": 0.3})],
            {"assets": ["a"], "prior": [1], "threat": 6},
            2 - 3.1 / 0.7,
        ),
        # Unseen, the Defender allocates truthfully, and the Attacker pays 9 for an even guess.
        ([("s", "s", 0), ("s", "a", 9), ("s", "b", 9)], {"sight": 0}, 9 - 4 / 2),
    ],
    ids=["chance", "no sight"],
)
def test_a_free_loop_holds_neither_bound_back(edges, keys, value):
    solution = drag.solve(free_loop().replace(edges=edges, **keys), gap=1e-6)
    assert solution.converged and solution.value == pytest.approx(value, abs=1e-5)


def test_with_a_discount_a_free_loop_is_a_way_out():
    assert drag.solve(free_loop(discount=0.9)).value == pytest.approx(0, abs=1e-3)


class Corridor(drag.CustomGame):
    """A walker heads for one end. It loses 1 a step, and 1 more if its goal is guessed."""

    types, prior, start, horizon = ("left", "right"), (0.5, 0.5), 0, math.inf

    def moves(self, cell):
        return self.types

    allocations = moves

    def reward(self, cell, goal, guess, step):
        return -1 - (guess == goal)

    def outcomes(self, cell, goal, guess, step):
        there = cell + (1 if step == "right" else -1)
        has_arrived = step == goal and abs(there) == 2
        return {(step, None if has_arrived else max(-2, min(2, there))): 1}


def slow_loop():
    """For 900 stages, waiting is cheaper than the way to an asset."""
    return free_loop().replace(edges=[("s", "s", 0.01), ("s", "a", 9)], assets=["a"], prior=[1])


TRAP = [("s", "a", 1, {"a": 0.5, "pit": 0.5}), ("pit", "pit")]


@pytest.mark.parametrize("discount", [0.999, 0.99999, 0.999999])
@pytest.mark.parametrize(
    ("game", "value"),
    [
        (Corridor(), lambda d: -1.5 - 2 * d),
        (free_loop(), lambda d: 0),
        (slow_loop(), lambda d: 9 - 4 * d),
        (
            slow_loop().replace(edges=TRAP, directed=True),
            lambda d: 1 + d * (0.5 / (1 - d) - 2),
        ),
    ],
    ids=["the Defender ends it", "a free loop", "a cheap loop", "a trap"],
)
def test_a_discount_near_1_is_solved(game, value, discount):
    solution = drag.solve(game.replace(discount=discount), gap=1e-6)
    assert solution.converged
    assert solution.value == pytest.approx(value(discount), rel=1e-5, abs=1e-5)
    assert drag.verify(solution).gap < 1e-5


def test_a_game_that_ends_only_after_a_million_stages_is_solved():
    game = slow_loop().replace(edges=[("s", "a", 1)], slip=0.999999)
    assert drag.solve(game).value == pytest.approx(1e6 - 4)


def test_endless_play_under_a_discount_near_1_is_bounded_with_the_reason():
    game = Matching().replace(horizon=math.inf, discount=0.999999)
    with pytest.warns(drag.DragWarning, match="about 1,000,000 stages.*lower the discount"):
        solution = drag.solve(game, gap=10)
    # Aumann and Maschler's value is a quarter for each stage, in the limit.
    assert solution.lower < 250_000 < solution.upper < 500_001
    with pytest.raises(drag.InputError, match="too close to 1"):
        drag.solve(game.replace(discount=1 - 1e-15))


@pytest.mark.parametrize(
    "game",
    [
        lambda: free_loop().replace(
            edges=[("s", "a", 1, {"a": 0.5, "pit": 0.5}), ("pit", "pit"), ("b", "s")], directed=True
        ),
        lambda: free_loop(decoys_end=False).replace(
            edges=[("s", "a"), ("a", "s"), ("b", "s")], directed=True
        ),
        lambda: Matching().replace(horizon=math.inf),
    ],
    ids=["a trap", "a true asset out of reach", "no ending"],
)
def test_a_game_that_the_attacker_cannot_end_is_refused(game):
    with pytest.raises(drag.InputError, match=r"ending the game.*horizon"):
        drag.solve(game())


@pytest.mark.parametrize(
    "ask",
    [
        drag.defender_lp,
        drag.attacker_lp,
        drag.crosscheck,
        lambda game: drag.solve(game, method="lp"),
        lambda game: drag.solve(game, exact=True),
    ],
)
def test_the_whole_tree_is_refused_with_the_reason(ask):
    with pytest.raises(drag.LimitError, match=r"no deadline .* has no last stage"):
        ask(tiny(horizon=math.inf))


def test_a_reward_that_reads_the_time_is_refused():
    fading = drag.MarkovReward(lambda history, *_: 0.5**history.t)
    with pytest.raises(drag.InputError, match=r"with no deadline a reward must not read \.t"):
        drag.solve(tiny(horizon=math.inf, reward=fading))


def test_an_own_reward_is_saved_even_if_play_never_ends(folder):
    reward = drag.MarkovReward(lambda history, *_: history.node == "s")
    ring = [("s", "x"), ("x", "s"), ("a", "s")]
    rules = {"prior": [1], "threat": 1, "horizon": math.inf, "discount": 0.5, "reward": reward}
    game = drag.Game(edges=ring, directed=True, start="s", assets=["a"], **rules)
    drag.solve(game, gap=1e-9).save("ring.json")
    assert drag.load_solution("ring.json", reward).value == pytest.approx(1 / (1 - 0.5**2))


def test_a_notebook_shows_the_game():
    assert "start s, no deadline" in tiny(horizon=math.inf)._repr_html_()
