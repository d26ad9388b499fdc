"""Many simultaneous choices in flat arrays, as either player faces them.

A successor's chance is the product of two factors: the Defender's, which depends on its type and
allocation, and the Attacker's, which depends on its type and move. So what is worked out for one
player holds for the other with the roles swapped, and is written once, over a `Side`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.support.arrays import Flags, Floats, Indices, offsets, stacked, sums
from dragpyomo.support.clock import watched


@dataclass(frozen=True, eq=False)
class Layer:
    """Some choices, with their moves end to end, and their successors too."""

    #: Where each choice's moves begin, and where the last one's end.
    first_move: Indices
    #: Which allocations are real, as [choice, allocation]. The rest are copies of the first.
    offered: Flags
    #: R as [move, attacker, type, allocation].
    rewards: Floats
    #: The Attacker's factor is 0 for all but the successor's `move`. It is by Attacker's type.
    move: Indices
    attacker_chances: Floats
    #: The Defender's factor is likelihood[signal[successor]], as [type, allocation].
    signal: Indices
    likelihood: Floats
    _sides: dict[Player, "Side"] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, positions: Sequence[Position]) -> Self:
        """The choices at some histories. As in (19), chance counts in the Defender's factor."""
        stages = [position.stage for position in positions]
        first_move = offsets([len(stage.moves) for stage in stages])
        allocations = np.array([len(stage.allocations) for stage in stages])
        width = int(allocations.max())
        shifts = np.repeat(first_move[:-1], [len(stage.successors) for stage in stages])
        return cls(
            first_move=first_move,
            offered=np.arange(width) < allocations[:, None],
            rewards=stacked([position.rewards for position in watched(positions)], width),
            move=shifts + np.concatenate([stage.successor_move for stage in stages]),
            attacker_chances=np.concatenate([stage.attacker_chances for stage in stages]),
            signal=np.arange(len(shifts)),
            likelihood=stacked([stage.chances for stage in stages], width),
        )

    def __getitem__(self, player: Player) -> "Side":
        if player not in self._sides:
            self._sides[player] = _Allocations(self) if player is DEFENDER else _Moves(self)
        return self._sides[player]

    @cached_property
    def choice_of_move(self) -> Indices:
        return np.repeat(np.arange(len(self.offered)), np.diff(self.first_move))

    @cached_property
    def choice_of_successor(self) -> Indices:
        return self.choice_of_move[self.move]


class Side(ABC):
    """One player's actions in a layer, choice after choice. Tables over them are [action, type].

    A flow is such a table of the chance of each type together with each action.
    """

    sign: int
    types: int
    #: Where each choice's actions begin; and for each action, its choice and whether it is real.
    first: Indices
    owner: Indices
    is_real: Flags

    def __init__(self, layer: Layer) -> None:
        self._layer = layer

    @abstractmethod
    def carry(self, flow: Floats) -> Floats:
        """What each type carries to each successor, as [successor, type]."""

    @abstractmethod
    def expect(self, later: Floats) -> Floats:
        """What each action leads to of something by [successor, type]: the transpose of `carry`."""

    @abstractmethod
    def meet(self, opposing: Floats, table: Floats) -> Floats:
        """What each action gets of a table shaped as the rewards, against the opponent's flow."""

    @property
    def in_model_order(self) -> tuple[Indices, Indices]:
        """The real cells of a table, by choice, type and action, as the LPs' variables come."""
        actions, types = np.nonzero(self.is_real[:, None].repeat(self.types, 1))
        order = np.lexsort((actions, types, self.owner[actions]))
        return actions[order], types[order]

    def total(self, by_action: Floats) -> Floats:
        return np.add.reduceat(by_action, self.first[:-1])

    def best(self, payoffs: Floats) -> Floats:
        """The payoff that each type likes best at each choice."""
        return np.asarray(self.sign * np.maximum.reduceat(self.sign * payoffs, self.first[:-1]))

    def greedy(self, payoffs: Floats) -> Floats:
        """The strategy in which each type takes its first action of best payoff."""
        strategy = np.zeros(payoffs.shape)
        for type_, column in enumerate(-self.sign * payoffs.T):
            strategy[np.lexsort((column, self.owner))[self.first[:-1]], type_] = 1
        return strategy


class _Moves(Side):
    sign = -1

    def __init__(self, layer: Layer) -> None:
        super().__init__(layer)
        self.first, self.owner = layer.first_move, layer.choice_of_move
        self.types, self.is_real = layer.rewards.shape[1], np.ones(len(self.owner), bool)

    def carry(self, flow: Floats) -> Floats:
        return np.asarray(flow[self._layer.move] * self._layer.attacker_chances)

    def expect(self, later: Floats) -> Floats:
        return sums(self._layer.move, later * self._layer.attacker_chances, len(self.owner))

    def meet(self, opposing: Floats, table: Floats) -> Floats:
        by_choice = opposing.reshape(*self._layer.offered.shape, -1).swapaxes(1, 2).copy()
        return np.asarray(np.einsum("uatv,utv->ua", table, by_choice.take(self.owner, 0)))


class _Allocations(Side):
    sign = 1

    def __init__(self, layer: Layer) -> None:
        super().__init__(layer)
        choices, width = layer.offered.shape
        self.first, self.owner = width * np.arange(choices + 1), np.arange(choices).repeat(width)
        self.types, self.is_real = layer.rewards.shape[2], layer.offered.ravel()

    def carry(self, flow: Floats) -> Floats:
        layer = self._layer
        before = flow.reshape(*layer.offered.shape, -1).take(layer.choice_of_successor, 0)
        return np.asarray(np.einsum("stv,svt->st", layer.likelihood.take(layer.signal, 0), before))

    def expect(self, later: Floats) -> Floats:
        layer = self._layer
        terms = layer.likelihood.take(layer.signal, 0) * later[:, :, None]
        return self._by_action(sums(layer.choice_of_successor, terms, len(layer.offered)))

    def meet(self, opposing: Floats, table: Floats) -> Floats:
        by_move = np.einsum("uatv,ua->utv", table, opposing)
        return self._by_action(np.add.reduceat(by_move, self._layer.first_move[:-1]))

    def _by_action(self, table: Floats) -> Floats:
        """From [choice, type, allocation]."""
        return table.transpose(0, 2, 1).reshape(-1, self.types)
