"""A strategy of either player, which says what it depends on."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NoReturn

from dragpyomo.dynamics.history import History
from dragpyomo.dynamics.players import SOLE, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Stage, State
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import excerpt


class Dependence(Enum):
    """What a strategy needs to know, apart from its own type."""

    STATE = auto()
    STATE_AND_TIME = auto()
    HISTORY = auto()
    #: What a solution carries from each history to the next.
    MEMORY = auto()


@dataclass(frozen=True, eq=False)
class Strategy:
    player: Player
    depends_on: Dependence
    #: σ_h or τ_h^θ: the chance of each action at a position, for the type with a given index.
    chances: Callable[[Position, int], Floats]
    #: The solution whose memory it depends on.
    solution: object = None
    #: A baseline's chances at any stage, as [action, type].
    table: Callable[[Stage], Floats] | None = None

    def __call__(self, position: Position, type_: int = SOLE) -> Floats:
        return self.chances(position, type_)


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
