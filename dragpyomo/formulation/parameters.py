"""R and P as mutable Params, and the game that their current values describe."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from dragpyomo.dynamics.history import History, history_of
from dragpyomo.dynamics.tree import Tree
from dragpyomo.formulation.terms import Terms, last_outcome
from dragpyomo.support.arrays import Floats


@dataclass(frozen=True)
class ParameterTerms(Terms):
    """Terms whose R and P are a model's Params."""

    rewards: Any = None
    chances: Any = None

    def R(self, h: History, theta: str, u: str, v: str) -> Any:
        return self.rewards[h, theta, u, v]

    def P(self, h: History, theta: str, v: str) -> Any:
        return self.chances[h] if self.chances.dim() == 1 else self.chances[h, theta, v]


def add_parameters(model: pyo.ConcreteModel, tree: Tree, m: Terms) -> ParameterTerms:
    """Give the model R and P, with the values that `m` has for them."""
    histories = [history_of(position) for position in tree.positions]
    rewards = {
        (h, theta, u, v): m.R(h, theta, u, v)
        for h in histories
        for theta, u, v in product(m.types, m.U(h), m.V(h))
    }
    model.R = _mutable(rewards, 4, pyo.Reals, "The reward, with the landing's expected threat")
    chances: dict[Any, float] = {
        (h, theta, v): m.P(h, theta, v)
        for h in histories[1:]
        for theta, v in product(m.types, m.causes(h))
    }
    is_plain = all(last_outcome(h).branch.signals.is_plain for h in histories[1:])
    if is_plain:
        chances = {h: chance for (h, _, _), chance in chances.items()}
    doc = "The chance of the step that led to h"
    model.P = _mutable(chances, 1 if is_plain else 3, pyo.NonNegativeReals, doc)
    symbols = {field.name: getattr(m, field.name) for field in fields(m)}
    return ParameterTerms(**symbols, rewards=model.R, chances=model.P)


def current_numbers(model: pyo.ConcreteModel, tree: Tree) -> tuple[Floats, Floats]:
    """The values that the model's R and P have now, laid out as `tree_numbers` are."""
    m = ParameterTerms(tree.root.dynamics, None, rewards=model.R, chances=model.P)
    histories = [history_of(position) for position in tree.positions]
    return np.fromiter(_rewards(m, histories), float), np.fromiter(_chances(m, histories), float)


def _mutable(values: dict[Any, float], dimension: int, within: Any, doc: str) -> pyo.Param:
    index = pyo.Set(initialize=list(values), dimen=dimension)
    return pyo.Param(index, initialize=values, mutable=True, within=within, doc=doc)


def _rewards(m: Terms, histories: list[History]) -> Iterator[float]:
    for h in histories:
        for u, theta, v in product(m.U(h), m.types, m.V(h)):
            yield pyo.value(m.R(h, theta, u, v))


def _chances(m: Terms, histories: list[History]) -> Iterator[float]:
    for h in histories[1:]:
        assert h.parent
        for theta, v in product(m.types, m.V(h.parent)):
            yield pyo.value(m.P(h, theta, v)) if v in m.causes(h) else 0.0
