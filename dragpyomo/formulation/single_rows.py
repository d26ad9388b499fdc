"""The rows of (18) and (21) at one history, written out with no game tree and no solve."""

import math
from collections.abc import Iterator

import pyomo.environ as pyo

from dragpyomo.dynamics.history import History, position_of
from dragpyomo.formulation import attacker, defender
from dragpyomo.formulation.algebra import bound_of, objective_text, row_text
from dragpyomo.formulation.families import (
    LP_NUMBERS,
    OBJECTIVES,
    VARIABLE_NUMBERS,
    VARIABLES,
    Index,
    Phase,
    equation_key,
    find_families,
    indices,
    label,
    phase_of,
)
from dragpyomo.formulation.terms import Terms

Record = dict[str, object]


def is_at_start(name: object, player: str) -> bool:
    """Whether a name stands for entries that only the first history has."""
    if (key := equation_key(name)) in VARIABLES:
        return False
    return _is_objective(key) or all(f.phase is Phase.ROOT for f in find_families(name, player))


def axes_of(name: object, player: str) -> list[str]:
    """What a name's entries are indexed by, after the history."""
    if (key := equation_key(name)) in VARIABLES:
        return list(VARIABLES[key][1])
    families = [] if _is_objective(key) else find_families(name, player)
    return list(dict.fromkeys(axis for family in families for axis in family.axes))


def records_at(history: History, name: object, player: str) -> Iterator[Record]:
    """As `inspect` lists them, with NaN for each figure that needs a solution."""
    model, dynamics, key = pyo.ConcreteModel(), position_of(history).dynamics, equation_key(name)
    for variable in VARIABLES:
        model.add_component(variable, pyo.Var(pyo.Any, dense=False))
    prior = dict(zip(dynamics.types, dynamics.prior, strict=True))
    terms = Terms(dynamics, prior, model.z, model.ell, model.eta, model.q)
    if key in VARIABLES:
        axes = VARIABLES[key][1]
        for index in indices(history, axes):
            yield _place(VARIABLE_NUMBERS[key], key, axes, index) | {"value": math.nan}
    elif _is_objective(key):
        if not history.t:
            yield _objective(terms, history, player)
    else:
        for family in (f for f in find_families(name, player) if f.phase is phase_of(history)):
            for index in indices(history, family.axes):
                row = pyo.Constraint(expr=family.rule(terms, *index))
                row.construct()
                yield _place(family.number, family.name, family.axes, index) | {
                    "algebra": row_text(row),
                    "activity": math.nan,
                    "bound": bound_of(row),
                    "slack": math.nan,
                    "dual": math.nan,
                    "dual_is": label(family.dual, index),
                }


def _is_objective(key: str) -> bool:
    return key in OBJECTIVES or key == "game_value"


def _objective(terms: Terms, root: History, player: str) -> Record:
    rules, sense = (defender, pyo.maximize) if player == "defender" else (attacker, pyo.minimize)
    objective = pyo.Objective(expr=rules.objective(terms, root), sense=sense)
    objective.construct()
    place = {"equation": f"{LP_NUMBERS[player]}a", "name": "game_value", "history": None, "t": None}
    return {**place, "algebra": objective_text(objective), "value": math.nan}


def _place(number: str, name: str, axes: tuple[str, ...], index: Index) -> Record:
    history, *rest = index
    place = {"equation": number, "name": label(name, index), "history": str(history)}
    return {**place, "t": history.t, **dict(zip(axes, rest, strict=True))}
