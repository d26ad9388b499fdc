"""A Pyomo model's own rows, compiled to a sparse matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.core import expr
from pyomo.core.base.var import VarData
from pyomo.repn import generate_standard_repn

from dragpyomo.errors import InputError, Problems
from dragpyomo.formulation.edit_faults import component_faults, plain_bounds, variable_faults
from dragpyomo.support.arrays import Floats, Indices
from dragpyomo.support.clock import check_clock, watched
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.linear import LinearProgram

_SUMS = (expr.LinearExpression, expr.SumExpression)
# Solvers' tolerances are absolute, so they may overlook a row with only such small coefficients.
_FAINT = 1e-2
_NOT_FINITE = "a coefficient or constant in it is not a finite number. Correct it."


@dataclass(frozen=True, eq=False)
class Compiled:
    """A model's program, with the Pyomo object behind each row and column."""

    program: LinearProgram
    constraints: list[Any]
    variables: list[Any]

    @cached_property
    def column(self) -> ComponentMap:
        return ComponentMap((variable, index) for index, variable in enumerate(self.variables))

    def rows_of(self, constraint: pyo.Constraint) -> list[int]:
        """The row of each of a constraint's members."""
        rows = {id(member): row for row, member in enumerate(self.constraints)}
        return [rows[id(member)] for member in constraint.values()]

    def load(self, model: pyo.ConcreteModel, point: Floats, duals: Floats) -> None:
        """Give the model a solver's values and duals, and reduced costs if it asks for them."""
        for variable, value in zip(watched(self.variables), point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        model.dual.clear()
        model.dual.update(zip(watched(self.constraints), duals.tolist(), strict=True))
        if isinstance(rc := model.component("rc"), pyo.Suffix) and rc.import_enabled():
            rc.clear()
            rc.update(zip(self.variables, self.program.reduced_costs(duals).tolist(), strict=True))

    def overlooked_row(self, tolerance: float) -> Any:
        """A row with faint coefficients that the loaded values break, or None."""
        program, largest = self.program, np.zeros(len(self.constraints))
        np.maximum.at(largest, program.rows, np.abs(program.entries))
        faint = np.flatnonzero((largest > 0) & (largest < _FAINT))
        if not len(faint):
            return None
        point = self._point()
        allowed = tolerance * largest[faint] * max(1.0, np.abs(point).max())
        broken = faint[program.slack(point)[faint] < -allowed]
        return self.constraints[broken[0]] if len(broken) else None

    def holds_optimum(self, model: pyo.ConcreteModel, tolerance: float) -> bool:
        """Whether the model's values and duals still solve it, as they may not after an edit."""
        program, point = self.program, self._point()
        duals = np.array([model.dual.get(row, 0.0) for row in self.constraints])
        activity = np.array([pyo.value(r.body, exception=False) for r in self.constraints], float)
        row_lower, row_upper = _intervals([(row.lb, row.ub) for row in self.constraints])
        levels = np.concatenate([activity, point])
        lower = np.concatenate([row_lower, program.lower])
        upper = np.concatenate([row_upper, program.upper])
        prices = np.concatenate([duals, program.reduced_costs(duals)])
        prices *= -1 if program.maximise else 1
        # Each level must be within its limits, and at the limit that its price presses on.
        noise = tolerance * max(1.0, np.abs(prices).max(initial=0))
        floor = np.where(prices < -noise, upper, lower)
        ceiling = np.where(prices > noise, lower, upper)
        room = tolerance * max(1.0, np.abs(point).max(initial=0))
        return bool(np.all((floor - room <= levels) & (levels <= ceiling + room)))

    def _point(self) -> Floats:
        return np.array([variable.value or 0.0 for variable in self.variables])


@garbage_collection_paused()
def compile_model(model: pyo.ConcreteModel) -> Compiled:
    """The model as a matrix. Whatever is active in it and would be lost is refused by name."""
    _refuse(list(component_faults(model)))
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = "".join(f", {objective.name}" for objective in objectives[:5])
        raise InputError(f"The model has {len(objectives)} active objectives{names}. Leave one.")
    constraints = list(watched(model.component_data_objects(pyo.Constraint, active=True)))
    terms, ends, constants, limits = _Terms(), [], [], []
    try:
        for owner in watched(constraints):
            lower, body, upper = owner.to_bounded_expression(evaluate_bounds=True)
            constants.append(terms.add(body, 1.0, owner))
            ends.append(len(terms.variables))
            limits.append((lower, upper))
        owner = objectives[0]
        offset = terms.add(owner.expr, 1.0, owner)
    except InputError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(f"{owner.name} cannot be read as a linear row: {error}") from error
    # The objective goes along as one more row, below the constraints.
    height = len(constraints) + 1
    rows = np.repeat(np.arange(height), np.diff([0, *ends, len(terms.variables)]))
    variables, columns = _numbered(terms.variables)
    mentioned = set(map(id, variables))
    declared = watched(model.component_data_objects(pyo.Var, active=True))
    idle = (variable for variable in declared if id(variable) not in mentioned)
    ranges = [plain_bounds(variable) for variable in watched(variables)]
    unusual = [variable for variable, bounds in zip(variables, ranges, strict=True) if not bounds]
    _refuse([*variable_faults(unusual, in_use=True), *variable_faults(idle, in_use=False)])
    not_finite = {
        *rows[~np.isfinite(terms.coefficients)],
        *np.flatnonzero(~np.isfinite([*constants, offset])),
        *(row for row, (low, high) in enumerate(limits) if low != low or high != high),
    }
    owners = [*constraints, objectives[0]]
    _refuse([f"{owners[row].name}: {_NOT_FINITE}" for row in sorted(not_finite)])
    check_clock()
    # Sort by column, and add up the terms of a variable that a row names twice.
    cells, cell_of_term = np.unique(columns * height + rows, return_inverse=True)
    entries = np.bincount(cell_of_term, terms.coefficients, len(cells))
    columns, rows = np.divmod(cells, height)
    is_cost = rows == height - 1
    row_lower, row_upper = _intervals(limits) - constants
    pairs = zip(watched(variables), ranges, strict=True)
    lower, upper = _intervals([plain or _range_of(variable) for variable, plain in pairs])
    program = LinearProgram(
        cost=np.bincount(columns[is_cost], entries[is_cost], len(variables)).astype(float),
        starts=np.searchsorted(columns[~is_cost], np.arange(len(variables) + 1)),
        rows=rows[~is_cost],
        entries=entries[~is_cost].astype(float),
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        maximise=objectives[0].sense == pyo.maximize,
        offset=offset,
    )
    return Compiled(program, constraints, variables)


def _range_of(variable: Any) -> Any:
    return (variable.value, variable.value) if variable.fixed else variable.bounds


def _refuse(faults: list[str]) -> None:
    if faults:
        raise Problems("The model", faults)


class _Terms:
    """The linear terms of many expressions, end to end.

    Pyomo's LinearStandardFormCompiler takes twice as long over the sums that the rules build,
    and imports most of SciPy. So those sums are read here, and Pyomo reads whatever else comes.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.coefficients: list[float] = []

    def add(self, expression: Any, factor: float, owner: Any) -> float:
        """Append the terms of factor · expression, and return its constant."""
        constant = 0.0
        for term in expression.args if type(expression) in _SUMS else (expression,):
            kind = type(term)
            if kind is VarData:
                self.variables.append(term)
                self.coefficients.append(factor)
            elif kind is expr.MonomialTermExpression:
                coefficient, variable = term.args
                self.variables.append(variable)
                number = coefficient if type(coefficient) is float else pyo.value(coefficient)
                self.coefficients.append(factor * number)
            elif kind is expr.NegationExpression:
                constant += self.add(term.args[0], -factor, owner)
            elif kind in _SUMS:
                constant += self.add(term, factor, owner)
            else:
                form = generate_standard_repn(term, quadratic=False)
                if not form.is_linear():
                    raise InputError(f"{owner.name} is not linear. Make it so, or deactivate it.")
                self.variables += form.linear_vars
                self.coefficients += [factor * c for c in form.linear_coefs]
                constant += factor * form.constant
        return constant


def _numbered(mentions: list[Any]) -> tuple[list[Any], Indices]:
    """The variables in order of first mention, and each mention's position among them."""
    variables = {id(variable): variable for variable in watched(mentions)}
    position = {key: index for index, key in enumerate(variables)}
    return list(variables.values()), np.array([position[id(v)] for v in watched(mentions)], np.intp)


def _intervals(pairs: list[tuple[float | None, float | None]]) -> Floats:
    """As [lower or upper, item], with None read as no limit."""
    ends = np.array(pairs, float).reshape(-1, 2).T
    return np.where(np.isnan(ends), [[-np.inf], [np.inf]], ends).copy()
