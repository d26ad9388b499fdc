"""What a strategy remembers, carried from each history to the next."""

from collections.abc import Callable
from typing import Generic, TypeVar

from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.stage import Outcome
from dragpyomo.errors import InputError

_Memory = TypeVar("_Memory")
_MAX_REMEMBERED = 300_000


class Memories(Generic[_Memory]):
    """Each position's memory follows from its parent's alone, in whatever order they are asked."""

    def __init__(
        self, root: Position, first: _Memory, step: Callable[[_Memory, Outcome, Position], _Memory]
    ) -> None:
        self._root, self._step, self._known = root, step, {root: first}

    def __getitem__(self, position: Position) -> _Memory:
        if len(self._known) > _MAX_REMEMBERED:
            self._known = {self._root: self._known[self._root]}
        unknown, ancestor = [], position
        while ancestor not in self._known:
            if not (ancestor.parent and ancestor.outcome):
                raise InputError(
                    f"This solution starts at history {self._root}, and {position} does not "
                    "follow from it. Ask the solution that it came from."
                )
            unknown.append((ancestor.outcome, ancestor))
            ancestor = ancestor.parent
        memory = self._known[ancestor]
        for outcome, child in reversed(unknown):
            memory = self._known[child] = self._step(memory, outcome, child)
        return memory
