"""Under a long deadline, a cut found at one time is tried at every other time at its place.

States that share a form are twins: one place at different times. A cut's twin makes the same
moves, and counts on the twins of the cuts that it counted on. Where one of those has no twin, it
counts on a blind policy instead.
"""

from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.guarantees.cuts import Cuts
from dragpyomo.solving.bounds.kernel import inner_kernel, kernel
from dragpyomo.solving.bounds.records import Batch, Continuations, Envelope, Guarantee
from dragpyomo.solving.bounds.stage.games import StageGames
from dragpyomo.support.arrays import Floats, Indices, offsets

# Pruning is quadratic in an envelope's size, so new cuts join this many at a time.
_AT_A_TIME = 64


class _Twins(NamedTuple):
    #: By state: its form, its position among its twins, and where its children begin.
    form: Indices
    rank: Indices
    first_child: Indices
    child: Indices
    #: The blind policies' promises, as [policy, state, type]. The last suits all types alike.
    blind: Floats


class SharedCuts(Cuts):
    """A cut and its twins have consecutive numbers. Only the cut is kept as a `Guarantee`."""

    def __init__(self, games: StageGames, solver: Solver) -> None:
        super().__init__(games.blind, solver)
        graph, self._games = self.blind.graph, games
        #: The states in order of form, and where each form's twins begin.
        self._by_form = graph.form.argsort(kind="stable")
        self._first_of_form = offsets(np.bincount(graph.form))
        rank = np.zeros(len(graph), np.int32)
        rank[self._by_form] = np.arange(len(graph)) - self._first_of_form[graph.form[self._by_form]]
        self._twins = _Twins(graph.form, rank, graph.first_child, graph.child, self.blind.promises)
        #: By number: each shared cut's payoffs. They are NaN for a cut that has no twins.
        self._payoffs = np.zeros((0, self.opposing))
        #: By number: the cut that each is a twin of, or its own number.
        self._originals = np.zeros(0, np.int64)
        #: By form, the first number of each family: a cut and its twins. By state, those seen.
        self._families: dict[int, list[int]] = {}
        self._seen: dict[int, int] = {}
        #: By form: the states that have seen every family, and must be told of the next.
        self._waiting: dict[int, list[int]] = {}

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._payoffs.nbytes + self._originals.nbytes

    def _update(self, state: int) -> None:
        """Take in the state's twin of each cut that is new to it."""
        form = self._twins.form.item(state)
        if state not in self._seen:
            super()._update(state)
        families, seen = self._families.get(form, []), self._seen.get(state, 0)
        self._seen[state] = len(families)
        self._waiting.setdefault(form, []).append(state)
        for start in range(seen, len(families), _AT_A_TIME):
            numbers = np.array(families[start : start + _AT_A_TIME]) + self._twins.rank[state]
            table = np.ones((1 + self.opposing, len(numbers)))
            table[1:] = self._payoffs[numbers].T
            self._extend(state, Envelope(table, numbers))

    def add(self, cut: Guarantee) -> int:
        if not self.is_sharing:
            return super().add(cut)
        game, form = self._games[cut.state], self._twins.form.item(cut.state)
        states = self._by_form[self._first_of_form[form] : self._first_of_form[form + 1]]
        first, end = self._next_number, self._next_number + len(states)
        self._make_room(end)
        view, _ = self.views(game)
        play = cut.strategy, cut.continuations, game.branch, cut.state
        _evaluate(self._twins, view.rewards, view.received, *play, states, self._payoffs, first)
        number = first + self._twins.rank.item(cut.state)
        self._payoffs[number], self._originals[first:end] = cut.payoffs, number
        self.guarantees[number], self._next_number, self._first_disposable = cut, end, end
        self._families.setdefault(form, []).append(first)
        self._ready.difference_update(self._waiting.pop(form, ()))
        return number

    def gather(self, numbers: Indices) -> Batch:
        """A twin is made on demand: its original, moved to the twin's own state."""
        graph, twins = self.blind.graph, self._twins
        self._make_room(self._next_number)
        originals, positions = np.unique(self._originals[numbers], return_inverse=True)
        cuts = super().gather(originals).take(positions)
        old_children, shifts = cuts.children(graph), numbers - originals[positions]
        start = self._first_of_form[twins.form[cuts.state]]
        cuts.state[:] = self._by_form[start + twins.rank[cuts.state] + shifts]
        cuts.payoffs[shifts != 0] = self._payoffs[numbers[shifts != 0]]
        _retarget(twins, self._payoffs, cuts.continuations, old_children, cuts.children(graph))
        return cuts

    def _make_room(self, count: int) -> None:
        if count > (size := len(self._payoffs)):
            spare = np.arange(size, count + count // 2)
            self._originals = np.append(self._originals, spare)
            self._payoffs = np.vstack([self._payoffs, np.full((len(spare), self.opposing), np.nan)])


@inner_kernel
def _twin(twins: _Twins, payoffs: Floats, number: int, old: int, new: int) -> int:
    """What stands at the state `new` for a cut at the state `old`."""
    if number < len(twins.blind) or old == new:
        return number
    if twins.form[old] != twins.form[new] or np.isnan(payoffs[number, 0]):
        return len(twins.blind) - 1
    return int(number + twins.rank[new] - twins.rank[old])


@inner_kernel
def _retarget(
    twins: _Twins, payoffs: Floats, continuations: Continuations, old: Indices, new: Indices
) -> None:
    for at in range(len(continuations)):
        each = continuations[at]
        each["target"] = _twin(twins, payoffs, each["target"], old[at], new[at])


@kernel
def _evaluate(
    twins: _Twins,
    rewards: Floats,
    received: Floats,
    sigma: Floats,
    continuations: Continuations,
    branch: Indices,
    original: int,
    states: Indices,
    payoffs: Floats,
    first: int,
) -> None:
    """Write in `payoffs`, from row `first` on, those of a cut's twin at each of `states`."""
    _, moves, types, allocations = rewards.shape
    first_child, child, blind = twins.first_child, twins.child, twins.blind
    now, total = np.zeros((types, allocations)), np.zeros((types, allocations))
    for u in range(moves):
        for k in range(types):
            for v in range(allocations):
                now[k, v] += sigma[u, SOLE] * rewards[SOLE, u, k, v]
    for at in range(len(states)):
        for k in range(types):
            for v in range(allocations):
                total[k, v] = now[k, v]
        for each in continuations:
            g = each["successor"]
            old = child[first_child[original] + branch[g]]
            new = child[first_child[states[at]] + branch[g]]
            number = _twin(twins, payoffs, each["target"], old, new)
            for k in range(types):
                later = -blind[number, new, k] if number < len(blind) else payoffs[number, k]
                for v in range(allocations):
                    total[k, v] += each["weight"] * received[g, k, v] * later
        for k in range(types):
            payoffs[first + at, k] = total[k, 0]
            for v in range(allocations):
                payoffs[first + at, k] = min(payoffs[first + at, k], total[k, v])
