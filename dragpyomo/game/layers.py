"""A game laid out stage by stage in flat arrays, for backward induction in NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from dragpyomo.arrays import Floats, Indices
from dragpyomo.errors import LimitError
from dragpyomo.files import MEGABYTE
from dragpyomo.game.history import History
from dragpyomo.game.rules import Place, Stage
from dragpyomo.game.size import check_tree_size


@dataclass(frozen=True, eq=False)
class Layer:
    """All the choices at one time, with their moves end to end, and their branches too."""

    #: Where each choice's moves begin, and which choice each move belongs to.
    first_move: Indices
    owner: Indices
    #: R as [move, asset, allocation].
    rewards: Floats
    branch_move: Indices
    branch_probability: Floats

    @classmethod
    def of(cls, stages: Sequence[Stage], rewards: Sequence[Floats]) -> Self:
        sizes = [len(stage.moves) for stage in stages]
        first_move = np.cumsum([0, *sizes[:-1]])
        moves = [branch.move for stage in stages for branch in stage.branches]
        return cls(
            first_move,
            np.repeat(np.arange(len(stages)), sizes),
            np.concatenate(rewards),
            np.repeat(first_move, [len(s.branches) for s in stages]) + np.array(moves, np.intp),
            np.array([branch.probability for stage in stages for branch in stage.branches]),
        )

    def expected(self, by_branch: Floats) -> Floats:
        """Σ P x over each move's branches."""
        total = np.zeros((len(self.owner), *by_branch.shape[1:]))
        moves, first = np.unique(self.branch_move, return_index=True)
        if len(moves):
            total[moves] = np.add.reduceat((by_branch.T * self.branch_probability).T, first)
        return total

    def total(self, by_move: Floats) -> Floats:
        return np.add.reduceat(by_move, self.first_move)

    def least(self, by_move: Floats) -> Floats:
        return np.minimum.reduceat(by_move, self.first_move)

    def best_move(self, by_move: Floats) -> Indices:
        """Each choice's first move of least value."""
        return np.lexsort((by_move, self.owner))[self.first_move]


class Tree:
    """Every history from `root` on at which the players act.

    A layer's children come by branch, then by allocation, so an array over the next layer
    reshapes to [branch, allocation].
    """

    def __init__(self, root: History, max_histories: int | None = None) -> None:
        check_tree_size(root, max_histories)
        self.root, self.assets = root, root._rules.assets
        self.levels: list[list[History]] = []
        level = [] if root.ended else [root]
        while level:
            self.levels.append(level)
            level = [child for history in level for child in history._children]
        self.histories = [history for level in self.levels for history in level]

    @cached_property
    def layers(self) -> list[Layer]:
        return [
            Layer.of([h._stage for h in level], [h._rewards for h in level])
            for level in self.levels
        ]

    @cached_property
    def scale(self) -> float:
        """The largest reward in size, which tolerances are relative to."""
        return largest_reward(self.layers)

    @cached_property
    def _positions(self) -> dict[History, int]:
        return {history: i for level in self.levels for i, history in enumerate(level)}

    def subtree(self, history: History) -> "Tree":
        return Tree(history, len(self.histories))

    def locate(self, history: History) -> tuple[int, int, slice]:
        """A history's layer, its position there, and the positions of its moves."""
        depth, position = history.t - self.root.t, self._positions[history]
        first = self.layers[depth].first_move[position]
        return depth, position, slice(first, first + len(history.legal_moves))


class StageGraph:
    """The (time, place) pairs that can follow `root`: the tree with equal futures merged."""

    def __init__(self, root: History, max_megabytes: float = 2048) -> None:
        self.root, rules = root, root._rules
        self.places: list[dict[Place, int]] = []
        self.layers: list[Layer] = []
        #: For each layer, where each branch lands in the next.
        self.landings: list[Indices] = []
        self.nbytes = 0
        # Once the whole map is in reach the same layers recur, and are shared.
        known: dict[tuple[bool, tuple[Place, ...]], tuple[Layer, Indices, dict[Place, int]]] = {}
        places = {} if root.ended else {root._place: 0}
        while places:
            t = root.t + len(self.layers)
            key = (t == rules.horizon, tuple(places))
            if key not in known:
                known[key] = _lay_out([rules.stage(t, place) for place in places])
                self.nbytes += 3 * known[key][0].rewards.nbytes + 400 * len(places)
            layer, landings, following = known[key]
            if rules.reward:
                rewards = np.concatenate([rules.rewards(t, place) for place in places])
                layer = replace(layer, rewards=rewards)
                self.nbytes += rewards.nbytes
            self.nbytes += 8 * len(places) * (len(rules.assets) + 2) ** 2
            if self.nbytes > max_megabytes * MEGABYTE:
                raise LimitError(
                    f"The places in reach by t = {t} already fill the memory limit of "
                    f"{max_megabytes:,g} MB. Lower the horizon, or raise --memory-limit "
                    "(memory_limit=)."
                )
            self.places.append(places)
            self.layers.append(layer)
            self.landings.append(landings)
            places = following


def _lay_out(stages: list[Stage]) -> tuple[Layer, Indices, dict[Place, int]]:
    reached = [branch.place for stage in stages for branch in stage.branches]
    following = {place: index for index, place in enumerate(sorted(set(reached)))}
    landings = np.array([following[place] for place in reached], np.intp)
    return Layer.of(stages, [stage.standard_rewards for stage in stages]), landings, following


def largest_reward(layers: Sequence[Layer]) -> float:
    return float(max((np.abs(layer.rewards).max() for layer in layers), default=0)) or 1.0
