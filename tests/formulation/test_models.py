import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat
from scipy.sparse import csc_array

import dragpyomo as drag
from dragpyomo.formulation.matrix import compile_model
from support import ALL_REWARDS, SOLVERS, coefficients, games, tiny

# Worked out by hand from the paper, for the game support.tiny.
SLIPPED, LAST = "s m/b@s", "s m/b@s m/a"
ROWS = {
    "18b": (
        "root_optimality",
        ("s", "m"),
        {"ell[s]": 1, "z[s, a, a]": -2, "z[s, b, b]": -2}
        | {f"ell[s m/{step}]": -1 for step in ["a", "b", "a@s", "b@s"]},
        (None, 0),
    ),
    "18c": ("root_flow", ("s", "b"), {"z[s, b, a]": 1, "z[s, b, b]": 1}, (0.6, 0.6)),
    "18d": (
        "stage_optimality",
        ("s m/a", "b"),
        {"ell[s m/a]": 1, "z[s m/a, a, a]": -4, "z[s m/a, b, a]": 20, "z[s m/a, b, b]": 16},
        (None, 0),
    ),
    "18e": (
        "stage_flow",
        (SLIPPED, "a"),
        {f"z[{SLIPPED}, a, a]": 1, f"z[{SLIPPED}, a, b]": 1, "z[s, a, b]": -0.25},
        (0, 0),
    ),
    "18f": (
        "final_optimality",
        (LAST, "b"),
        {f"ell[{LAST}]": 1, f"z[{LAST}, a, a]": -4, f"z[{LAST}, b, b]": -4},
        (None, 0),
    ),
    "18g": (
        "final_flow",
        (LAST, "b"),
        {f"z[{LAST}, b, a]": 1, f"z[{LAST}, b, b]": 1, f"z[{SLIPPED}, b, a]": -0.75},
        (0, 0),
    ),
    "21b": (
        "root_optimality",
        ("s", "a", "a"),
        {"q[s, a]": 1, "eta[s, m]": -2, "eta[s, a]": 7}
        | {"q[s m/a, a]": -0.75, "q[s m/a@s, a]": -0.25},
        (0, None),
    ),
    "21c": ("root_flow", ("s",), {"eta[s, m]": 1, "eta[s, a]": 1}, (1, 1)),
    "21d": (
        "stage_optimality",
        (SLIPPED, "a", "b"),
        {f"q[{SLIPPED}, a]": 1, f"eta[{SLIPPED}, a]": 10}
        | {f"q[{SLIPPED} m/b, a]": -0.75, f"q[{SLIPPED} m/b@s, a]": -0.25},
        (0, None),
    ),
    "21e": (
        "stage_flow",
        ("s m/a",),
        {"eta[s m/a, a]": 1, "eta[s m/a, b]": 1, "eta[s, m]": -1},
        (0, 0),
    ),
    "21f": (
        "final_optimality",
        (LAST, "b", "b"),
        {f"q[{LAST}, b]": 1, f"eta[{LAST}, a]": -1, f"eta[{LAST}, b]": -4},
        (0, None),
    ),
    "21g": (
        "final_flow",
        (LAST,),
        {f"eta[{LAST}, a]": 1, f"eta[{LAST}, b]": 1, f"eta[{SLIPPED}, m]": -1},
        (0, 0),
    ),
}


@pytest.mark.parametrize("number", ROWS)
def test_each_family_against_a_row_worked_out_by_hand(number):
    name, (history, *rest), expected, bounds = ROWS[number]
    game = tiny()
    model = drag.defender_lp(game) if number.startswith("18") else drag.attacker_lp(game)
    row = model.component(name)[game.history(history), *rest]
    assert model.component(name).doc.startswith(f"({number})")
    assert coefficients(row.body) == expected
    assert (row.lb, row.ub) == bounds


def test_objectives_and_domains():
    defender, attacker, root = drag.defender_lp(tiny()), drag.attacker_lp(tiny()), tiny().history()
    assert coefficients(defender.game_value.expr) == {"ell[s]": 1}
    assert coefficients(attacker.game_value.expr) == {"q[s, a]": 0.4, "q[s, b]": 0.6}
    assert (defender.game_value.sense, attacker.game_value.sense) == (pyo.maximize, pyo.minimize)
    assert defender.z[root, "a", "b"].bounds == attacker.eta[root, "m"].bounds == (0, None)
    assert defender.ell[root].bounds == attacker.q[root, "a"].bounds == (None, None)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("build", [drag.defender_lp, drag.attacker_lp])
@pytest.mark.parametrize("changes", [{}, {"horizon": 0}, {"start": "b"}], ids=str)
def test_plain_pyomo_solves_the_models_unaided(build, solver, changes):
    model = build(tiny(**changes))
    assert type(model) is pyo.ConcreteModel
    pyo.assert_optimal_termination(pyo.SolverFactory(solver).solve(model))
    assert pyo.value(model.game_value) == pytest.approx(drag.solve(tiny(**changes)).value)
    assert len(model.dual)


def test_a_clone_is_a_model_in_its_own_right():
    model = drag.defender_lp(tiny())
    clone = model.clone()
    clone.z[tiny().history(), "b", "b"].fix(0)
    assert drag.solve_model(clone).value < drag.solve_model(model).value - 0.1


def test_pyomos_own_dual_of_the_defender_lp_has_the_attackers_value():
    dual = pyo.TransformationFactory("core.lp_dual").create_using(drag.defender_lp(tiny()))
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(dual))
    assert pyo.value(dual.obj) == pytest.approx(drag.solve_model(drag.attacker_lp(tiny())).value)


@given(games(60, ALL_REWARDS))
def test_our_matrix_is_the_one_that_pyomo_compiles(game):
    for model in (drag.defender_lp(game), drag.attacker_lp(game)):
        ours = compile_model(model)
        theirs = LinearStandardFormCompiler().write(
            model, format=StandardFormFormat.MIXED_STANDARD_FORM, set_sense=None
        )
        program, order = ours.program, [ours.column[variable] for variable in theirs.columns]
        matrix = csc_array((program.entries, program.rows, program.starts)).toarray()
        assert [row.constraint for row in theirs.rows] == ours.constraints
        assert np.array_equal(matrix[:, order], theirs.A.toarray())
        assert np.array_equal(program.cost[order], theirs.c.toarray()[0])


def test_a_tree_past_the_limit_is_refused_with_its_size_and_the_way_out():
    with pytest.raises(drag.LimitError, match=r"1,674,261 histories.*150,000.*--method bounds"):
        drag.defender_lp(drag.load("paper-free"))
    with pytest.raises(drag.LimitError, match="--max-histories"):
        drag.solve(tiny(), method="lp", max_histories=12)
    assert drag.solve(tiny(), method="lp", max_histories=13).sizes["histories"] == 13
