"""The game tree, laid out stage by stage in flat arrays for backward induction in NumPy."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.layer import Layer
from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.size import check_tree_size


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
            level = [child for position in level for child in position.children]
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
