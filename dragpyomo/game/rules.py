"""The game on a map as `Dynamics`: where the Attacker may go, what it sees, and what that pays."""

from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.history import allocations_watched, history_of
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Branch, BranchFields, Outline, Signals, Stage, State
from dragpyomo.errors import warn
from dragpyomo.game.graph import Edge, outcomes_of
from dragpyomo.game.keys import Keys, lookouts_of, map_of, stakes_of, stops_of
from dragpyomo.game.rewards import (
    MarkovReward,
    Moment,
    custom_reward,
    running_reward,
    terminal_reward,
)
from dragpyomo.game.stakes import Stakes
from dragpyomo.support.arrays import Floats

#: The signal of an allocation that the Attacker did not see.
UNSEEN = "?"


class Place(NamedTuple):
    """The Attacker's node, with the one before it if it may not turn back."""

    node: str
    previous: str | None = None


class Strike(NamedTuple):
    """The game has ended on an asset that, under some other type, would have let it go on."""

    node: str


class MapDynamics(Dynamics):
    """The rules of a `Game`, read from its checked keys."""

    batch = 256

    def __init__(self, keys: Keys) -> None:
        self.keys, self.graph, self.stakes = keys, map_of(keys), stakes_of(keys)
        self.start, self.prior = Place(keys.start), keys.prior
        self.horizon, self.discount = keys.horizon, keys.discount
        self._lookouts = lookouts_of(keys)
        self.types = tuple(type_.name for type_ in self.stakes.types)
        self.allocations = tuple(allocation.name for allocation in self.stakes.allocations)
        self.is_stationary = keys.reward is None
        self.is_markov = self.is_stationary or isinstance(keys.reward, MarkovReward)
        self._gains, worth = self.stakes.gains(), self.stakes.worth().T
        #: For each asset's node, by type: its worth, and what a landing on it pays.
        self._worth = dict(zip(keys.asset_nodes, worth, strict=True))
        losses = map(terminal_reward, keys.threat, worth)
        self._terminal = dict(zip(keys.asset_nodes, losses, strict=True))
        #: The assets that end the game under every type, and those that end it under some.
        self.stops = stops_of(keys)
        self._doubtful = {node for node in keys.asset_nodes if self._worth[node].any()} - self.stops
        #: The nodes on which a landing ends the game whatever the type.
        self._ends = {node for node, edges in self.graph.exits.items() if not edges} | self.stops
        self._has_warned = False
        self._tables: dict[tuple[float, str | None, bool], Signals] = {}
        is_open = all(v.seen_as == ((v.name, 1),) for v in self.stakes.allocations)
        self.shows_allocations = is_open and {keys.sight, *self._lookouts.values()} == {1}

    def build_stage(self, state: State, is_final: bool) -> Stage:
        moves = self.graph.moves(self.label(state), self.keys.slip, self._exits(state))
        (fields,), _, _, running = self._outline([state], is_final)
        branches, names = tuple(map(Branch._make, fields)), tuple(move.name for move in moves)
        terminal = self.expected_terminal(branches, running)
        return Stage(names, moves, self.allocations, branches, running, terminal)

    def outline(self, t: int, states: Sequence[State]) -> Outline:
        return self._outline(states, t == self.horizon)

    def running(self, t: int, state: State, position: Position | None = None) -> Floats:
        stage = self.stage(t, state)
        if (reward := self.keys.reward) is None or not stage.moves:
            return stage.running
        moment = Moment(t if self.has_deadline else None, self.label(state))
        seen = history_of(position) if position else moment
        with allocations_watched() as readings:
            rewards = custom_reward(reward, seen, stage.offered, self.types, stage.allocations)
        if readings and not self.shows_allocations and not self._has_warned:
            self._has_warned = True
            warn(
                "The reward reads a history's allocations, but those are the signals that the "
                f'Attacker saw, such as "{UNSEEN}", and this game hides or disguises allocations. '
                "Read history.signals if you mean that. To count what was really allocated, keep "
                "it in the state of a CustomGame."
            )
        return rewards[:, None]

    def terminal(self, state: State) -> Floats:
        node = self.label(state)
        if node in self._terminal and (isinstance(state, Strike) or node in self._ends):
            return self._terminal[node].copy()
        return np.zeros(len(self.types))

    def label(self, state: State) -> str:
        assert isinstance(state, Place | Strike)
        return state.node

    def ending(self, state: State, type_: int) -> str:
        if (worth := self._worth.get(self.label(state))) is None:
            return "dead end"
        return "true asset" if worth[type_] else "decoy"

    def sight_from(self, node: str) -> float:
        return self._lookouts.get(node, self.keys.sight)

    def _exits(self, state: State) -> list[Edge]:
        """The edge of each move."""
        if not isinstance(state, Place) or state.node in self._ends:
            return []
        edges = self.graph.exits[state.node]
        if state.previous is None:
            return edges
        return [edge for edge in edges if edge.target != state.previous] or edges

    def _outline(self, states: Sequence[State], is_final: bool) -> Outline:
        exits = [*map(self._exits, states)]
        branches = [()] * len(states) if is_final else [*self._branches(states, exits)]
        weights = [edge.weight for edges in exits for edge in edges]
        running = running_reward(weights, self._gains[None])
        return Outline(branches, [*map(len, exits)], [len(self.allocations)] * len(exits), running)

    def _branches(
        self, states: Sequence[Any], exits: list[list[Edge]]
    ) -> Iterator[Sequence[BranchFields]]:
        """Those of each state in turn."""
        slip, backtracking, factor = self.keys.slip, self.keys.backtracking, (1.0,)
        for state, edges in zip(states, exits, strict=True):
            behind, sight = None if backtracking else state.node, self.sight_from(state.node)
            signals = self._signals(sight)
            branches: list[BranchFields] = []
            for move, edge in enumerate(edges):
                for to, chance in outcomes_of(edge, slip):
                    place = tuple.__new__(Place, (to, behind))  # Twice as fast as Place(...).
                    ends, is_aim = to in self._ends, to == edge.target
                    if ends or to not in self._doubtful:
                        branches.append((move, place, to, chance, signals, ends, is_aim, factor))
                        continue
                    # The type decides: play goes on where the asset is a decoy, and ends elsewhere.
                    decoy, real = self._signals(sight, to, False), self._signals(sight, to, True)
                    branches.append((move, place, to, chance, decoy, False, is_aim, factor))
                    branches.append((move, Strike(to), to, chance, real, True, is_aim, factor))
            yield branches

    def _signals(self, sight: float, node: str | None = None, is_real: bool = False) -> Signals:
        """What the Attacker sees. With a node: under only the types where it is real, or not."""
        if (signals := self._tables.get((sight, node, is_real))) is None:
            everyone = np.ones(len(self.types))
            counts = everyone if node is None else (self._worth[node] > 0) == is_real
            names, chances = signal_chances(self.stakes, sight)
            signals = Signals(names, chances[:, None, :] * counts[:, None])
            self._tables[sight, node, is_real] = signals
        return signals


def signal_chances(stakes: Stakes, sight: float) -> tuple[tuple[str, ...], Floats]:
    """The signals that can occur, and their probabilities as [signal, allocation]."""
    looks = [dict(allocation.seen_as) for allocation in stakes.allocations]
    names = list(dict.fromkeys([*(signal for look in looks for signal in look), UNSEEN]))
    chances = sight * np.array([[look.get(signal, 0.0) for look in looks] for signal in names])
    chances[names.index(UNSEEN)] += 1 - sight
    occurs = chances.any(1)
    return tuple(compress(names, occurs)), chances[occurs]
