"""Every question that can be put to the paper's game can be put to a changed one."""

import io
import math
from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import dragpyomo as drag
from custom_games import Bidding, Matching, Smuggling
from dragpyomo import plots
from dragpyomo.cli.main import main
from support import SOLVERS, all_histories, answers, coefficients, earned, tiny
from variants import VARIANTS, allocation, mixtures, variant


def mixed(**changes):
    """Every key at once, on a map with a chance move."""
    keys = {
        "directed": False,
        "backtracking": False,
        "types": ["a", "b", {"name": "both", "worth": {"a": 0.5, "b": 1}}],
        "prior": [0.3, 0.3, 0.4],
        "allocations": ["a", "b", allocation("covert", {"b": 0.8}, "a", 0.1)],
        "sight": 0.5,
        "lookouts": {"m": 1},
        "decoys_end": False,
        "discount": 0.9,
    }
    return tiny(**keys | changes)


@pytest.fixture(scope="module", params=[mixed, Smuggling], ids=["keys", "custom"])
def solution(request):
    return drag.solve(request.param(), method="lp")


@pytest.mark.parametrize("solver", SOLVERS)
def test_each_lp_alone_gives_the_equilibrium_on_each_solver(solution, solver):
    for declare in (drag.defender_lp, drag.attacker_lp):
        own = drag.solve_model(declare(solution.game), solver)
        assert earned(own) == pytest.approx([solution.value] * 2, abs=1e-5)


@pytest.mark.parametrize(("number", "name"), [("18e", "stage_flow"), ("21d", "stage_optimality")])
def test_rows_read_the_same_in_pyomo_in_symbols_and_on_inspection(solution, number, name):
    game = solution.game
    model = (drag.defender_lp if number == "18e" else drag.attacker_lp)(game)
    constraints, lp = (
        model.component(name),
        drag.SymbolicLP(game, numbers=False),
    )
    for row, constraint in zip(lp.rows(number).values(), constraints.values(), strict=True):
        terms = sympy.expand(row.lhs.xreplace(lp.parameters)).as_coefficients_dict()
        found = {str(variable): float(c) for variable, c in terms.items() if c != 0}
        assert found == pytest.approx(coefficients(constraint.body))
    assert len(drag.inspect(game, number)) == len(constraints) > 0


@settings(max_examples=15)
@given(mixtures(40))
def test_play_is_perfect_at_every_history(game):
    solution = drag.solve(game, method="lp", crosscheck=False)
    table = drag.regrets(game, solution.attacker, solution.defender, solution.belief)
    assert not (table[["attacker_regret", "defender_regret", "belief_error"]] > 1e-6).any(axis=None)


@settings(max_examples=8)
@given(mixtures(15))
def test_openspiel_finds_the_same_value_in_the_export(tmp_path_factory, game):
    pyspiel = pytest.importorskip("pyspiel")
    from open_spiel.python.algorithms.sequence_form_lp import solve_zero_sum_game

    drag.export(game, path := tmp_path_factory.mktemp("efg") / "game.efg")
    value = solve_zero_sum_game(pyspiel.load_efg_game(path.read_text()))[0]
    assert value == pytest.approx(drag.solve(game, method="lp").value, abs=1e-5)


@pytest.mark.parametrize("name", VARIANTS)
def test_bounds_reach_the_values_of_a_separate_implementation(name):
    found, value = drag.solve(variant(name), method="bounds"), VARIANTS[name][2]
    assert found.converged and found.lower - 1e-8 <= value <= found.upper + 1e-8


@given(mixtures())
def test_bounds_hold_the_value_and_are_earned_on_any_mixture(game):
    value = drag.solve(game, method="lp", crosscheck=False, off_path="uniform").value
    found = drag.solve(game, method="bounds")
    secured, conceded = earned(found)
    assert found.converged
    assert np.diff([found.lower, secured, value, conceded, found.upper]).min() > -1e-7


@pytest.mark.parametrize("name", ["blind", "search", "types", "discounted"])
def test_no_deadline_is_the_limit_of_long_ones(name):
    endless, long = (drag.solve(variant(name, horizon=t), gap=1e-4) for t in (math.inf, 40))
    assert endless.value == pytest.approx(long.value, rel=2e-4)


def test_bounds_on_the_games_from_the_literature(folder):
    assert drag.solve(Matching().replace(horizon=4), method="bounds").value == pytest.approx(
        43 / 28
    )
    found = drag.solve(game := Bidding(horizon=12), gap=1e-4)
    assert found.value == pytest.approx(game.k * (game.m - game.k) / 2, abs=1e-3)
    found.save("saved.json")
    assert drag.load_solution("saved.json", game=Bidding).attacker().equals(found.attacker())


def test_play_that_never_ends_is_drawn_from_its_opening():
    found = drag.solve(Matching().replace(horizon=math.inf, discount=0.3), gap=1e-2)
    assert set(found.likeliest_plays()["outcome"]) == {"out of time"}
    assert plots.tree(found).get_xticks().max() == 6
    plt.close("all")


def test_simulated_plays_earn_the_value(solution):
    payoffs = solution.simulate(2000)["payoff"]
    assert abs(payoffs.mean() - solution.value) < 4 * payoffs.sem()


def test_a_saved_solution_holds_its_keys(folder):
    drag.solve(game := mixed(), method="lp").save("saved.json")
    loaded, histories = drag.load_solution("saved.json"), all_histories(game)
    assert loaded.game == game
    assert answers(loaded, histories) == answers(drag.solve(game, method="lp"), histories)


@settings(max_examples=15)
@given(st.one_of(mixtures(60), st.sampled_from([Smuggling(), Bidding(horizon=1)])))
def test_baselines_are_exploited_as_on_the_tree(game):
    table = drag.compare(drag.solve(game, method="lp", crosscheck=False)).set_index("strategy")
    for name, strategy in drag.baselines(game).items():
        response = drag.best_response(game, **{table["player"][name]: strategy})
        assert table["best_response"][name] == pytest.approx(response.value, abs=1e-9)


@pytest.mark.parametrize(
    ("game", "missing", "message"),
    [
        (variant("search"), "HPSP-A", "no plan if that is a decoy"),
        (variant("types"), "TO-D", 'under type "both", no allocation supplies decoys alone'),
        (Matching(), "TC-D", "only the random baselines"),
    ],
)
def test_a_baseline_with_no_meaning_is_left_out_aloud(game, missing, message):
    with pytest.warns(drag.DragWarning, match=message):
        assert missing not in drag.baselines(game)


def swept(game, **axes):
    with ThreadPoolExecutor(1) as threads:
        return drag.sweep(game, executor=threads, method="lp", **axes)


def test_any_key_can_be_swept_resumed_and_drawn(folder):
    axes = {"sight": [0, 1], "lookouts": [{}, {"m": 1}], "output": "table.csv"}
    table = swept(game := mixed(), **axes)
    assert table["lookouts"].tolist() == ["{}", '{"m": 1}'] * 2
    assert table["value"][1] == pytest.approx(drag.solve(game.replace(sight=0), method="lp").value)
    assert swept(game, **axes).equals(table)
    with pytest.raises(drag.InputError, match="something other than this study"):
        swept(game, **axes | {"lookouts": [{}, {"m": 0.5}]})
    with pytest.raises(drag.InputError, match='Did you mean "sight"'):
        swept(game, site=[1])
    assert plots.sweep(table).get_xlabel() == "sight"


def test_a_custom_game_is_swept_over_its_own_attributes():
    table = swept(Bidding(), k=[1, 2], horizon=[0, 1])
    assert list(table)[:3] == ["horizon", "k", "value"]
    assert table.query("k == 1")["value"].tolist() == pytest.approx([2 / 3, 5 / 6])


def test_the_command_sweeps_any_key(folder, capsys):
    drag.save_game(mixed(horizon=1), "game.toml")
    vary = ["--vary", "sight=0:1:0.5", "--vary", "decoys_end=true,false"]
    assert main(["sweep", "game.toml", "--workers", "1", *vary]) == 0
    assert capsys.readouterr().out.count("False") == 3
    assert main(["sweep", "game.toml", "--vary", "sight=half"]) == 2


@pytest.mark.parametrize("plot", [plots.equilibrium, plots.history, plots.tree])
def test_pictures_name_the_types(solution, plot):
    figure = np.ravel(plot(solution))[0].figure
    labels = " ".join(text.get_text() for text in figure.findobj(plt.Text))
    plt.close("all")
    assert all(name in labels for name in solution.type_values.index) and "asset" not in labels


def test_the_bars_show_the_allocations_behind_the_signals():
    solution = drag.solve(variant("blind"), method="lp")
    bars = [bar for bar in plots.allocations(solution, 1).patches if bar.get_x() < 0]
    plt.close("all")
    assert [bar.get_height() for bar in bars] == pytest.approx([0, 1])


def test_a_custom_game_has_no_routes_to_draw():
    with pytest.raises(drag.InputError, match="has no map"):
        plots.game_map(Matching())


def played(monkeypatch, capsys, game, side, typed, **options):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(typed) + "\n"))
    drag.play(drag.solve(game, method="lp"), side, seed=0, **options)
    return " ".join(capsys.readouterr().out.split())


def test_play_hides_from_the_attacker_what_it_cannot_see(monkeypatch, capsys):
    game = drag.Game(
        grid="0S1", prior=[0.5, 0.5], threat=8, horizon=4, sight=0, decoys_end=False, discount=0.5
    )
    out = played(monkeypatch, capsys, game, "attacker", ["left", "right", "right"], asset=1)
    during, _, after = out.partition("The true asset was 1.")
    assert "allocated" not in during and during.count("went unseen") == 3
    assert "a decoy, so play goes on" in during
    assert "allocations were 1, 1, 1" in after and "payoff: 0.750" in after


def test_a_custom_game_can_be_played(monkeypatch, capsys):
    out = played(monkeypatch, capsys, Bidding(horizon=1), "defender", ["0", "0"], asset="low")
    assert "the type is low" in out and "The Defender chose 0" in out and "Time is up" in out
