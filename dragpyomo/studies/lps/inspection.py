"""The rows and variables of a solved model, as DataFrames."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.history import History, acting_position, history_of, position_of
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.tree import check_tree_size
from dragpyomo.errors import InputError, LimitError
from dragpyomo.evaluation.walk import Pair, walk
from dragpyomo.formulation import attacker, defender, families
from dragpyomo.formulation.duality import player_of, read_variables
from dragpyomo.formulation.families import Index
from dragpyomo.formulation.matrix import compile_model
from dragpyomo.formulation.models import add_numbered, add_objective, build
from dragpyomo.formulation.problem import Origin, Problem, origin_of
from dragpyomo.formulation.terms import Terms
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.tree.edited import current_problem
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.text import excerpt, figure, one_of, suggestion
from dragpyomo.support.tolerances import ACCEPTABLE, SOLVER_RESOLUTION
from dragpyomo.support.values import as_whole, checked

_ROW_COLUMNS = ["algebra", "activity", "bound", "slack", "dual", "dual_is"]
_ROWS_ALONE = (
    "The rows at one history need no tree: give --history (history=), "
    "and neither --binding nor --reached."
)


def inspect(
    subject: BaseGame | pyo.ConcreteModel,
    name: str | int,
    *,
    player: str | None = None,
    history: History | str | None = None,
    t: int | None = None,
    asset: str | int | None = None,
    binding: bool = False,
    reached: bool = False,
    limit: int | None = None,
    solver: str = "highs",
    max_histories: int | None = None,
) -> pd.DataFrame:
    """The rows or the variables of a solved LP, as a table.

    A game whose tree is past the limit, or that has no deadline, is not solved. Its rows are still
    written out at any one `history`, with NaN for each figure that needs a solution.

    Parameters
    ----------
    subject : Game or pyomo.environ.ConcreteModel
        A game's LP is built and solved. A model is read as it stands, and solved first unless it
        holds an optimum.
    name : str or int
        An equation's number such as "18d" or 18, a component's name, or z, ell, eta or q.
    player : {"defender", "attacker"}, optional
        Whose LP is meant, for a name that both have.
    history : History or str, optional
        Keep the entries at this history.
    t : int, optional
        Keep those at this stage.
    asset : str, optional
        Keep those of this type.
    binding : bool
        Keep the rows with no slack, or the variables at zero.
    reached : bool
        Keep those at histories that equilibrium play reaches.
    limit : int, optional
        The most entries to give. `attrs["matches"]` counts all that passed the filters.
    solver : str
        "highs", or the name of any LP solver that Pyomo can call.
    max_histories : int, optional
        The largest game tree to accept.

    Returns
    -------
    pandas.DataFrame
        Each entry's `equation`, `name` and indices. A variable has its `value`. A row has its
        `algebra`, `activity`, `bound`, `slack` and `dual`, and in `dual_is` the other LP's
        variable that the dual stands for. `attrs["solved"]` says whether the LP was solved.

    Raises
    ------
    InputError
        If the name is unknown, or a filter does not apply to it.
    LimitError
        If the game tree is too large, and no `history` is given.
    SolverError
        If the solver finds no optimum.

    Examples
    --------
    >>> rows = drag.inspect(drag.load("paper").replace(horizon=6), "18c")
    >>> rows[["algebra", "dual_is"]]
                             algebra  dual_is
    0  z[2, 0, 0] + z[2, 0, 1] = 0.2  q[2, 0]
    1  z[2, 1, 0] + z[2, 1, 1] = 0.8  q[2, 1]
    """
    if isinstance(subject, BaseGame):
        game, model = subject, None
        player = _owner(name, player)
    else:
        game, model = origin_of(subject).problem.game, subject
    dynamics = dynamics_of(game)
    tests, is_solved = list[Callable[[_Entry], bool]](), True
    if history is not None:
        wanted = history_of(acting_position(dynamics, history))
        tests.append(lambda entry: entry.history == wanted or not (is_solved or entry.history))
    if t is not None:
        checked("t", as_whole, t, 0, dynamics.horizon if dynamics.has_deadline else None)
        tests.append(lambda entry: entry.history is not None and entry.history.t == t)
    if asset is not None:
        one_of("asset", str(asset), dynamics.types)
        tests.append(lambda entry: entry.names.get("asset") == str(asset))
    most = None if limit is None else checked("limit", as_whole, limit)
    if model is None:
        try:
            check_tree_size(Position(dynamics), max_histories)
        except LimitError as error:
            is_at_start = t == 0 or _is_at_start(name, str(player))
            if (history is None and not is_at_start) or binding or reached:
                raise LimitError(f"{error} {_ROWS_ALONE}") from None
            at = history_of(acting_position(dynamics, history))
            model, is_solved = _model_at(at, str(player)), False
            tests.append(lambda entry: entry.history in (at, None))
        else:
            model = build(str(player), Problem.of(game, max_histories=max_histories))
    components = _components(model, name)
    if asset is not None and not any("asset" in _axes(model, c) for c in components):
        raise InputError(f"{excerpt(name)} is not indexed by asset. Drop that filter.")
    if is_solved:
        compiled = compile_model(model)
        if not getattr(model, "dual", None) or not compiled.holds_optimum(model, ACCEPTABLE):
            Settings(solver).backend().solve(model, compiled)
    if reached:
        on_path = _reached(model)
        tests.append(lambda entry: entry.history in on_path)
    if binding:
        tolerance = SOLVER_RESOLUTION * origin_of(model).problem.tree.scale
        tests.append(lambda entry: abs(entry.slack) <= tolerance)
    entries = [_Entry(model, item) for component in components for item in component.values()]
    matches = [entry for entry in entries if entry.is_active and all(f(entry) for f in tests)]
    records, first = [entry.record(is_solved) for entry in matches[:most]], components[0]
    figures = _ROW_COLUMNS if first.ctype is pyo.Constraint else ["value"]
    columns = ["equation", "name", "history", "t", *_axes(model, first), *figures]
    table = pd.DataFrame(records) if records else pd.DataFrame(columns=columns)
    table.attrs.update(matches=len(matches), solved=is_solved)
    return table


def _owner(name: object, player: str | None) -> str:
    key = families.equation_key(name)
    if key in families.VARIABLES:
        return families.VARIABLES[key][0]
    if key == "game_value":
        return player or "defender"
    return families.OBJECTIVES.get(key) or families.find_families(name, player)[0].player


def _components(model: pyo.ConcreteModel, name: object) -> list[Any]:
    """By name, or by equation number."""
    key = families.equation_key(name).removeprefix(f"{player_of(model)}_")
    kinds = (pyo.Objective, pyo.Constraint, pyo.Var)
    names = {c.local_name: c for c in model.component_objects(kinds)}
    numbers = {_number(model, c): c for c in names.values() if c.ctype is not pyo.Var}
    numbers.pop("", None)
    if (found := names.get(str(name), names.get(key, numbers.get(key)))) is not None:
        return [found]
    rows = [c for number, c in numbers.items() if number[:-1] == key and c.ctype is pyo.Constraint]
    if not rows:
        raise InputError(f"The model has no {excerpt(name)}. {suggestion(key, [*numbers, *names])}")
    return rows


def _number(model: pyo.ConcreteModel, component: Any) -> str:
    return origin_of(model).numbers.get(component.local_name, "")


def _dual_name(model: pyo.ConcreteModel, component: Any) -> str | None:
    key = (player_of(model), component.local_name)
    return next((f.dual for f in families.FAMILIES if (f.player, f.name) == key), None)


def _axes(model: pyo.ConcreteModel, component: Any) -> tuple[str, ...]:
    return families.VARIABLES.get(_dual_name(model, component) or component.local_name, ("", ()))[1]


def _reached(model: pyo.ConcreteModel) -> set[History]:
    origin = origin_of(model)
    problem = current_problem(model) if origin.is_whole else origin.problem
    profile = TableProfile(problem, read_variables(model))
    pair = Pair(problem.tree.root, profile.attacker, profile.defender)
    visits = walk(pair, problem.belief, len(problem.tree.positions))
    return {history_of(visit.position) for visit in visits}


class _Entry:
    """One row, variable or objective. Its algebra is written out only if it is shown."""

    def __init__(self, model: pyo.ConcreteModel, item: Any) -> None:
        self.model, self.item, self.component = model, item, item.parent_component()
        self.index: Index = families.as_index(item.index())
        self.history = self.index[0] if self.index and isinstance(self.index[0], History) else None
        self.is_active = item.ctype is pyo.Var or item.active

    @cached_property
    def names(self) -> dict[str, str]:
        return dict(zip(_axes(self.model, self.component), self.index[1:], strict=False))

    @cached_property
    def slack(self) -> float:
        """For a variable, its distance from zero."""
        is_row = self.item.ctype is pyo.Constraint
        return float(self.item.slack() if is_row else pyo.value(self.item, exception=False) or 0)

    def record(self, is_solved: bool) -> dict[str, object]:
        item = self.item
        place = {
            "equation": _number(self.model, self.component),
            "name": families.label(self.component.local_name, self.index),
            "history": self.history and str(self.history),
            "t": self.history and self.history.t,
            **self.names,
        }
        slack = self.slack + 0.0 if is_solved else math.nan
        if item.ctype is pyo.Var:
            return place | {"value": slack}
        if item.ctype is pyo.Objective:
            return place | {"algebra": _objective_text(item), "value": slack}
        activity = pyo.value(item.body) + 0.0 if is_solved else math.nan
        dual = self.model.dual.get(item, 0.0) + 0.0 if is_solved else math.nan
        twin = _dual_name(self.model, self.component)
        values = _row_text(item), activity, _bound_of(item), slack, dual
        names = families.label(twin, self.index) if twin else ""
        return place | dict(zip(_ROW_COLUMNS, (*values, names), strict=True))


def _row_text(row: Any) -> str:
    sign = "=" if row.equality else "≥" if row.ub is None else "≤"
    floor = f"{figure(row.lb)} ≤ " if sign == "≤" and row.lb is not None else ""
    return f"{floor}{_sum_text(row.body)} {sign} {figure(_bound_of(row))}"


def _bound_of(row: Any) -> float:
    """The number on a row's right."""
    return float(row.lb if row.ub is None else row.ub)


def _objective_text(objective: Any) -> str:
    sense = "maximise" if objective.sense == pyo.maximize else "minimise"
    return f"{sense} {_sum_text(objective.expr)}"


def _sum_text(expression: Any) -> str:
    form = generate_standard_repn(expression)
    terms = [
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else figure(abs(c)) + ' '}"
        f"{families.label(variable.parent_component().local_name, variable.index())}"
        for c, variable in zip(form.linear_coefs, form.linear_vars, strict=True)
    ]
    if form.constant or not terms:
        terms.append(f"{'-' if form.constant < 0 else '+'} {figure(abs(form.constant))}")
    return " ".join(terms).removeprefix("+ ")


def _is_at_start(name: object, player: str) -> bool:
    """Whether a name stands for entries that only the first history has."""
    if (key := families.equation_key(name)) in families.VARIABLES:
        return False
    if key in (*families.OBJECTIVES, "game_value"):
        return True
    return all(f.phase is families.Phase.ROOT for f in families.find_families(name, player))


def _model_at(history: History, player: str) -> pyo.ConcreteModel:
    """The rows at one history and the variables that they name, as a model with no game tree."""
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
