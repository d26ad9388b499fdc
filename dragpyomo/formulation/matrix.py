"""A Pyomo model's own rows, compiled to a sparse matrix."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.collections import ComponentMap
from pyomo.common.errors import PyomoException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from dragpyomo.arrays import Floats
from dragpyomo.errors import InputError
from dragpyomo.formulation.models import collector_paused
from dragpyomo.linear import LinearProgram


@dataclass(frozen=True, eq=False)
class Compiled:
    """A model's program, with the Pyomo object behind each row and column."""

    program: LinearProgram
    constraints: list[Any]
    variables: list[Any]

    @cached_property
    def column(self) -> ComponentMap:
        return ComponentMap((variable, index) for index, variable in enumerate(self.variables))

    def load(self, model: pyo.ConcreteModel, point: Floats, duals: Floats) -> None:
        for variable, value in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        model.dual.clear()
        for constraint, dual in zip(self.constraints, duals.tolist(), strict=True):
            # A constraint with two bounds compiles to two rows.
            model.dual[constraint] = model.dual.get(constraint, 0.0) + dual


@collector_paused()
def compile_model(model: pyo.ConcreteModel) -> Compiled:
    try:
        form = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
        )
    except (ValueError, PyomoException) as error:
        raise InputError(f"The model is not a linear program that can be solved: {error}") from None
    if len(form.objectives) != 1:
        raise InputError(f"The model has {len(form.objectives)} active objectives. Leave one.")
    if not all(variable.is_continuous() for variable in form.columns):
        raise InputError("The model has integer variables, so it has no duals. Relax them.")
    kinds, rhs = np.array([row.bound_type for row in form.rows]), np.asarray(form.rhs, float)
    bounds = np.array([variable.bounds for variable in form.columns], float).reshape(-1, 2)
    program = LinearProgram(
        cost=form.c.toarray().ravel(),
        starts=form.A.indptr,
        rows=form.A.indices,
        entries=form.A.data,
        row_lower=np.where(kinds <= 0, rhs, -np.inf),
        row_upper=np.where(kinds >= 0, rhs, np.inf),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        maximise=form.objectives[0].sense == pyo.maximize,
        offset=float(form.c_offset[0]),
    )
    return Compiled(program, [row.constraint for row in form.rows], form.columns)
