import math

import numpy as np
import pytest
from hypothesis import given, settings

import dragpyomo as drag
from custom_games import Bidding
from dragpyomo.errors import DragWarning
from dragpyomo.solving.bounds.play import occupancy
from dragpyomo.studies.sweeps.sweep_plan import prior_with
from support import diminishing, games, tiny

STEP = 1e-3
#: No two routes tie, and no threat equals another, so the value is smooth here.
FORK = drag.Game(
    edges=[
        ("s", "m", 2.3),
        ("s", "m", 2.1, {"m": 0.8, "a": 0.2}),
        ("m", "n", 1.7),
        ("a", "m", 3.1),
        ("n", "b", 1.3),
        ("n", "a", 2.9),
    ],
    start="s",
    assets=["a", "b"],
    prior=[0.43, 0.57],
    threat=[14, 11],
    horizon=3,
    backtracking=False,
)
VARIANTS = {
    "plain": {},
    "slip": {"slip": 0.15, "horizon": 2},
    "discount": {"discount": 0.85},
    "hidden": {"sight": 0.6, "lookouts": {"m": 0.9}, "horizon": 2},
    "search": {"decoys_end": False},
    "types": {
        "types": ["a", "b", {"name": "both", "worth": {"a": 0.4, "b": 1.2}}],
        "prior": [0.37, 0.42, 0.21],
    },
    "menu": {
        "allocations": [
            "a",
            {"name": "b", "gives": {"b": 0.8}, "cost": 0.1, "seen_as": {"a": 0.3, "b": 0.7}},
        ]
    },
}


def moved(game, slopes, row, change):
    """The game with the number in one row of the table changed."""
    kind = slopes["kind"][row]
    number, size = list(slopes["kind"][:row]).count(kind), slopes["current"][row] + change
    if kind == "prior":
        return game.replace(prior=prior_with(game, size, number))
    if kind == "threat":
        return game.replace(threat=[*game.threat[:number], size, *game.threat[number + 1 :]])
    edges = list(game.edges)
    edges[number] = edges[number]._replace(weight=size)
    return game.replace(edges=edges)


def differences(game, slopes):
    def value(row, change):
        solution = drag.solve(moved(game, slopes, row, change), method="bounds", gap=1e-9)
        assert solution.gap < 1e-7, solution
        return solution.value

    return [(value(row, STEP) - value(row, -STEP)) / (2 * STEP) for row in slopes.index]


def accounted_for(solution):
    """The payoff is linear in the weights and threats together, so their slopes add up to it."""
    slopes = solution.sensitivities().query("kind != 'prior'")
    return slopes["slope"] @ slopes["current"]


@pytest.mark.parametrize("variant", VARIANTS)
def test_both_methods_match_finite_differences(variant):
    game = FORK.replace(**VARIANTS[variant])
    by_lp = drag.solve(game, method="lp").sensitivities()
    by_bounds = drag.solve(game, method="bounds", gap=1e-9).sensitivities()
    expected = pytest.approx(differences(game, by_lp), abs=1e-4)
    assert by_lp["slope"].tolist() == expected
    assert by_bounds["slope"].tolist() == expected


@pytest.mark.parametrize("changes", [{}, {"discount": 0.9}, {"slip": 0.1}, {"decoys_end": False}])
def test_with_no_deadline_too(changes):
    game = FORK.replace(horizon=math.inf, directed=True, **changes)
    slopes = drag.solve(game, gap=1e-9).sensitivities()
    assert slopes["slope"].tolist() == pytest.approx(differences(game, slopes), abs=1e-3)


@settings(max_examples=15)
@given(games(most_histories=80, rewards=[None]))
def test_the_slopes_account_for_the_value(game):
    for solution in [drag.solve(game, method="lp"), drag.solve(game, method="bounds", gap=0.05)]:
        assert solution.lower - 1e-7 <= accounted_for(solution) <= solution.upper + 1e-7


def test_a_rich_chain_is_followed_to_the_same_answer(monkeypatch):
    solution = drag.solve(drag.load("paper-slip").replace(horizon=math.inf))
    solved = solution.sensitivities()["slope"]
    monkeypatch.setattr(occupancy, "_MOST_SOLVED", 0)
    assert solution.sensitivities()["slope"].tolist() == pytest.approx(solved.tolist(), abs=1e-3)


def test_the_priors_slope_bounds_the_value_at_every_other_prior():
    game = tiny()
    rough = drag.solve(game, method="bounds", gap=0.2)
    slope = rough.sensitivities().query("kind == 'prior'")["slope"].iloc[0]
    for share in np.linspace(0, 1, 5):
        value = drag.solve(game.replace(prior=[share, 1 - share])).value
        assert value <= rough.upper + slope * (share - 0.4) + 1e-9


@pytest.mark.parametrize("method", ["lp", "bounds"])
def test_at_a_kink_a_slope_lies_between_those_of_its_two_sides(method):
    """The two routes to a are equally long, and the Attacker is torn between a and b."""
    edges = [("s", "l"), ("s", "r"), ("l", "a"), ("r", "a"), ("s", "b", 2)]
    game = tiny(edges=edges, prior=[0.5, 0.5], threat=10)
    solution = drag.solve(game, method=method)
    slopes = solution.sensitivities()
    for row in [2, 4, 5]:
        up, down = (
            (drag.solve(moved(game, slopes, row, step)).value - solution.value) / step
            for step in (STEP, -STEP)
        )
        assert up + 0.1 < down and up - 1e-3 <= slopes["slope"][row] <= down + 1e-3


def test_rows_are_named_in_the_games_order():
    slopes = drag.solve(FORK).sensitivities()
    assert slopes["kind"].tolist() == ["threat"] * 2 + ["prior"] * 2 + ["weight"] * 6
    assert slopes["name"].tolist()[2:7] == ["a", "b", "s -- m", "s -- m #2", "m -- n"]
    roads = slopes[["source", "target", "current"]][4:]
    assert [*roads.itertuples(index=False)] == [edge[:3] for edge in FORK.edges]
    assert drag.solve(tiny()).sensitivities()["name"].iloc[-1] == "m -> b"


@pytest.mark.parametrize("method", ["lp", "bounds"])
def test_a_saved_solution_has_the_same_slopes(method, tmp_path):
    solution = drag.solve(FORK, method=method, checkpoint=tmp_path / "fork.json")
    loaded = drag.load_solution(tmp_path / "fork.json").sensitivities()
    assert loaded["slope"].tolist() == pytest.approx(solution.sensitivities()["slope"].tolist())


@pytest.mark.parametrize("history", ["s m/a", "s m/a a/b"])
def test_a_resumed_solution_speaks_of_the_payoff_to_come(history):
    later = drag.resume(drag.solve(FORK.replace(discount=0.9), method="bounds"), history)
    assert accounted_for(later) == pytest.approx(later.value, abs=1e-4)


def test_a_reward_of_your_own_leaves_out_the_weights():
    game = FORK.replace(reward=diminishing)
    with pytest.warns(DragWarning, match="weights have no slopes"):
        slopes = drag.solve(game).sensitivities()
    values = [drag.solve(moved(game, slopes, 1, change)).value for change in (-STEP, STEP)]
    assert set(slopes["kind"]) == {"threat", "prior"}
    assert slopes["slope"][1] == pytest.approx((values[1] - values[0]) / (2 * STEP), abs=1e-4)


def test_a_custom_game_has_the_priors_slopes_alone():
    game = Bidding().replace(prior=[0.9, 0.1])
    slopes = drag.solve(game).sensitivities()
    assert slopes["kind"].tolist() == ["prior", "prior"]
    assert slopes["slope"].tolist() == pytest.approx(differences(game, slopes), abs=1e-4)


def test_an_edited_model_is_refused():
    with pytest.raises(drag.InputError, match="may have been edited"):
        drag.solve_model(drag.defender_lp(tiny())).sensitivities()


def test_thinning_rare_turns_keeps_few_of_them_and_loses_no_mass(monkeypatch):
    monkeypatch.setattr(occupancy, "_MOST_FOLLOWED", 10)
    mass, random = np.array([0.5, *[0.005] * 100]), np.random.default_rng(0)
    thinned = np.array([occupancy._thinned(mass, random) for _ in range(2_000)])
    assert (thinned[:, 0] == 0.5).all() and np.count_nonzero(thinned, 1).max() <= 7
    assert thinned.mean(0) == pytest.approx(mass, abs=2e-3)
