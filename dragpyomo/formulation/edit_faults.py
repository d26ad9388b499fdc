"""What an edited model may hold. Anything that an LP cannot honour is refused by name."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import pyomo.environ as pyo
from pyomo.network import Port

from dragpyomo.errors import warn
from dragpyomo.support.tolerances import SOLVER_RESOLUTION

# The parts of an LP, and components that restrict nothing by themselves.
_ALLOWED = {
    *(pyo.Block, pyo.Constraint, pyo.Objective, pyo.Var),
    *(pyo.Expression, pyo.Param, pyo.RangeSet, pyo.Set, pyo.SetOf, pyo.Suffix),
    *(pyo.BooleanVar, pyo.BuildAction, pyo.BuildCheck, pyo.ExternalFunction, Port),
}
# These only guide a solver. Other exported suffixes, such as sosno, can change the problem.
_HINTS = ("dual", "rc", "scaling_factor")


def component_faults(model: pyo.ConcreteModel) -> Iterator[str]:
    """A sentence for each active component, in any active block, that no LP can express."""
    for component in model.component_objects(active=True):
        if component.ctype not in _ALLOWED and _has_active_member(component):
            yield (
                f"{component.name}: a linear program cannot honour this "
                f"{component.ctype.__name__}. Write it as linear constraints, or deactivate it."
            )
    for suffix in model.component_objects(pyo.Suffix, active=True):
        if suffix.export_enabled() and len(suffix) and suffix.local_name not in _HINTS:
            yield f"{suffix.name}: this Suffix would not reach the solver. Deactivate it."


def plain_bounds(variable: Any) -> tuple[float | None, float | None] | None:
    """The bounds of a variable of the kind that the LPs declare, which can have no fault."""
    domain = variable.domain
    if variable.fixed or not (domain is pyo.NonNegativeReals or domain is pyo.Reals):
        return None
    try:
        lower, upper = variable.bounds
    except ValueError:
        return None
    return (lower, upper) if upper is None and lower in (None, 0) else None


def variable_faults(variables: Iterable[Any], *, in_use: bool) -> Iterator[str]:
    """A sentence for each variable whose domain, bounds or fixing cannot be honoured.

    A variable that is not `in_use` is in no row, so it only needs some value that it can take.
    """
    for variable in variables:
        try:
            fault = _variable_fault(variable, in_use)
        except ValueError:
            fault = "a bound is not a number. Give it, and any Param in it, a value."
        if fault:
            yield f"{variable.name}: {fault}"


def _has_active_member(component: Any) -> bool:
    members = component.values() if component.is_indexed() else [component]
    return any(member.active for member in members)


def _variable_fault(variable: Any, in_use: bool) -> str | None:
    lower, upper = variable.bounds
    lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
    if not lower <= upper:
        return f"no value lies between its bounds, {lower:g} and {upper:g}. Widen them."
    if variable.fixed:
        value = variable.value
        if value is None or not math.isfinite(value):
            return "it is fixed, but not at a number. Give fix() a value, or call unfix()."
        if not (variable.is_continuous() or value in variable.domain):
            return f"it is fixed at {value:g}, outside its domain. Change one of them."
        # A value that a solver gave, and that is then fixed, can be a little outside its bounds.
        if not lower - SOLVER_RESOLUTION <= value <= upper + SOLVER_RESOLUTION:
            # In Pyomo a fixed variable is a constant, and its bounds lapse.
            warn(
                f"{variable.name} is fixed at {value:g}, which overrides its bounds, "
                f"{lower:g} and {upper:g}. Call unfix() if they should hold."
            )
    elif not variable.is_continuous():
        if in_use:
            return "it is integer or discrete, so the model has no duals. Relax it, or fix it."
        if variable.is_integer() and math.isfinite(lower) and math.ceil(lower) > upper:
            return f"no integer lies between its bounds, {lower:g} and {upper:g}. Widen them."
    return None
