"""Seeded plays of a game."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pandas as pd

from dragpyomo.arrays import Floats
from dragpyomo.game.game import Game
from dragpyomo.game.history import History
from dragpyomo.game.values import as_whole, checked
from dragpyomo.strategies.policies import Strategy, attacker_policy, defender_policy
from dragpyomo.strategies.walk import Pair, Play, outcome


def simulate(
    game: Game, attacker: Strategy, defender: Strategy, plays: int = 1000, seed: int = 0
) -> pd.DataFrame:
    """A row for each play: the true asset, the Defender's payoff, and what happened."""
    pair = Pair(game.history(), attacker_policy(game, attacker), defender_policy(game, defender))
    return simulation_table(pair, np.array(game.prior), plays, seed)


def simulation_table(pair: Pair, prior: Floats, plays: int, seed: int) -> pd.DataFrame:
    plays, seed = checked("plays", as_whole, plays, 1), checked("seed", as_whole, seed)
    rows = [
        {"asset": play.asset, "payoff": payoff, **describe(play)}
        for play, payoff in sample_plays(pair, prior, plays, seed)
    ]
    return pd.DataFrame(rows).rename_axis("play")


def describe(play: Play) -> dict[str, object]:
    return {
        "outcome": outcome(play.history, play.asset),
        "stages": len(play.allocations),
        "route": play.history.nodes,
        "allocations": play.allocations,
        "history": str(play.history),
    }


def draw(random: np.random.Generator, chances: Floats) -> int:
    cumulative = chances.cumsum()
    return int(cumulative.searchsorted(random.random() * cumulative[-1], side="right"))


def take_stage(
    random: np.random.Generator, history: History, asset: int, move: int, allocation: int
) -> tuple[float, History | None]:
    """The reward that two choices really pay, and the next history unless time is up."""
    rules, stage = history._rules, history._stage
    running = history._rewards[move, asset, allocation] - stage.terminal[move, asset, 0]
    if history.t == rules.horizon:
        return float(running), None
    nodes, chances = zip(*stage.moves[move].outcomes, strict=True)
    node = nodes[draw(random, np.array(chances))] if len(nodes) > 1 else nodes[0]
    following = history.after(stage.moves[move], rules.assets[allocation], node)
    return float(running + rules.terminal(node)[asset]), following


def sample_plays(pair: Pair, prior: Floats, count: int, seed: int) -> Iterator[tuple[Play, float]]:
    random, rules = np.random.default_rng(seed), pair.root._rules
    attacker, defender = lru_cache(100_000)(pair.attacker), lru_cache(100_000)(pair.defender)
    # Equal histories become one object, which keeps its rewards and compares at once.
    shared = lru_cache(100_000)(lambda history: history)
    for _ in range(count):
        history, asset, allocations = pair.root, draw(random, prior), []
        payoff = float(rules.terminal(history.node)[asset])
        while not history.ended:
            move, allocation = (
                draw(random, attacker(history)),
                draw(random, defender(history, asset)),
            )
            reward, following = take_stage(random, history, asset, move, allocation)
            payoff += reward
            allocations.append(rules.assets[allocation])
            if following is None:
                break
            history = shared(following)
        yield Play(rules.assets[asset], 1 / count, history, tuple(allocations)), payoff
