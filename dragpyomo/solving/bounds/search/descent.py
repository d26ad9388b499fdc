"""Heuristic search value iteration over exact points: best for a small graph, or a small gap."""

from dataclasses import dataclass

from dragpyomo.solving.bounds.compiling import search_time
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.search.posteriors import posteriors
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import ROUNDING

# Each round aims to halve the root's gap. Children aim a little lower than their parent, which
# keeps it from creeping up on its target. Tuned on grids and road networks together.
_ROUND_TARGET, _CHILD_TARGET, _CHILDREN_PER_VISIT = 0.5, 0.85, 3
_DEEPEST, _STEPS_AT_A_TIME, _REFRESH_STEPS = 10_001, 25, 1_000


@dataclass(slots=True)
class _Node:
    """A state and a belief, the bounds there, and the gap to bring them within."""

    state: int
    belief: Floats
    lower: float
    upper: float
    target: float = 0.0
    #: How many more times the search may step down from here.
    children_left: int = _CHILDREN_PER_VISIT

    @property
    def gap(self) -> float:
        return self.upper - self.lower


class Descent:
    """Depth first, asking of each child only what its parent needs. It is a `Search`."""

    def __init__(self, store: Store) -> None:
        self._store, self._path, self._steps = store, list[_Node](), 0
        self.stage_lps, self.is_stuck, self._has_gained = 0, False, True

    @property
    def work(self) -> float:
        return self.stage_lps

    def take_over(self) -> None:
        self._store.cuts.take_in()
        self._store.points.take_in()

    def advance(self, target: float, deadline: float) -> None:
        for _ in range(_STEPS_AT_A_TIME):
            self._step(target)
            self._steps += 1
            if self._steps % _REFRESH_STEPS == 0:
                self.pause()
            if not self._path or search_time() > deadline:
                break

    def pause(self) -> None:
        for node in reversed(self._path):
            self._back_up(node)

    def _step(self, final_target: float) -> None:
        """Back up the path's last node, and then go down to a child or back to its parent."""
        store = self._store
        if not self._path:
            root = _Node(store.state, store.prior, store.lower()[0], store.upper()[0])
            root.target = max(_ROUND_TARGET * root.gap, final_target)
            self.is_stuck, self._has_gained = not self._has_gained, False
            self._path.append(root)
        node = self._path[-1]
        z, sigma = self._back_up(node)
        is_open = node.children_left and node.gap > node.target and len(self._path) < _DEEPEST
        if is_open and (child := self._child(node, z, sigma)):
            node.children_left -= 1
            self._path.append(child)
        else:
            self._path.pop()

    def _back_up(self, node: _Node) -> tuple[Floats, Floats]:
        """Tighten both bounds, and return the z and σ under which to choose a child."""
        store, before = self._store, node.gap
        game = store.games[node.state]
        upper, z = store.cuts.lower_below(game, node.belief, node.upper - ROUNDING)
        if node is self._path[0]:
            sigma, lower = store.back_up_opening(), store.lower()[0]
        else:
            lower, sigma = store.points.raise_above(game, node.belief, node.lower + ROUNDING)
        node.lower, node.upper = max(node.lower, lower), min(node.upper, upper)
        self._has_gained |= node.gap < before - 2 * ROUNDING
        self.stage_lps += 2
        return z, sigma

    def _child(self, node: _Node, z: Floats, sigma: Floats) -> _Node | None:
        """The successor that adds most to the gap, if any is over its target."""
        store, target = self._store, max(_CHILD_TARGET * node.target, ROUNDING)
        game, worst, most = store.games[node.state], None, 0.0
        numbers, chances, beliefs = posteriors(
            game.likelihood, game.move, game.posed_chances, z, sigma
        )
        for state, chance, belief in zip(
            game.child[numbers].tolist(), chances.tolist(), beliefs, strict=True
        ):
            lower, upper = store.points.value(state, belief), store.cuts.best(state, belief)[0]
            if (excess := chance * (upper - lower - target)) > most:
                # The child's gap at which it alone would bring its parent to the target.
                enough = upper - lower - (node.gap - target) / chance
                worst, most = _Node(state, belief, lower, upper, max(target, enough)), excess
        return worst
