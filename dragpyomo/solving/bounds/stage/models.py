"""The stage LP as a Pyomo model: the first stage of (18) or (21), over guarantees for the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Stage
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.records import CONTINUATION
from dragpyomo.solving.bounds.stage.envelopes import Envelopes
from dragpyomo.solving.bounds.stage.games import View
from dragpyomo.solving.bounds.stage.programs import COLD, Proposal
from dragpyomo.support.arrays import Floats

# Coefficients this small are rounding. They wreck CBC's scaling, and it then stops short.
_TINY = 1e-10
#: For each player: the bound that it gives, its LP in the paper, its flow and its least payoff.
_NAMES = {DEFENDER: ("Lower", 18, "z", "ell"), ATTACKER: ("Upper", 21, "sigma", "q")}
#: The parts of a component's index. An Attacker with one type adds none.
Index = tuple[Any, ...]


@dataclass(frozen=True)
class StageModel:
    """The arguments of `programs.stage_lp`. The model has the Defender's payoffs, times `unit`."""

    dynamics: Dynamics
    player: Player
    stage: Stage
    view: View
    after: Envelopes
    belief: Floats
    opposing: Floats
    unit: float = 1.0

    def declared(self) -> pyo.ConcreteModel:
        """The player chooses its flow, and after each successor a mixture of guarantees there."""
        (bound, number, flow_name, least_name), sign = _NAMES[self.player], self.player.sign
        types, actions = self._types(self.player), self._actions(self.player)
        others, replies = self._types(self.player.opponent), self._actions(self.player.opponent)
        model, successors = self._new_model(f"{bound} stage LP"), self._successors
        model.add_component(flow_name, _variable(_product(types, actions), pyo.NonNegativeReals))
        model.add_component(least_name, _variable(others, pyo.Reals))
        flow = np.array([*model.component(flow_name).values()], object).reshape(len(types), -1)
        least = [*model.component(least_name).values()]
        rewards, sent, received = self.view

        def mix(g: int, row: int) -> Any:
            """The weighted sum of one row of a successor's envelope."""
            entries = self.after.table[row, self.after.start[g] : self.after.end[g]].tolist()
            weights = (model.weight[*successors[g], j] for j in range(len(entries)))
            return sum(x * w for x, w in zip(entries, weights, strict=True) if abs(x) > _TINY)

        def optimality(j: int, reply: int) -> Any:
            now = sum(rewards.item(*at, j, reply) * z for at, z in np.ndenumerate(flow))
            chances = enumerate(received[:, j, reply].tolist())
            later = sum(chance * mix(g, len(types) + j) for g, chance in chances if chance)
            excess = least[j] - sign * self.unit * (now + later)
            return excess <= 0 if self.player is DEFENDER else excess >= 0

        def conservation(k: int) -> Any:
            return sum(flow[k]) == self.belief.item(k)

        def mixing(g: int, k: int) -> Any:
            chances = zip(sent[g, k].tolist(), flow[k], strict=False)
            return mix(g, k) - sum(chance * z for chance, z in chances if chance) == 0

        model.game_value = pyo.Objective(
            expr=sum(p * payoff for p, payoff in zip(self.opposing.tolist(), least, strict=True)),
            sense=pyo.maximize if self.player is DEFENDER else pyo.minimize,
            doc=f"The {bound.lower()} bound on (8)",
        )
        model.optimality = _rows(optimality, f"({number}b) over the guarantees", others, replies)
        model.flow = _rows(conservation, f"({number}c)", types)
        model.mixing = _rows(mixing, "The guarantees average to the flow", successors, types)
        return model

    def solved(self, solver: Solver) -> Proposal:
        """The model's optimum, as the built-in simplex would give it."""
        solver.solve(model := self.declared())
        _, _, flow_name, _ = _NAMES[self.player]
        flow = [entry.value or 0.0 for entry in model.component(flow_name).values()]
        duals = [model.dual.get(row, 0.0) for row in model.optimality.values()]
        number = {successor: g for g, successor in enumerate(self._successors)}
        continuations = [
            (g := number[index[:3]], self.after.start[g] + index[3], weight.value)
            for index, weight in model.weight.items()
            if (weight.value or 0.0) > 0
        ]
        return Proposal(
            is_optimal=True,
            value=self.player.sign * pyo.value(model.game_value),
            flow=_padded(flow, self.view.rewards.shape[:2]),
            opposing_flow=_padded(duals, self.view.rewards.shape[2:]),
            continuations=np.array(continuations, CONTINUATION),
            prices=np.zeros((0, 0)),
            basis=COLD,
        )

    @property
    def _successors(self) -> list[Index]:
        """Each as a move, the state that it lands in, and the signal seen."""
        moves = self.stage.moves
        return [(moves[o.branch.move], o.branch.landing, o.signal) for o in self.stage.successors]

    def _types(self, player: Player) -> list[Index]:
        names = self.dynamics.types_of(player)
        return [()] if player is ATTACKER and len(names) == 1 else [*zip(names)]

    def _actions(self, player: Player) -> list[Index]:
        return [*zip(self.stage.actions(player))]

    def _new_model(self, name: str) -> pyo.ConcreteModel:
        """A model with `weight[move, landing, signal, j]` on guarantee j at the landing."""
        model, successors = pyo.ConcreteModel(name=name), self._successors
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.assets = pyo.Set(initialize=self.dynamics.types)
        model.allocations = pyo.Set(initialize=self.stage.allocations)
        model.moves = pyo.Set(initialize=self.stage.moves)
        model.branches = pyo.Set(initialize=[*dict.fromkeys(s[:2] for s in successors)], dimen=2)
        model.successors = pyo.Set(initialize=successors, dimen=3)
        sizes = zip(successors, (self.after.end - self.after.start).tolist(), strict=True)
        weights = pyo.Set(initialize=[(*s, j) for s, size in sizes for j in range(size)], dimen=4)
        model.weight = pyo.Var(weights, within=pyo.NonNegativeReals)
        return model


def _product(*axes: Sequence[Index]) -> list[Index]:
    return [sum(parts, ()) for parts in product(*axes)]


def _variable(index: list[Index], domain: Any) -> pyo.Var:
    return pyo.Var(within=domain) if index == [()] else pyo.Var(_set(index), within=domain)


def _rows(rule: Callable[..., Any], doc: str, *axes: Sequence[Index]) -> pyo.Constraint:
    """The rows are built at once, so that the model holds no local function and can be pickled."""
    index, rows = _product(*axes), [rule(*at) for at in np.ndindex(*map(len, axes))]
    if index == [()]:
        return pyo.Constraint(expr=rows[0], doc=doc)
    keys = [at[0] if len(at) == 1 else at for at in index]
    return pyo.Constraint(_set(index), rule=dict(zip(keys, rows, strict=True)), doc=doc)


def _set(index: list[Index]) -> pyo.Set:
    return pyo.Set(initialize=index, dimen=len(index[0])) if index else pyo.Set()


def _padded(numbers: list[float], shape: tuple[int, ...]) -> Floats:
    """As [type, action], with zeros for the allocations that this stage does not offer."""
    given, table = np.reshape(numbers, (shape[0], -1)).clip(0), np.zeros(shape)
    table[:, : given.shape[1]] = given
    return table
