"""Strategies as users write them, turned into checked arrays."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dragpyomo.dynamics.history import history_of
from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.errors import DragError, InputError
from dragpyomo.evaluation.profile import (
    AttackerPolicy,
    DefenderPolicy,
    Policy,
    Profile,
    profile_behind,
)
from dragpyomo.support.arrays import Floats, one_hot
from dragpyomo.support.text import excerpt, listed, suggestion
from dragpyomo.support.tolerances import ACCEPTABLE, NEGLIGIBLE
from dragpyomo.support.values import as_name

#: A user's strategy: `attacker(h)`, `defender(h, type)`, or `defender(h)` with a row per type.
Strategy = Callable[..., Any]


def policy_of(dynamics: Dynamics, player: Player, strategy: Strategy) -> Policy:
    if player is DEFENDER:
        return defender_policy(dynamics, strategy)
    policy = attacker_policy(dynamics, strategy)
    return lambda at, _: policy(at)


def attacker_policy(dynamics: Dynamics, strategy: Strategy) -> AttackerPolicy:
    if profile := own_profile(dynamics, strategy, "attacker"):
        return profile.attacker

    def policy(at: Position) -> Floats:
        return _ask("Attacker's strategy", at, at.stage.moves, lambda: strategy(history_of(at)))

    return policy


def defender_policy(dynamics: Dynamics, strategy: Strategy) -> DefenderPolicy:
    if profile := own_profile(dynamics, strategy, "defender"):
        return profile.defender
    takes_type = _takes_two(strategy)

    def row(at: Position, type_: int) -> Any:
        name = dynamics.types[type_]
        if takes_type:
            return strategy(history_of(at), name)
        return _row_of(strategy(history_of(at)), type_, name)

    def policy(at: Position, type_: int) -> Floats:
        return _ask("Defender's strategy", at, at.stage.allocations, lambda: row(at, type_))

    return policy


def belief_system(dynamics: Dynamics, belief: Strategy) -> Callable[[Position], Floats]:
    if profile := own_profile(dynamics, belief, "belief"):
        return profile.belief
    return lambda at: _ask("belief", at, dynamics.types, lambda: belief(history_of(at)))


def own_profile(dynamics: Dynamics, strategy: Strategy, role: str) -> Profile | None:
    """The profile behind a solution's own method, which needs no checks and no detour by pandas."""
    if not callable(strategy):
        raise InputError(
            f"{role}: {excerpt(strategy)} is not a function of the history. Give your own, "
            f"solution.{role}, or one from drag.baselines(game)."
        )
    profile = profile_behind(strategy, role)
    return profile if profile and profile.root.dynamics is dynamics else None


def _takes_two(function: Strategy) -> bool:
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
