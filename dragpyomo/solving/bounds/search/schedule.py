"""Which search runs when.

Once a state is backed up, its gap is at most the average gap of its children, under the z that is
dual to the cut's LP and the σ dual to the point's. Both searches step to a child that adds much.

Trials do the work, unless the graph is tiny or the solver is not the built-in one. If they run out
of room or get stuck under a deadline, the two take turns, since either can then be far the faster.
"""

import math
from typing import Protocol

from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.search.descent import Descent
from dragpyomo.solving.bounds.search.trials import Trials

# Each turn adds this share to the work done. A waiting search is credited a little gain.
_TURN_SHARE, _LEAST_TURN, _BENEFIT_OF_DOUBT = 0.4, 10_000, 0.1


class Search(Protocol):
    """The store's bounds are true whenever it stops."""

    @property
    def stage_lps(self) -> int: ...

    @property
    def work(self) -> float:
        """What it has cost, counted in descent's LPs, so that no clock decides its course."""

    @property
    def is_stuck(self) -> bool:
        """Whether it has gained nothing for so long that going on is of no use."""

    def take_over(self) -> None:
        """Get ready to go on from what the other search has found."""

    def advance(self, target: float, deadline: float) -> None:
        """Search for a moment towards a gap at the opening, but not past a `search_time`."""

    def pause(self) -> None:
        """Get the store ready to be read, with as much as has been learnt at the opening."""


class Schedule:
    """The searches that suit a store, with the one whose turn it is."""

    def __init__(self, store: Store, threads: int) -> None:
        self._store = store
        self._searches: list[Search] = [Trials(store, threads)] if store.suits_trials else []
        self._searches += [Descent(store)] if store.suits_descent else []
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
        if len(self._searches) > 1 and self._is_turn_over:
            self._next_turn()
        self._search.advance(target, deadline)

    def pause(self) -> None:
        self._search.pause()

    @property
    def _gap(self) -> float:
        return max(self._store.upper()[0] - self._store.lower()[0], math.ulp(0))

    @property
    def _work(self) -> float:
        return sum(search.work for search in self._searches)

    @property
    def _is_turn_over(self) -> bool:
        is_due = self._work > self._turn_end if self._turn_end else self._store.fields.is_full
        return is_due or self._search.is_stuck

    def _next_turn(self) -> None:
        self.pause()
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
