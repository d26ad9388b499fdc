"""A key that does nothing, or not what it seems to, gets a warning."""

import warnings

import pytest

import dragpyomo as drag

COSTLY = [{"name": "guard", "gives": {3: 0.5}, "cost": 0.1}, "4"]
FORK = [(1, 2), (2, 3), (2, 4)]


def fork(**changes):
    rules = {"start": 1, "assets": [3, 4], "prior": [0.5, 0.5], "threat": 20, "horizon": 2}
    return drag.Game(**rules | {"edges": FORK} | changes)


def diminishing(history, asset, move, allocation):
    return move.weight * (allocation == asset) / (1 + history.allocations.count(allocation))


def by_signals(history, asset, move, allocation):
    return history.signals.count("?")


@pytest.mark.parametrize(
    "hidden",
    [{"sight": 0}, {"lookouts": {2: 0.5}}, {"allocations": [{"name": "a", "seen_as": "b"}]}],
)
def test_a_reward_that_takes_signals_for_allocations(hidden):
    with pytest.warns(drag.DragWarning, match="those are the signals") as caught:
        drag.solve(fork(reward=diminishing, **hidden))
    assert sum("those are the signals" in str(warning.message) for warning in caught) == 1


def test_rewards_that_read_what_they_mean():
    with warnings.catch_warnings(action="error", category=drag.DragWarning):
        drag.solve(fork(reward=diminishing))
        drag.solve(fork(reward=by_signals, sight=0))
        assert fork(sight=0).history().after("2", "?").allocations == ("?",)


@pytest.mark.parametrize(
    ("given", "change", "message"),
    [
        (
            {"allocations": COSTLY},
            {"reward": by_signals},
            'cost of "guard" and the gives of "guard"',
        ),
        ({"directed": True}, {"decoys_end": False}, 'no road leaves asset "3", "4"'),
        ({"assets": [3], "prior": [1]}, {"decoys_end": False}, "no asset is worth 0"),
        ({}, {"lookouts": {3: 0.5}}, 'lookout at "3" has no effect'),
        (
            {"edges": [(u, v, 1, {v: 1}) for u, v in FORK], "directed": True},
            {"slip": 0.1},
            "slip has",
        ),
    ],
)
def test_an_idle_key_is_pointed_out_when_it_is_set(given, change, message):
    with warnings.catch_warnings(action="error"):
        game = fork(**given)
    with pytest.warns(drag.DragWarning, match=message):
        fork(**given, **change)
    with pytest.warns(drag.DragWarning, match=message):
        changed = game.replace(**change)
    with warnings.catch_warnings(action="error"):
        changed.replace(threat=5)
