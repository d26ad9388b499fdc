"""The running reward (22), the terminal reward (23), and rewards of the user's own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from dragpyomo.errors import InputError
from dragpyomo.game.graph import Move
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import as_reward

Reward = Callable[[Any, str, Move, str], float]


@dataclass(frozen=True)
class Moment:
    """All that a Markov reward may know of a history."""

    #: None where one answer must serve at every time, as in a game with no deadline.
    _t: int | None
    node: str

    @property
    def t(self) -> int:
        if self._t is None:
            raise InputError(
                "with no deadline a reward must not read .t. Give a finite horizon, or a discount."
            )
        return self._t

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a Markov reward may read only .t and .node, not .{name}")

    def __str__(self) -> str:
        return f"node {self.node}" if self._t is None else f"t = {self._t}, node {self.node}"


@dataclass(frozen=True)
class MarkovReward:
    """Declares that a reward depends on the history through `.t` and `.node` alone.

    The bounds method needs this. The function is shown nothing else, so the claim cannot be false.
    To solve a game with no deadline, it must not read `.t` either.

    Parameters
    ----------
    function : callable
        `function(history, type, move, allocation)` returns the Defender's running reward.

    Examples
    --------
    >>> def fading(history, asset, move, allocation):
    ...     return 0.9**history.t * move.weight * (allocation == asset)
    >>> game = drag.load("paper").replace(horizon=1, reward=drag.MarkovReward(fading))
    >>> round(drag.solve(game, method="bounds").value, 3)
    1.9
    """

    function: Reward

    def __call__(self, history: Any, asset: str, move: Move, allocation: str) -> float:
        moment = history if isinstance(history, Moment) else Moment(history.t, history.node)
        return self.function(moment, asset, move, allocation)


def running_reward(weights: Sequence[float], gains: Floats) -> Floats:
    """(22) for each move: the move's weight times what the allocation gains.

    In the paper, an allocation gains 1 if it is to the true asset, and otherwise 0.
    """
    return np.multiply.outer(weights, gains)


def terminal_reward(threat: float, worth: Floats) -> Floats:
    """(23) by type, for a landing on an asset: minus its threat times its worth.

    In the paper, the true asset is worth 1 and a decoy 0.
    """
    return 0.0 - threat * worth


def custom_reward(
    reward: Reward,
    history: object,
    moves: Sequence[Move],
    types: Sequence[str],
    allocations: Sequence[str],
) -> Floats:
    """A user's r(h, θ, u, v) as [move, type, allocation]."""

    def entry(move: Move, asset: str, allocation: str) -> float:
        try:
            return as_reward(reward(history, asset, move, allocation))
        except Exception as error:
            raise InputError(
                f"The reward failed at history {history} (asset {excerpt(asset)}, move "
                f"{excerpt(move.name)}, allocation {excerpt(allocation)}): {error}\n"
                "reward(history, asset, move, allocation) must return a finite number."
            ) from error

    return np.array([[[entry(u, type_, v) for v in allocations] for type_ in types] for u in moves])
