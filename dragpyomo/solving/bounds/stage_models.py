"""The stage LPs as Pyomo models: the first stage of (18) or (21), over bounds on the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.choices import Choice, Choices
from dragpyomo.solving.bounds.playbook import Playbook
from dragpyomo.solving.bounds.pools import joined_pools
from dragpyomo.solving.bounds.programs import Proposal
from dragpyomo.support.arrays import Floats, Indices

# Coefficients this small are rounding. They wreck CBC's scaling, and it then stops short.
_TINY = 1e-10
#: A move, the state that it lands in, and the signal seen.
Successor = tuple[str, str, str]


class StageData:
    """A choice's numbers under the names that index its models, with payoffs times `unit`."""

    def __init__(
        self,
        choice: Choice,
        pool: Floats,
        start: Indices,
        end: Indices,
        belief: Floats,
        unit: float = 1.0,
    ) -> None:
        self._choice, self._pool, self._start, self.unit = choice, pool, start, unit
        stage = choice.stage
        self._type = {name: k for k, name in enumerate(choice.types)}
        self.b = dict(zip(choice.types, belief.tolist(), strict=True))
        self.successors: dict[Successor, int] = {
            (stage.moves[outcome.branch.move], outcome.branch.landing, outcome.signal): number
            for number, outcome in enumerate(stage.successors)
        }
        self._sizes = (end - start).tolist()

    def R(self, asset: str, u: str, v: str) -> float:
        stage = self._choice.stage
        at = stage.move_index[u], self._type[asset], stage.allocation_index[v]
        return self.unit * self._choice.posed_rewards.item(at)

    def P(self, successor: Successor) -> float:
        """The chance of the successor's landing, times the discount."""
        return self._choice.posed_chances.item(self.successors[successor])

    def L(self, successor: Successor, asset: str, v: str) -> float:
        """The likelihood of the successor's signal."""
        at = self.successors[successor], self._type[asset], self._choice.stage.allocation_index[v]
        return self._choice.likelihood.item(at)

    def new_model(self, name: str) -> pyo.ConcreteModel:
        """A model with `weight[move, landing, signal, j]` on entry j of the landing's pool."""
        model, stage = pyo.ConcreteModel(name=name), self._choice.stage
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        model.assets = pyo.Set(initialize=list(self._type))
        model.allocations = pyo.Set(initialize=list(stage.allocations))
        model.moves = pyo.Set(initialize=list(stage.moves))
        branches = dict.fromkeys(successor[:2] for successor in self.successors)
        model.branches = pyo.Set(initialize=list(branches), dimen=2)
        model.successors = pyo.Set(initialize=list(self.successors), dimen=3)
        entries = [(*name, j) for name, g in self.successors.items() for j in range(self._sizes[g])]
        model.weight = pyo.Var(pyo.Set(initialize=entries, dimen=4), within=pyo.NonNegativeReals)
        return model

    def mix(self, model: pyo.ConcreteModel, successor: Successor, asset: str | None = None) -> Any:
        """The weighted sum of a pool's entries for an asset, or else of the row after those."""
        g, row = self.successors[successor], len(self.b) if asset is None else self._type[asset]
        entries = enumerate(self._pool[row, self._start[g] :][: self._sizes[g]].tolist())
        return sum(x * model.weight[*successor, j] for j, x in entries if abs(x) > _TINY)

    def proposal(self, model: pyo.ConcreteModel, z: Floats, sigma: Floats) -> Proposal:
        """A solved model's numbers, as the built-in simplex would give them."""
        terms = [
            (g := self.successors[index[:3]], self._start[g] + index[3], weight.value)
            for index, weight in model.weight.items()
            if (weight.value or 0.0) > 0
        ]
        padded = np.zeros(self._choice.rewards.shape[1:])
        padded[:, : len(model.allocations)] = z.reshape(len(self.b), -1)
        value, no_basis = pyo.value(model.game_value), np.zeros(0, np.int64)
        return Proposal(True, value, padded, sigma, np.array(terms, float).reshape(-1, 3), no_basis)


def lower_lp(d: StageData) -> pyo.ConcreteModel:
    """The Defender chooses z, and after each successor a mixture of the points there."""
    model = d.new_model("Lower stage LP")
    model.z = pyo.Var(model.assets, model.allocations, within=pyo.NonNegativeReals)
    model.ell = pyo.Var()

    def optimality(u: str) -> Any:
        reward = sum(d.R(asset, u, v) * model.z[asset, v] for asset, v in model.z)
        future = sum(d.P(s) * d.mix(model, s) for s in model.successors if s[0] == u)
        return model.ell - reward - d.unit * future <= 0

    def mixing(u: str, landing: str, signal: str, asset: str) -> Any:
        s = u, landing, signal
        sent = sum(L * model.z[asset, v] for v in model.allocations if (L := d.L(s, asset, v)))
        return d.mix(model, s, asset) - sent == 0

    def flow(asset: str) -> Any:
        return sum(model.z[asset, v] for v in model.allocations) == d.b[asset]

    model.game_value = pyo.Objective(expr=model.ell, sense=pyo.maximize, doc="(8) from below")
    model.optimality = _rows(model.moves, optimality, "(18b) over the points")
    model.flow = _rows(model.assets, flow, "(18c)")
    model.mixing = _rows(model.successors * model.assets, mixing, "The points average to z")
    return model


def upper_lp(d: StageData) -> pyo.ConcreteModel:
    """The Attacker chooses σ, and after each successor a mixture of the cuts there."""
    model = d.new_model("Upper stage LP")
    model.sigma = pyo.Var(model.moves, within=pyo.NonNegativeReals)
    model.q = pyo.Var(model.assets)

    def optimality(asset: str, v: str) -> Any:
        reward = sum(d.R(asset, u, v) * model.sigma[u] for u in model.moves)
        chances = {s: d.P(s) * d.L(s, asset, v) for s in model.successors}
        future = sum(chance * d.mix(model, s, asset) for s, chance in chances.items() if chance)
        return model.q[asset] - reward - d.unit * future >= 0

    def mixing(u: str, landing: str, signal: str) -> Any:
        return d.mix(model, (u, landing, signal)) - model.sigma[u] == 0

    value = sum(d.b[asset] * model.q[asset] for asset in model.assets)
    model.game_value = pyo.Objective(expr=value, sense=pyo.minimize, doc="(8) from above")
    model.optimality = _rows(model.assets * model.allocations, optimality, "(21b) over the cuts")
    model.flow = pyo.Constraint(expr=sum(model.sigma.values()) == 1, doc="(21c)")
    model.mixing = _rows(model.successors, mixing, "The cuts share their move's probability")
    return model


def _rows(index: pyo.Set, rule: Callable[..., Any], doc: str) -> pyo.Constraint:
    """The rows are built at once, so that the model holds no local function and can be pickled."""
    rows = {at: rule(*at) if isinstance(at, tuple) else rule(at) for at in index}
    return pyo.Constraint(index, rule=rows, doc=doc)


def defend(data: StageData, solver: Solver) -> Proposal:
    solver.solve(model := lower_lp(data))
    return data.proposal(model, _values(model.z), _duals(model))


def attack(data: StageData, solver: Solver) -> Proposal:
    solver.solve(model := upper_lp(data))
    return data.proposal(model, _duals(model), _values(model.sigma))


def _values(variable: pyo.Var) -> Floats:
    return np.array([entry.value or 0.0 for entry in variable.values()]).clip(0)


def _duals(model: pyo.ConcreteModel) -> Floats:
    return np.array([model.dual.get(row, 0.0) for row in model.optimality.values()])


def stage_model(playbook: Playbook, state: int, belief: Floats, bound: str) -> pyo.ConcreteModel:
    """The "lower" or "upper" LP over a solution's own bounds, in the game's units."""
    declare, pool_at = {
        "lower": (lower_lp, playbook.point_pool),
        "upper": (upper_lp, playbook.cut_pool),
    }[bound]
    choice = Choices(playbook.blind)[state]
    pools = joined_pools(choice, [pool_at(child) for child in choice.children])
    return declare(StageData(choice, *pools, belief, playbook.unit))
