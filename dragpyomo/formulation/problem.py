"""What a model is built for, and how a model remembers it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.beliefs import Belief, checked_belief
from dragpyomo.dynamics.history import At, History, history_of, read_position
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import InputError
from dragpyomo.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """A game from some history on, under some belief. Rewards count in multiples of `unit`."""

    game: BaseGame
    tree: Tree
    belief: Floats
    unit: float = 1.0

    @classmethod
    def of(
        cls,
        game: BaseGame,
        history: At = None,
        belief: Belief | None = None,
        max_histories: int | None = None,
    ) -> Problem:
        dynamics = dynamics_of(game)
        root = read_position(dynamics, history)
        weights = checked_belief(dynamics.types, dynamics.prior if belief is None else belief)
        return cls(game, Tree(root, max_histories), weights)

    @property
    def root(self) -> History:
        return history_of(self.tree.root)

    def __deepcopy__(self, memo: object) -> Problem:
        return self


@dataclass(frozen=True)
class Origin:
    """What a Pyomo model is. The model keeps this through clones and pickles."""

    problem: Problem
    player: str
    #: Whether it is (18) or (21), rather than one of the LPs that lead up to them.
    is_whole: bool = True
    #: Whether its rows are written over the Params R and P.
    has_parameters: bool = False
    #: The paper's equation number for each component, by the component's name.
    numbers: dict[str, str] = field(default_factory=dict)


def origin_of(model: Any) -> Origin:
    origin = getattr(model, "drag_origin", None)
    if not isinstance(origin, Origin):
        raise InputError("This is not a DRAG model. Start from defender_lp or attacker_lp.")
    return origin
