"""The answer does not depend on the unit of the weights and the threats."""

import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import dragpyomo as drag
from support import tiny

UNITS = [2.0**-30, 2.0**20]


def in_unit(game, unit):
    edges = [edge._replace(weight=unit * edge.weight) for edge in game.edges]
    return game.replace(edges=edges, threat=[unit * threat for threat in game.threat])


def figures(game, unit):
    """Results in the game's first unit, and results that have none."""
    game = in_unit(game, unit)
    solution = drag.solve(game, method="bounds", gap=1e-2)
    deception, curve = drag.value_of_deception(solution), drag.value_curve(game, gap=0.1)
    settings = {"method": "bounds", "gap": 1e-2}
    with ThreadPoolExecutor(1) as executor:
        swept = drag.sweep(game, prior=[0.3], executor=executor, **settings)
        sites = drag.place(game, game.assets[0], ["0", "4", "7"], executor=executor, **settings)
    payoffs = [solution.lower, solution.upper, deception.gain, *curve["lower"], *sites["upper"]]
    shares = [solution.gap, deception.ratio, curve.attrs["gap"], *swept["gap"], *sites["gap"]]
    words = [solution.sizes, deception.unfinished, *swept["unfinished"], *sites["status"]]
    return [payoff / unit for payoff in payoffs] + shares, words


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("horizon", [10, math.inf])
def test_a_power_of_two_changes_nothing(horizon, unit):
    game = drag.load("paper-free").replace(horizon=horizon)
    (numbers, words), (expected, same_words) = figures(game, unit), figures(game, 1)
    assert numbers == pytest.approx(expected, rel=1e-9, nan_ok=True) and words == same_words


@pytest.mark.parametrize("unit", [1e-5, 1e-11, 1e9])
def test_any_unit_gets_the_gap_that_was_asked_for(unit):
    game = in_unit(drag.load("paper-slip"), unit)
    solution = drag.solve(game)
    assert solution.converged and solution.value / unit == pytest.approx(-16.364391, rel=2e-6)
    assert drag.value_at(in_unit(drag.load("paper-free"), unit)) / unit == pytest.approx(-16.69428)
    assert drag.verify(solution).gap < 2e-6


def test_a_prohibitive_road_does_not_loosen_the_gap():
    game = drag.load("paper-slip")
    solution = drag.solve(game.replace(edges=[*game.edges, ("2", "9", 1e5)]), gap=1e-3)
    assert solution.upper - solution.lower <= 1e-3 * abs(solution.upper)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_value_of_zero_converges(unit):
    game = tiny(horizon=4)
    shift = drag.solve(game).value

    def levelled(history, asset, move, allocation):
        return move.weight * (allocation == asset) - unit * shift * (history.t == 0)

    solution = drag.solve(
        in_unit(game, unit).replace(reward=drag.MarkovReward(levelled)), "highs", "bounds"
    )
    assert solution.converged and abs(solution.value) < 1e-5 * unit
