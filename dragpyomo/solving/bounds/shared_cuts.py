"""Under a long deadline, a cut found at one time is tried at every other time at its place.

States that share a form are twins: one place at different times. A cut's twin makes the same
moves, and counts on the twins of the cuts that it counted on. Where one of those has no twin, it
counts on a blind policy instead.
"""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.choices import Choices
from dragpyomo.solving.bounds.cuts import Cuts
from dragpyomo.solving.bounds.entries import Entries, Entry
from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.stages import Stages
from dragpyomo.support.arrays import Floats, Indices, offsets

# Pruning takes the square of a pool's size, so a pool takes in this many new cuts at a time.
_BATCH = 64


class _Twins(NamedTuple):
    #: By state: its form, its position among its twins, and where its children begin.
    form: Indices
    rank: Indices
    first_child: Indices
    child: Indices
    #: As [policy, state, type]. The last policy suits all types alike.
    blind: Floats


class SharedCuts(Cuts):
    """A cut and its twins have consecutive names. Only the cut itself has an entry."""

    def __init__(self, choices: Choices, stages: Stages) -> None:
        super().__init__(choices.blind, stages)
        graph, self._choices = self.blind.graph, choices
        #: The states with each set of twins together, and where each form's twins begin.
        self._by_form = graph.form.argsort(kind="stable")
        self._first_of_form = offsets(np.bincount(graph.form))
        rank = np.zeros(len(graph), np.int32)
        rank[self._by_form] = np.arange(len(graph)) - self._first_of_form[graph.form[self._by_form]]
        self._twins = _Twins(graph.form, rank, graph.first_child, graph.child, self.blind.promises)
        #: By name: each shared cut's α. It is NaN for a cut that has no twins.
        self._promises = np.zeros((0, self.types))
        #: By name: the cut that each is a twin of, or its own name.
        self._originals = np.zeros(0, np.int64)
        #: The first name in each family of twins, by form; and how many a state's pool has seen.
        self._families: dict[int, list[int]] = {}
        self._seen: dict[int, int] = {}

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._promises.nbytes + self._originals.nbytes

    def at(self, state: int) -> Floats:
        """A state's pool, once it has taken in its twin of each cut that is new to it."""
        families = self._families.get(self._twins.form.item(state), ())
        seen = self._seen.get(state, 0)
        for start in range(seen, len(families), _BATCH):
            names = np.array(families[start : start + _BATCH]) + self._twins.rank[state]
            self._seen[state] = start + len(names)
            columns = np.ones((self.types + 2, len(names)))
            columns[: self.types], columns[-1] = self._promises[names].T, names
            self._extend(state, columns)
        return super().at(state)

    def add(self, entry: Entry) -> int:
        if not self.is_sharing:
            return super().add(entry)
        choice, form = self._choices[entry.state], self._twins.form.item(entry.state)
        states = self._by_form[self._first_of_form[form] : self._first_of_form[form + 1]]
        first, end = self._next_name, self._next_name + len(states)
        self._make_room(end)
        numbers = choice.rewards, choice.likelihood, choice.move, choice.chances
        play = entry.play, entry.terms, choice.branch, entry.state
        _evaluate(self._twins, *numbers, *play, states, self._promises, first)
        entry.column[-1] = name = first + self._twins.rank.item(entry.state)
        self._promises[name], self._originals[first:end] = entry.column[: self.types], name
        self.entries[name], self._next_name, self._first_disposable = entry, end, end
        self._families.setdefault(form, []).append(first)
        return name

    def gather(self, names: Indices) -> Entries:
        """A twin's entry is made on demand: its original's, moved to the twin's own state."""
        graph, twins = self.blind.graph, self._twins
        self._make_room(self._next_name)
        originals, positions = np.unique(self._originals[names], return_inverse=True)
        entries = super().gather(originals).take(positions)
        old_children, shifts = entries.children(graph), names - originals[positions]
        start = self._first_of_form[twins.form[entries.state]]
        entries.state[:] = self._by_form[start + twins.rank[entries.state] + shifts]
        entries.columns[shifts != 0, : self.types] = self._promises[names[shifts != 0]]
        entries.columns[:, -1] = names
        _rename(twins, self._promises, entries.terms, old_children, entries.children(graph))
        return entries

    def _make_room(self, names: int) -> None:
        if names > (size := len(self._promises)):
            spare = np.arange(size, names + names // 2)
            self._originals = np.append(self._originals, spare)
            self._promises = np.vstack([self._promises, np.full((len(spare), self.types), np.nan)])


@kernel
def _twin(twins: _Twins, promises: Floats, name: int, old: int, new: int) -> int:
    """What stands at the state `new` for a cut at the state `old`."""
    if name < 0 or old == new:
        return name
    if twins.form[old] != twins.form[new] or np.isnan(promises[name, 0]):
        return -len(twins.blind)
    return int(name + twins.rank[new] - twins.rank[old])


@kernel
def _rename(twins: _Twins, promises: Floats, terms: Floats, old: Indices, new: Indices) -> None:
    for term in range(len(terms)):
        terms[term, 1] = _twin(twins, promises, int(terms[term, 1]), old[term], new[term])


@kernel
def _evaluate(
    twins: _Twins,
    rewards: Floats,
    likelihood: Floats,
    move: Indices,
    chances: Floats,
    sigma: Floats,
    terms: Floats,
    branch: Indices,
    original: int,
    states: Indices,
    promises: Floats,
    first: int,
) -> None:
    """Write in `promises`, from row `first` on, the α of a cut's twin at each of `states`."""
    count, types, allocations = rewards.shape
    first_child, child, blind = twins.first_child, twins.child, twins.blind
    now, worth = np.zeros((types, allocations)), np.zeros((types, allocations))
    for u in range(count):
        for k in range(types):
            for v in range(allocations):
                now[k, v] += sigma[u] * rewards[u, k, v]
    for at in range(len(states)):
        for k in range(types):
            for v in range(allocations):
                worth[k, v] = now[k, v]
        for term in range(len(terms)):
            g = int(terms[term, 0])
            old = child[first_child[original] + branch[g]]
            new = child[first_child[states[at]] + branch[g]]
            name = _twin(twins, promises, int(terms[term, 1]), old, new)
            weight = sigma[move[g]] * chances[g] * terms[term, 2]
            for k in range(types):
                promise = promises[name, k] if name >= 0 else blind[-1 - name, new, k]
                for v in range(allocations):
                    worth[k, v] += weight * likelihood[g, k, v] * promise
        for k in range(types):
            promises[first + at, k] = worth[k, 0]
            for v in range(allocations):
                promises[first + at, k] = max(promises[first + at, k], worth[k, v])
