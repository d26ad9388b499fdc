"""Solving a model that a user may have edited, and reading the game back from it."""

from dataclasses import astuple, replace

import numpy as np
import pyomo.environ as pyo

from dragpyomo.dynamics.base_game import BaseGame, start_of
from dragpyomo.dynamics.edited import EditedDynamics, tree_numbers
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import InputError
from dragpyomo.formulation.duality import Solved
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.formulation.models import BUILDERS
from dragpyomo.formulation.parameters import current_numbers
from dragpyomo.formulation.problem import Problem, origin_of
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.tree.equilibrium import TreeEquilibrium
from dragpyomo.solving.tree.run import TreeRun
from dragpyomo.solving.tree.tables import EditedProfile
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import figure
from dragpyomo.support.tolerances import ACCEPTABLE, NEGLIGIBLE

_EDITED = (
    "Since the model may have been edited, value is its objective, and the dual cross-check and "
    "perfection off the path do not apply. lower and upper are what the two strategies earn in the "
    "game with {} and the model's R and P, but none of its other edits, and need not meet."
)
_UNNORMALISED = "The model's prior sums to {:.6g}. All but value use it rescaled to sum to 1."
_NO_PRIOR = "The model's prior sums to 0. All but value use the game's own."
_LEAKING = (
    "With the model's P, the outcomes of some move no longer have probabilities that sum to 1."
)


def solve_edited(model: pyo.ConcreteModel, settings: Settings) -> tuple[BaseGame, Equilibrium]:
    """The game with the prior that the model was solved for, and the model's strategies."""
    origin = origin_of(model)
    if not origin.is_whole:
        raise InputError("Give a model from defender_lp or attacker_lp. Pyomo solves the others.")
    run = TreeRun(origin.problem, settings.backend())
    solved = run.solve(model)
    mass = _root_mass(model, solved.variables["z"])
    problem = current_problem(model, mass)
    prior = f"the prior ({', '.join(figure(p, 4) for p in problem.belief)})"
    is_implied = bool(mass.sum() > NEGLIGIBLE) and not np.array_equal(mass, _b0(model))
    notes = [_EDITED.format(prior + ", which the edits put in place of b0," * is_implied)]
    is_normalised = abs(mass.sum() - 1) <= ACCEPTABLE
    if not is_normalised:
        notes.append(_NO_PRIOR if mass.sum() <= NEGLIGIBLE else _UNNORMALISED.format(mass.sum()))
    dynamics = problem.tree.root.dynamics
    if isinstance(dynamics, EditedDynamics) and not dynamics.conserves_probability:
        notes.append(_LEAKING)
    profile = EditedProfile(problem, solved.variables, not (is_normalised and _is_as_built(solved)))
    summary = replace(run.summary(solved, profile), notes=notes)
    settings = replace(settings, max_histories=max(1, len(problem.tree.positions)))
    return problem.game, TreeEquilibrium.of(summary, profile, settings)


def current_problem(model: pyo.ConcreteModel, prior: Floats | None = None) -> Problem:
    """The problem that a model's b0, R and P describe now. A `prior` takes the place of b0."""
    origin = origin_of(model)
    problem = _with_prior(origin.problem, _b0(model) if prior is None else prior)
    if origin.has_parameters:
        return with_numbers(problem, *current_numbers(model, origin.problem.tree))
    return problem


def with_numbers(problem: Problem, rewards: Floats, chances: Floats) -> Problem:
    """The problem with these in place of its `tree_numbers`."""
    tree = problem.tree
    if all(map(np.array_equal, (rewards, chances), tree_numbers(tree))):
        return problem
    return replace(problem, tree=tree.subtree(Position(EditedDynamics(tree, rewards, chances))))


def _is_as_built(solved: Solved) -> bool:
    """Whether the model is the same LP as a new one that is given its b0, R and P."""
    origin = origin_of(solved.model)
    new = BUILDERS[origin.player](origin.problem, origin.has_parameters)
    for parameter in new.component_objects(pyo.Param):
        parameter.store_values(solved.model.component(parameter.name).extract_values())
    programs = compile_model(new).program, solved.compiled.program
    return all(map(np.array_equal, *map(astuple, programs)))


def _b0(model: pyo.ConcreteModel) -> Floats:
    return np.array([pyo.value(model.b0[type_]) for type_ in model.types], float)


def _root_mass(model: pyo.ConcreteModel, z: Floats) -> Floats:
    """Each type's probability at the start. It is b0, unless the rows that say so were changed."""
    root, b0 = origin_of(model).problem.tree.root, _b0(model)
    if root.ended:
        return b0
    mass = z[: len(b0) * len(root.stage.allocations)].reshape(len(b0), -1).sum(1).clip(0)
    return b0 if np.allclose(mass, b0, rtol=0, atol=ACCEPTABLE) else mass


def _with_prior(problem: Problem, mass: Floats) -> Problem:
    if mass.sum() <= NEGLIGIBLE or np.array_equal(mass, problem.belief):
        return problem
    prior = mass / mass.sum()
    game = problem.game.replace(prior=prior.tolist())
    return Problem(Tree(start_of(game), max(1, len(problem.tree.positions))), prior, game=game)
