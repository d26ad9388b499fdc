"""Strategies that say what they depend on, and users' functions of the history as such."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np

from dragpyomo.dynamics.history import History, acting_position, history_of
from dragpyomo.dynamics.players import DEFENDER, SOLE, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Stage
from dragpyomo.errors import DragError, InputError
from dragpyomo.evaluation.baselines import declared_table
from dragpyomo.evaluation.profile import ProfileView, profile_of
from dragpyomo.support.arrays import Floats, one_hot
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.tolerances import ACCEPTABLE, NEGLIGIBLE
from dragpyomo.support.values import as_name

#: A user's strategy: `attacker(h)`, `defender(h, type)`, or `defender(h)` with a row per type.
StrategyFunction = Callable[..., Any]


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


def strategy_of(dynamics: Dynamics, player: Player, function: StrategyFunction) -> Strategy:
    """Any function may depend on the whole history, unless it is a baseline or a solution's."""
    view = _view_behind(function, player)
    if view and profile_of(view).root.dynamics is dynamics:  # It needs no checks, and no pandas.
        return Strategy(player, Dependence.MEMORY, profile_of(view).policy(player), view)
    table = declared_table(function, player, dynamics)
    takes_type = player is DEFENDER and (table is not None or _takes_two(function))

    def answer(at: Position, type_: int) -> Any:
        if takes_type:
            return function(history_of(at), dynamics.types[type_])
        given = function(history_of(at))
        return _row_of(given, type_, dynamics.types[type_]) if player is DEFENDER else given

    who = f"{player.title()}'s strategy"

    def chances(at: Position, type_: int) -> Floats:
        return _ask(who, at, at.stage.actions(player), lambda: answer(at, type_))

    if table:
        return Strategy(player, Dependence.STATE, chances, table=table)
    return Strategy(player, Dependence.MEMORY if view else Dependence.HISTORY, chances, view)


def as_function(
    dynamics: Dynamics, player: Player, choose: Callable[[Position, int], Any]
) -> StrategyFunction:
    """A choice by position and type's index, in the form that users call."""

    def attacker(history: History) -> Any:
        return choose(acting_position(dynamics, history), SOLE)

    def defender(history: History, asset: str) -> Any:
        return choose(acting_position(dynamics, history), dynamics.type_index[asset])

    return defender if player is DEFENDER else attacker


def belief_system(dynamics: Dynamics, belief: StrategyFunction) -> Callable[[Position], Floats]:
    view = _view_behind(belief, "belief")
    if view and profile_of(view).root.dynamics is dynamics:
        return profile_of(view).belief
    return lambda at: _ask("belief", at, dynamics.types, lambda: belief(history_of(at)))


def _view_behind(function: object, name: str) -> ProfileView | None:
    """The solution whose method of that name this is, if it is one. It must be a function."""
    if not callable(function):
        raise InputError(
            f"{name}: {excerpt(function)} is not a function of the history. Give your own, "
            f"solution.{name}, or one from drag.baselines(game)."
        )
    view = getattr(function, "__self__", None)
    return view if isinstance(view, ProfileView) and function == getattr(view, name) else None


def _takes_two(function: StrategyFunction) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) > 1


def _row_of(table: Any, type_: int, name: str) -> Any:
    """One type's row of a table. An answer with no rows holds for every type."""
    if hasattr(table, "columns"):
        return table.rename(index=str).loc[name]
    if not isinstance(table, dict):
        return table[type_] if np.ndim(table) == 2 else table
    rows = list(table.values())
    is_nested = any(isinstance(row, dict | str) for row in rows) or np.ndim(rows) == 2
    return {str(key): row for key, row in table.items()}[name] if is_nested else table


def _ask(who: str, at: Position, names: Sequence[str], answer: Callable[[], Any]) -> Floats:
    try:
        return _distribution(answer(), names, at.stage.offered)
    except Exception as error:
        cause = error if isinstance(error, DragError) else repr(error)
        raise InputError(
            f"The {who} failed at history {at}: {cause}\n"
            f"Return one of {listed(names)}, or probabilities for them that sum to 1."
        ) from error


def _distribution(answer: Any, names: Sequence[str], offered: Sequence[Any]) -> Floats:
    move_kind = type(offered[0])

    def index(choice: object) -> int:
        name = str(choice) if isinstance(choice, move_kind) else as_name(choice)
        if name not in names:
            raise InputError(f"{excerpt(name)} is not a choice there. {suggestion(name, names)}")
        return names.index(name)

    if isinstance(answer, str | int | np.integer | move_kind):
        return one_hot(index(answer), len(names))
    if hasattr(answer, "items"):
        chances = np.zeros(len(names))
        for choice, chance in answer.items():
            if chance != 0:
                chances[index(choice)] += chance
    else:
        chances = np.asarray(answer, dtype=float)
    is_valid = chances.shape == (len(names),) and abs(chances.sum() - 1) < ACCEPTABLE
    if not is_valid or chances.min() < -NEGLIGIBLE:
        raise InputError(f"{excerpt(answer)} is not a distribution.")
    return np.asarray(chances.clip(0) / chances.clip(0).sum())
