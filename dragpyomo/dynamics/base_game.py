"""What every kind of game has in common."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Self

from dragpyomo.dynamics.history import At, History, history_of, read_position
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.tree import tree_size
from dragpyomo.errors import InputError
from dragpyomo.support.text import excerpt


class BaseGame(ABC):
    """A game as users hold it. A subclass says how it turns into `Dynamics`."""

    name: str

    @abstractmethod
    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed. Every game has the fields `prior` and `horizon`."""

    @abstractmethod
    def _build_dynamics(self) -> Dynamics: ...

    def history(self, text: At = None) -> History:
        """The history at the start, or the one that a text names.

        Parameters
        ----------
        text : str or History, optional
            The start, and then `move/signal` for each step, with `@node` for a chance landing.

        Returns
        -------
        History

        Raises
        ------
        InputError
            If the text cannot be read, or names a step that cannot happen.

        Examples
        --------
        >>> drag.load("paper").history("2 3/0 5/0").nodes
        ('2', '3', '5')
        """
        return history_of(read_position(self._dynamics, text))

    def count_histories(self) -> int:
        """The number of histories at which the players act. No tree is built.

        Returns
        -------
        int

        Raises
        ------
        LimitError
            If the game has no deadline.

        Examples
        --------
        >>> drag.load("paper").count_histories()
        4413
        """
        return tree_size(Position(self._dynamics)).histories

    @cached_property
    def _dynamics(self) -> Dynamics:
        return self._build_dynamics()


def dynamics_of(game: object) -> Dynamics:
    if isinstance(game, type) and issubclass(game, BaseGame):
        raise InputError(f"{game.__name__} is a class. Build a game of it: {game.__name__}().")
    if not isinstance(game, BaseGame):
        raise InputError(f"{excerpt(game)} is not a game. Get one from drag.load or drag.Game.")
    return game._dynamics  # noqa: SLF001 (the one way from a game to its engine)


def start_of(game: object) -> Position:
    return Position(dynamics_of(game))
