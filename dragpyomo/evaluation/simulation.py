"""Seeded plays of a game."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame, start_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.functions import StrategyFunction, strategy_of
from dragpyomo.evaluation.walk import MAX_STAGES, Pair, Play, ending, last_stage, never_ending
from dragpyomo.support.arrays import Floats
from dragpyomo.support.values import as_whole, checked

_REMEMBERED = 100_000


def simulate(
    game: BaseGame,
    attacker: StrategyFunction,
    defender: StrategyFunction,
    plays: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Random plays of a pair of strategies, in a game of any size.

    Parameters
    ----------
    game : Game
        The game.
    attacker, defender : callable
        The two strategies, in a form that `evaluate` takes.
    plays : int
        How many.
    seed : int
        The same seed gives the same plays.

    Returns
    -------
    pandas.DataFrame
        A row for each play: the Defender's type as `asset`, its `payoff`, the `outcome`, the
        number of `stages`, the `route`, the `allocations`, any `signals`, and the `history`.

    Raises
    ------
    InputError
        If a strategy fails at some history, or `plays` or `seed` is not a whole number.
    LimitError
        If a play with no deadline does not end.

    Examples
    --------
    >>> strategies = drag.baselines(game := drag.load("paper"))
    >>> plays = drag.simulate(game, strategies["HPSP-A"], strategies["TC-D"], plays=100)
    >>> plays.groupby("asset")["payoff"].mean().to_dict()
    {'0': 4.0, '1': -21.0}
    """
    pair = pair_of(game, attacker, defender)
    return simulation_table(pair, np.array(pair.root.dynamics.prior), plays, seed)


def pair_of(game: BaseGame, attacker: StrategyFunction, defender: StrategyFunction) -> Pair:
    root = start_of(game)
    sigma = strategy_of(root.dynamics, ATTACKER, attacker)
    return Pair(root, sigma, strategy_of(root.dynamics, DEFENDER, defender))


def simulation_table(pair: Pair, prior: Floats, plays: int, seed: int) -> pd.DataFrame:
    plays, seed = checked("plays", as_whole, plays, 1), checked("seed", as_whole, seed)
    types = pair.root.dynamics.types
    rows = [
        {"asset": types[play.type_], "payoff": payoff, **play_columns(play)}
        for play, payoff in sample_plays(pair, prior, plays, seed)
    ]
    return pd.DataFrame(rows).rename_axis("play")


def play_columns(play: Play) -> dict[str, object]:
    history = play.history
    return {
        "outcome": ending(play.end, play.type_),
        "stages": len(play.allocations),
        "route": history.nodes,
        "allocations": play.allocations,
        **({} if play.end.dynamics.shows_allocations else {"signals": history.signals}),
        "history": str(history),
    }


def draw(random: np.random.Generator, chances: Floats) -> int:
    cumulative = chances.cumsum()
    return int(cumulative.searchsorted(random.random() * cumulative[-1], side="right"))


def take_stage(
    random: np.random.Generator, position: Position, type_: int, move: int, allocation: int
) -> tuple[float, Position | None]:
    """The reward that two choices really pay, and the next position unless time is up.

    The reward includes any terminal one, and is in the money of this stage.
    """
    running = position.running.item(move, SOLE, type_, allocation)
    if not (possible := position.stage.possible(move, type_, allocation)):
        return running, None
    outcomes, chances = zip(*possible, strict=True)
    following = position.after(outcomes[draw(random, np.array(chances)) if possible[1:] else 0])
    terminal = following.terminal.item(type_) if following.ended else 0.0
    return running + position.dynamics.discount * terminal, following


def sample_plays(
    pair: Pair, prior: Floats, count: int, seed: int, longest: float = np.inf
) -> Iterator[tuple[Play, float]]:
    """Plays with their payoffs. One that passes the `longest` number of stages is a LimitError."""
    random, root = np.random.default_rng(seed), pair.root
    attacker, defender = map(lru_cache(_REMEMBERED), (pair.attacker, pair.defender))
    # Equal positions become one object, which keeps its rewards and compares at once.
    shared = lru_cache(_REMEMBERED)(lambda position: position)
    discount, last = root.dynamics.discount, last_stage(root)
    for _ in range(count):
        position, type_, allocations = root, draw(random, prior), []
        payoff = float(root.terminal[type_])
        while not position.ended:
            move = draw(random, attacker(position))
            allocation = draw(random, defender(position, type_))
            reward, following = take_stage(random, position, type_, move, allocation)
            payoff += discount ** (position.t - root.t) * reward
            allocations.append(position.stage.allocations[allocation])
            if following is None or position.t == last:
                break
            if position.t > longest:
                raise LimitError(f"A play lasts over {longest:,} stages, too long to simulate.")
            if position.t > MAX_STAGES:
                raise never_ending(root)
            position = shared(following)
        yield Play(type_, 1 / count, position, tuple(allocations)), payoff
