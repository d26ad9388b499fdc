"""Pyomo rows as one line of text."""

from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from dragpyomo.formulation.families import label
from dragpyomo.support.text import figure


def row_text(row: Any) -> str:
    sign = "=" if row.equality else "≥" if row.ub is None else "≤"
    floor = f"{figure(row.lb)} ≤ " if sign == "≤" and row.lb is not None else ""
    return f"{floor}{_sum_text(row.body)} {sign} {figure(bound_of(row))}"


def bound_of(row: Any) -> float:
    """The number on a row's right."""
    return float(row.lb if row.ub is None else row.ub)


def objective_text(objective: Any) -> str:
    sense = "maximise" if objective.sense == pyo.maximize else "minimise"
    return f"{sense} {_sum_text(objective.expr)}"


def _sum_text(expression: Any) -> str:
    form = generate_standard_repn(expression)
    terms = [
        f"{'-' if c < 0 else '+'} {'' if abs(c) == 1 else figure(abs(c)) + ' '}"
        f"{label(variable.parent_component().local_name, variable.index())}"
        for c, variable in zip(form.linear_coefs, form.linear_vars, strict=True)
    ]
    if form.constant or not terms:
        terms.append(f"{'-' if form.constant < 0 else '+'} {figure(abs(form.constant))}")
    return " ".join(terms).removeprefix("+ ")
