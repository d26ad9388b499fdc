"""The paper's symbols, in a form that serves both Pyomo and SymPy."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from dragpyomo.dynamics.history import History, history_of, position_of
from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Outcome


class Indexed:
    """A formula that is indexed like a variable, to stand in for one."""

    def __init__(self, formula: Callable[..., Any]) -> None:
        self.formula = formula

    def __getitem__(self, index: Any) -> Any:
        return self.formula(*index) if isinstance(index, tuple) else self.formula(index)


@dataclass(frozen=True)
class Terms:
    """What the rules of the LPs are written over. Rewards are counted in multiples of `unit`."""

    dynamics: Dynamics
    b0: Any
    z: Any = None
    ell: Any = None
    eta: Any = None
    q: Any = None
    unit: float = 1.0

    @cached_property
    def types(self) -> tuple[str, ...]:
        """Θ."""
        return self.dynamics.types

    def U(self, h: History) -> tuple[str, ...]:
        """The Attacker's moves."""
        return position_of(h).stage.moves

    def V(self, h: History) -> tuple[str, ...]:
        """The Defender's allocations."""
        return position_of(h).stage.allocations

    def R(self, h: History, theta: str, u: str, v: str) -> Any:
        """R_h^θ(u, v), with the move's expected terminal reward."""
        position = position_of(h)
        stage, type_ = position.stage, self.dynamics.type_index[theta]
        at = stage.move_index[u], SOLE, type_, stage.allocation_index[v]
        return position.rewards.item(at) / self.unit

    def P(self, h: History, theta: str, v: str) -> Any:
        """The chance of the landing and the signal that led to h, given the choices before it."""
        position = position_of(h)
        parent, outcome = position.parent, position.outcome
        assert parent and outcome
        index = self.dynamics.type_index[theta], parent.stage.allocation_index[v]
        return outcome.branch.probability * outcome.likelihood.item(index)

    def terminal(self, h: History, theta: str) -> Any:
        """(23), for a game that is over before it begins."""
        return position_of(h).terminal.item(self.dynamics.type_index[theta]) / self.unit

    def causes(self, h: History) -> tuple[str, ...]:
        """The allocations that can give the last signal of h."""
        return last_outcome(h).causes

    def after_move(self, h: History, u: str) -> list[History]:
        """The next histories at which the players act, over all signals and landings."""
        return [history_of(child) for child in position_of(h).children if child.move == u]

    def after_allocation(self, h: History, v: str) -> list[History]:
        """The next histories at which the players act, over all moves, signals and landings."""
        position = position_of(h)
        if not (children := position.children):
            return []
        steps = zip(children, position.stage.successors, strict=True)
        return [history_of(child) for child, outcome in steps if v in outcome.causes]

    def discounted(self, term: Any) -> Any:
        """γ times a term."""
        return term if self.dynamics.discount == 1 else self.dynamics.discount * term

    def dot(self, products: Iterable[tuple[Any, Any]]) -> Any:
        """Σ coefficient · variable, leaving out the coefficients that are plain zeros."""
        total = None
        for coefficient, variable in products:
            # Pyomo's operators take most of a build, so none is spent on a plain 0 or 1.
            if type(coefficient) is not float or coefficient not in (0.0, 1.0):
                term = coefficient * variable
            elif coefficient:
                term = variable
            else:
                continue
            total = term if total is None else total + term
        return 0 if total is None else total

    def equal(self, left: Any, right: Any) -> Any:
        return left == right


def last_outcome(h: History) -> Outcome:
    outcome = position_of(h).outcome
    assert outcome
    return outcome
