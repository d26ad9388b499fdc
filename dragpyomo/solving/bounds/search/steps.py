"""What the two searches share: a path of nodes, each a state and a belief to back up (8) at.

Once a state is backed up, its gap is at most the average gap of its children under the z that is
dual to the cut's LP and the σ dual to the point's. Both searches step to a child that adds much.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.support.arrays import Floats, Indices

# A chance this small is a solver's rounding, and is not followed.
_UNLIKELY = 1e-10


@dataclass(slots=True)
class Node:
    """A state and a belief, the bounds there, and the gap to bring them within."""

    state: int
    belief: Floats
    lower: float
    upper: float
    target: float = 0.0
    #: How many more times the search may step down from here.
    children_left: int = 1

    @property
    def gap(self) -> float:
        return self.upper - self.lower


class Search(ABC):
    """Each `step` solves one state's two LPs. The store's bounds are true after every one."""

    def __init__(self, store: Store) -> None:
        self.store, self.path = store, list[Node]()
        self.stage_lps = 0
        #: Whether whole rounds go by with no gain, so that going on is of no use.
        self.is_stuck = False

    @property
    def work(self) -> float:
        """What the search has cost, counted in small LPs, so that no clock decides its course."""
        return self.stage_lps

    @abstractmethod
    def take_over(self) -> None:
        """Get ready to go on from what the other search has found."""

    def step(self, final_target: float) -> None:
        """Back up the path's last node, and then go down to a child or back to its parent."""
        store = self.store
        if not self.path:
            root = Node(store.state, store.prior, store.lower()[0], store.upper()[0])
            self._open(root, final_target)
            self.path.append(root)
        node = self.path[-1]
        z, sigma = self._back_up(node)
        self.stage_lps += 2
        is_open = node.children_left and node.gap > node.target
        if is_open and (child := self._child(node, z, sigma)):
            node.children_left -= 1
            self.path.append(child)
        else:
            self.path.pop()

    def refresh(self) -> None:
        """Carry what has been learnt below up to the root."""
        for node in reversed(self.path):
            self._back_up(node)
            self.stage_lps += 2

    @abstractmethod
    def _open(self, root: Node, final_target: float) -> None:
        """Begin a round."""

    @abstractmethod
    def _back_up(self, node: Node) -> tuple[Floats, Floats]:
        """Tighten both bounds, and return the z and σ under which to choose a child."""

    @abstractmethod
    def _child(self, node: Node, z: Floats, sigma: Floats) -> Node | None:
        """Where to go next from a node, or None to turn back."""

    def _successors(
        self, state: int, z: Floats, sigma: Floats
    ) -> Iterator[tuple[int, float, Floats]]:
        """The state, the chance and the belief after each successor that can happen."""
        game = self.store.games[state]
        successors = game.likelihood, game.move, game.posed_chances
        numbers, chances, beliefs = posteriors(*successors, z, sigma)
        states = game.child[numbers].tolist()
        return zip(states, chances.tolist(), beliefs, strict=True)


@kernel
def posteriors(
    likelihood: Floats, move: Indices, chances: Floats, z: Floats, sigma: Floats
) -> tuple[Indices, Floats, Floats]:
    """(3) for every successor that z and σ lead to: its number, its chance and the belief there."""
    successors, types, allocations = likelihood.shape
    numbers, reach = np.zeros(successors, np.int64), np.zeros(successors)
    beliefs, count = np.zeros((successors, types)), 0
    for g in range(successors):
        mass = 0.0
        for k in range(types):
            beliefs[count, k] = 0.0
            for v in range(allocations):
                beliefs[count, k] += z[k, v] * likelihood[g, k, v] if z[k, v] > _UNLIKELY else 0.0
            mass += beliefs[count, k]
        numbers[count], reach[count] = g, sigma[SOLE, move[g]] * chances[g] * mass
        if reach[count] > _UNLIKELY:
            for k in range(types):
                beliefs[count, k] /= mass
            count += 1
    return numbers[:count], reach[:count], beliefs[:count]
