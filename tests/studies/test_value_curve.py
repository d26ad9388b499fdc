"""The value against the prior."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings

import dragpyomo as drag
from custom_games import Matching
from dragpyomo.dynamics.base_game import dynamics_of
from dragpyomo.solving.tangents import prior_ends
from general import RandomGame, general_games
from support import PAPER_VALUE, tiny


def paper_at(horizon):
    return drag.load("paper").replace(horizon=horizon)


def test_the_breakpoints_in_floats_and_in_fractions():
    priors = [0, Fraction(2, 25), Fraction(26, 49), 1]
    exact, floats = drag.value_curve(paper_at(6), exact=True), drag.value_curve(paper_at(6))
    assert exact["prior"].tolist() == priors
    assert floats.to_numpy() == pytest.approx(exact.to_numpy(float), abs=1e-9)
    assert np.interp(0.2, floats["prior"], floats["value"]) == pytest.approx(PAPER_VALUE)


def test_a_longer_horizon_moves_the_peak():
    priors = [0, 2 / 25, 443626 / 873197, 12409 / 23588, 23 / 25, 1]
    assert drag.value_curve(paper_at(8))["prior"].tolist() == pytest.approx(priors, abs=1e-9)


@settings(max_examples=12)
@given(general_games(40))
def test_every_row_is_a_kink_and_the_lines_between_are_the_value(game):
    assume(len(game.prior) > 1)
    curve, ends = drag.value_curve(game, "B"), prior_ends(dynamics_of(game), 1)
    shares, values = curve["prior"].to_numpy(), curve["value"].to_numpy()
    assert (np.diff(np.diff(values) / np.diff(shares)) < 0).all()
    for share in (shares[1:] + shares[:-1]) / 2:
        value = drag.value_at(game, belief=[1 - share, share] @ ends)
        assert np.interp(share, shares, values) == pytest.approx(value, abs=1e-7)


def test_a_custom_game_in_fractions():
    curve = drag.value_curve(Matching().replace(horizon=0), exact=True)
    assert curve[["prior", "value"]].to_numpy().tolist() == [[0, 0], [0.5, 0.5], [1, 0]]


@pytest.mark.parametrize(("settings", "widest"), [({}, 1e-3), ({"points": 3, "gap": 0.1}, 1)])
def test_the_band_holds_the_curve_between_its_rows_too(settings, widest):
    curve = drag.value_curve(paper_at(7))
    band = drag.value_curve(paper_at(7), method="bounds", time_limit=None, **settings)
    shares = np.union1d(curve["prior"], band["prior"])
    value = np.interp(shares, curve["prior"], curve["value"])
    assert (np.interp(shares, band["prior"], band["lower"]) <= value + 1e-9).all()
    assert (np.interp(shares, band["prior"], band["upper"]) >= value - 1e-9).all()
    assert band.attrs["gap"] <= widest


@pytest.mark.parametrize("exact", [False, True])
def test_a_game_that_is_over_at_the_start(exact):
    assert drag.value_curve(tiny(start="a"), exact=exact)["value"].tolist() == [0, -10]


def test_a_curve_needs_one_prior_to_vary():
    with pytest.raises(drag.InputError, match="asset="):
        drag.value_curve(drag.load("depot"))
    with pytest.raises(drag.InputError, match="cannot vary"):
        drag.value_curve(tiny(assets=["a"], prior=[1], threat=1))


def test_the_band_is_narrow_enough_where_the_value_passes_zero():
    band = drag.value_curve(RandomGame(1, (0.5, 0.5), 3), "B", method="bounds", gap=0.2)
    assert band.attrs["gap"] <= 0.2
