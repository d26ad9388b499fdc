"""State that a strategy carries from each history to the next."""

from collections.abc import Callable
from typing import Generic, TypeVar

from dragpyomo.errors import InputError
from dragpyomo.game.history import History
from dragpyomo.strategies.walk import last_choices

T = TypeVar("T")
_MAX_REMEMBERED = 300_000


class Lineage(Generic[T]):
    """Each history's state follows from its parent's alone, in whatever order they are asked."""

    def __init__(self, root: History, first: T, step: Callable[[T, History], T]) -> None:
        self._root, self._step, self._known = root, step, {root: first}

    def __getitem__(self, history: History) -> T:
        if len(self._known) > _MAX_REMEMBERED:
            self._known = {self._root: self._known[self._root]}
        unknown = [history]
        while unknown[-1] not in self._known:
            if (parent := unknown[-1].parent) is None:
                raise InputError(
                    f"This solution starts at history {self._root}, and {history} does not "
                    "follow from it. Ask the solution that it came from."
                )
            unknown.append(parent)
        state = self._known[unknown.pop()]
        for child in reversed(unknown):
            state = self._known[child] = self._step(state, child)
        return state


def last_branch(history: History) -> int | None:
    """Which of its parent's branches led to a history, or None if it ended the game."""
    assert history.parent
    taken = (last_choices(history)[0], history._place)
    branches = enumerate(history.parent._stage.branches)
    return next((index for index, branch in branches if branch[:2] == taken), None)
