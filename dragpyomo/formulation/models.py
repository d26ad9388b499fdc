"""The two LPs as Pyomo models."""

import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pyomo.environ as pyo

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.history import History, history_of
from dragpyomo.errors import SolverError
from dragpyomo.formulation import attacker, defender
from dragpyomo.formulation.families import VARIABLE_NUMBERS, Family, families_of, indices, phase_of
from dragpyomo.formulation.parameters import add_parameters
from dragpyomo.formulation.problem import Origin, Problem, origin_of
from dragpyomo.formulation.terms import Terms
from dragpyomo.support.clock import check_clock, watched
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.text import one_of
from dragpyomo.support.values import as_flag, checked


def defender_lp(
    game: BaseGame, *, parameters: bool = False, max_histories: int | None = None
) -> pyo.ConcreteModel:
    """The Defender LP (18), unsolved.

    Parameters
    ----------
    game : Game
        A game with a deadline.
    parameters : bool
        Whether to write the rows over mutable Params `R[h, type, move, allocation]` and `P`.
        `P[h]` is the chance of the landing that led to h. Where signals are not simply the
        allocations it is `P[h, type, allocation]`, and includes the signal's chance.
    max_histories : int, optional
        The largest game tree to accept.

    Returns
    -------
    pyomo.environ.ConcreteModel
        With the sets `H[t]`, `histories` and `types`, the mutable prior `b0[type]`, the variables
        `z[h, type, allocation]` and `ell[h]`, and a constraint for each letter of (18).

    Raises
    ------
    LimitError
        If the game tree is too large, or the game has no deadline.

    Examples
    --------
    >>> model = drag.defender_lp(drag.load("paper").replace(horizon=5))
    >>> list(model.H[1])
    [2 1/0, 2 1/1, 2 3/0, 2 3/1]
    >>> model.b0.store_values({"0": 0.5, "1": 0.5})
    >>> drag.solve_model(model).belief().tolist()
    [0.5, 0.5]
    """
    problem = Problem.of(game, max_histories=max_histories)
    return build_defender(problem, checked("parameters", as_flag, parameters))


def attacker_lp(
    game: BaseGame, *, parameters: bool = False, max_histories: int | None = None
) -> pyo.ConcreteModel:
    """The Attacker LP (21), unsolved.

    Parameters
    ----------
    game, parameters, max_histories
        As in `defender_lp`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        With the sets `H[t]`, `histories` and `types`, the mutable prior `b0[type]`, the variables
        `eta[h, move]` and `q[h, type]`, and a constraint for each letter of (21).

    Raises
    ------
    LimitError
        If the game tree is too large, or the game has no deadline.

    Examples
    --------
    >>> game = drag.load("paper").replace(horizon=4)
    >>> print(drag.attacker_lp(game).root_flow[game.history()].expr)
    eta[2,'1'] + eta[2,'3']  ==  1
    """
    problem = Problem.of(game, max_histories=max_histories)
    return build_attacker(problem, checked("parameters", as_flag, parameters))


@contextmanager
def _building() -> Iterator[None]:
    """Pyomo logs whatever stops it as a fault in the model. A time limit or Ctrl-C is none."""

    def is_fault(_: logging.LogRecord) -> bool:
        return not isinstance(sys.exception(), SolverError | KeyboardInterrupt)

    logger = logging.getLogger("pyomo.core")
    logger.addFilter(is_fault)
    try:
        with garbage_collection_paused():
            yield
    finally:
        logger.removeFilter(is_fault)


@_building()
def build_defender(problem: Problem, parameters: bool = False) -> pyo.ConcreteModel:
    model = new_model("Defender LP", Origin(problem, "defender", has_parameters=parameters))
    root = problem.root
    model.z = allocation_variable(
        model, "(19) The probability of a type and its allocations, chance included"
    )
    model.ell = pyo.Var(
        [root] if root.ended else model.histories, doc="(18) The payoff that z secures from h on"
    )
    origin_of(model).numbers.update({name: VARIABLE_NUMBERS[name] for name in ("z", "ell")})
    terms = terms_of(model, z=model.z, ell=model.ell)
    add_objective(model, "18a", defender.objective(terms, root), pyo.maximize)
    add_constraints(model, terms, families_of("defender"))
    if root.ended:
        game_over = pyo.Constraint(expr=defender.game_over(terms, root))
        add_numbered(model, "game_over", game_over, "23")
    return model


@_building()
def build_attacker(problem: Problem, parameters: bool = False) -> pyo.ConcreteModel:
    model = new_model("Attacker LP", Origin(problem, "attacker", has_parameters=parameters))
    root = problem.root
    model.eta = pyo.Var(
        index_set(model.histories, ("move",)),
        within=pyo.NonNegativeReals,
        doc="(20) The probability of the Attacker's own moves",
    )
    model.q = pyo.Var(
        [root] if root.ended else model.histories,
        model.types,
        doc="(21) The most that a type earns from h on against eta",
    )
    origin_of(model).numbers.update({name: VARIABLE_NUMBERS[name] for name in ("eta", "q")})
    terms = terms_of(model, eta=model.eta, q=model.q)
    add_objective(model, "21a", attacker.objective(terms, root), pyo.minimize)
    add_constraints(model, terms, families_of("attacker"))
    if root.ended:
        game_over = pyo.Constraint(model.types, rule=_Rule(attacker.game_over, terms, root))
        add_numbered(model, "game_over", game_over, "23")
    return model


BUILDERS = {"defender": build_defender, "attacker": build_attacker}


def build(player: str, problem: Problem) -> pyo.ConcreteModel:
    return BUILDERS[one_of("player", player, BUILDERS)](problem)


def new_model(name: str, origin: Origin) -> pyo.ConcreteModel:
    """A model with the sets and the prior that every LP here has."""
    model, tree = pyo.ConcreteModel(name=name), origin.problem.tree
    model.drag_origin = origin
    stages = range(tree.root.t, int(tree.root.dynamics.horizon) + 1)
    pairs = zip(stages, tree.levels, strict=False)
    levels = {t: [*map(history_of, watched(level))] for t, level in pairs}
    model.stages = pyo.Set(initialize=stages, doc="The stages t")
    model.H = pyo.Set(
        model.stages,
        initialize={t: watched(levels.get(t, [])) for t in stages},
        dimen=1,
        doc="The histories of each stage at which the players act",
    )
    everything = [history for level in levels.values() for history in level]
    model.histories = pyo.Set(initialize=watched(everything), dimen=1, doc="H[t] for every t")
    model.types = pyo.Set(initialize=tree.types, doc="The Defender's types")
    model.assets = pyo.Set(initialize=tree.types, doc="The types again: one for each asset")
    model.b0 = pyo.Param(
        model.types,
        initialize=dict(zip(tree.types, origin.problem.belief.tolist(), strict=True)),
        within=pyo.NonNegativeReals,
        mutable=True,
        doc="The prior",
    )
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def terms_of(model: pyo.ConcreteModel, **variables: Any) -> Terms:
    """The symbols that a model's rows are written over."""
    origin = origin_of(model)
    tree = origin.problem.tree
    members = {name: _members(variable) for name, variable in variables.items()}
    terms = Terms(tree.root.dynamics, model.b0, unit=origin.problem.unit, **members)
    return add_parameters(model, tree, terms) if origin.has_parameters else terms


def _members(variable: Any) -> Any:
    """A Var's own dict. Indexing the Var itself would add a sixth to the time of a build."""
    is_var = isinstance(variable, pyo.Var)
    return variable._data if is_var else variable  # noqa: SLF001 (Pyomo offers only copies of it)


def allocation_variable(model: pyo.ConcreteModel, doc: str | None = None) -> pyo.Var:
    """A non-negative variable for each history, type and allocation."""
    menus = {history.legal_allocations for history in watched(model.histories)}
    if len(menus) == 1:
        # Pyomo fills a product of sets faster than a list of their tuples.
        index = [model.histories, model.types, pyo.Set(initialize=menus.pop())]
    else:
        index = [index_set(model.histories, ("asset", "allocation"))]
    return pyo.Var(*index, within=pyo.NonNegativeReals, doc=doc)


def index_set(histories: Iterable[History], axes: tuple[str, ...]) -> pyo.Set:
    members = [index for history in watched(histories) for index in indices(history, axes)]
    return pyo.Set(initialize=watched(members), dimen=1 + len(axes))


def add_objective(model: pyo.ConcreteModel, number: str, expression: Any, sense: Any) -> None:
    objective = pyo.Objective(expr=expression, sense=sense)
    add_numbered(model, "game_value", objective, number, "The game's value")


def add_constraints(model: pyo.ConcreteModel, terms: Terms, families: Iterable[Family]) -> None:
    start = model.stages.first() if model.stages else 0
    phases = {t: phase_of(level.first(), start) for t, level in model.H.items() if level}
    for family in families:
        covered = (h for t, phase in phases.items() if phase is family.phase for h in model.H[t])
        rows = pyo.Constraint(index_set(covered, family.axes), rule=_Rule(family.rule, terms))
        add_numbered(model, family.name, rows, family.number, family.meaning)


def add_numbered(
    model: pyo.ConcreteModel, name: str, component: Any, number: str, meaning: str = ""
) -> None:
    """Add a component that stands for one of the paper's equations."""
    component.doc = f"({number}) {meaning}".strip()
    model.add_component(name, component)
    origin_of(model).numbers[name] = number


class _Rule:
    """A rule over `Terms`, in the form that Pyomo calls. Unlike a lambda, it can be pickled."""

    def __init__(self, rule: Callable[..., Any], *leading: Any) -> None:
        self.rule, self.leading = rule, leading

    def __call__(self, _: pyo.ConcreteModel, *index: Any) -> Any:
        check_clock()
        return self.rule(*self.leading, *index)
