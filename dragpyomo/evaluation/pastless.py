"""A history with no past, to show a strategy that must depend on the state alone.

The strategy is shown nothing else, so the claim that it needs nothing else cannot be false.
"""

from typing import Any

from dragpyomo.dynamics.history import History
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Stage, State
from dragpyomo.support.text import excerpt


# Neither is an Exception, so that no `except Exception` in a strategy can hide what it read.
class ReadsPast(BaseException):
    """A strategy asked how play came to its state."""


class ReadsTime(BaseException):
    """A strategy asked the time, and was not to be told it."""


class Pastless(Position):
    """A state with its stage, and perhaps the time. All its other slots are left empty."""

    __slots__ = ()

    def __init__(self, dynamics: Dynamics, state: State, stage: Stage, t: int | None) -> None:
        self.dynamics, self.state, self._stage, self.face = dynamics, state, stage, _Face(self)
        if t is not None:
            self.t = t

    def __getattr__(self, name: str) -> Any:
        raise ReadsTime if name == "t" else ReadsPast

    @property
    def label(self) -> str:
        return self.dynamics.label(self.state)

    def __repr__(self) -> str:
        return f"... {excerpt(self.label)}"


class _Face(History):
    __slots__ = ()

    def __init__(self, position: Position) -> None:
        self._position = position

    def __hash__(self) -> int:
        raise ReadsPast

    def __repr__(self) -> str:
        raise ReadsPast
