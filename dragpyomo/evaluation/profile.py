"""A pair of strategies with beliefs, as arrays: what every method of solving returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from dragpyomo.dynamics.players import DEFENDER, SOLE, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.tree import Tree
from dragpyomo.support.arrays import Floats

#: σ_h by move or τ_h^θ by allocation, given a position and, for the Defender, the type's index.
Policy = Callable[..., Floats]


class Profile(ABC):
    """Both strategies and the Attacker's beliefs, at any position from `root` on."""

    root: Position
    #: Whether it comes from `solve_model`, whose model need not be the game's own.
    may_be_edited = False
    #: Whether that model differed in more than its prior, R and P, so that it is no game's LP.
    has_other_edits = False
    #: The tree on which a solver completes the stored strategies as they are played, if one does.
    completed_on: Tree | None = None

    @abstractmethod
    def attacker(self, position: Position) -> Floats: ...

    @abstractmethod
    def defender(self, position: Position, type_: int) -> Floats: ...

    def policy(self, player: Player) -> Policy:
        return self.defender if player is DEFENDER else lambda at, _=SOLE: self.attacker(at)

    @abstractmethod
    def belief(self, position: Position) -> Floats: ...

    @abstractmethod
    def values(self, position: Position) -> Floats:
        """What each type can still earn from here against the Attacker's strategy."""

    @abstractmethod
    def bounds(self, position: Position) -> tuple[float, float]:
        """What the two strategies guarantee from here on, under the belief here."""


class ProfileView:
    """An object whose methods `attacker`, `defender` and `belief` show a profile as tables."""

    def __init__(self, profile: Profile) -> None:
        self._profile = profile


def profile_of(view: ProfileView) -> Profile:
    return view._profile  # noqa: SLF001 (the one way from a view to its profile)


def policy_rows(defender: Policy, position: Position, mass: Floats) -> Floats:
    """τ_h as [type, allocation]. Types with no mass are not asked, and their rows are zero."""
    rows = np.zeros((len(mass), len(position.stage.allocations)))
    for type_ in np.flatnonzero(mass).tolist():
        rows[type_] = defender(position, type_)
    return rows
