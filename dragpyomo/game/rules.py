"""What the Attacker may do where it stands, what that pays, and where it leads."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dragpyomo.arrays import Floats
from dragpyomo.game.graph import Graph, Move
from dragpyomo.game.rewards import (
    MarkovReward,
    Moment,
    Reward,
    custom_reward,
    running_reward,
    terminal_reward,
)


class Place(NamedTuple):
    """The Attacker's node, with the one before it if it may not turn back."""

    node: str
    previous: str | None = None


class Branch(NamedTuple):
    """A move, by its position, and a landing after which play goes on."""

    move: int
    place: Place
    probability: float


@dataclass(frozen=True, eq=False)
class Stage:
    """One simultaneous choice. It has no moves if the game is over."""

    moves: tuple[Move, ...]
    branches: tuple[Branch, ...]
    #: The expected terminal reward of each move, as [move, asset, 1].
    terminal: Floats
    assets: tuple[str, ...]

    @cached_property
    def move_index(self) -> dict[str, int]:
        return {move.name: index for index, move in enumerate(self.moves)}

    @cached_property
    def standard_rewards(self) -> Floats:
        return running_reward(self.moves, self.assets) + self.terminal

    @cached_property
    def transitions(self) -> Floats:
        """P as [move, branch]."""
        chances = np.zeros((len(self.moves), len(self.branches)))
        for index, branch in enumerate(self.branches):
            chances[branch.move, index] = branch.probability
        return chances


@dataclass(frozen=True, eq=False)
class Rules:
    """A game's rules, worked out only for the places that are asked about."""

    graph: Graph
    start: Place
    horizon: int
    assets: tuple[str, ...]
    asset_nodes: tuple[str, ...]
    threat: tuple[float, ...]
    backtracking: bool
    slip: float
    reward: Reward | None

    @cached_property
    def _stages(self) -> dict[tuple[Place, bool], Stage]:
        return {}

    @cached_property
    def asset_index(self) -> dict[str, int]:
        return {asset: index for index, asset in enumerate(self.assets)}

    @property
    def is_markov(self) -> bool:
        """Whether the future depends on the past through the time and the place alone."""
        return self.reward is None or isinstance(self.reward, MarkovReward)

    def ends_at(self, node: str) -> bool:
        return node in self.asset_nodes or not self.graph.exits[node]

    def terminal(self, node: str) -> Floats:
        return terminal_reward(node, self.asset_nodes, self.threat)

    def landing(self, source: str, node: str) -> Place:
        return Place(node, None if self.backtracking else source)

    def stage(self, t: int, place: Place) -> Stage:
        key = (place, t == self.horizon)
        if key not in self._stages:
            self._stages[key] = self._stage(*key)
        return self._stages[key]

    def rewards(self, t: int, place: Place, history: object = None) -> Floats:
        """R as [move, asset, allocation]: the running reward and the expected terminal one."""
        stage = self.stage(t, place)
        if self.reward is None or not stage.moves:
            return stage.standard_rewards
        seen = Moment(t, place.node) if history is None else history
        return custom_reward(self.reward, seen, stage.moves, self.assets) + stage.terminal

    def _stage(self, place: Place, is_final: bool) -> Stage:
        moves = () if self.ends_at(place.node) else self.graph.moves(place.node, self.slip)
        moves = tuple(move for move in moves if move.target != place.previous) or moves
        terminal = np.zeros((len(moves), len(self.assets), 1))
        branches = []
        # At the final stage the reward is paid and nobody moves.
        for index, move in enumerate(() if is_final else moves):
            for node, probability in move.outcomes:
                if self.ends_at(node):
                    terminal[index, :, 0] += probability * self.terminal(node)
                else:
                    branches.append(Branch(index, self.landing(place.node, node), probability))
        return Stage(moves, tuple(branches), terminal, self.assets)
