"""The game tree: counted without building it, and laid out by stage for backward induction."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.layer import Layer
from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.stage import State
from dragpyomo.errors import LimitError
from dragpyomo.support.clock import watched
from dragpyomo.support.text import count
from dragpyomo.support.values import as_whole, checked

#: The default limit on histories × types × allocations, which is the number of z in (18).
MAX_TREE_ENTRIES = 600_000
_QUICK_STATES, _QUICK_STEPS = 5_000, 200_000


class TreeSize(NamedTuple):
    histories: int
    is_exact: bool

    def __str__(self) -> str:
        amount = f"{count(self.histories)} {'history' if self.histories == 1 else 'histories'}"
        return amount if self.is_exact else f"more than {amount}"


def _stage_counts(root: Position) -> Iterator[Counter[State]]:
    """For each stage in turn, how many histories stand at each state."""
    dynamics, t = root.dynamics, root.t
    layer = Counter({} if root.ended else {root.state: 1})
    while layer:
        yield layer
        following: Counter[State] = Counter()
        for state, histories in watched(layer.items()):
            for branch in dynamics.stage(t, state).branches:
                if not branch.ends:
                    following[branch.state] += histories * len(branch.signals.names)
        layer, t = following, t + 1


def tree_size(root: Position, enough: float = math.inf) -> TreeSize:
    """The histories at which players act. A slow count stops early once it passes `enough`."""
    if not root.dynamics.has_deadline:
        raise LimitError(
            "With no deadline the game tree has no last stage, so it cannot be built or counted. "
            "Give a finite horizon, with --horizon T or game.replace(horizon=T). Only the bounds "
            "method needs none."
        )
    total, steps, states = 0, 0, set[State]()
    for layer in _stage_counts(root):
        if total > enough and (steps > _QUICK_STEPS or len(states) > _QUICK_STATES):
            return TreeSize(total, is_exact=False)
        total += sum(layer.values())
        steps += len(layer)
        states.update(layer)
    return TreeSize(total, is_exact=True)


def history_limit(root: Position, max_histories: int | None, entries: int | None = None) -> int:
    """The user's limit, or else as many histories as hold so many z of (18)."""
    if max_histories is not None:
        return checked("max_histories", as_whole, max_histories, 1)
    each = max(4, len(root.dynamics.types) * len(root.stage.allocations))
    return (entries or MAX_TREE_ENTRIES) // each


def check_tree_size(root: Position, max_histories: int | None) -> None:
    limit = history_limit(root, max_histories)
    size = tree_size(root, limit)
    if size.histories > limit:
        bounds = (
            'To solve it, use --method bounds (method="bounds"), which builds no tree. '
            if root.dynamics.is_markov
            else "The bounds method cannot help, since the reward may depend on the history. "
        )
        raise LimitError(
            f"The game tree has {size}, and the limit is {limit:,}. {bounds}To work on the tree, "
            "lower the horizon, or raise --max-histories (max_histories=), allowing 20 kB a "
            "history with two assets."
        )


class Location(NamedTuple):
    """Where a position is in a tree: its layer, its row there, and one player's real actions."""

    depth: int
    row: int
    actions: slice


class Tree:
    """Every position from `root` on at which the players act, by stage and then by parent."""

    def __init__(self, root: Position, max_histories: int | None = None) -> None:
        check_tree_size(root, max_histories)
        self.root, self.types, self.discount = root, root.dynamics.types, root.dynamics.discount
        self.levels: list[list[Position]] = []
        level = [] if root.ended else [root]
        while level:
            self.levels.append(level)
            level = [child for position in watched(level) for child in position.children]
        self.positions = [position for level in self.levels for position in level]

    @cached_property
    def layers(self) -> list[Layer]:
        return [Layer.of(level) for level in self.levels]

    @cached_property
    def scale(self) -> float:
        """The largest reward in size, which tolerances are relative to."""
        return float(max((np.abs(layer.rewards).max() for layer in self.layers), default=0)) or 1.0

    def subtree(self, position: Position) -> Tree:
        return Tree(position, max(1, len(self.positions)))

    def locate(self, position: Position, player: Player = DEFENDER) -> Location:
        depth, row = position.t - self.root.t, self._rows[position]
        first = self.layers[depth][player].first[row]
        return Location(depth, row, slice(first, first + len(position.stage.actions(player))))

    @cached_property
    def _rows(self) -> dict[Position, int]:
        return {position: row for level in self.levels for row, position in enumerate(level)}

    def __reduce__(self) -> tuple[Any, ...]:
        return Tree, (self.root, max(1, len(self.positions)))

    def __deepcopy__(self, memo: object) -> Tree:
        return self
