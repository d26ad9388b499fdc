"""Answers in fractions, their proof, and the repair of a basis."""

import json
import pickle
import random
from fractions import Fraction

import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st

import dragpyomo as drag
from custom_games import Bidding, Matching
from dragpyomo.cli.main import main
from dragpyomo.dynamics.base_game import dynamics_of, start_of
from dragpyomo.dynamics.tree import Tree
from dragpyomo.game.rational_rules import rational_rules
from dragpyomo.io import solution_file
from dragpyomo.solving.exact.elimination import Factors
from dragpyomo.solving.exact.program import TreeProgram
from dragpyomo.solving.exact.proof import proved_value
from dragpyomo.solving.exact.simplex import Vertex, pivot_to_optimum
from dragpyomo.support.rationals import as_written, completed
from general import general_games
from support import ALL_REWARDS, ROOT, SYSTEM_SOLVERS, games, tiny
from variants import VARIANTS, mixtures, variant

PAPER = Fraction(-7671, 460)


@pytest.fixture(scope="module")
def short():
    return drag.solve(drag.load("paper").replace(horizon=6), exact=True)


def test_the_paper_is_worth_its_fraction():
    solution = drag.solve(drag.load("paper"), exact=True)
    assert solution.exact_value == PAPER
    assert solution.lower == solution.value == solution.upper == float(PAPER)
    assert "exactly -7671/460" in repr(solution)


def test_the_fractions_are_the_strategies_and_earn_the_value(short):
    for history in short.attacker_table()["history"].unique():
        sigma = short.exact_attacker(history)
        assert sum(sigma) == 1 and all(type(chance) is Fraction for chance in sigma)
        assert short.attacker(history).tolist() == pytest.approx([*map(float, sigma)])
    for role in ("attacker", "defender"):
        strategy = {role: getattr(short, f"exact_{role}")}
        assert drag.best_response(short.game, **strategy).value == pytest.approx(float(PAPER))


@pytest.mark.parametrize(
    ("number", "meaning"),
    [
        (0.2, "1/5"),
        (1 / 3, "1/3"),
        (-2 / 7, "-2/7"),
        (0.1 * 3, "3/10"),
        (1 - 0.9, "1/10"),
        (1e-30, f"1/{10**30}"),
        (0.333333333333, "333333333333/1000000000000"),
        (1.00000000000001, "100000000000001/100000000000000"),
        (1.000000000000001, "1000000000000001/1000000000000000"),
    ],
)
def test_a_number_means_what_was_written(number, meaning):
    assert as_written(number) == fmpq(meaning)


def test_a_complement_is_exact_and_a_tiny_chance_is_kept():
    assert completed(map(as_written, [0.9999, 1 - 0.9999])) == [fmpq(9999, 10**4), fmpq(1, 10**4)]
    assert completed(map(as_written, [1 - 1e-20, 1e-20]))[1] == fmpq(1, 10**20)


def test_products_of_long_numbers_stay_exact():
    numbers = "0.123456789 1.987654321 0.314159265 0.027182818 7.000000001 0.999999937 0.100000007"
    weight, worth, gives, cost, threat, discount, slip = map(Fraction, numbers.split())
    game = drag.Game(
        edges=[("s", "a", float(weight))],
        start="s",
        assets=["a"],
        types=[{"name": "t", "worth": {"a": float(worth)}}],
        allocations=[{"name": "v", "gives": {"a": float(gives)}, "cost": float(cost)}],
        prior=[1],
        threat=float(threat),
        discount=float(discount),
        slip=float(slip),
        sight=0.333333331,
        horizon=1,
    )
    running = weight * (gives * worth - cost)
    expected = running + discount * (slip * running - (1 - slip) * threat * worth)
    assert drag.solve(game, exact=True).exact_value == expected


@pytest.mark.parametrize("excess", ["1e-10", "1e-12", "1e-14"])
@pytest.mark.parametrize("cheaper", [0, 1])
def test_a_difference_that_the_solver_cannot_see_still_counts(excess, cheaper):
    weights = [float(1 + Fraction(excess))] * 2
    weights[cheaper] = 1
    edges = [("s", "x", weights[0]), ("s", "y", weights[1]), ("x", "a", 1), ("y", "a", 1)]
    game = drag.Game(edges=edges, start="s", assets=["a"], prior=[1], threat=5, horizon=2)
    solution = drag.solve(game, exact=True)
    assert solution.exact_value == -3
    assert solution.exact_attacker()["xy"[cheaper]] == 1


def test_a_basis_from_a_solver_that_stopped_early_is_repaired():
    game = drag.load("paper").replace(horizon=4)
    options = {"simplex_iteration_limit": 20, "presolve": "off"}
    solution = drag.solve(game, exact=True, options=options)
    assert solution.exact_value == drag.solve(game, exact=True).exact_value
    assert solution.sizes["refinements"] and "repaired" in solution.notes[0]


@settings(max_examples=25)
@given(st.one_of(games(60, ALL_REWARDS), general_games(60)))
def test_the_fraction_is_the_value_of_the_float_lps(game):
    exact = drag.solve(game, exact=True).exact_value
    assert float(exact) == pytest.approx(drag.solve(game, crosscheck=False).value, abs=1e-7)


@settings(max_examples=15)
@given(general_games(12), st.randoms(use_true_random=True))
def test_rational_pivots_reach_the_optimum_from_any_columns(game, random):
    answer = drag.solve(game, exact=True)._engine.exact
    rules = rational_rules(dynamics_of(game))
    lp = TreeProgram(answer.tree, rules)
    columns = [column for column in range(len(lp.program.columns)) if random.random() < 0.5]
    optimum = pivot_to_optimum(Vertex(lp.program, columns), lambda: None)
    assert proved_value(answer.tree, rules, lp.variables(optimum)) == answer.value


@pytest.mark.parametrize("seed", range(10))
def test_elimination_agrees_with_dense_algebra(seed):
    draw, size = random.Random(seed), 8
    dense = fmpq_mat([[draw.choice([0, 0, 0, 1, -1, 2]) for _ in range(size)] for _ in range(size)])
    columns = {j: {i: dense[i, j] for i in range(size) if dense[i, j]} for j in range(size)}
    factors = Factors(columns)
    assert len(factors.columns) == dense.rank()
    if dense.rank() == size:
        right = [fmpq(i) for i in range(size)]
        for matrix, found in [
            (dense, factors.solve(dict(enumerate(right)))),
            (dense.transpose(), factors.solve_transposed(dict(enumerate(right)))),
        ]:
            expected = matrix.solve(fmpq_mat(size, 1, right)).entries()
            assert [found.get(i, 0) for i in range(size)] == expected


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("z", 1, r"\(18c\) root_flow\[2, 0\]"),
        ("ell", 1, r"\(18b\) root_optimality"),
        ("ell", -1, "objectives"),
        ("eta", 1, r"\(21[bc]\)"),
        ("q", -1, r"\(21b\) root_optimality"),
        ("z", -(10**40), r"z\[2, 0, 0\] is negative"),
    ],
)
def test_the_proof_refuses_the_least_error(short, name, change, fault):
    answer = short._engine.exact
    first, *rest = answer.variables[name]
    variables = answer.variables | {name: [first + fmpq(change, 10**30), *rest]}
    with pytest.raises(drag.CheckError, match=fault):
        proved_value(answer.tree, rational_rules(dynamics_of(short.game)), variables)


def test_an_exact_solution_pickles_and_saves(short, tmp_path):
    short.save(path := tmp_path / "exact.json")
    for copy in (pickle.loads(pickle.dumps(short)), drag.load_solution(path)):
        assert copy.exact_value == PAPER
        assert copy.exact_defender("2 3/0").equals(short.exact_defender("2 3/0"))
        assert copy.exact_attacker("2 3/0").equals(short.exact_attacker("2 3/0"))


def test_a_saved_answer_is_proved_again_on_opening(short, tmp_path):
    short.save(path := tmp_path / "exact.json")
    content = json.loads(path.read_text())
    del content["sha256"]
    content["game"]["threat"] = [25.000000000001] * 2
    path.write_text(json.dumps(content | {"sha256": solution_file._digest(content)}))
    with pytest.raises(drag.CheckError, match="not proved"):
        drag.load_solution(path)


def test_a_stored_exact_solution_opens():
    stored = drag.load_solution(ROOT / "tests" / "stored" / "solution-exact.json")
    assert stored.exact_value == drag.solve(stored.game, exact=True).exact_value


@pytest.mark.parametrize("solver", SYSTEM_SOLVERS)
def test_another_solver_is_held_to_the_fraction(solver):
    solution = drag.solve(tiny(), solver, exact=True)
    assert solution.exact_value == drag.solve(tiny(), exact=True).exact_value
    assert f"{solver} agrees" in solution.checks["check"].tolist()


def test_a_game_that_is_over_at_the_start():
    assert drag.solve(tiny(start="a"), exact=True).exact_value == -4


def test_what_cannot_be_exact_is_refused(paper):
    with pytest.raises(drag.LimitError, match="limit for an exact answer is 25,000"):
        drag.solve(drag.load("paper-slip"), exact=True)
    with pytest.raises(drag.InputError, match="Drop either"):
        drag.solve(tiny(), method="bounds", exact=True)
    with pytest.raises(drag.SolverError, match="time limit"):
        drag.solve(tiny(), exact=True, time_limit=0)
    assert paper.exact_value is None
    with pytest.raises(drag.InputError, match="exact=True"):
        paper.exact_attacker()


def test_the_commands_print_fractions(folder, capsys):
    assert main(["solve", "paper", "--horizon", "6", "--save", "floats.json"]) == 0
    capsys.readouterr()
    assert main(["solve", "floats.json", "--exact", "--json", "--save", "exact.json"]) == 0
    assert json.loads(capsys.readouterr().out)["exact_value"] == "-7671/460"
    assert main(["policy", "exact.json"]) == 0
    assert "65/92" in capsys.readouterr().out


def test_a_threat_that_dwarfs_the_weights_needs_rational_pivots(monkeypatch):
    game = drag.load("paper").replace(horizon=5, threat=1e15)
    solution = drag.solve(game, exact=True)
    assert solution.sizes["pivots"] and solution.exact_value == 4 - 8 * 10**14
    monkeypatch.setattr("dragpyomo.solving.exact.refinement.MAX_PIVOTS", 0)
    with pytest.raises(drag.LimitError, match="closer in size"):
        drag.solve(game, exact=True)


@pytest.mark.parametrize("name", ["blind", "noisy", "types", "discounted"])
def test_variants_have_fractions(name):
    assert float(drag.solve(variant(name), exact=True).exact_value) == pytest.approx(
        VARIANTS[name][-1]
    )


@settings(max_examples=20)
@given(mixtures())
def test_the_rational_rules_are_the_float_rules(game):
    rules = rational_rules(dynamics_of(game))
    for position in Tree(start_of(game)).positions:
        rewards, chances = rules.stage(position)
        assert rewards.astype(float) == pytest.approx(position.rewards[:, 0], abs=1e-12)
        assert chances.astype(float) == pytest.approx(position.stage.chances, abs=1e-15)


def test_the_games_from_the_literature():
    assert drag.solve(Matching().replace(horizon=4), exact=True).exact_value == Fraction(43, 28)
    assert drag.solve(Bidding().replace(horizon=3), exact=True).exact_value == Fraction(47, 48)


def test_the_chances_of_a_custom_game_are_read_as_they_were_given():
    class Lottery(Matching):
        horizon = 1

        def reward(self, state, type, move, allocation):
            return state == "won"

        def outcomes(self, state, type, move, allocation):
            a, b = 0.123456789, 0.314159265
            return {("a", "won"): a, ("b", "won"): b, ("a", "lost"): 1 - a - b}

    assert drag.solve(Lottery(), exact=True).exact_value == Fraction("0.437616054")
