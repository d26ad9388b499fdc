"""The methods of solving: what each supports, how it is run, and the choice between them."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Protocol, cast

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.tree import history_limit, tree_size
from dragpyomo.solving.equilibrium import Equilibrium, Run
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import Summary
from dragpyomo.solving.tangents import Prober
from dragpyomo.support.arrays import Floats

# auto takes the LPs up to this share of their limit: 10,000 histories with two assets.
_AUTO_SHARE = 15


class Code(Protocol):
    """The functions in the `method.py` of each method's package."""

    def solve(self, root: Position, belief: Floats, run: Run) -> Equilibrium:
        """The equilibrium from `root` on. The error for a game that is beyond it says why."""

    def restore(
        self, game: BaseGame, summary: Summary, stored: Any, version: int, settings: Settings
    ) -> Equilibrium:
        """The equilibrium whose `record` was `stored`, in a file of that version."""

    def prober(self, root: Position, type_: int, settings: Settings) -> Prober:
        """A way to solve again and again, as one type's share of the prior varies."""


@dataclass(frozen=True)
class Method:
    #: As `Solution.method` gives it.
    name: str
    package: str
    supports: Callable[[Dynamics], bool]
    #: Whether it has bounds at any time, so that a wide gap or a time limit gives a rough answer.
    is_anytime: bool = False

    def load(self) -> Code:
        """Its code waits until it is needed, since Pyomo and Numba are slow to load."""
        return cast(Code, import_module(f"dragpyomo.solving.{self.package}.method"))


_LP = Method("lp", "tree", lambda dynamics: dynamics.has_deadline)
_EXACT = Method("lp", "exact", _LP.supports)
_BOUNDS = Method("bounds", "bounds", lambda dynamics: dynamics.is_markov, is_anytime=True)


def method_named(name: str, exact: bool = False) -> Method:
    return _BOUNDS if name == _BOUNDS.name else _EXACT if exact else _LP


def method_for(
    root: Position, settings: Settings, prefer_anytime: bool = False
) -> tuple[Method, str]:
    """The method that the settings stand for, and the reason if they left it open."""
    if settings.exact or settings.method != "auto":
        return method_named(settings.method, settings.exact), ""
    if not _BOUNDS.supports(root.dynamics):
        return _LP, "the reward may depend on the whole history"
    if not _LP.supports(root.dynamics):
        return _BOUNDS, "there is no deadline"
    if prefer_anytime:
        return _BOUNDS, "rough answers are of use"
    default, asked = history_limit(root, None), history_limit(root, settings.max_histories)
    size = tree_size(root, limit := min(default // _AUTO_SHARE, asked))
    if size.histories <= limit:
        return _LP, f"the tree is small ({size})"
    return _BOUNDS, f"the tree is large ({size})"
