"""Looking through the whole dictionary: for the beliefs that would help an LP, or the nearest."""

import numpy as np

from dragpyomo.solving.bounds.fields.fields import UNFILLED, Fields
from dragpyomo.solving.bounds.kernel import fetch_add, inline_kernel, inner_kernel, kernel, wide
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Floats, Indices

_CHUNK, _MOST_CELLS = 64, 6_000_000


class Copies(Struct):
    """The fields' values at the states that trials come to, copied so as to lie side by side.

    They only suggest beliefs to an LP, so it does no harm if threads race to refresh them.
    """

    fields: Fields
    #: As [slot, belief]. Slots are handed out in turn, and taken back once all are in use.
    values: Floats
    handed_out: Indices
    #: By state: its slot. By slot: its state, and the fields' clock when it was last refreshed.
    slot: Indices
    state: Indices
    fresh_at: Indices

    def __init__(self, fields: Fields) -> None:
        self.fields, self.values, self._cells = fields, np.zeros((0, 0)), np.zeros(_MOST_CELLS)
        self.make_room(0)

    def make_room(self, beliefs: int) -> None:
        """For so many more beliefs. The same memory is used again, and the copies start afresh."""
        wanted, states = len(self.fields) + beliefs, len(self.fields.graph)
        if wanted > self.values.shape[1]:
            slots = min(states, _MOST_CELLS // (2 * wanted))
            self.values = self._cells[: slots * 2 * wanted].reshape(slots, -1)
            self.handed_out = np.zeros(1, np.int64)
            self.slot = np.zeros(states, np.int32)
            self.state, self.fresh_at = np.full((2, slots), -1)


@kernel
def values_at(copies: Copies, state: int) -> Floats:
    """Every field's value at a state."""
    slot, now = wide(copies.slot[state]), copies.fields.clock[0]
    count = copies.fields.entered[0]
    since, values, log = copies.fresh_at[slot], copies.fields.values, copies.fields.log
    if copies.state[slot] != state:
        slot, since = fetch_add(copies.handed_out, 0, 1) % len(copies.state), -count
        copies.slot[state], copies.state[slot] = slot, state
    row: Floats = copies.values[slot]
    at = since % len(log)
    if now - since >= count:
        for number in range(count):
            row[number] = values[number, state]
    else:
        for _ in range(now - since):
            row[log[at]], at = values[log[at], state], at + 1 if at + 1 < len(log) else 0
    copies.fresh_at[slot] = now
    return row


@inner_kernel
def add_multiple(totals: Floats, factor: float, row: Floats) -> None:
    for at in range(len(totals)):
        totals[at] += factor * row[at]


@inner_kernel
def is_among(numbers: Indices, number: int) -> bool:
    matches = 0
    for at in range(len(numbers)):
        matches += numbers[at] == number
    return matches > 0


@inner_kernel
def offer(chosen: Indices, count: int, number: int) -> int:
    """Add a number to the first `count` of `chosen`, if it is new and fits. Returns their count."""
    if count == len(chosen) or is_among(chosen[:count], number):
        return count
    chosen[count] = number
    return count + 1


@inline_kernel
def _best_of_chunk(status: Indices, scores: Floats, start: int, bar: float) -> int:
    """Of the next few beliefs that have fields, that with the highest score over a bar; or -1."""
    chunk, better, best = scores[start : start + _CHUNK], 0, -1
    # Most chunks have none, which the processor can tell for several beliefs at a time.
    for at in range(len(chunk)):
        better += chunk[at] > bar
    for at in range(len(chunk) if better else 0):
        if chunk[at] > bar and status[start + at] != UNFILLED:
            bar, best = chunk[at], start + at
    return best


@inner_kernel
def choose(fields: Fields, gains: Floats, least: float, chosen: Indices, count: int) -> int:
    """`offer` the belief that gains most, and some that come near it, if they gain over `least`."""
    for start in range(0, len(gains), _CHUNK):
        best = _best_of_chunk(fields.status, gains, start, least)
        if best >= 0:
            least, count = max(least, gains[best] / 2), offer(chosen, count, best)
    return count


@inner_kernel
def nearest(fields: Fields, belief: Floats, scratch: Floats) -> tuple[int, float]:
    """The number of the nearest belief that has a field, and the sum of their differences."""
    closeness, number, most = scratch[: fields.entered[0]], 0, -np.inf
    for k in range(len(belief)):
        shares, share = fields.beliefs[k], belief[k]
        for i in range(len(closeness)):
            closeness[i] = (closeness[i] if k else 0.0) - abs(shares[i] - share)
    for start in range(0, len(closeness), _CHUNK):
        best = _best_of_chunk(fields.status, closeness, start, most)
        if best >= 0:
            number, most = best, closeness[best]
    return number, -most
