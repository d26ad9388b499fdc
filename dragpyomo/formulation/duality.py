"""Each LP's duals are the other's variables. The cross-check holds a solver to that."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from dragpyomo.formulation.families import LP_NUMBERS, VARIABLES, families_of, label
from dragpyomo.formulation.matrix import Compiled
from dragpyomo.formulation.problem import origin_of
from dragpyomo.support.arrays import Floats


class Check(NamedTuple):
    """A residual, relative to the size of the rewards, and the place where it is largest."""

    check: str
    residual: float
    worst: str = ""


def player_of(model: pyo.ConcreteModel) -> str:
    return origin_of(model).player


def read_variables(model: pyo.ConcreteModel) -> dict[str, Floats]:
    """z, ℓ, η and q in the tree's order: two from a solved model's values, two from its duals."""
    player = player_of(model)
    found: dict[str, list[float]] = {name: [] for name in VARIABLES}
    for name, (owner, _) in VARIABLES.items():
        if owner == player:
            found[name] = [variable.value or 0.0 for variable in model.component(name).values()]
    for family in families_of(player):
        rows = model.component(family.name)
        found[family.dual] += [model.dual.get(row, 0.0) for row in _rows_in_order(rows)]
    return {name: np.array(numbers) for name, numbers in found.items()}


def _rows_in_order(rows: Any) -> list[Any]:
    """A deleted row keeps its place, with no dual."""
    if len(rows) == len(rows.index_set()):
        return list(rows.values())
    kept = dict(rows.items())
    return [kept.get(index) for index in rows.index_set()]


@dataclass(frozen=True, eq=False)
class Solved:
    """One of the two LPs, with the point and the duals that a solver gave it."""

    model: pyo.ConcreteModel
    compiled: Compiled
    variables: dict[str, Floats]

    @property
    def number(self) -> str:
        return LP_NUMBERS[player_of(self.model)]

    def point(self, variables: dict[str, Floats]) -> Floats:
        """Values for this model's variables, in the order of its compiled columns."""
        values: dict[int, float] = {}
        for name, (owner, _) in VARIABLES.items():
            if owner == player_of(self.model):
                values.update(zip(map(id, self.model.component(name).values()), variables[name]))  # noqa: B905
        return np.array([values.get(id(variable), 0.0) for variable in self.compiled.variables])

    def prices(self, variables: dict[str, Floats]) -> Floats:
        """For each compiled row, the value of the other LP's variable that is its dual."""
        streams = {name: iter(numbers) for name, numbers in variables.items()}
        values = {
            id(row): next(streams[family.dual])
            for family in families_of(player_of(self.model))
            for row in _rows_in_order(self.model.component(family.name))
        }
        return np.array([values.get(id(row), 0.0) for row in self.compiled.constraints])


def cross_check(defender: Solved, attacker: Solved, scale: float) -> Iterator[Check]:
    """Put each LP's duals into the other's own rows.

    The LPs are degenerate, so one's duals need not equal the other's solution entry by entry.
    """
    for source, target in [(defender, attacker), (attacker, defender)]:
        program, name = target.compiled.program, f"duals of ({source.number})"
        point, own = target.point(source.variables), target.point(target.variables)
        # Flow rows and sign bounds hold probabilities; the other rows hold rewards.
        slack = program.slack(point)
        excess = -slack / np.where(program.row_lower == program.row_upper, 1, scale)
        outside = np.maximum(program.lower - point, point - program.upper)
        places = [*target.compiled.constraints, *target.compiled.variables]
        violations = np.concatenate([excess, outside])
        yield _worst(f"{name} feasible in ({target.number})", violations, places)
        difference = abs(program.objective(point) - program.objective(own)) / scale
        yield Check(f"{name} optimal in ({target.number})", difference, f"({target.number}a)")
        # The source's solution must be complementary to its duals and to the target's solution.
        loose = np.maximum(np.abs(slack), np.abs(program.slack(own)))
        products = loose * np.abs(target.prices(source.variables)) / scale
        yield _worst(f"complementary slackness in ({target.number})", products, places)


def _worst(check: str, residuals: Floats, places: list[Any]) -> Check:
    index = int(np.argmax(residuals))
    component = places[index].parent_component()
    name = label(component.local_name, places[index].index())
    origin = origin_of(component.model())
    number = origin.numbers.get(component.local_name) if component.ctype is pyo.Constraint else None
    where = f"({number or LP_NUMBERS[origin.player]}) {name}"
    return Check(check, 0.0 if residuals[index] <= 0 else float(residuals[index]), where)
