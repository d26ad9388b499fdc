import itertools
import zlib
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import dragpyomo as drag
from support import ALL_REWARDS, all_histories, games, tiny


@cache
def scrambled(key, size):
    """A distribution that depends on the key, with some zeros."""
    weights = np.random.default_rng(zlib.crc32(key.encode())).integers(0, 3, size)
    return (weights + (not weights.any())) / (weights + (not weights.any())).sum()


def attacker(h):
    return scrambled(str(h), len(h.legal_moves))


def defender_of(game):
    return lambda h, asset: scrambled(f"{h} {asset}", len(game.assets))


def ex_ante(game, h, belief, sigma, tau):
    """(5) and (7) with Bayes' rule (3), written straight from the rules of the game."""
    if h.ended:
        places = zip(belief, game.asset_nodes, game.threat, strict=True)
        return -sum(chance * threat for chance, node, threat in places if node == h.node)
    reward = game.reward or (lambda h, asset, move, v: move.weight * (v == asset))
    total = 0.0
    for (k, v), (move, share) in itertools.product(
        enumerate(game.assets), zip(h.legal_moves, sigma(h), strict=True)
    ):
        joint = belief * [tau(h, asset)[k] for asset in game.assets]
        total += share * joint @ [reward(h, asset, move, v) for asset in game.assets]
        if h.t < game.horizon and share * joint.sum():
            for node, p in move.outcomes:
                ahead = ex_ante(game, h.after(move, v, node), joint / joint.sum(), sigma, tau)
                total += share * joint.sum() * p * ahead
    return total


@given(games(40, ALL_REWARDS))
def test_remark_1_the_ex_ante_recursion_is_the_average_of_the_types(game):
    payoff, h = drag.evaluate(game, attacker, defender_of(game)), game.history()
    beliefs = [np.array(game.prior), *np.eye(len(game.assets))]
    expected = [ex_ante(game, h, belief, attacker, defender_of(game)) for belief in beliefs]
    assert [payoff.value, *payoff.type_values] == pytest.approx(expected)
    assert ex_ante(game, h, 3 * beliefs[0], attacker, defender_of(game)) == pytest.approx(
        3 * payoff.value
    )


def test_a_payoff_by_hand():
    payoff = drag.evaluate(tiny(), lambda h: "m" if h.node == "s" else "b", lambda h, asset: asset)
    # Reach m at once, after one slip and so out of time there, or never.
    running = 0.75 * (2 + 4) + 0.25 * 0.75 * (2 + 2 + 4) + 0.25**2 * (2 + 2 + 2)
    assert payoff.type_values.tolist() == pytest.approx([running, running - 0.75 * 20])


def test_the_best_response_is_the_best_of_all_pure_strategies():
    game = tiny(horizon=1)
    histories, defender = all_histories(game), defender_of(game)
    plans = [
        dict(zip(histories, moves, strict=True))
        for moves in itertools.product(*(h.legal_moves for h in histories))
    ]
    least = min(drag.evaluate(game, plan.get, defender).value for plan in plans)
    assert drag.best_response(game, defender=defender).value == pytest.approx(least)


@given(games(100, ALL_REWARDS))
def test_best_responses_earn_what_they_claim(game):
    defender, value = defender_of(game), drag.solve(game, crosscheck=False).value
    low, high = (
        drag.best_response(game, defender=defender),
        drag.best_response(game, attacker=attacker),
    )
    assert drag.evaluate(game, low.strategy, defender).value == pytest.approx(low.value)
    assert drag.evaluate(game, attacker, high.strategy).value == pytest.approx(high.value)
    assert drag.exploitability(game, value, attacker=attacker) == high.value - value >= -1e-8
    assert drag.exploitability(game, value, defender=defender) == value - low.value >= -1e-8


@pytest.mark.parametrize(
    "defender",
    [
        lambda h, asset: {"b": 1},
        lambda h, asset: pd.Series({"b": 1.0, "a": 0.0}),
        lambda h, asset: [0, 1],
        lambda h: "b",
        lambda h: {"a": "b", "b": {"b": 1}},
        lambda h: np.array([[0, 1], [0, 1]]),
        lambda h: pd.DataFrame({"b": [1, 1], "a": [0, 0]}, index=["b", "a"]),
    ],
)
def test_a_strategy_may_answer_in_any_natural_form(defender):
    assert drag.evaluate(tiny(), lambda h: "a", defender).type_values.tolist() == [-10, 3]


@pytest.mark.parametrize(
    "answer", [None, "nowhere", {"a": 0.5}, {"a": 2, "b": -1}, [1], [float("nan"), 1], 0.5], ids=str
)
def test_an_invalid_answer_names_the_history(answer):
    with pytest.raises(drag.InputError, match="Attacker's strategy failed at history s m/a:"):
        drag.evaluate(tiny(), lambda h: answer if h.node == "m" else "m", lambda h, asset: asset)


def test_simulation_is_seeded_and_agrees_with_the_exact_values():
    game = drag.load("depot")
    pair = attacker, defender_of(game)
    plays, exact = drag.simulate(game, *pair, plays=6000, seed=1), drag.evaluate(game, *pair)
    by_type = plays.groupby("asset")["payoff"]
    assert ((by_type.mean() - exact.type_values).abs() < 4 * by_type.sem()).all()
    assert (by_type.size() / 6000)[list(game.assets)].tolist() == pytest.approx(
        game.prior, abs=0.02
    )
    assert set(plays["outcome"]) == {"true asset", "decoy", "dead end", "out of time"}
    assert plays[:50].equals(drag.simulate(game, *pair, plays=50, seed=1))
    assert not plays[:50].equals(drag.simulate(game, *pair, plays=50, seed=2))


def test_a_large_solution_simulates_to_its_value(slip):
    payoffs = slip.simulate(3000)["payoff"]
    assert abs(payoffs.mean() - slip.value) < 4 * payoffs.sem()


def test_shortest_paths_avoid_the_other_assets_and_ties_go_first():
    edges = [("s", "a"), ("a", "b"), ("s", "y", 2), ("s", "x", 2), ("x", "b", 2), ("y", "b", 2)]
    game = tiny(edges=edges)
    strategies, h = drag.baselines(game), game.history()
    assert strategies["HPSP-A"](h) == {"a": 0, "y": 1, "x": 0}
    assert strategies["LPSP-A"](h)["a"] == 1
    assert drag.baselines(game.replace(prior=[0.5, 0.5]))["HPSP-A"](h)["a"] == 1


def test_defender_baselines_for_three_assets():
    game = drag.load("depot")
    rows = {
        name: list(strategy(game.history(), "radar").values())
        for name, strategy in drag.baselines(game).items()
        if name.endswith("-D")
    }
    assert rows == {
        "RS-D": [1 / 3] * 3,
        "TC-D": [0, 1, 0],
        "TO-D": [0.5, 0, 0.5],
        "C0-D": [1, 0, 0],
        "C1-D": [0, 1, 0],
        "C2-D": [0, 0, 1],
    }


@pytest.mark.parametrize(
    "edges",
    [
        [("s", "s", 0), ("s", "b")],
        [("s", "x", 0), ("x", "b")],
        [("s", "x", 0), ("x", "y", 0), ("y", "s", 0), ("y", "b", 0)],
        [("s", "x", 1e-14), ("x", "b")],
        [("s", "x", 0), ("x", "b", 2), ("s", "y"), ("y", "b")],
    ],
)
def test_a_shortest_path_does_not_circle_on_free_edges(edges):
    game = tiny(edges=[*edges, ("s", "a", 5)], directed=False, horizon=9)
    strategies = drag.baselines(game)
    plays = drag.simulate(game, strategies["HPSP-A"], strategies["TC-D"], plays=1)
    assert plays["route"][0][-1] == "b"
