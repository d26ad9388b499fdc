"""Each step of the paper's derivation equals the next."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dragpyomo as drag
from dragpyomo.dynamics.history import history_of, position_of
from dragpyomo.solving.backends.solvers import Solver
from support import ALL_REWARDS, games, tiny

optimum = Solver().solve


def children(h, allocation):
    return [c for c in map(history_of, position_of(h).children) if c.allocation == allocation]


def payoff_by_move(game, h, z, value):
    """The bracket of (8b) for each move, with `value` for V* at the next history."""
    payoffs = dict(
        zip(map(str, h.legal_moves), (position_of(h).rewards[:, 0] * z).sum((1, 2)), strict=True)
    )
    for v, allocation in enumerate(game.assets):
        if (chance := z[:, v].sum()) > 0:
            for child in children(h, allocation):
                payoffs[child.move] += child.chance * chance * value(child, z[:, v] / chance)
    return payoffs


def test_the_single_stage_lp_by_hand():
    # At the last stage each type allocates to itself, and the Attacker takes the lightest move.
    game, last = tiny(), "s m/a@s m/a"
    model = drag.single_stage_lp(game, last, [0.5, 0.5])
    assert optimum(model) == pytest.approx(1)
    assert model.tau[game.history(last), "b", "b"].value == pytest.approx(1)
    assert model.root_optimality.doc.startswith("(10a)")


@given(games(rewards=ALL_REWARDS))
def test_10_is_the_value_at_the_last_stage(game):
    game = game.replace(horizon=0)
    model = drag.single_stage_lp(game, game.history(), game.prior)
    assert optimum(model) == pytest.approx(drag.solve(game).value, abs=1e-8)


@given(games(rewards=ALL_REWARDS))
def test_15_16_17_and_18_agree(game):
    game = game.replace(horizon=1)
    h, belief, value = game.history(), game.prior, drag.solve(game).value
    minimising = drag.minimising_lp(game, h, belief)
    assert optimum(minimising) == pytest.approx(value, abs=1e-8)
    assert optimum(drag.two_stage_lp(game, h, belief)) == pytest.approx(value, abs=1e-8)
    sigma = {move: variable.value for (_, move), variable in minimising.sigma.items()}
    assert optimum(drag.best_response_lp(game, h, belief, lambda _: sigma)) == pytest.approx(
        value, abs=1e-8
    )
    # Against any other σ, (15) is (16) with that σ fixed, and no less than the value.
    for (_, move), variable in minimising.sigma.items():
        variable.fix(float(move == h.legal_moves[0].name))
    response = optimum(drag.best_response_lp(game, h, belief, lambda h: h.legal_moves[0]))
    assert response == pytest.approx(optimum(minimising), abs=1e-8)
    assert response >= value - 1e-8


def test_a_solution_of_17_satisfies_the_bilinear_12():
    game, belief = drag.load("depot"), np.array([0.2, 0.5, 0.3])
    h = game.history("ford/fuel@gate ford/fuel ridge/radar")
    model = drag.two_stage_lp(game, h, belief)
    value, size = optimum(model), len(game.assets)

    def z(at):
        return np.reshape([x.value for x in model.z[at, :, :]], (size, size))

    def last_stage(child, posterior):
        tau = z(child) / np.maximum(z(child).sum(1, keepdims=True), 1e-300)
        return (position_of(child).rewards[:, 0] * posterior[:, None] * tau).sum((1, 2)).min()

    tau = z(h) / belief[:, None]
    assert tau.sum(1) == pytest.approx(1)
    payoffs = payoff_by_move(game, h, belief[:, None] * tau, last_stage)
    assert min(payoffs.values()) == pytest.approx(value)


@given(games(40, ALL_REWARDS))
def test_a_solution_satisfies_the_recursion_8(game):
    solution, h = drag.solve(game), game.history()
    z = np.array(game.prior)[:, None] * solution.defender().to_numpy()
    payoffs = payoff_by_move(game, h, z, lambda child, b: drag.value_at(game, child, b))
    assert min(payoffs.values()) == pytest.approx(solution.value, abs=1e-7)
    assert solution.attacker() @ list(payoffs.values()) == pytest.approx(solution.value, abs=1e-7)


@given(games(60, ALL_REWARDS), st.floats(0.1, 10))
def test_remark_2_the_lp_is_homogeneous_in_the_belief(game, factor):
    game = game.replace(horizon=1)
    scaled = drag.two_stage_lp(game, game.history(), factor * np.array(game.prior))
    assert optimum(scaled) == pytest.approx(factor * drag.value_at(game), abs=1e-7)


def test_value_at_serves_large_games_and_ended_ones():
    game = drag.load("paper-free")
    assert drag.value_at(game, belief=[2, 0]) == pytest.approx(2 * -19)
    assert drag.value_at(game, "2 3/0 5/0 9/0", {"1": 1, "0": 0}) == pytest.approx(-24)
    assert drag.value_at(tiny(), "s a/a", [0.5, 0.5]) == pytest.approx(-5)


def test_a_history_at_the_wrong_stage_is_refused():
    with pytest.raises(drag.InputError, match="stands at t = 1"):
        drag.two_stage_lp(tiny(), "s", [0.5, 0.5])


def test_the_eta_of_16_has_the_papers_sign():
    model = drag.minimising_lp(tiny(), "s m/a@s", [0.5, 0.5])
    assert {variable.bounds for variable in model.eta.values()} == {(None, 0)}
