"""The paper's symbols, in a form that serves both Pyomo and SymPy."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from dragpyomo.game.history import History


class Indexed:
    """A formula that is indexed like a variable, to stand in for one."""

    def __init__(self, formula: Callable[..., Any]) -> None:
        self.formula = formula

    def __getitem__(self, index: Any) -> Any:
        return self.formula(*index) if isinstance(index, tuple) else self.formula(index)


@dataclass(frozen=True)
class Terms:
    """What the rules of the LPs are written over. Rewards are counted in multiples of `unit`."""

    assets: tuple[str, ...]
    b0: Mapping[str, Any]
    z: Any = None
    ell: Any = None
    eta: Any = None
    q: Any = None
    unit: float = 1.0

    def R(self, h: History, asset: str, move: str, allocation: str) -> Any:
        """R_h^θ(u, v), with the move's expected terminal reward."""
        position = h._rules.asset_index
        entry = h._rewards.item(h._stage.move_index[move], position[asset], position[allocation])
        return entry / self.unit

    def P(self, h: History) -> Any:
        """P(s_t | s_{t-1}, u_{t-1}) for the step that led to h."""
        return h.chance

    def terminal(self, h: History, asset: str) -> Any:
        """(23), for a game that is over before it begins."""
        return h._rules.terminal(h.node).item(h._rules.asset_index[asset]) / self.unit

    def moves(self, h: History) -> Iterable[str]:
        """U(s_t)."""
        return h._stage.move_index

    def after_move(self, h: History, move: str) -> list[History]:
        """The next histories at which the players act, over all allocations and landings."""
        return [child for child in h._children if child.move == move]

    def after_allocation(self, h: History, allocation: str) -> list[History]:
        """The next histories at which the players act, over all moves and landings."""
        return h._children[h._rules.asset_index[allocation] :: len(self.assets)]

    def dot(self, products: Iterable[tuple[Any, Any]]) -> Any:
        """Σ coefficient · variable, leaving out the zeros."""
        return sum(coefficient * variable for coefficient, variable in products if coefficient)

    def equal(self, left: Any, right: Any) -> Any:
        return left == right
