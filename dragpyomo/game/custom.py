"""Games whose rules the user writes in Python."""

import copy
import dataclasses
import inspect
from abc import abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.errors import InputError
from dragpyomo.game.custom_rules import FIELDS, CustomDynamics
from dragpyomo.support.text import one_of


class CustomGame(BaseGame):
    """Any zero-sum stochastic game in which one player knows the type. Subclass it.

    At each stage the Attacker, who minimises, picks a move, and the Defender, who maximises and
    knows the type, picks an allocation. Both then see the move, a signal and the next state.

    A state is any hashable value. Types, moves, allocations and signals are names: strings or
    integers. Your methods get them back as you gave them, and results show them as strings. Each
    method must give the same answer whenever it is asked the same question.

    Attributes
    ----------
    types : list of str or int
        What may be true.
    prior : list or dict of float
        The probability of each type, in their order or by their names.
    start : hashable
        The first state.
    horizon : int or math.inf
        The last stage. Rewards are paid at stages 0 to `horizon`.
    discount : float, default 1
        What each stage counts, as a share of the one before: above 0, and at most 1.
    name : str, default the name of the class
        Shown in output.

    Raises
    ------
    InputError
        On use, if an attribute is at fault, or a method raises or returns something malformed.
        The message names the attribute, or the method and the state.

    Examples
    --------
    Aumann and Maschler's game, in which type k earns 1 when both players choose k:

    >>> import dragpyomo as drag
    >>> class Matching(drag.CustomGame):
    ...     types, prior, start, horizon = (1, 2), (0.5, 0.5), "on", 1
    ...
    ...     def moves(self, state):
    ...         return 1, 2
    ...
    ...     def allocations(self, state):
    ...         return 1, 2
    ...
    ...     def reward(self, state, type, move, allocation):
    ...         return type == move == allocation
    ...
    ...     def outcomes(self, state, type, move, allocation):
    ...         return {(allocation, state): 1}
    >>> round(drag.solve(Matching()).value, 6)
    0.75
    """

    types: Sequence[Any]
    prior: Sequence[float] | Mapping[Any, float]
    start: Hashable
    horizon: float
    discount: float = 1.0

    @abstractmethod
    def moves(self, state: Any) -> Sequence[Any]:
        """The Attacker's actions in a state.

        Parameters
        ----------
        state : hashable
            Never None.

        Returns
        -------
        list of str or int
            At least one name.

        Examples
        --------
        >>> def moves(self, state):
        ...     return ["wait", "search"] if state == "port" else ["wait"]
        """

    @abstractmethod
    def allocations(self, state: Any) -> Sequence[Any]:
        """The Defender's actions in a state. They are the same for every type.

        Parameters
        ----------
        state : hashable
            Never None.

        Returns
        -------
        list of str or int
            At least one name.

        Examples
        --------
        >>> def allocations(self, state):
        ...     return range(5)
        """

    @abstractmethod
    def reward(self, state: Any, type: Any, move: Any, allocation: Any) -> float:
        """What a stage pays the Defender. The Attacker does not see it.

        Parameters
        ----------
        state : hashable
            Never None.
        type, move, allocation : str or int
            The Defender's type and both players' choices.

        Returns
        -------
        float

        Examples
        --------
        >>> def reward(self, state, type, move, allocation):
        ...     return 5 if allocation == type and move == "wait" else 0
        """

    @abstractmethod
    def outcomes(
        self, state: Any, type: Any, move: Any, allocation: Any
    ) -> Mapping[tuple[Any, Any], float]:
        """What can follow a stage. Both players see the signal and the next state.

        Parameters
        ----------
        state : hashable
            Never None.
        type, move, allocation : str or int
            The Defender's type and both players' choices.

        Returns
        -------
        dict
            `{(signal, next state): probability}`, summing to 1. The state None ends the game.

        Examples
        --------
        >>> def outcomes(self, state, type, move, allocation):
        ...     return {(allocation, state): 0.9, ("storm", None): 0.1}
        """

    def replace(self, **changes: Any) -> Self:
        """A copy with some attributes changed.

        Parameters
        ----------
        **changes
            The attributes above, or any others that the game has. `__init__` is not run again.

        Returns
        -------
        CustomGame

        Raises
        ------
        InputError
            If the game has no such attribute, or the changed game is not valid. An argument of
            your own `__init__` is refused too, since other attributes may follow from it.

        Examples
        --------
        >>> class Wait(drag.CustomGame):
        ...     types, prior, start, horizon, wage = ["only"], [1], "here", 0, 2
        ...     moves = allocations = lambda self, state: ["wait"]
        ...     reward = lambda self, *choices: self.wage
        ...     outcomes = lambda self, *choices: {("wait", "here"): 1}
        >>> drag.solve(Wait().replace(horizon=2, wage=5)).value
        15.0
        """
        for key in changes:
            one_of(f"{type(self).__name__} attribute", key, attributes_of(self))
            if key not in FIELDS and key in _own_arguments(type(self)):
                raise InputError(
                    f"{key}: replace does not run __init__ again, and other attributes may follow "
                    f"from this one. Build a new game with {type(self).__name__}({key}=...)."
                )
        game, replaced = copy.copy(self), {**vars(self).get("_replaced", {}), **changes}
        for key in vars(self):
            if isinstance(inspect.getattr_static(type(self), key, None), cached_property):
                del vars(game)[key]
        vars(game).update(replaced, _replaced=replaced)
        dynamics_of(game)  # Checks the attributes.
        return game

    def _build_dynamics(self) -> CustomDynamics:
        # The copy is not in use, so the user's methods are free to keep notes on it.
        return CustomDynamics(copy.copy(self))

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in {*vars(cls), *inspect.get_annotations(cls)}:
            cls.name = cls.__name__

    def __getattribute__(self, name: str) -> Any:
        # What `replace` has set wins even over a property, such as a prior worked out from k and m.
        own = object.__getattribute__(self, "__dict__")
        return own[name] if name in own else object.__getattribute__(self, name)

    def __setattr__(self, name: str, value: object) -> None:
        if "_dynamics" in vars(self) and not name.startswith("_") and hasattr(self, name):
            raise InputError(
                f"{name}: this game is in use, and its solutions rely on its staying the same. "
                f"Get a changed copy with game.replace({name}=...)."
            )
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        horizon = f": horizon {self.horizon}" if hasattr(self, "horizon") else ""
        return f"<CustomGame {self.name}{horizon}>"


def attributes_of(game: CustomGame) -> list[str]:
    """The names that `replace` knows: all that is public and no method."""
    public = (key for key in dir(game) if not key.startswith("_"))
    return [key for key in public if key in FIELDS or not callable(getattr(type(game), key, None))]


def _own_arguments(kind: type) -> set[str]:
    """The arguments from which code of the user's may have worked other attributes out."""
    if dataclasses.is_dataclass(kind) and not hasattr(kind, "__post_init__"):
        return set()
    return set(inspect.signature(kind).parameters)
