"""The game that is left for one player, once the other's strategy is made part of the rules.

That strategy must depend on the state alone, or on the state and the time.
"""

from abc import abstractmethod
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.beliefs import posterior
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Branch, Outcome, Signals, Stage, State
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.lineage import Lineage
from dragpyomo.evaluation.pastless import Pastless
from dragpyomo.support.arrays import Floats, uniform

_ONLY = ("fixed",)
# Beliefs that agree to this many decimals are one.
_DECIMALS = 12
# Exact work on beliefs stops at this many states, plus so many for each state of the game.
_SPARE_STATES, _BELIEFS_A_STATE = 10_000, 16


class TooManyBeliefs(LimitError):
    """A Defender's strategy leads to more beliefs than can be listed."""


class _Clocked(NamedTuple):
    state: State
    #: None where the time makes no difference.
    t: int | None


class Fixed(Dynamics):
    """Some dynamics with a policy in place of one player. Only what it can lead to is explored."""

    def __init__(self, original: Dynamics, policy: Any, with_time: bool) -> None:
        self.original, self._policy, self._with_time = original, policy, with_time
        self.types, self.prior = original.types, original.prior
        self.horizon, self.discount = original.horizon, original.discount
        self.start = self.state_of(Position(original))
        self._tables: dict[tuple[Any, ...], Signals] = {}

    def state_of(self, position: Position) -> State:
        return _Clocked(position.state, position.t if self._with_time else None)

    def build_stage(self, state: Any, is_final: bool) -> Stage:
        t = int(self.horizon) if is_final else state.t or 0
        if not (stage := self.original.stage(t, state.state)).moves:
            return stage
        later = None if state.t is None else t + 1
        branches = tuple(b._replace(state=_Clocked(b.state, later)) for b in stage.branches)
        clocked = replace(stage, branches=branches, running=self.original.running(t, state.state))
        return self._played(clocked, Pastless(self.original, state.state, stage, state.t))

    def terminal(self, state: Any) -> Floats:
        return self.original.terminal(state.state)

    def label(self, state: Any) -> str:
        return self.original.label(state.state)

    @abstractmethod
    def _played(self, stage: Stage, seen: Position) -> Stage:
        """The stage with the policy's choice made, given what the policy may see."""


class FixedAttacker(Fixed):
    def _played(self, stage: Stage, seen: Position) -> Stage:
        sigma = self._policy(seen)
        branches = tuple(
            branch._replace(move=0, probability=branch.probability * sigma[branch.move])
            for branch in stage.branches
            if sigma[branch.move]
        )
        running = np.tensordot(sigma, stage.running, 1)[None]
        terminal = self.expected_terminal(branches, running)
        return Stage(_ONLY, _ONLY, stage.allocations, branches, running, terminal)


class FixedDefender(Fixed):
    def _played(self, stage: Stage, seen: Position) -> Stage:
        anything = uniform(len(stage.allocations))
        tau = np.array([self._policy(seen, k) if p else anything for k, p in enumerate(self.prior)])
        sent = {
            signals: self._sent(signals, tau) for signals in {b.signals for b in stage.branches}
        }
        branches = tuple(
            branch._replace(signals=signals)
            for branch in stage.branches
            if (signals := sent[branch.signals]).names
        )
        running = (stage.running * tau).sum(3, keepdims=True)
        terminal = self.expected_terminal(branches, running)
        return Stage(stage.moves, stage.offered, _ONLY, branches, running, terminal)

    def _sent(self, signals: Signals, tau: Floats) -> Signals:
        """The signals that τ can cause, with each type's chance of them."""
        likelihood = (signals.likelihood * tau).sum(2, keepdims=True)
        occurs = likelihood.any((1, 2))
        names, likelihood = tuple(compress(signals.names, occurs)), likelihood[occurs]
        return self._tables.setdefault((names, likelihood.tobytes()), Signals(names, likelihood))


class _Believed(NamedTuple):
    state: State
    #: The belief's number.
    belief: int


class Believing(Dynamics):
    """A `FixedDefender` with the Attacker's belief in the state, so that nothing is hidden."""

    types, prior = _ONLY, (1.0,)
    _SILENCE = Signals.plain(1, _ONLY)

    def __init__(self, hidden: FixedDefender) -> None:
        self.hidden, self.horizon, self.discount = hidden, hidden.horizon, hidden.discount
        self._beliefs: list[Floats] = []
        self._numbers: dict[bytes, int] = {}
        self._updates: dict[tuple[int, Signals], list[tuple[str, int, float]]] = {}
        self._met: set[State] = set()
        self.start = _Believed(hidden.start, self._number(np.array(hidden.prior)))
        self._held = Lineage[int | None](Position(hidden), 0, self._updated)

    def build_stage(self, state: Any, is_final: bool) -> Stage:
        self._met.add(state.state)
        if len(self._stages) > _SPARE_STATES + _BELIEFS_A_STATE * len(self._met):
            raise TooManyBeliefs("it leads to too many beliefs")
        stage = self.hidden.stage(int(self.horizon) if is_final else -1, state.state)
        branches = tuple(
            Branch(
                b.move,
                _Believed(b.state, after),
                b.landing,
                b.probability * chance,
                self._SILENCE,
                b.ends,
            )
            for b in stage.branches
            for _, after, chance in self._after(state.belief, b.signals)
        )
        rewards = stage.rewards.swapaxes(2, 3) @ self._beliefs[state.belief]
        return Stage(stage.moves, stage.offered, _ONLY, branches, rewards[:, :, None])

    def terminal(self, state: State) -> Floats:
        return np.zeros(1)  # The stages' rewards include it.

    def label(self, state: Any) -> str:
        return self.hidden.label(state.state)

    def state_of(self, position: Position) -> State | None:
        """The state at a position of the hidden game, or None if play cannot get there."""
        belief = self._held[position]
        return None if belief is None else _Believed(position.state, belief)

    def _updated(self, belief: int | None, outcome: Outcome, _: Position) -> int | None:
        updates = [] if belief is None else self._after(belief, outcome.branch.signals)
        return next((after for name, after, _ in updates if name == outcome.signal), None)

    def _after(self, belief: int, signals: Signals) -> list[tuple[str, int, float]]:
        """Each signal that can come, with the belief that it gives and its chance."""
        if (belief, signals) not in self._updates:
            before, always = self._beliefs[belief], np.ones((1, 1))
            self._updates[belief, signals] = [
                (name, self._number(after), float(before @ likelihood[:, 0]))
                for name, likelihood in zip(signals.names, signals.likelihood, strict=True)
                if (after := posterior(before, always, likelihood)) is not None
            ]
        return self._updates[belief, signals]

    def _number(self, belief: Floats) -> int:
        number = self._numbers.setdefault(belief.round(_DECIMALS).tobytes(), len(self._beliefs))
        if number == len(self._beliefs):
            self._beliefs.append(belief)
        return number
