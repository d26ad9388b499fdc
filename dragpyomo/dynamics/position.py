"""A public history as the algorithms see it: a node of the game tree."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

from dragpyomo.dynamics import notation
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Outcome, Stage, State
from dragpyomo.support.arrays import Floats


class Position:
    """The start of a game, or a parent and the outcome of its stage. `History` is its public face.

    Two positions are equal when their steps have the same names, even in different games.
    """

    __slots__ = (
        *("dynamics", "parent", "outcome", "t", "state", "face"),
        *("_step", "_hash", "_stage", "_running", "_rewards", "_children"),
    )

    def __init__(
        self, dynamics: Dynamics, parent: Position | None = None, outcome: Outcome | None = None
    ) -> None:
        self.dynamics, self.parent, self.outcome = dynamics, parent, outcome
        self.t: int = parent.t + 1 if parent else 0
        self.state: State = outcome.branch.state if outcome else dynamics.start
        self._step: tuple[Any, ...]
        if parent and outcome:
            branch = outcome.branch
            self._step = (parent.stage.moves[branch.move], outcome.signal, branch.landing)
        else:
            self._step = (None, None, dynamics.label(self.state))
        self._hash: int = hash((parent and hash(parent), self._step))
        #: The `History` that shows this position, once there is one.
        self.face: Any = None
        self._stage: Stage | None = None
        self._running: Floats | None = None
        self._rewards: Floats | None = None
        self._children: list[Position] | None = None

    def after(self, outcome: Outcome) -> Position:
        """One step of the game."""
        if self._children and outcome.successor is not None:
            return self._children[outcome.successor]
        return Position(self.dynamics, self, outcome)

    @property
    def children(self) -> list[Position]:
        """The next positions at which the players act: one for each of the stage's successors."""
        if self._children is None:
            self._children = [self.after(outcome) for outcome in self.stage.successors]
        return self._children

    @property
    def stage(self) -> Stage:
        if self._stage is None:
            self._stage = self.dynamics.stage_at(self)
        return self._stage

    @property
    def ended(self) -> bool:
        return not self.stage.moves

    @property
    def running(self) -> Floats:
        """The reward of this stage alone, as [move, attacker, type, allocation]."""
        if self._running is None:
            self._running = self.dynamics.running(self.t, self.state, self)
        return self._running

    @property
    def rewards(self) -> Floats:
        """R_h in the same shape: the running reward and the expected terminal one."""
        if self._rewards is None:
            stage, running = self.stage, self.running
            is_usual = running is stage.running
            self._rewards = stage.rewards if is_usual else running + stage.expected_terminal
        return self._rewards

    @property
    def terminal(self) -> Floats:
        """What each type was paid on arriving here."""
        return self.dynamics.terminal(self.state)

    @property
    def move(self) -> str | None:
        """The name of the move that led here."""
        move: str | None = self._step[0]
        return move

    @property
    def label(self) -> str:
        return str(self._step[2])

    @property
    def path(self) -> list[Position]:
        """Every position from the start up to this one."""
        path = [self]
        while parent := path[-1].parent:
            path.append(parent)
        return path[::-1]

    @property
    def steps(self) -> list[tuple[Position, Outcome]]:
        """Each earlier position, with the outcome that its stage had."""
        return [(at.parent, at.outcome) for at in self.path if at.parent and at.outcome]

    @property
    def future(self) -> Hashable:
        """Equal for two positions of one game whose subtrees are the same."""
        return (self.t, self.state) if self.dynamics.is_markov else self

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Position):
            return NotImplemented
        a: Position | None = self
        b: Position | None = other
        while a is not b:
            if not (a and b) or a.identity != b.identity:
                return False
            a, b = a.parent, b.parent
        return True

    @property
    def identity(self) -> tuple[Any, ...]:
        """What tells this position from its siblings."""
        return self._step, bool(self.outcome and self.outcome.branch.ends)

    def __repr__(self) -> str:
        steps = [notation.step_of(parent.stage, outcome) for parent, outcome in self.steps]
        return notation.write(self.dynamics.label(self.dynamics.start), steps)

    def __reduce__(self) -> tuple[Any, ...]:
        if not (steps := self.steps):
            return Position, (self.dynamics,)
        # A flat list, since a chain of parents would overflow the stack on a long history.
        return _replay, (steps[0][0], [outcome.number for _, outcome in steps])

    def __deepcopy__(self, memo: object) -> Position:
        return self


def _replay(position: Position, numbers: Sequence[int]) -> Position:
    for number in numbers:
        outcome = position.stage.outcomes[number]
        successor = outcome.successor
        position = position.after(outcome) if successor is None else position.children[successor]
    return position
