"""The two LPs as Pyomo models."""

from collections.abc import Iterable
from dataclasses import dataclass

import pyomo.environ as pyo

from dragpyomo.arrays import Floats
from dragpyomo.collector import collector_paused
from dragpyomo.errors import InputError
from dragpyomo.formulation import attacker, defender
from dragpyomo.formulation.families import Family, families_of, indices, stage_of
from dragpyomo.formulation.terms import Terms
from dragpyomo.game.fields import Belief, checked_belief
from dragpyomo.game.game import Game, require_game
from dragpyomo.game.history import History
from dragpyomo.game.layers import Tree
from dragpyomo.text import one_of


@dataclass(frozen=True, eq=False)
class Problem:
    """A game from some history on, under some belief: what a model is built for."""

    game: Game
    tree: Tree
    belief: Floats
    unit: float = 1.0

    @classmethod
    def of(
        cls,
        game: Game,
        history: History | str | None = None,
        belief: Belief | None = None,
        max_histories: int | None = None,
    ) -> "Problem":
        root = require_game(game).history(history)
        weights = checked_belief(game.assets, game.prior if belief is None else belief)
        return cls(game, Tree(root, max_histories), weights)

    def terms(self, **variables: object) -> Terms:
        b0 = dict(zip(self.game.assets, self.belief.tolist(), strict=True))
        return Terms(self.game.assets, b0, unit=self.unit, **variables)

    def __deepcopy__(self, memo: object) -> "Problem":
        return self


def defender_lp(game: Game, *, max_histories: int | None = None) -> pyo.ConcreteModel:
    """The Defender LP (18), unsolved."""
    return build_defender(Problem.of(game, max_histories=max_histories))


def attacker_lp(game: Game, *, max_histories: int | None = None) -> pyo.ConcreteModel:
    """The Attacker LP (21), unsolved."""
    return build_attacker(Problem.of(game, max_histories=max_histories))


@collector_paused()
def build_defender(problem: Problem) -> pyo.ConcreteModel:
    model, root = new_model("Defender LP", problem), problem.tree.root
    model.z = pyo.Var(
        model.histories,
        model.assets,
        model.assets,
        within=pyo.NonNegativeReals,
        doc="(19) The probability of a type and its allocations, chance included",
    )
    model.ell = pyo.Var(
        [root] if root.ended else model.histories, doc="(18) The payoff that z secures from h on"
    )
    terms = problem.terms(z=model.z, ell=model.ell)
    model.game_value = pyo.Objective(
        expr=defender.objective(terms, root), sense=pyo.maximize, doc="(18a) The game's value"
    )
    add_constraints(model, terms, families_of("defender"))
    if root.ended:
        model.game_over = pyo.Constraint(expr=defender.game_over(terms, root), doc="(23)")
    return model


@collector_paused()
def build_attacker(problem: Problem) -> pyo.ConcreteModel:
    model, root = new_model("Attacker LP", problem), problem.tree.root
    model.eta = pyo.Var(
        index_set(problem.tree.histories, ("move",)),
        within=pyo.NonNegativeReals,
        doc="(20) The probability of the Attacker's own moves",
    )
    model.q = pyo.Var(
        [root] if root.ended else model.histories,
        model.assets,
        doc="(21) The most that a type earns from h on against eta",
    )
    terms = problem.terms(eta=model.eta, q=model.q)
    model.game_value = pyo.Objective(
        expr=attacker.objective(terms, root), sense=pyo.minimize, doc="(21a) The game's value"
    )
    add_constraints(model, terms, families_of("attacker"))
    if root.ended:
        model.game_over = pyo.Constraint(
            model.assets, rule=lambda _, asset: attacker.game_over(terms, root, asset), doc="(23)"
        )
    return model


BUILDERS = {"defender": build_defender, "attacker": build_attacker}


def build(player: str, problem: Problem) -> pyo.ConcreteModel:
    return BUILDERS[one_of("player", player, BUILDERS)](problem)


def new_model(name: str, problem: Problem) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel(name=name)
    model._problem = problem
    model.histories = pyo.Set(initialize=problem.tree.histories, dimen=1, doc="H: players act here")
    model.assets = pyo.Set(initialize=problem.game.assets, doc="The types, and the allocations")
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def problem_of(model: pyo.ConcreteModel) -> Problem:
    problem = getattr(model, "_problem", None)
    if not isinstance(problem, Problem):
        raise InputError("This is not a DRAG model. Start from defender_lp or attacker_lp.")
    return problem


def index_set(histories: Iterable[History], axes: tuple[str, ...]) -> pyo.Set:
    members = [index for history in histories for index in indices(history, axes)]
    return pyo.Set(initialize=members, dimen=1 + len(axes))


def add_constraints(model: pyo.ConcreteModel, terms: Terms, families: Iterable[Family]) -> None:
    tree = problem_of(model).tree
    for family in families:
        levels = [level for level in tree.levels if stage_of(level[0], tree.root.t) == family.stage]
        constraint = pyo.Constraint(
            index_set((history for level in levels for history in level), family.axes),
            rule=_pyomo_rule(family, terms),
            doc=f"({family.number}) {str(family.rule.__doc__).partition(': ')[2]}",
        )
        model.add_component(family.name, constraint)


def _pyomo_rule(family: Family, terms: Terms) -> object:
    return lambda _, *index: family.rule(terms, *index)
