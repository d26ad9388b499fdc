"""One player's bound at every state: its guarantees there, each with the play that earns it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from dragpyomo.dynamics.players import Player
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.records import Batch, Envelope, Guarantee
from dragpyomo.solving.bounds.stage import programs
from dragpyomo.solving.bounds.stage.earning import earned
from dragpyomo.solving.bounds.stage.envelopes import Envelopes, EnvelopeTable
from dragpyomo.solving.bounds.stage.games import StageGame, View
from dragpyomo.solving.bounds.stage.programs import Proposal
from dragpyomo.solving.bounds.stage.solver import StageSolver
from dragpyomo.support.arrays import Floats, Indices, spans

# What a guarantee's arrays take, roughly.
_GUARANTEE_BYTES = 900
_SMALLEST_PRUNED, _FIRST_COMPACTION = 24, 200_000


class Bound(ABC):
    """Guarantees go by number. Each below `initial` names one at every state, from the outset."""

    def __init__(self, graph: StateGraph, player: Player, solver: Solver, initial: int) -> None:
        self.player, self.initial, dynamics = player, initial, graph.dynamics
        self.types, self.opposing = (len(dynamics.types_of(p)) for p in (player, player.opponent))
        self.solver = StageSolver(dynamics, player, solver)
        self.guarantees: dict[int, Guarantee] = {}
        #: Kept even if no envelope holds them.
        self.pinned: set[int] = set()
        self._next_number = initial
        self._next_compaction = _FIRST_COMPACTION
        self._envelopes = EnvelopeTable(self.types + self.opposing, len(graph))
        #: The states whose envelopes are up to date, and the size at which each is next pruned.
        self._ready: set[int] = set()
        self._pruning_sizes: dict[int, int] = {}
        self._views: dict[int, tuple[View, View]] = {}

    @abstractmethod
    def initial_envelope(self, state: int) -> Envelope: ...

    @property
    def nbytes(self) -> int:
        return _GUARANTEE_BYTES * len(self.guarantees) + self._envelopes.nbytes

    @property
    def newest(self) -> int:
        return self._next_number - 1

    def ready(self, state: int) -> Envelopes:
        """Every state's envelope, with this one's brought up to date."""
        if state not in self._ready:
            self._extend(state, self.initial_envelope(state))
            self._ready.add(state)
        return self._envelopes.arrays

    def take_in(self) -> None:
        """The initial guarantees have improved, so each envelope takes them in when next used."""
        self._ready.clear()

    def after(self, game: StageGame) -> Envelopes:
        """The envelope after each successor."""
        if not self._ready.issuperset(game.children):
            for state in game.children:
                self.ready(state)
        return self._envelopes.of(game.child)

    def views(self, game: StageGame) -> tuple[View, View]:
        if (views := self._views.get(game.state)) is None:
            views = self._views[game.state] = game.views(self.player)
        return views

    def back_up(
        self, game: StageGame, belief: Floats, opposing: Floats, to_beat: float
    ) -> tuple[float, Floats]:
        """Solve the stage LP, and keep its guarantee if its payoff exceeds `to_beat`.

        Returns that payoff against the `opposing` belief, and the opponent's flow from the duals.
        """
        (true, posed), after = self.views(game), self.after(game)
        proposal = self.solver.propose(game, posed, after, belief, opposing)
        guarantee = self.earned(game, true, after, belief, proposal)
        if (payoff := float(guarantee.payoffs.dot(opposing))) > to_beat:
            self.add(guarantee)
        return payoff, proposal.opposing_flow

    def earned(
        self, game: StageGame, view: View, after: Envelopes, belief: Floats, proposal: Proposal
    ) -> Guarantee:
        envelopes = after.table, after.numbers, after.start
        play = proposal.flow, proposal.continuations
        return Guarantee(game.state, belief, *earned(*view, *envelopes, belief, *play))

    def add(self, guarantee: Guarantee) -> int:
        """Keep a guarantee, and return its number."""
        number, self._next_number = self._next_number, self._next_number + 1
        self.guarantees[number], state = guarantee, guarantee.state
        self.ready(state)
        size = self._envelopes.append(state, guarantee.belief, guarantee.payoffs, number)
        if size >= self._pruning_sizes[state]:
            self._replace(state, self._envelopes[state])
        if len(self.guarantees) > self._next_compaction:
            self._compact()
        return number

    def adopt(self, batch: Batch) -> None:
        """Start from guarantees that count on each other by the numbers that they now get."""
        self.guarantees = dict(enumerate(batch.guarantees(), self.initial))
        self._next_number += len(batch.state)
        table = np.hstack([batch.beliefs, batch.payoffs]).T
        order = batch.state.argsort(kind="stable")
        states, starts = np.unique(batch.state[order], return_index=True)
        for state, columns in zip(states.tolist(), np.split(order, starts[1:]), strict=False):
            self.ready(state)
            self._extend(state, Envelope(table[:, columns], self.initial + columns))

    def gather(self, numbers: Indices) -> Batch:
        return Batch.of([self.guarantees[n] for n in numbers.tolist()], self.types, self.opposing)

    def in_use(self) -> list[int]:
        """The numbers that are in some envelope."""
        _, numbers, start, end = self._envelopes.arrays
        return list(numbers[spans(start, end)[1]].tolist())

    def counted_on(self, numbers: Sequence[int]) -> Indices:
        """These numbers and all that they rest on, less the initial guarantees."""
        found, waiting = set[int](), list(numbers)
        while waiting:
            if (number := waiting.pop()) >= self.initial and number not in found:
                found.add(number)
                waiting += self.guarantees[number].continuations["target"].tolist()
        return np.array(sorted(found), np.int64)

    def _extend(self, state: int, more: Envelope) -> None:
        table, numbers = self._envelopes[state]
        table = np.ascontiguousarray(np.concatenate([table, more.table], 1))
        self._replace(state, Envelope(table, np.concatenate([numbers, more.numbers])))

    def _replace(self, state: int, envelope: Envelope) -> None:
        """An envelope is pruned each time that it has doubled."""
        if len(envelope.numbers) >= self._pruning_sizes.setdefault(state, _SMALLEST_PRUNED):
            envelope = envelope.take(programs.needed(envelope.table, self.types))
            self._pruning_sizes[state] = max(_SMALLEST_PRUNED, 2 * len(envelope.numbers))
        self._envelopes[state] = envelope

    def _compact(self) -> None:
        """Forget the guarantees that are in no envelope, and that none in an envelope rests on."""
        kept = self.counted_on([*self.in_use(), *self.pinned, self.newest]).tolist()
        self.guarantees = {number: self.guarantees[number] for number in kept}
        self._next_compaction = max(_FIRST_COMPACTION, 2 * len(self.guarantees))
