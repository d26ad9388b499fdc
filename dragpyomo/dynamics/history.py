"""Histories as users see them: what both players have seen so far."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

from dragpyomo.dynamics import notation
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.errors import InputError
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.values import as_name, checked

_readings: ContextVar[list[bool] | None] = ContextVar("readings", default=None)


class History:
    """h = (s0, u0, v0, ..., st): the start, and each move, signal and landing since.

    A signal is what the Attacker sees of an allocation. In the paper's game it is the allocation.
    Get a history from `game.history()`, and extend it with `after`. Histories are equal when their
    steps are. They are not tuples, which Pyomo would flatten.

    Examples
    --------
    >>> history = drag.load("paper").history().after("3", "0")
    >>> history
    2 3/0
    >>> history.t, history.node, history.allocations
    (1, '3', ('0',))
    """

    __slots__ = ("_hash", "_position")

    def __init__(self, position: Position) -> None:
        self._position, self._hash = position, hash(position)

    @property
    def t(self) -> int:
        """The number of steps so far."""
        return self._position.t

    @property
    def node(self) -> str:
        """Where the Attacker stands. In a game with no map, the name of the state."""
        return self._position.label

    @property
    def state(self) -> Hashable:
        """All that matters for the future apart from the time, as a value that can key a dict."""
        return self._position.state

    @property
    def parent(self) -> History | None:
        """The history one step earlier, or None at the start."""
        parent = self._position.parent
        return history_of(parent) if parent else None

    @property
    def move(self) -> str | None:
        """The last move's name, or None at the start."""
        return self._position.move

    @property
    def signal(self) -> str | None:
        """What the Attacker saw of the last allocation, or None at the start."""
        outcome = self._position.outcome
        return outcome.signal if outcome else None

    @property
    def allocation(self) -> str | None:
        """The last allocation as the Attacker saw it: the same as `signal`."""
        _note_reading()
        return self.signal

    @property
    def chance(self) -> float:
        """P(s_t | s_{t-1}, u_{t-1}): the probability of the last landing.

        It leaves out any factor that depends on the type or the allocation.
        """
        outcome = self._position.outcome
        return outcome.branch.probability if outcome else 1.0

    @property
    def path(self) -> tuple[History, ...]:
        """Every history from the start up to this one."""
        return tuple(map(history_of, self._position.path))

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nodes visited so far, from the start on."""
        return tuple(position.label for position in self._position.path)

    @property
    def moves(self) -> tuple[str, ...]:
        """The moves made so far."""
        return tuple(position.move for position in self._position.path if position.move)

    @property
    def signals(self) -> tuple[str, ...]:
        """The signals seen so far."""
        return tuple(outcome.signal for _, outcome in self._position.steps)

    @property
    def allocations(self) -> tuple[str, ...]:
        """The allocations so far as the Attacker saw them: the same as `signals`."""
        _note_reading()
        return self.signals

    @property
    def legal_moves(self) -> tuple[Any, ...]:
        """The moves that the Attacker may choose now: `Move` objects on a map, or else names."""
        return self._position.stage.offered

    @property
    def legal_allocations(self) -> tuple[str, ...]:
        """The allocations that the Defender may choose now."""
        return () if self.ended else self._position.stage.allocations

    @property
    def ended(self) -> bool:
        """Whether the game is over. At the horizon it is not: one choice is still paid."""
        return self._position.ended

    def after(
        self,
        move: Any,
        allocation: str | int | None = None,
        landing: str | int | None = None,
        *,
        signal: str | int | None = None,
        ends: bool = False,
    ) -> History:
        """The history one step later.

        Parameters
        ----------
        move : Move or str
            One of `legal_moves`, or its name.
        allocation, signal : str
            What the Attacker saw of the allocation, under either name.
        landing : str, optional
            Where the move led. The default is where it aimed.
        ends : bool
            Whether the game ended, for a landing that ends it under some types only.

        Returns
        -------
        History

        Raises
        ------
        InputError
            If no step is left, or this one cannot happen.

        Examples
        --------
        >>> drag.load("paper-slip").history().after("3", "0", landing="2")
        2 3/0@2
        """
        stage = self._position.stage
        is_offered = any(type(move) is type(offered) for offered in stage.offered)
        step = notation.Step(
            checked("move", as_name, str(move) if is_offered else move) if stage.moves else "",
            checked("allocation", as_name, allocation if signal is None else signal),
            None if landing is None else checked("landing", as_name, landing),
            ends,
        )
        return history_of(_follow(self._position, step))

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, History):
            return NotImplemented
        return self._position == position_of(other)

    def __lt__(self, other: History) -> bool:
        return (self.t, str(self)) < (other.t, str(other))

    def __repr__(self) -> str:
        return repr(self._position)

    def __reduce__(self) -> tuple[Any, ...]:
        return history_of, (self._position,)

    def __deepcopy__(self, memo: object) -> History:
        return self


#: A history in any form that a user may give. None is the start.
At = History | str | int | None


@contextmanager
def allocations_watched() -> Iterator[list[bool]]:
    """A list that gains an entry whenever a history is asked for its allocations meanwhile."""
    readings: list[bool] = []
    token = _readings.set(readings)
    try:
        yield readings
    finally:
        _readings.reset(token)


def _note_reading() -> None:
    if (readings := _readings.get()) is not None:
        readings.append(True)


def history_of(position: Position) -> History:
    """The public face of a position. It is always the same object, so Pyomo finds it at once."""
    if position.face is None:
        position.face = History(position)
    face: History = position.face
    return face


def position_of(history: History) -> Position:
    return history._position  # noqa: SLF001 (the one way from the face to its engine)


def read_position(dynamics: Dynamics, given: At) -> Position:
    """A position in this game, from a history's text or from the same steps in another game."""
    if isinstance(given, History) and position_of(given).dynamics is dynamics:
        return position_of(given)
    position = Position(dynamics)
    if given is None:
        return position
    start, steps = notation.read(str(given))
    if start not in (None, position.label):
        raise InputError(
            f"History {excerpt(str(given))} starts at {excerpt(start)}, but the game starts at "
            f"{excerpt(position.label)}. Begin it with {position}."
        )
    for step in steps:
        position = _follow(position, step)
    return position


def acting_position(dynamics: Dynamics, given: At) -> Position:
    """Like `read_position`, for questions that need a choice still to be made."""
    position = read_position(dynamics, given)
    if position.ended:
        raise InputError(f"The game is over at history {position}. Ask about an earlier one.")
    return position


def _follow(position: Position, step: notation.Step) -> Position:
    def refuse(reason: str) -> NoReturn:
        raise InputError(f"At history {position} (node {excerpt(position.label)}): {reason}")

    stage = position.stage
    if position.ended:
        refuse("the game is over, so there is no next step.")
    if not stage.branches:
        refuse(f"t = {position.t} is the last stage, and nobody moves after it.")
    if step.move not in stage.move_index:
        refuse(f"{excerpt(step.move)} is not a move. {suggestion(step.move, stage.moves)}")
    move = stage.move_index[step.move]
    if not (alike := stage.matching(move, step.signal)):
        signals = dict.fromkeys(o.signal for o in stage.outcomes if o.branch.move == move)
        what = "an asset" if tuple(signals) == position.dynamics.types else "a signal there"
        refuse(f"{excerpt(step.signal)} is not {what}. {suggestion(step.signal, signals)}")
    landing = step.landing or notation.usual_landing(alike)
    if not (landed := [outcome for outcome in alike if outcome.branch.landing == landing]):
        landings = dict.fromkeys(outcome.branch.landing for outcome in alike)
        refuse(f"move {excerpt(step.move)} lands on {listed(landings)}. Give one of those.")
    outcome = next((o for o in landed if o.branch.ends == step.ends), landed[0])
    if step.ends and not outcome.branch.ends:
        refuse(f"landing on {excerpt(landing)} cannot end the game. Drop the end.")
    return position.after(outcome)
