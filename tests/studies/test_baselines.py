import pytest

import dragpyomo as drag


@pytest.mark.parametrize(("player", "name"), [("attacker", "TC-D"), ("defender", "RS-A")])
def test_a_baseline_is_refused_for_the_other_player(player, name):
    game = drag.load("paper").replace(horizon=2)
    with pytest.raises(drag.InputError, match=f"The {player.title()}'s strategy failed"):
        drag.best_response(game, **{player: drag.baselines(game)[name]})


@pytest.mark.parametrize(
    ("prior", "goals"),
    [
        ([1], "aa"),
        ([0.5, 0.5], "ab"),
        ([0.4, 0.6], "ba"),
        ([1 / 3] * 3, "ab"),
        ([0.4, 0.4, 0.2], "ac"),
        ([0.25, 0.5, 0.25], "ba"),
        ([0.25] * 4, "ab"),
    ],
)
def test_the_two_direct_routes_part_whenever_there_are_two_assets(prior, goals):
    assets = list("abcd"[: len(prior)])
    edges = [("s", asset) for asset in assets]
    game = drag.Game(edges=edges, start="s", assets=assets, prior=prior, threat=5, horizon=1)
    strategies = drag.baselines(game)
    for name, goal in zip(["HPSP-A", "LPSP-A"], goals, strict=True):
        assert strategies[name](game.history())[goal] == 1
        assert strategies[name].description == f"shortest path to {goal}"
