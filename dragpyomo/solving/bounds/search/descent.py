"""Heuristic search value iteration over exact points: best for a small graph, or a small gap."""

from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.search.steps import Node, Search
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import ROUNDING

# Each round aims to halve the root's gap. Children aim a little lower than their parent, which
# keeps it from creeping up on its target. Tuned on grids and road networks together.
_ROUND_TARGET, _CHILD_TARGET, _CHILDREN_PER_VISIT = 0.5, 0.85, 3
_DEEPEST = 10_001


class Descent(Search):
    """Depth first, asking of each child only what its parent needs."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._has_gained = True

    def take_over(self) -> None:
        self.store.cuts.is_sharing = False
        self.store.points.take_in_fields()

    def _open(self, root: Node, final_target: float) -> None:
        self.is_stuck, self._has_gained = not self._has_gained, False
        root.target = max(_ROUND_TARGET * root.gap, final_target)
        root.children_left = _CHILDREN_PER_VISIT

    def _back_up(self, node: Node) -> tuple[Floats, Floats]:
        store, before = self.store, node.gap
        game = store.games[node.state]
        upper, z = store.cuts.lower_below(game, node.belief, node.upper - ROUNDING)
        if node is self.path[0]:
            sigma, lower = store.back_up_opening(), store.lower()[0]
        else:
            lower, sigma = store.points.raise_above(game, node.belief, node.lower + ROUNDING)
        node.lower, node.upper = max(node.lower, lower), min(node.upper, upper)
        self._has_gained |= node.gap < before - 2 * ROUNDING
        return z, sigma

    def _child(self, node: Node, z: Floats, sigma: Floats) -> Node | None:
        store, target = self.store, max(_CHILD_TARGET * node.target, ROUNDING)
        worst, most = None, 0.0
        for state, chance, belief in self._successors(node.state, z, sigma):
            lower, upper = store.points.value(state, belief), store.cuts.best(state, belief)[0]
            if (excess := chance * (upper - lower - target)) > most:
                # The child's gap at which it alone would bring its parent to the target.
                enough = upper - lower - (node.gap - target) / chance
                aim = max(target, enough)
                worst, most = Node(state, belief, lower, upper, aim, _CHILDREN_PER_VISIT), excess
        return worst if len(self.path) < _DEEPEST else None
