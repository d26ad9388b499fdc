"""The Attacker's plays, and what each concedes at every state where it can be played.

States that share a form are twins: one place at different times. A cut can be played at any twin
of its state. It makes the same moves there, and counts on the same cuts afterwards. Where one of
those cannot be played, it counts on a blind policy instead.
"""

import numpy as np

from dragpyomo.solving.bounds.blind.policies import BlindPolicies
from dragpyomo.solving.bounds.kernel import exchange, fetch_add, inner_kernel, kernel, wide
from dragpyomo.solving.bounds.plays import Plays, continuations_in, keep, with_room
from dragpyomo.solving.bounds.records import Batch, Continuations, Layout, child_of, moves_at
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Floats, Indices, offsets


class SharedCuts(Struct):
    """Cuts go by the numbers of their plays. The first numbers stand for the blind policies."""

    layout: Layout
    plays: Plays
    policies: int
    #: The cuts below this number were adopted from a certificate, and have no twins.
    first_shared: int
    #: As [row, type], and how many rows are in use. The first are by policy and state. After those
    #: each cut has a row for each twin of its state, in order. Once written, a row never changes.
    promises: Floats
    rows: Indices
    #: Form f's states are twins[first_twin[f]:first_twin[f + 1]]. A state's rank is its place.
    twins: Indices
    first_twin: Indices
    rank: Indices
    #: By form: its newest cut, whose record names the one before, and so on.
    newest: Indices

    def __init__(self, blind: BlindPolicies) -> None:
        self.blind, self.layout, form = blind, blind.layout, blind.graph.form
        self.policies = self.first_shared = len(blind.promises)
        self.promises = blind.promises.reshape(-1, blind.promises.shape[2])
        self.rows = np.array([len(self.promises)])
        self.twins, self.first_twin = form.argsort(kind="stable"), offsets(np.bincount(form))
        self.rank = np.zeros(len(form), np.int32)
        self.newest = np.zeros(len(self.first_twin), np.int64)
        self.rank[self.twins] = np.arange(len(form)) - self.first_twin[form[self.twins]]
        self.plays = Plays(1)
        self.plays.make_room(self.policies, 0, 0)
        self.plays.used[0], self.plays.records["steps"] = self.policies, blind.steps.max(initial=0)
        self._most_twins = int(np.diff(self.first_twin).max())
        self._most_moves = int(np.diff(blind.graph.first_move).max())
        self._adopted_steps = self.promises[:0]

    @property
    def nbytes(self) -> int:
        return self.promises[: self.rows[0]].nbytes + self.plays.nbytes

    def make_room(self, cuts: int, continuations: int) -> None:
        """For so many more, each with at most so many continuations."""
        self.plays.make_room(cuts, cuts * self._most_moves, cuts * continuations)
        self.promises = with_room(self.promises, self.rows[0], cuts * self._most_twins)

    def adopt(self, batch: Batch, steps: Floats) -> None:
        """Start from cuts that count on each other by the numbers that they now get."""
        self.plays.add(batch)
        cuts = self.plays.records[self.policies : len(self.plays)]
        cuts["first_row"], cuts["steps"] = self.rows[0] + np.arange(len(cuts)), steps.max(1)
        previous = cuts["previous"]
        for at, form in enumerate(self.layout.form[batch.state].tolist()):
            previous[at], self.newest[form] = self.newest[form], self.policies + at
        self.promises = np.vstack([self.promises, -batch.payoffs])
        self.rows[0], self.first_shared = len(self.promises), len(self.plays)
        self._adopted_steps = steps

    def rows_of(self, numbers: Indices, states: Indices) -> Indices:
        """As `row_of`, for cuts that can be played at those states."""
        rank = self.rank[states] * (numbers >= self.first_shared)
        own = self.plays.records["first_row"][numbers] + rank
        return np.where(numbers < self.policies, numbers * len(self.rank) + states, own)

    def rested_on(self, numbers: Indices, states: Indices) -> tuple[Batch, Indices, Floats]:
        """Some cuts and all that they rest on, less the blind policies. Also their rows and steps.

        The continuations' targets are rows too.
        """
        numbers, states = numbers[is_made := numbers >= self.policies], states[is_made]
        targets = np.zeros(0, np.int32)
        if len(numbers):
            numbers, states, targets = _rested_on(self, numbers, states)
        chances, continuations, *counts = self.plays.take(numbers)
        continuations["target"], rows = targets, self.rows_of(numbers, states)
        steps = self.plays.records["steps"][numbers, None].repeat(self.promises.shape[1], 1)
        is_adopted = numbers < self.first_shared
        steps[is_adopted] = self._adopted_steps[numbers[is_adopted] - self.policies]
        beliefs, payoffs = np.ones((len(rows), 1)), -self.promises[rows]
        return Batch(states, beliefs, payoffs, chances, continuations, *counts), rows, steps


@inner_kernel
def row_of(cuts: SharedCuts, number: int, state: int) -> int:
    """A cut's row at a state. If it cannot be played there, the last blind policy's."""
    cut, form = cuts.plays.records[number], cuts.layout.form
    if number >= cuts.first_shared and form[cut["owner"]] == form[state]:
        return int(cut["first_row"] + cuts.rank[state])
    if number >= cuts.policies and cut["owner"] == state:
        return int(cut["first_row"])
    return min(number, cuts.policies - 1) * len(form) + state


@inner_kernel
def _concede(
    cuts: SharedCuts,
    sigma: Floats,
    continuations: Continuations,
    state: int,
    worth: Floats,
    promise: Floats,
) -> None:
    """Work out a play's promise at a state. `worth` is room for that, as [type, allocation]."""
    layout, (types, allocations), first = cuts.layout, worth.shape, moves_at(cuts.layout, state)[0]
    for u in range(len(sigma)):
        for k in range(types if sigma[u, 0] or not u else 0):
            for v in range(allocations):
                worth[k, v] = (worth[k, v] if u else 0.0) + sigma[u, 0] * layout.rewards[
                    first + u, k, v
                ]
    for each in continuations:
        g = layout.first_successor[first] + each["successor"]
        row = row_of(cuts, wide(each["target"]), child_of(layout, state, layout.branch[g]))
        for k in range(types):
            later = each["weight"] * layout.chance[layout.branch[g]] * cuts.promises[row, k]
            for v in range(allocations):
                worth[k, v] += later * layout.likelihood[layout.signal[g], k, v]
    for k in range(types):
        promise[k] = worth[k, 0]
        for v in range(allocations):
            promise[k] = max(promise[k], worth[k, v])


@kernel
def keep_if_below(
    cuts: SharedCuts,
    sigma: Floats,
    continuations: Continuations,
    state: int,
    belief: Floats,
    to_beat: float,
) -> float:
    """What a play concedes under a belief. If that is below `to_beat`, it is kept as a cut."""
    worth = np.zeros((len(belief), cuts.layout.rewards.shape[2]))
    promise, value = np.zeros(len(belief)), 0.0
    _concede(cuts, sigma, continuations, state, worth, promise)
    for k in range(len(belief)):
        value += belief[k] * promise[k]
    if not value < to_beat:
        return value
    form, records = wide(cuts.layout.form[state]), cuts.plays.records
    twins = cuts.twins[cuts.first_twin[form] : cuts.first_twin[form + 1]]
    number = keep(cuts.plays, state, sigma, continuations)
    cut = records[number]
    cut["first_row"], cut["steps"] = fetch_add(cuts.rows, 0, len(twins)), 1 + records[0]["steps"]
    for rank in range(len(twins)):
        _concede(
            cuts, sigma, continuations, twins[rank], worth, cuts.promises[cut["first_row"] + rank]
        )
    for each in continuations:
        cut["steps"] = max(cut["steps"], 1 + records[each["target"]]["steps"])
    # Only now can it be found. If two threads do this at once, one of their cuts is merely lost.
    cut["previous"] = cuts.newest[form]
    exchange(cuts.newest, form, number)
    return value


@kernel
def _rested_on(
    cuts: SharedCuts, wanted: Indices, wanted_at: Indices
) -> tuple[Indices, Indices, Indices]:
    """Breadth first: the cuts' numbers and states, and the row that each continuation leads to."""
    layout, size, count = cuts.layout, cuts.rows[0], 0
    # Only what is written takes memory.
    numbers, states = np.empty(size + len(wanted), np.int64), np.empty(size + len(wanted), np.int64)
    targets, length, is_found = np.empty(cuts.plays.used[2], np.int32), 0, np.zeros(size, np.bool_)
    for at in range(len(wanted)):
        numbers[count], states[count] = wanted[at], wanted_at[at]
        row = row_of(cuts, wanted[at], wanted_at[at])
        count, is_found[row] = count + (not is_found[row]), True
    done = 0
    while done < count:
        continuations, state = continuations_in(cuts.plays, numbers[done]), states[done]
        first, done = layout.first_successor[moves_at(layout, state)[0]], done + 1
        if length + len(continuations) > len(targets):
            shorter, targets = targets, np.empty(2 * len(targets), np.int32)
            for at in range(length):
                targets[at] = shorter[at]
        for each in continuations:
            child = child_of(layout, state, layout.branch[first + each["successor"]])
            row = targets[length] = row_of(cuts, wide(each["target"]), child)
            length += 1
            if not is_found[row] and row >= cuts.policies * len(cuts.rank):
                is_found[row], numbers[count], states[count] = True, each["target"], child
                count += 1
    return numbers[:count], states[:count], targets[:length]
