"""Sampled plays over the dictionary of beliefs: best for a large map, or one with cycles."""

import numpy as np

from dragpyomo.solving.bounds.fields.splits import Splits, nearest
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.search.steps import Node, Search
from dragpyomo.support.arrays import Floats, uniform
from dragpyomo.support.tolerances import ROUNDING

# As shares of the root's gap: where a trial turns back, and the least gain worth keeping.
_TARGET, _LEAST_GAIN = 0.1, 0.001
# After a trial with no gain those shrink, as does the distance at which beliefs count as one.
_FINER, _COARSER, _FINEST = 0.7, 1.1, 1e-9
# When they have shrunk to this, trials try moves at random on a free loop, as σ may not leave it.
_ROAMING = 0.3
# The share of trials that follow the lower bound's z. The others follow the upper bound's.
_LOWER_SHARE = 0.5
# Trying old strategies again gets this share of the work. It pays only if gains are hard to find,
# or the gap or the aim is this fine.
_RETRY_SHARE, _RETRY_GAP, _RETRY_AIM = 0.1, 3e-2, 5e-3
# What an LP costs, in swept states.
_LP_VISITS = 6_000
# An LP takes twice as long if it has this many beliefs to choose from.
_BELIEFS_PER_LP = 2_000


class Trials(Search):
    """Each trial goes down one line of play, chosen at random by its gap, and back up again."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._splits, self._random = Splits(store.fields), np.random.default_rng(0)
        #: About how much the value changes from one corner of the beliefs to another.
        self._slope = float(np.ptp(store.blind.promises[:, store.state])) or 1.0
        self._seen: set[tuple[int, bytes]] = set()
        self._coarseness, self._root_gap = 1.0, 0.0
        self._has_gained, self._follows_lower = True, False
        self._to_retry: list[int] = []
        #: What may still be spent on retrying, and the work done so far, both in swept states.
        self._retry_visits, self._done = 0.0, 0

    @property
    def work(self) -> float:
        fields = self.store.fields
        pricing = fields.count / _BELIEFS_PER_LP
        return self.stage_lps * (1 + pricing) + fields.visits / _LP_VISITS

    def take_over(self) -> None:
        self.store.cuts.is_sharing = True

    def refresh(self) -> None:
        """Only the cuts: the fields have reached the root already, and raising them takes long."""
        cuts = self.store.cuts
        for node in reversed(self.path):
            upper = cuts.best(node.state, node.belief)[0]
            cuts.lower_below(self.store.games[node.state], node.belief, upper - ROUNDING)
            self.stage_lps += 1

    @property
    def _scale(self) -> float:
        return self._coarseness * self._root_gap

    def _open(self, root: Node, final_target: float) -> None:
        self._has_gained |= root.gap < (1 - _LEAST_GAIN) * self._root_gap
        self._coarseness = min(1.0, self._coarseness * (_COARSER if self._has_gained else _FINER))
        self.is_stuck, self._has_gained = self._coarseness < _FINEST, False
        self._root_gap = root.gap
        root.target = _TARGET * self._scale
        self._follows_lower = self._random.random() < _LOWER_SHARE
        self._seen.clear()
        is_fine = min(root.gap / _RETRY_GAP, final_target / _RETRY_AIM) < abs(root.upper)
        self._retry_strategies(_RETRY_SHARE if is_fine or self._coarseness < 1 else 0.0)

    def _retry_strategies(self, share: float) -> None:
        """Extreme beliefs go first, as the others split into them."""
        fields = self.store.fields
        done = fields.visits + _LP_VISITS * self.stage_lps
        self._retry_visits += share * (done - self._done)
        while self._retry_visits > 0:
            if not self._to_retry:
                extremity = (fields.beliefs[:, : fields.count] ** 2).sum(0)
                self._to_retry = extremity.argsort().tolist()
            before = fields.visits
            fields.retry(self._to_retry.pop(), _LEAST_GAIN * self._scale)
            self._retry_visits -= fields.visits - before
        self._done = fields.visits + _LP_VISITS * self.stage_lps

    def _back_up(self, node: Node) -> tuple[Floats, Floats]:
        cuts, game = self.store.cuts, self.store.games[node.state]
        node.upper = cuts.best(node.state, node.belief)[0]
        before = node.gap
        node.lower, z, sigma = self._splits.back_up(game, node.belief, _LEAST_GAIN * self._scale)
        # The cut can wait for the way back, unless its z is needed now.
        if not (self._follows_lower and node.children_left):
            upper, z = cuts.lower_below(game, node.belief, node.upper - ROUNDING)
            node.upper = min(node.upper, upper)
        self._has_gained |= node.gap < before - _LEAST_GAIN * self._root_gap
        return z, sigma

    def _child(self, node: Node, z: Floats, sigma: Floats) -> Node | None:
        self._seen.add((node.state, node.belief.tobytes()))
        may_roam = self._coarseness < _ROAMING and node.state in self.store.fields.free
        if may_roam and self._random.random() < 0.5:
            sigma = uniform(sigma.size)[None]
        chosen, most = None, 0.0
        for state, chance, belief in self._successors(node.state, z, sigma):
            if child := self._node(state, belief, node.target):
                # The greatest of these is drawn with a chance in proportion to its excess gap.
                excess = chance * (child.gap - child.target) / self._random.exponential()
                if excess > most:
                    chosen, most = child, excess
        return chosen

    def _node(self, state: int, belief: Floats, target: float) -> Node | None:
        """At the nearest known belief, if one is near. None if this trial has been there."""
        fields, cuts = self.store.fields, self.store.cuts
        number, distance = nearest(fields.beliefs, fields.count, belief)
        known = fields.beliefs[:, number].copy()
        lower, upper = fields.values.item(number, state), cuts.best(state, known)[0]
        radius = (1 + fields.cost / 100) * self._scale / self._slope
        if distance > radius and not fields.is_full:
            # A new belief is taken to have a wider gap than its neighbour, so that it gets tried.
            gap, upper = upper - lower + target / self._coarseness, cuts.best(state, belief)[0]
            return Node(state, belief, upper - gap, upper, target)
        is_seen = (state, known.tobytes()) in self._seen
        return None if is_seen else Node(state, known, lower, upper, target)
