"""The LPs that lead up to (18), from the same rules: (10), (15), (16) and (17)."""

from dataclasses import replace

import pyomo.environ as pyo

from dragpyomo.errors import InputError
from dragpyomo.formulation import attacker, defender
from dragpyomo.formulation.families import Family, families_of
from dragpyomo.formulation.models import (
    Problem,
    add_constraints,
    build_defender,
    index_set,
    new_model,
)
from dragpyomo.formulation.terms import Indexed
from dragpyomo.game.fields import Belief
from dragpyomo.game.game import Game
from dragpyomo.game.history import History, acting_history
from dragpyomo.strategies.policies import Strategy, attacker_policy

_TWO_STAGE_NUMBERS = {
    "game_value": "17a",
    "root_optimality": "17b",
    "root_flow": "17c",
    "final_optimality": "17d",
    "final_flow": "17e",
}


def single_stage_lp(game: Game, history: History | str, belief: Belief) -> pyo.ConcreteModel:
    """(10): V*(h, b) at the last stage, in the variables `tau[h, asset, allocation]`."""
    problem = _problem(game, history, belief, stages=1)
    model = new_model("Single-stage LP", problem)
    model.tau = pyo.Var(model.histories, model.assets, model.assets, within=pyo.NonNegativeReals)
    model.ell = pyo.Var(model.histories)
    terms = problem.terms(ell=model.ell)
    weighted = Indexed(lambda h, asset, v: terms.b0[asset] * model.tau[h, asset, v])
    model.game_value = pyo.Objective(
        expr=defender.objective(terms, problem.tree.root), sense=pyo.maximize, doc="(10)"
    )
    optimality, flow, *_ = families_of("defender")
    add_constraints(model, replace(terms, z=weighted), [optimality._replace(number="10a")])
    certain = replace(terms, z=model.tau, b0=dict.fromkeys(game.assets, 1))
    add_constraints(model, certain, [flow._replace(number="10b")])
    return model


def best_response_lp(
    game: Game, history: History | str, belief: Belief, attacker: Strategy
) -> pyo.ConcreteModel:
    """(15): the term B of (8b), one stage before the last, against the Attacker's policy there."""
    problem = _problem(game, history, belief, stages=2)
    model, root = new_model("Best-response LP", problem), problem.tree.root
    model.z = pyo.Var(model.histories, model.assets, model.assets, within=pyo.NonNegativeReals)
    model.ell = pyo.Var(pyo.Set(initialize=problem.tree.histories[1:], dimen=1))
    terms = problem.terms(z=model.z, ell=model.ell)
    sigma = zip(attacker_policy(game, attacker)(root).tolist(), terms.moves(root), strict=True)
    payoff = terms.dot((chance, defender.move_payoff(terms, root, u)) for chance, u in sigma)
    model.game_value = pyo.Objective(expr=payoff, sense=pyo.maximize, doc="(15)")
    add_constraints(model, terms, _two_stage_families("defender", "15")[1:])
    return model


def minimising_lp(game: Game, history: History | str, belief: Belief) -> pyo.ConcreteModel:
    """(16): V*(h, b) one stage before the last. As in the paper, its η is that of (21) negated."""
    problem = _problem(game, history, belief, stages=2)
    model = new_model("Minimising LP", problem)
    root, *last = problem.tree.histories
    model.sigma = pyo.Var(index_set([root], ("move",)), within=pyo.NonNegativeReals)
    model.eta = pyo.Var(index_set(last, ("move",)), within=pyo.NonPositiveReals)
    model.q = pyo.Var(model.histories, model.assets)
    eta = Indexed(lambda h, u: model.sigma[h, u] if h is root else -model.eta[h, u])
    terms = problem.terms(eta=eta, q=model.q)
    model.game_value = pyo.Objective(expr=attacker.objective(terms, root), doc="(16)")
    add_constraints(model, terms, _two_stage_families("attacker", "16"))
    return model


def two_stage_lp(game: Game, history: History | str, belief: Belief) -> pyo.ConcreteModel:
    """(17): V*(h, b) one stage before the last, which is (18) with no middle stages."""
    model = build_defender(_problem(game, history, belief, stages=2))
    model.del_component("stage_optimality")
    model.del_component("stage_flow")
    for name, number in _TWO_STAGE_NUMBERS.items():
        component = model.component(name)
        component.doc = f"({number}) {component.doc.partition(' ')[2]}"
    return model


def _two_stage_families(player: str, number: str) -> list[Family]:
    return [f._replace(number=number) for f in families_of(player) if f.stage != "stage"]


def _problem(game: Game, history: History | str, belief: Belief, stages: int) -> Problem:
    root, needed = acting_history(game._rules, history), game.horizon + 1 - stages
    if root.t != needed:
        raise InputError(
            f"History {root} has t = {root.t}, but this LP stands at t = {needed}. "
            f"Give such a history, or use game.replace(horizon={root.t + stages - 1})."
        )
    return Problem.of(game, root, belief)
