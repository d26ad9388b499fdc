"""The game that is left for one player, once the other's strategy is made part of the rules.

That strategy must depend on the state alone, or on the state and the time.
"""

from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple, NoReturn

import numpy as np

from dragpyomo.dynamics.history import History
from dragpyomo.dynamics.players import ATTACKER, SOLE
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Signals, Stage, State
from dragpyomo.evaluation.functions import Dependence, Strategy
from dragpyomo.support.arrays import Floats, uniform
from dragpyomo.support.text import excerpt

_ONLY = ("fixed",)


class _Clocked(NamedTuple):
    state: State
    #: None where the time makes no difference.
    t: int | None


class FalseClaim(Exception):
    """A strategy asked for the time or the past, on which it was said not to depend."""

    def __init__(self, reads_past: bool) -> None:
        self.reads_past = reads_past


class StateView(Position):
    """A state with its stage, and perhaps the time. A request for more goes into `asked_for`."""

    __slots__ = ("_asked_for", "_time")

    def __init__(
        self,
        dynamics: Dynamics,
        state: State,
        stage: Stage,
        t: int | None,
        asked_for: set[Dependence],
    ) -> None:
        self.dynamics, self.state, self._stage, self._time = dynamics, state, stage, t
        self.face, self._asked_for = _ViewAsHistory(self), asked_for

    def ask(self, strategy: Strategy, type_: int = SOLE) -> Floats:
        """A strategy's chances. To have asked for more is a `FalseClaim`, whatever it did next."""
        try:
            return strategy(self, type_)
        finally:
            if self._asked_for:
                raise FalseClaim(reads_past=Dependence.HISTORY in self._asked_for)

    def _withhold(self, what: Dependence = Dependence.HISTORY) -> NoReturn:
        self._asked_for.add(what)
        raise LookupError("This history holds only its state.")

    def _shown_time(self) -> int:
        return self._withhold(Dependence.STATE_AND_TIME) if self._time is None else self._time

    t: Any = property(_shown_time)
    _past: Any = property(_withhold)
    parent = outcome = _step = _hash = _children = _running = _rewards = _past

    @property
    def label(self) -> str:
        return self.dynamics.label(self.state)

    def __repr__(self) -> str:
        return f"... {excerpt(self.label)}"


class _ViewAsHistory(History):
    """A history's hash and its text both depend on the past, so here they ask the view for it."""

    __slots__ = ()

    def __init__(self, view: StateView) -> None:
        self._position = view

    def __hash__(self) -> int:
        return hash(self._position)

    def __repr__(self) -> str:
        return Position.__repr__(self._position)


class Fixed(Dynamics):
    """Dynamics in which a strategy makes one player's choices. Only what it leads to is met."""

    def __init__(self, original: Dynamics, strategy: Strategy) -> None:
        self.original, self.strategy = original, strategy
        reads_time = strategy.depends_on is Dependence.STATE_AND_TIME
        self.with_time = reads_time or not original.is_stationary
        self.types, self.prior = original.types, original.prior
        self.horizon, self.discount = original.horizon, original.discount
        self.start = self.state_of(Position(original))
        self._asked_for: set[Dependence] = set()
        self._tables: dict[tuple[Any, ...], Signals] = {}

    def state_of(self, position: Position) -> State:
        return _Clocked(position.state, position.t if self.with_time else None)

    def build_stage(self, state: Any, is_final: bool) -> Stage:
        t = int(self.horizon) if is_final else state.t or 0
        if not (stage := self.original.stage(t, state.state)).moves:
            return stage
        later = None if state.t is None else t + 1
        branches = tuple(b._replace(state=_Clocked(b.state, later)) for b in stage.branches)
        clocked = replace(stage, branches=branches, running=self.original.running(t, state.state))
        seen = StateView(self.original, state.state, stage, state.t, self._asked_for)
        play = self._after_sigma if self.strategy.player is ATTACKER else self._after_tau
        return play(clocked, seen)

    def terminal(self, state: Any) -> Floats:
        return self.original.terminal(state.state)

    def label(self, state: Any) -> str:
        return self.original.label(state.state)

    def _after_sigma(self, stage: Stage, seen: StateView) -> Stage:
        sigma = seen.ask(self.strategy)
        made = (branch for branch in stage.branches if sigma[branch.move])
        branches = tuple(
            b._replace(move=0, probability=b.probability * sigma[b.move]) for b in made
        )
        running = np.tensordot(sigma, stage.running, 1)[None]
        terminal = self.expected_terminal(branches, running)
        return Stage(_ONLY, _ONLY, stage.allocations, branches, running, terminal)

    def _after_tau(self, stage: Stage, seen: StateView) -> Stage:
        anything = uniform(len(stage.allocations))
        rows = [seen.ask(self.strategy, k) if p else anything for k, p in enumerate(self.prior)]
        tau, tables = np.array(rows), {branch.signals for branch in stage.branches}
        sent = {signals: self._sent(signals, tau) for signals in tables}
        possible = (branch for branch in stage.branches if sent[branch.signals].names)
        branches = tuple(branch._replace(signals=sent[branch.signals]) for branch in possible)
        running = (stage.running * tau).sum(3, keepdims=True)
        terminal = self.expected_terminal(branches, running)
        return Stage(stage.moves, stage.offered, _ONLY, branches, running, terminal)

    def _sent(self, signals: Signals, tau: Floats) -> Signals:
        """The signals that τ can cause, with each type's chance of them."""
        likelihood = (signals.likelihood * tau).sum(2, keepdims=True)
        occurs = likelihood.any((1, 2))
        names, likelihood = tuple(compress(signals.names, occurs)), likelihood[occurs]
        return self._tables.setdefault((names, likelihood.tobytes()), Signals(names, likelihood))
