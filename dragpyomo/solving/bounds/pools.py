"""Bounds kept state by state, each with the play that earns it: cuts above, and points below."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from dragpyomo.solving.bounds.choices import Choice
from dragpyomo.solving.bounds.entries import Entries, Entry
from dragpyomo.support.arrays import Floats, Indices

# What an entry's arrays take, roughly.
_ENTRY_BYTES = 900
_SMALLEST_PRUNED, _FIRST_COMPACTION = 24, 200_000


def joined_pools(choice: Choice, pools: list[Floats]) -> tuple[Floats, Indices, Indices]:
    """The pools of a choice's children as one, and where each successor's starts and ends."""
    edges = np.array([0, *accumulate([pool.shape[1] for pool in pools])])
    joined = np.concatenate(pools, 1) if pools else np.zeros((len(choice.types) + 2, 0))
    return joined, edges[choice.branch], edges[1:][choice.branch]


class Pools(ABC):
    """A pool is an array with a column for each entry that is still of use at its state.

    Entries are named 0, 1, ... as they are made. A seed, which is known at every state, has a
    negative name. A pool is replaced, never changed, so an interruption leaves it whole.
    """

    def __init__(self, types: int) -> None:
        self.types = types
        self.entries: dict[int, Entry] = {}
        self._pools: dict[int, Floats] = {}
        self._pruned_sizes: dict[int, int] = {}
        self._next_name, self._next_compaction = 0, _FIRST_COMPACTION
        #: Names that must stay valid, even if no pool holds them.
        self.pinned: set[int] = set()
        #: So must all the names below this.
        self._first_disposable = 0

    @abstractmethod
    def _seeds(self, state: int) -> Floats:
        """A state's first pool."""

    @abstractmethod
    def _needed(self, pool: Floats) -> Indices:
        """The columns without which the bound would be worse somewhere."""

    @property
    def nbytes(self) -> int:
        return _ENTRY_BYTES * (len(self.entries) + len(self._pools))

    @property
    def newest(self) -> int:
        return self._next_name - 1

    def at(self, state: int) -> Floats:
        """A state's pool."""
        if (pool := self._pools.get(state)) is None:
            pool = self._pools[state] = self._seeds(state)
        return pool

    def gather(self, names: Indices) -> Entries:
        return Entries.of([self.entries[name] for name in names.tolist()], self.types)

    def after(self, choice: Choice) -> tuple[Floats, Indices, Indices]:
        """`joined_pools`, for the states that can follow a choice."""
        return joined_pools(choice, [self.at(child) for child in choice.children])

    def add(self, entry: Entry) -> int:
        """Keep an entry, and return its name."""
        entry.column[-1] = name = self._next_name
        self._next_name += 1
        self.entries[name] = entry
        self._extend(entry.state, entry.column[:, None])
        if len(self.entries) > self._next_compaction:
            self._compact()
        return name

    def adopt(self, entries: list[Entry]) -> None:
        """Start from entries that are already named 0, 1, ... and count on each other."""
        self.entries, self._next_name = dict(enumerate(entries)), len(entries)
        columns: dict[int, list[Floats]] = {}
        for entry in entries:
            columns.setdefault(entry.state, []).append(entry.column)
        for state, found in columns.items():
            self._extend(state, np.array(found).T)

    def in_use(self) -> list[int]:
        """The entries that are in some pool."""
        names = np.concatenate([[], *(pool[-1] for pool in self._pools.values())])
        return list(names[names >= 0].astype(int).tolist())

    def counted_on(self, names: Sequence[int], oldest: int = 0) -> Indices:
        """These entries and all that they rest on, back to the `oldest` name, in order."""
        is_found, fresh = np.zeros(self._next_name, bool), np.array(names, np.int64)
        while len(fresh := np.unique(fresh[fresh >= oldest])):
            is_found[fresh] = True
            fresh = self.gather(fresh).onward
            fresh = fresh[(fresh >= oldest) & ~is_found[fresh.clip(0)]]
        return np.flatnonzero(is_found)

    def _extend(self, state: int, columns: Floats) -> None:
        """Add to a pool, and prune it each time that it has doubled."""
        pool = np.concatenate([self.at(state), columns], 1)
        if pool.shape[1] >= max(_SMALLEST_PRUNED, 2 * self._pruned_sizes.get(state, 0)):
            pool = np.ascontiguousarray(pool)
            pool = pool.take(self._needed(pool), 1)
            self._pruned_sizes[state] = pool.shape[1]
        self._pools[state] = np.ascontiguousarray(pool)

    def _compact(self) -> None:
        """Forget the entries that are in no pool, and that none in a pool rests on."""
        oldest = self._first_disposable
        kept = set(self.counted_on([*self.in_use(), *self.pinned, self.newest], oldest).tolist())
        self.entries = {n: entry for n, entry in self.entries.items() if n < oldest or n in kept}
        self._next_compaction = max(_FIRST_COMPACTION, 2 * len(self.entries))
