"""Which search runs when.

With no deadline, trials do all the work. On a small graph with a deadline, descent does. On a large
one trials begin, and then the two take turns, since either can be far the faster.
"""

import math
import time

from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.search.descent import Descent
from dragpyomo.solving.bounds.search.steps import Search
from dragpyomo.solving.bounds.search.trials import Trials

_STEPS_AT_A_TIME, _REFRESH_STEPS = 25, 1_000
# The first turn ends after this many stage LPs, or at a rough gap if a fine one is asked for.
_FIRST_TURN, _ROUGH_GAP, _FINE_GAP = 18_000, 1e-2, 9e-4
# Each later turn adds this share to the work done. A waiting search is credited a little gain.
_TURN_SHARE, _LEAST_TURN, _BENEFIT_OF_DOUBT = 0.4, 10_000, 0.1


class Schedule:
    """The searches that suit a store, with the one whose turn it is."""

    def __init__(self, store: Store) -> None:
        self._store, self._steps = store, 0
        self._searches: list[Search] = [Trials(store)] if store.suits_trials else []
        if store.graph.is_timed or not self._searches:
            self._searches.append(Descent(store))
        self._search = self._searches[0]
        #: For each search, the logarithm of the factor by which its last turn narrowed the gap.
        self._gains = dict.fromkeys(self._searches, math.inf)
        self._turn_end, self._gap_before = 0.0, math.inf

    @property
    def stage_lps(self) -> int:
        return sum(search.stage_lps for search in self._searches)

    @property
    def is_stuck(self) -> bool:
        return all(search.is_stuck for search in self._searches)

    def advance(self, target: float, deadline: float) -> None:
        """Take a few steps, or as many as end the round."""
        if len(self._searches) > 1 and self._is_turn_over(target):
            self._next_turn()
        for _ in range(_STEPS_AT_A_TIME):
            self._search.step(target)
            self._steps += 1
            if self._steps % _REFRESH_STEPS == 0 and isinstance(self._search, Descent):
                self.refresh()
            if not self._search.path or time.monotonic() > deadline:
                break

    def refresh(self) -> None:
        self._search.refresh()

    @property
    def _gap(self) -> float:
        return max(self._store.upper()[0] - self._store.lower()[0], math.ulp(0))

    @property
    def _work(self) -> float:
        return sum(search.work for search in self._searches)

    def _is_turn_over(self, target: float) -> bool:
        if self._search.is_stuck or self._turn_end:
            return self._search.is_stuck or self._work > self._turn_end
        size = abs(self._store.upper()[0])
        is_rough_enough = target < _FINE_GAP * size and self._gap < _ROUGH_GAP * size
        return is_rough_enough or self.stage_lps > _FIRST_TURN

    def _next_turn(self) -> None:
        self.refresh()
        for search in self._searches:
            self._gains[search] += _BENEFIT_OF_DOUBT
        # The first turn began from nothing, so its gain says little about the next.
        gain = math.log(self._gap_before / self._gap) if self._turn_end else _BENEFIT_OF_DOUBT
        self._gains[self._search] = gain
        chosen = max(self._searches, key=lambda search: (not search.is_stuck, self._gains[search]))
        if chosen is not self._search:
            chosen.take_over()
        self._search, self._gap_before = chosen, self._gap
        self._turn_end = self._work + max(_TURN_SHARE * self._work, _LEAST_TURN)
