"""What a model is built for, and how a model remembers it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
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

    tree: Tree
    belief: Floats
    unit: float = 1.0
    #: For a model that a user holds: the game that it was asked of.
    game: Any = None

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
        return cls(Tree(root, max_histories), weights, game=game)

    @property
    def root(self) -> History:
        return history_of(self.tree.root)

    def well_scaled(self) -> Problem:
        """Solvers' tolerances are absolute, so very large or small rewards get their own unit."""
        scale = self.tree.scale
        return self if 1 <= scale <= 1024 else replace(self, unit=2.0 ** (math.frexp(scale)[1] - 4))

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
