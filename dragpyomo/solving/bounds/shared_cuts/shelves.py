"""Each state's envelope of shared cuts, copied side by side for the LPs to price.

A shelf only suggests cuts. What a play concedes is worked out from their numbers, so it does no
harm if one thread reads a shelf while another rearranges it.
"""

import numpy as np

from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.solving.bounds.kernel import exchange, fetch_add, inner_kernel, kernel, wide
from dragpyomo.solving.bounds.plays import with_room
from dragpyomo.solving.bounds.records import Envelope
from dragpyomo.solving.bounds.shared_cuts.cuts import SharedCuts, row_of
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Floats, Indices, spans

_LEAST_ROOM, _SPARE_COLUMNS, _CHUNK = 16, 30_000, 64


class Shelves(Struct):
    cuts: SharedCuts
    #: A full shelf keeps only the cuts that are the best at some belief of their dictionary.
    fields: Fields
    #: As an `Envelope`'s, and how many columns have been asked for.
    table: Floats
    numbers: Indices
    used: Indices
    #: By state: its first column, how many are filled and reserved, and the newest cut it has seen.
    start: Indices
    size: Indices
    room: Indices
    seen: Indices
    is_busy: Indices

    def __init__(self, cuts: SharedCuts, fields: Fields) -> None:
        self.cuts, self.fields, self.used = cuts, fields, np.zeros(1, np.int64)
        self.table, self.numbers = np.zeros((1 + fields.types, 0)), np.zeros(0, np.int64)
        by_state = np.zeros((5, len(fields.graph)), np.int32)
        self.start, self.size, self.room, self.seen, self.is_busy = by_state

    @property
    def nbytes(self) -> int:
        return int(self.used[0]) * (len(self.table) + 1) * self.table.itemsize

    def make_room(self) -> None:
        used = self.used[0] = min(len(self.numbers), self.used[0])
        if len(numbers := with_room(self.numbers, used, _SPARE_COLUMNS)) > len(self.numbers):
            table = np.zeros((len(self.table), len(numbers)))
            # The Attacker's one belief is filled in ahead, in case a column is read too early.
            table[0], table[:, :used] = 1.0, self.table[:, :used]
            self.table, self.numbers = table, numbers

    def envelope(self, state: int) -> Envelope:
        if len(self.cuts.plays) == self.cuts.policies:
            return self.cuts.blind.envelope(state)
        self.make_room()
        stock(self, state)
        columns = self.start[state] + np.arange(self.size[state])
        return Envelope(self.table, self.numbers).take(columns)

    def in_use(self) -> tuple[Indices, Indices]:
        """The number and the state of each cut on a shelf, unless the game may not end there."""
        states = np.flatnonzero(self.size * self.cuts.blind.is_safe)
        owner, columns = spans(self.start[states], self.start[states] + self.size[states])
        return self.numbers[columns], states[owner]


@inner_kernel
def stock(shelves: Shelves, state: int) -> bool:
    """Shelve the cuts that are new to a state. False if it is still empty, for want of room."""
    cuts, size, seen = shelves.cuts, shelves.size, shelves.seen
    newest = number = cuts.newest[cuts.layout.form[state]]
    if (size[state] and seen[state] >= newest) or exchange(shelves.is_busy, state, 1):
        return bool(size[state])
    policy = cuts.policies if size[state] else 0
    while policy < cuts.policies or number > seen[state]:
        if size[state] == shelves.room[state]:
            _thin(shelves, state)
            if 2 * size[state] >= shelves.room[state] and not _enlarge(shelves, state):
                newest = seen[state]
                break
        if policy < cuts.policies:
            cut, policy = policy, policy + 1
        else:
            cut, number = number, cuts.plays.records[number]["previous"]
        row, at = row_of(cuts, cut, state), shelves.start[state] + size[state]
        if cut < cuts.policies or row >= cuts.policies * len(size):
            shelves.numbers[at] = cut
            for k in range(len(shelves.table) - 1):
                shelves.table[1 + k, at] = -cuts.promises[row, k]
            size[state] += 1
    seen[state] = newest
    exchange(shelves.is_busy, state, 0)
    return bool(size[state])


@kernel
def _thin(shelves: Shelves, state: int) -> None:
    start, size, count = shelves.start[state], shelves.size[state], shelves.fields.entered[0]
    most, payoffs, best = np.zeros(count), np.zeros(count), np.zeros(count, np.int64)
    for at in range(size):
        for k in range(len(shelves.table) - 1):
            payoff, shares = shelves.table[1 + k, start + at], shelves.fields.beliefs[k]
            for i in range(count):
                payoffs[i] = (payoffs[i] if k else 0.0) + payoff * shares[i]
        for i in range(count):
            is_better = (payoffs[i] > most[i]) | (at == 0)
            most[i], best[i] = payoffs[i] if is_better else most[i], at if is_better else best[i]
    is_kept, kept = np.zeros(size + 1, np.int64), 0
    for i in range(count):
        is_kept[best[i]] = 1
    for at in range(size):
        if is_kept[at]:
            _copy(shelves, start + at, start + kept)
            kept += 1
    shelves.size[state] = kept


@inner_kernel
def _enlarge(shelves: Shelves, state: int) -> bool:
    """Move a shelf to where it has twice the room, if the table has that."""
    room = max(2 * shelves.room[state], _LEAST_ROOM + shelves.cuts.policies)
    start = fetch_add(shelves.used, 0, room)
    if start + room > len(shelves.numbers):
        return False
    for at in range(shelves.size[state]):
        _copy(shelves, wide(shelves.start[state] + at), start + at)
    shelves.start[state], shelves.room[state] = start, room
    return True


@inner_kernel
def _copy(shelves: Shelves, source: int, target: int) -> None:
    shelves.numbers[target] = shelves.numbers[source]
    for row in range(len(shelves.table)):
        shelves.table[row, target] = shelves.table[row, source]


@inner_kernel
def upper_at(shelves: Shelves, state: int, belief: Floats, scratch: Floats) -> float:
    """The bound at a state whose shelf is stocked."""
    first, table, most = wide(shelves.start[state]), shelves.table, -np.inf
    end = first + shelves.size[state]
    for start in range(first, end, _CHUNK):
        payoffs, better = scratch[: min(_CHUNK, end - start)], 0
        for k in range(len(belief)):
            row, share = table[1 + k, start:], belief[k]
            for at in range(len(payoffs)):
                payoffs[at] = (payoffs[at] if k else 0.0) + share * row[at]
        for at in range(len(payoffs)):
            better += payoffs[at] > most
        for at in range(len(payoffs) if better else 0):
            most = max(most, payoffs[at])
    return -most
