"""Sampled plays over the dictionary of beliefs: best for a large map, or one with cycles.

The threads walk at once, in rounds of some milliseconds. A round is measured in work and not by
the clock, so that with one thread a search repeats exactly.
"""

from bisect import bisect_left
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Lock

import numpy as np

from dragpyomo.solving.bounds.compiling import GLANCE_SECONDS, search_time
from dragpyomo.solving.bounds.fields.pricing import Copies
from dragpyomo.solving.bounds.fields.splits import MOST_MOVES
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.kernel import compile_for
from dragpyomo.solving.bounds.search.back_ups import MOST_ROAMS
from dragpyomo.solving.bounds.search.corridor import Corridor
from dragpyomo.solving.bounds.search.walker import Round, Walker
from dragpyomo.solving.bounds.search.walking import walk
from dragpyomo.support.tolerances import ROUNDING

# Each round adds this share to the work done, within these limits for each thread.
_ROUND_SHARE, _LEAST_WORK, _MOST_WORK, _MOST_STEPS = 0.1, 200_000, 10_000_000, 1_000
# The corridor is so many gaps wide, around so many of the latest trials.
_WIDTH, _LATEST_TRIALS = 6, 100
# The least and the most of the trials that rehearse. A gain below this share of a gap says little.
_FEWEST_REHEARSALS, _MOST_REHEARSALS, _SLIGHT = 0.1, 0.75, 0.02
# Trials are stuck if, for want of gains, what counts as small has shrunk by this; or if so many
# rounds take no step, as when rounding alone keeps the gap open.
_FINEST, _MOST_IDLE_ROUNDS = 1e-9, 100
# One more thread joins after each so much work, so that a tiny search has one alone.
_WORK_TO_JOIN = 1_000_000
# What one of descent's LPs costs, in swept states.
_LP_VISITS = 8_000


class Trials:
    """It is a `Search`."""

    def __init__(self, store: Store, threads: int) -> None:
        self.store, self._round, self._copies = store, Round(store), Copies(store.fields)
        self._threads, self._walkers = threads, list[Walker]()
        #: The work done before each round, and both bounds then.
        self._log: list[tuple[int, float, float]] = []
        self._corridor, self._drawn_at = Corridor(store), -1
        self._random, self._idle_rounds = np.random.default_rng(0), 0
        #: Each walker's, held while it walks.
        self._locks = [Lock() for _ in range(threads)]
        # An LP's solution has at most a continuation for each row, and fitting adds one for each
        # successor. The Attacker's LP has the split's moves, the roams, and the cuts' best move.
        signals, types, allocations = store.graph.likelihood.shape
        successors = np.diff(store.fields.layout.first_successor).max()
        moves = min(np.diff(store.graph.first_move).max(), MOST_MOVES + MOST_ROAMS + 1)
        self._longest_split = MOST_MOVES + (1 + signals) * types
        self._longest_reply = int(1 + types * allocations + 2 * moves * successors)

    @property
    def stage_lps(self) -> int:
        return sum(walker.stage_lps for walker in self._walkers)

    @property
    def work(self) -> float:
        return float(self._round.work[0] / _LP_VISITS)

    @property
    def is_stuck(self) -> bool:
        coarseness = max((walker.coarseness for walker in self._walkers), default=1)
        return coarseness < _FINEST or self._idle_rounds > _MOST_IDLE_ROUNDS

    def take_over(self) -> None:
        """Trials have no use for descent's guarantees, each of which is for one state."""

    def advance(self, target: float, deadline: float) -> None:
        """Run a round. This thread only waits, so that it hears Ctrl-C and can sound the alarm."""
        round_, walkers, work = self._round, self._walkers, int(self._round.work[0])
        while len(walkers) < min(self._threads, 1 + work // _WORK_TO_JOIN):
            walkers.append(Walker(round_, self.store.shelves, self._copies))
            compile_for(walk, walkers[-1], 0)
        round_.target, round_.most_steps = target, _MOST_STEPS * len(walkers)
        more = np.clip(_ROUND_SHARE * work, _LEAST_WORK, _MOST_WORK * len(walkers))
        round_.most_work, round_.steps[0], round_.alarm[0] = work + int(more), 0, 0
        self._make_room()
        self._steer()
        seeds = self._random.integers(2**31, size=len(walkers)).tolist()
        with ThreadPoolExecutor(len(walkers)) as pool:
            try:
                running = [pool.submit(self._walk, *each) for each in enumerate(seeds)]
                while wait(running, GLANCE_SECONDS).not_done and search_time() < deadline:
                    pass
            finally:
                round_.alarm[0] = 1
        for thread in running:
            thread.result()
        self._idle_rounds = 0 if round_.work[0] > work else self._idle_rounds + 1

    def pause(self) -> None:
        """Ctrl-C can make the pool lose track of a thread. One that starts late hears the alarm."""
        self._round.alarm[0] = 1
        for lock in self._locks:
            with lock:
                pass

    def _walk(self, thread: int, seed: int) -> None:
        with self._locks[thread]:
            walk(self._walkers[thread], seed)

    def _make_room(self) -> None:
        """For all that the round can add, since no table may move while the threads are in it."""
        store, round_, fields = self.store, self._round, self.store.fields
        # A step keeps at most one cut, and two strategies: a split, and a new belief's pooling.
        fields.make_room(2 * round_.most_steps, self._longest_split)
        store.shared.make_room(round_.most_steps, self._longest_reply)
        store.shelves.make_room()
        spare = len(fields) // 2 + 100
        self._copies.make_room(spare)
        round_.most_beliefs = min(len(fields) + spare, len(fields.values))
        # Extreme beliefs go first, as the others split into them.
        if len(fields) > 1.1 * len(round_.to_retry):
            round_.to_retry = (-(fields.beliefs[:, : len(fields)] ** 2).sum(0)).argsort()

    def _steer(self) -> None:
        """Rehearse in step with the upper bound's share of late gains, and redraw the corridor."""
        store, round_, log = self.store, self._round, self._log
        work, trials = round_.work.item(), round_.trials.item()
        lower, upper = store.lower()[0], store.upper()[0]
        log.append((work, lower, upper))
        _, earlier_lower, earlier_upper = log[bisect_left(log, (work // 2,))]
        gap = max(upper - lower, ROUNDING)
        rise, fall = np.maximum([lower - earlier_lower, earlier_upper - upper], _SLIGHT * gap)
        # It is squared since the lower bound gains in leaps, and can lag without showing it.
        share = (fall / (rise + fall)) ** 2
        round_.rehearsals = np.clip(share, _FEWEST_REHEARSALS, _MOST_REHEARSALS)
        if trials > self._drawn_at + min(trials // 10, _LATEST_TRIALS // 4):
            round_.visited_at[store.graph.form[store.state]] = self._drawn_at = trials
            forms = np.flatnonzero(round_.visited_at > trials - _LATEST_TRIALS)
            self._corridor.draw(forms, _WIDTH * gap)
