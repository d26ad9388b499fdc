"""The rows of (18) or (21) at one history, as a model that needs no game tree."""

from typing import Any

import pyomo.environ as pyo

from dragpyomo.dynamics.history import History, position_of
from dragpyomo.formulation import attacker, defender, families
from dragpyomo.formulation.models import add_numbered, add_objective
from dragpyomo.formulation.problem import Origin
from dragpyomo.formulation.terms import Terms


def is_at_start(name: object, player: str) -> bool:
    """Whether a name stands for entries that only the first history has."""
    if (key := families.equation_key(name)) in families.VARIABLES:
        return False
    if key in (*families.OBJECTIVES, "game_value"):
        return True
    return all(f.phase is families.Phase.ROOT for f in families.find_families(name, player))


def model_at(history: History, player: str) -> pyo.ConcreteModel:
    """It is only to be read. Its variables are those there, and any others that its rows name."""
    model, dynamics = pyo.ConcreteModel(), position_of(history).dynamics
    no_problem: Any = None
    model.drag_origin = Origin(no_problem, player, False, numbers=dict(families.VARIABLE_NUMBERS))
    for name, (_, axes) in families.VARIABLES.items():
        model.add_component(name, variable := pyo.Var(pyo.Any, dense=False))
        for index in families.indices(history, axes):
            variable.add(index if axes else history)
    prior = dict(zip(dynamics.types, dynamics.prior, strict=True))
    terms = Terms(dynamics, prior, model.z, model.ell, model.eta, model.q)
    rules, sense = (defender, pyo.maximize) if player == "defender" else (attacker, pyo.minimize)
    add_objective(model, f"{families.LP_NUMBERS[player]}a", rules.objective(terms, history), sense)
    if history.t:
        model.game_value.deactivate()
    for family in families.families_of(player):
        add_numbered(model, family.name, rows := pyo.Constraint(pyo.Any), family.number)
        if family.phase is families.phase_of(history):
            for index in families.indices(history, family.axes):
                rows[index] = family.rule(terms, *index)
    return model
