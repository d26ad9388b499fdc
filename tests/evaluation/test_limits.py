"""What is too large to walk is refused early, and what is not is still answered."""

import math

import pytest

import dragpyomo as drag
from custom_games import Matching
from dragpyomo.evaluation import simulation, walk

FIELD = "\n".join(["S" + "." * 19, *["." * 20] * 18, "0" + "." * 18 + "1"])


def field(horizon):
    return drag.Game(grid=FIELD, prior=[0.5, 0.5], threat=50, horizon=horizon)


def counted(strategy, calls):
    return lambda history: calls.append(1) or strategy(history)


@pytest.mark.parametrize("horizon", [60, math.inf])
def test_a_hopeless_walk_is_refused_long_before_its_limit(horizon):
    strategies, calls = drag.baselines(game := field(horizon)), []
    with pytest.raises(drag.LimitError, match=r"more than 200,000 histories.*drag\.simulate"):
        drag.evaluate(game, counted(strategies["RS-A"], calls), strategies["RS-D"])
    assert len(calls) < 3_000


def test_a_walk_that_just_fits_its_limit_is_answered():
    game, toss = Matching().replace(horizon=11), lambda *_: [0.5, 0.5]
    assert drag.evaluate(game, lambda _: 1, toss, max_histories=2**12 - 1).value == pytest.approx(3)
    with pytest.raises(drag.LimitError, match="more than 4,094 histories"):
        drag.evaluate(game, lambda _: 1, toss, max_histories=2**12 - 2)


def test_a_walk_that_widens_and_then_ends_is_answered():
    """A forecast from the rate of growth would refuse it."""

    def defender(history, _):
        return [0.5, 0.5] if history.t < 9 else 1

    payoff = drag.evaluate(
        Matching().replace(horizon=16), lambda _: 1, defender, max_histories=5000
    )
    assert payoff.value == pytest.approx(9 * 0.25 + 8 * 0.5)


def test_a_defender_that_reads_the_time_on_too_many_states_is_refused_at_once():
    calls = []
    defender = counted(lambda history: [history.t < 3, history.t >= 3], calls)
    with pytest.raises(drag.LimitError, match="does not read the time"):
        drag.best_response(field(4000), defender=defender)
    assert len(calls) < 10


@pytest.mark.parametrize("measure", [drag.evaluate, drag.simulate])
def test_a_play_that_outlasts_the_limit_blames_a_discount_near_1(measure, monkeypatch):
    for module in (walk, simulation):
        monkeypatch.setattr(module, "MAX_STAGES", 100)
    game = Matching().replace(horizon=math.inf, discount=0.999999)
    with pytest.raises(drag.LimitError, match=r"discount of 0\.999999.*Lower the discount"):
        measure(game, lambda _: 1, lambda *_: 1)
