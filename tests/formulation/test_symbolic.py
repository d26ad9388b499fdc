import pytest
import sympy

import dragpyomo as drag
from dragpyomo.formulation import symbolic
from dragpyomo.formulation.families import FAMILIES, as_index, families_of
from support import awkward, coefficients, diminishing, tiny


def linear_terms(expression):
    return sympy.expand(expression).as_coefficients_dict()


@pytest.mark.parametrize("numbers", [True, False])
@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.number)
def test_rows_have_pyomos_coefficients(family, numbers):
    game = tiny(reward=diminishing)
    model = (drag.defender_lp if family.player == "defender" else drag.attacker_lp)(game)
    lp = drag.SymbolicLP(game, numbers=numbers)
    rows, constraints = lp.rows(family.number), model.component(family.name)
    assert list(rows) == [as_index(index) for index in constraints] != []
    for index, constraint in constraints.items():
        row = rows[index]
        terms = linear_terms(row.lhs.xreplace(lp.parameters))
        assert {str(x): float(c) for x, c in terms.items() if c != 0} == pytest.approx(
            coefficients(constraint.body)
        )
        bound = float(row.rhs.xreplace(lp.parameters))
        limits = {"==": (bound, bound), "<=": (None, bound), ">=": (bound, None)}[row.rel_op]
        assert limits == (constraint.lb, constraint.ub)


def test_the_transpose_of_18_is_21():
    """The Lagrangian of (18), regrouped by its variables, gives the rows of (21)."""
    lp = drag.SymbolicLP(tiny(), numbers=False)
    lagrangian = lp.objective("18a") - sum(
        lp.variable(family.dual, *index) * (row.lhs - row.rhs)
        for family in families_of("defender")
        for index, row in lp.rows(family.number).items()
    )
    primal = {}
    for family in families_of("attacker"):
        for index, row in lp.rows(family.number).items():
            variable = lp.variable(family.dual, *index)
            primal[variable] = 0
            assert sympy.expand(lagrangian.diff(variable) + row.lhs - row.rhs) == 0
            assert row.rel_op == {"z": ">=", "ell": "=="}[family.dual]
    assert sympy.expand(lagrangian.xreplace(primal) - lp.objective("21a")) == 0
    assert any(str(symbol).startswith("P[") for symbol in lagrangian.free_symbols)


def test_one_row_builds_no_other(monkeypatch):
    made, symbol = [], symbolic._symbol
    monkeypatch.setattr(symbolic, "_symbol", lambda *key: made.append(key) or symbol(*key))
    game = drag.load("paper")
    rows = drag.SymbolicLP(game).rows("18d")
    assert len(rows) > 1000
    assert str(rows[game.history("2 3/0"), "5"].lhs).count("ell[") == 3
    assert len(made) < 20


def test_a_row_of_a_game_too_large_for_the_tree():
    row = drag.SymbolicLP(drag.load("paper-slip"), numbers=False).row("18e", "2 3/0@2", 1)
    assert "P[2 3/0@2]*z[2, 1, 0]" in str(row)


def test_names_stay_text_in_latex():
    game = awkward()
    text = sympy.latex(drag.SymbolicLP(game).row("18c", game.history(), game.assets[0]))
    assert r"\$" in text and r"\_" in text and "$x_1$" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("18b", "s m/a", "a"), r"Use \(18d\)"),
        (("18d", "s m/a", "s"), "has no index"),
        (("18", "s", "a"), "Add a letter"),
        (("stage_optimalty", "s"), 'Did you mean "stage_optimality"'),
    ],
)
def test_a_wrong_row_is_explained(arguments, message):
    with pytest.raises(drag.InputError, match=message):
        drag.SymbolicLP(tiny()).row(*arguments)
