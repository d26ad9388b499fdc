"""The LPs that lead up to (18), from the same rules: (10), (15), (16) and (17)."""

from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.beliefs import Belief
from dragpyomo.dynamics.history import History, acting_position, history_of
from dragpyomo.dynamics.players import ATTACKER
from dragpyomo.errors import InputError
from dragpyomo.evaluation.functions import StrategyFunction, strategy_of
from dragpyomo.formulation import attacker, defender, models
from dragpyomo.formulation.families import Family, Phase, families_of
from dragpyomo.formulation.problem import Origin, Problem
from dragpyomo.formulation.terms import Indexed


def single_stage_lp(game: BaseGame, history: History | str, belief: Belief) -> pyo.ConcreteModel:
    """(10): V*(h, b) at the last stage.

    Parameters
    ----------
    game : Game
        A game with a deadline.
    history : History or str
        One at t = horizon.
    belief : list or dict
        A weight for each type. It becomes the model's `b0`.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Unsolved, in the variables `tau[h, type, allocation]` and `ell[h]`.

    Raises
    ------
    InputError
        If the history is at another stage, or the belief is not valid.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> game = drag.load("paper").replace(horizon=1)
    >>> model = drag.single_stage_lp(game, "2 3/0", [0.2, 0.8])
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    >>> round(model.game_value(), 3)
    1.0
    """
    problem = _problem(game, history, belief, stages=1)
    model = models.new_model("Single-stage LP", Origin(problem, "defender", is_whole=False))
    model.tau = models.allocation_variable(model)
    model.ell = pyo.Var(model.histories)
    terms = models.terms_of(model, ell=model.ell)
    models.add_objective(model, "10", defender.objective(terms, problem.root), pyo.maximize)
    optimality, flow, *_ = families_of("defender")
    weighted = replace(terms, z=Indexed(partial(_weighted_tau, model)))
    models.add_constraints(model, weighted, [optimality._replace(number="10a")])
    certain = replace(terms, z=model.tau, b0=dict.fromkeys(terms.types, 1))
    models.add_constraints(model, certain, [flow._replace(number="10b")])
    return model


def best_response_lp(
    game: BaseGame, history: History | str, belief: Belief, attacker: StrategyFunction
) -> pyo.ConcreteModel:
    """(15): the term B of (8b), one stage before the last, against the Attacker's policy there.

    Parameters
    ----------
    game, history, belief
        As in `single_stage_lp`, but the history is at t = horizon − 1.
    attacker : callable
        The Attacker's strategy, as in `evaluate`. It is asked at this history alone.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Unsolved, in the variables `z[h, type, allocation]` and `ell[h]`.

    Raises
    ------
    InputError
        If the history is at another stage, or the belief or the strategy is not valid.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> game = drag.load("paper").replace(horizon=1)
    >>> model = drag.best_response_lp(game, "2", [0.2, 0.8], lambda history: "3")
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    >>> round(model.game_value(), 3)
    2.0
    """
    problem = _problem(game, history, belief, stages=2)
    model = models.new_model("Best-response LP", Origin(problem, "defender", is_whole=False))
    root, *last = model.histories
    model.z = models.allocation_variable(model)
    model.ell = pyo.Var(pyo.Set(initialize=last, dimen=1))
    terms = models.terms_of(model, z=model.z, ell=model.ell)
    sigma = strategy_of(terms.dynamics, ATTACKER, attacker)(problem.tree.root).tolist()
    payoffs = (defender.move_payoff(terms, root, u) for u in terms.U(root))
    models.add_objective(model, "15", terms.dot(zip(sigma, payoffs, strict=True)), pyo.maximize)
    models.add_constraints(model, terms, _two_stage_families("defender", ["15"] * 4)[1:])
    return model


def minimising_lp(game: BaseGame, history: History | str, belief: Belief) -> pyo.ConcreteModel:
    """(16): V*(h, b) one stage before the last. As in the paper, its η is that of (21) negated.

    Parameters
    ----------
    game, history, belief
        As in `single_stage_lp`, but the history is at t = horizon − 1.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Unsolved, in the variables `sigma[h, move]`, `eta[h, move]` and `q[h, type]`.

    Raises
    ------
    InputError
        If the history is at another stage, or the belief is not valid.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> game = drag.load("paper").replace(horizon=1)
    >>> model = drag.minimising_lp(game, "2", [0.2, 0.8])
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    >>> round(model.game_value(), 3)
    2.0
    """
    problem = _problem(game, history, belief, stages=2)
    model = models.new_model("Minimising LP", Origin(problem, "attacker", is_whole=False))
    root, *last = model.histories
    model.sigma = pyo.Var(models.index_set([root], ("move",)), within=pyo.NonNegativeReals)
    model.eta = pyo.Var(models.index_set(last, ("move",)), within=pyo.NonPositiveReals)
    model.q = pyo.Var(model.histories, model.types)
    terms = models.terms_of(model, eta=Indexed(partial(_signed_eta, model)), q=model.q)
    models.add_objective(model, "16", attacker.objective(terms, root), pyo.minimize)
    models.add_constraints(model, terms, _two_stage_families("attacker", ["16"] * 4))
    return model


def two_stage_lp(game: BaseGame, history: History | str, belief: Belief) -> pyo.ConcreteModel:
    """(17): V*(h, b) one stage before the last, which is (18) with no middle stages.

    Parameters
    ----------
    game, history, belief
        As in `single_stage_lp`, but the history is at t = horizon − 1.

    Returns
    -------
    pyomo.environ.ConcreteModel
        Unsolved, in the variables `z[h, type, allocation]` and `ell[h]`.

    Raises
    ------
    InputError
        If the history is at another stage, or the belief is not valid.

    Examples
    --------
    >>> import pyomo.environ as pyo
    >>> game = drag.load("paper").replace(horizon=1)
    >>> model = drag.two_stage_lp(game, "2", [0.2, 0.8])
    >>> pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(model))
    >>> round(model.game_value(), 3)
    2.0
    """
    problem = _problem(game, history, belief, stages=2)
    model = models.new_model("Two-stage LP", Origin(problem, "defender", is_whole=False))
    model.z = models.allocation_variable(model)
    model.ell = pyo.Var(model.histories)
    terms = models.terms_of(model, z=model.z, ell=model.ell)
    models.add_objective(model, "17a", defender.objective(terms, problem.root), pyo.maximize)
    families = _two_stage_families("defender", ["17b", "17c", "17d", "17e"])
    models.add_constraints(model, terms, families)
    return model


def _weighted_tau(model: pyo.ConcreteModel, h: History, theta: str, v: str) -> Any:
    return model.b0[theta] * model.tau[h, theta, v]


def _signed_eta(model: pyo.ConcreteModel, h: History, u: str) -> Any:
    return model.sigma[h, u] if h == model.histories.first() else -model.eta[h, u]


def _two_stage_families(player: str, numbers: list[str]) -> list[Family]:
    families = [family for family in families_of(player) if family.phase is not Phase.MIDDLE]
    return [family._replace(number=n) for family, n in zip(families, numbers, strict=True)]


def _problem(game: BaseGame, history: History | str, belief: Belief, stages: int) -> Problem:
    root = acting_position(dynamics_of(game), history)
    if root.t != (needed := root.dynamics.horizon + 1 - stages):
        raise InputError(
            f"History {root} has t = {root.t}, but this LP stands at t = {needed}. "
            f"Give such a history, or use game.replace(horizon={root.t + stages - 1})."
        )
    return Problem.of(game, history_of(root), belief)
