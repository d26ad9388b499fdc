"""Strategies as users write them, turned into checked arrays."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dragpyomo.arrays import Floats, one_hot
from dragpyomo.errors import DragError, InputError
from dragpyomo.game.game import Game
from dragpyomo.game.graph import Move
from dragpyomo.game.history import History
from dragpyomo.game.values import as_name
from dragpyomo.text import listed, shown, suggestion

#: A user's strategy: `attacker(h)`, `defender(h, asset)`, or `defender(h)` with a row per asset.
Strategy = Callable[..., Any]
#: σ_h by move, and τ_h^θ by allocation for the asset at a position.
AttackerPolicy = Callable[[History], Floats]
DefenderPolicy = Callable[[History, int], Floats]


class Profile(ABC):
    """Both strategies and the Attacker's beliefs, at any history where the players act."""

    @abstractmethod
    def attacker(self, history: History) -> Floats: ...

    @abstractmethod
    def defender(self, history: History, asset: int) -> Floats: ...

    @abstractmethod
    def belief(self, history: History) -> Floats: ...

    @abstractmethod
    def values(self, history: History) -> Floats:
        """What each type can still earn from here against the Attacker's strategy."""

    @abstractmethod
    def bounds(self, history: History) -> tuple[float, float]:
        """What the two strategies guarantee from here on, under the belief here."""


def bayes(belief: Floats, likelihood: Floats) -> Floats | None:
    """(3): the belief after an allocation, given each type's chance of making it."""
    joint = belief * likelihood
    return joint / joint.sum() if joint.sum() > 0 else None


def policy_rows(defender: DefenderPolicy, history: History, mass: Floats) -> Floats:
    """τ_h as [asset, allocation]. Types with no mass are not asked, and their rows are zero."""
    rows = np.zeros((len(mass), len(mass)))
    for asset in np.flatnonzero(mass).tolist():
        rows[asset] = defender(history, asset)
    return rows


def attacker_policy(game: Game, strategy: Strategy) -> AttackerPolicy:
    if profile := _own_profile(game, strategy, "attacker"):
        return profile.attacker
    return lambda h: _ask("Attacker's strategy", h, list(h._stage.move_index), lambda: strategy(h))


def defender_policy(game: Game, strategy: Strategy) -> DefenderPolicy:
    if profile := _own_profile(game, strategy, "defender"):
        return profile.defender
    takes_asset = _takes_two(strategy)

    def row(history: History, asset: int) -> Any:
        name = game.assets[asset]
        if takes_asset:
            return strategy(history, name)
        table = strategy(history)
        if hasattr(table, "columns"):
            return table.rename(index=str).loc[name]
        rows = list(table.values()) if isinstance(table, dict) else table
        is_nested = np.ndim(rows) == 2 or (
            isinstance(table, dict) and any(isinstance(row, dict | str) for row in rows)
        )
        if not is_nested:
            return table
        return {str(k): v for k, v in table.items()}[name] if rows is not table else table[asset]

    return lambda h, asset: _ask("Defender's strategy", h, game.assets, lambda: row(h, asset))


def belief_system(game: Game, belief: Strategy) -> Callable[[History], Floats]:
    if profile := _own_profile(game, belief, "belief"):
        return profile.belief
    return lambda h: _ask("belief", h, game.assets, lambda: belief(h))


def _own_profile(game: Game, strategy: Strategy, role: str) -> Profile | None:
    """A solution's methods need no checks, and no detour through pandas."""
    if not callable(strategy):
        raise InputError(
            f"{role}: {shown(strategy)} is not a function of the history. Give your own, "
            f"solution.{role}, or one from drag.baselines(game)."
        )
    owner = getattr(strategy, "__self__", None)
    is_own = getattr(owner, "game", None) is game and strategy.__name__ == role
    return getattr(owner, "_profile", None) if is_own else None


def _takes_two(function: Strategy) -> bool:
    parameters = inspect.signature(function).parameters.values()
    return sum(p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD for p in parameters) > 1


def _ask(who: str, history: History, names: Sequence[str], answer: Callable[[], Any]) -> Floats:
    try:
        return _distribution(answer(), names)
    except Exception as error:
        cause = error if isinstance(error, DragError) else repr(error)
        raise InputError(
            f"The {who} failed at history {history}: {cause}\n"
            f"Return one of {listed(names)}, or probabilities for them that sum to 1."
        ) from error


def _distribution(answer: Any, names: Sequence[str]) -> Floats:
    def position(choice: object) -> int:
        name = choice.name if isinstance(choice, Move) else as_name(choice)
        if name not in names:
            raise InputError(f"{shown(name)} is not a choice there. {suggestion(name, names)}")
        return names.index(name)

    if isinstance(answer, str | int | np.integer | Move):
        return one_hot(position(answer), len(names))
    if hasattr(answer, "items"):
        chances = np.zeros(len(names))
        for choice, chance in answer.items():
            if chance != 0:
                chances[position(choice)] += chance
    else:
        chances = np.asarray(answer, dtype=float)
    if chances.shape != (len(names),) or chances.min() < -1e-9 or not abs(chances.sum() - 1) < 1e-6:
        raise InputError(f"{shown(answer)} is not a distribution.")
    return np.asarray(chances.clip(0) / chances.clip(0).sum())
