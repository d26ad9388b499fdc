"""Stage strategies with their continuations, in flat arrays that every thread can add to."""

from typing import Any

import numpy as np

from dragpyomo.solving.bounds.kernel import fetch_add, inner_kernel, kernel
from dragpyomo.solving.bounds.records import CONTINUATION, Batch, Continuations, Records
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Floats, Indices, offsets, spans

_SPANS = "first_action", "end_action", "first_continuation", "end_continuation"
#: The `owner` of a play of the Defender's is a belief's number, and of the Attacker's a state.
#: The fields note when they last tried a play, and the cuts where its payoffs are.
PLAY = np.dtype(
    [(name, np.int64) for name in ("owner", *_SPANS, "tried_at", "first_row", "previous")]
    + [("steps", np.float64)]
)


class Plays(Struct):
    """One player's. A play is never changed once it is kept, so any thread may read it."""

    records: Records
    #: τ or σ as [action, own type], play after play.
    chances: Floats
    continuations: Continuations
    #: How much of each of those three arrays is in use.
    used: Indices

    def __init__(self, types: int) -> None:
        self.records, self.chances = np.zeros(0, PLAY), np.zeros((0, types))
        self.continuations, self.used = np.zeros(0, CONTINUATION), np.zeros(3, np.int64)

    def __len__(self) -> int:
        return int(self.used[0])

    @property
    def nbytes(self) -> int:
        arrays = self.records, self.chances, self.continuations
        return sum(array[:used].nbytes for array, used in zip(arrays, self.used, strict=True))

    def make_room(self, plays: int, actions: int, continuations: int) -> None:
        """For so many more of each, in all."""
        self.records = with_room(self.records, self.used[0], plays)
        self.chances = with_room(self.chances, self.used[1], actions)
        self.continuations = with_room(self.continuations, self.used[2], continuations)

    def add(self, batch: Batch) -> None:
        """Keep the plays of some guarantees, with their `state` as the owner."""
        sizes = len(batch.state), len(batch.strategies), len(batch.continuations)
        self.make_room(*sizes)
        plays, actions, lists = map(slice, self.used, self.used + sizes)
        self.chances[actions], self.continuations[lists] = batch.strategies, batch.continuations
        first_action = actions.start + offsets(batch.action_counts)
        first = lists.start + offsets(batch.continuation_counts)
        parts = batch.state, first_action[:-1], first_action[1:], first[:-1], first[1:]
        for name, part in zip(("owner", *_SPANS), parts, strict=True):
            self.records[name][plays] = part
        self.used += sizes

    def take(self, numbers: Indices) -> tuple[Floats, Continuations, Indices, Indices]:
        """Some plays' chances and continuations end to end, and how many of each they have."""
        first_action, end_action, first, end = (self.records[name][numbers] for name in _SPANS)
        chances = self.chances.take(spans(first_action, end_action)[1], 0)
        continuations = self.continuations.take(spans(first, end)[1])
        return chances, continuations, end_action - first_action, end - first


def with_room(array: Records, used: int, more: int) -> Any:
    """An array with the same first `used` rows, and at least `more` after them."""
    if used + more <= len(array):
        return array
    # The zeros take no memory until they are written.
    longer = np.zeros((2 * (used + more), *array.shape[1:]), array.dtype)
    longer[:used].view(np.uint8)[:] = array[:used].view(np.uint8)
    return longer


@kernel
def continuations_in(plays: Plays, number: int) -> Continuations:
    play = plays.records[number]
    return plays.continuations[play["first_continuation"] : play["end_continuation"]]


@inner_kernel
def keep(plays: Plays, owner: int, chances: Floats, continuations: Continuations) -> int:
    """Add a play, for which there must be room. Returns its number."""
    number = fetch_add(plays.used, 0, 1)
    first_action = fetch_add(plays.used, 1, len(chances))
    first = fetch_add(plays.used, 2, len(continuations))
    play = plays.records[number]
    play["owner"] = owner
    play["first_action"], play["end_action"] = first_action, first_action + len(chances)
    play["first_continuation"], play["end_continuation"] = first, first + len(continuations)
    for action in range(len(chances)):
        for k in range(chances.shape[1]):
            plays.chances[first_action + action, k] = chances[action, k]
    for at in range(len(continuations)):
        plays.continuations[first + at] = continuations[at]
    return int(number)
