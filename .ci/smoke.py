"""One real use of each dependency, for floors.py. Those of the readers are in tests/io."""

import importlib
import math
import pkgutil
from fractions import Fraction

import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main

VALUE = -16.676
GAME = drag.load("paper").replace(horizon=6)


@pytest.fixture(scope="module")
def solution():
    return drag.solve(GAME)


def test_every_module_loads():
    for module in pkgutil.walk_packages(drag.__path__, "dragpyomo."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)


def test_the_lps(solution):
    assert solution.method == "lp" and solution.value == pytest.approx(VALUE, abs=1e-3)
    assert drag.solve_model(drag.defender_lp(GAME)).value == pytest.approx(solution.value)
    assert drag.compare(solution)["exact"].all()
    assert solution.sensitivities()["slope"].any()


@pytest.mark.parametrize("horizon", [6, math.inf])
def test_the_bounds_method(horizon, tmp_path):
    solution = drag.solve(GAME.replace(horizon=horizon), method="bounds", gap=1e-2)
    solution.save(tmp_path / "saved.json")
    assert drag.verify(drag.load_solution(tmp_path / "saved.json")).gap < 1.01e-2
    assert solution.sensitivities()["slope"].any()
    response = drag.best_response(solution.game, defender=lambda history, asset: asset)
    assert response.value == pytest.approx(-20.6)


def test_exact_fractions():
    solution = drag.solve(GAME, exact=True)
    assert float(solution.exact_value) == pytest.approx(VALUE, abs=1e-3)
    assert solution.exact_defender().loc["0", "0"] == Fraction(65, 92)


def test_symbolic_rows():
    lp = drag.SymbolicLP(GAME.replace(horizon=2), numbers=False)
    assert str(lp.row("18c", "2", "0")) == "Eq(z[2, 0, 0] + z[2, 0, 1], b0[0])"
    assert main(["equations", "18d"]) == 0


@pytest.mark.parametrize("name", ["play.png", "play.pdf", "play.svg"])
def test_a_picture(name, tmp_path):
    assert main(["plot", "paper", "--horizon", "6", "--output", str(tmp_path / name)]) == 0
    assert (tmp_path / name).stat().st_size > 5_000


def test_the_report(solution, tmp_path):
    drag.write_report(solution, tmp_path / "report.html")
    assert "Verified" in (tmp_path / "report.html").read_text("utf-8")


def test_the_command_and_a_game_file(tmp_path, capsys):
    drag.save_game(GAME, tmp_path / "game.toml")
    assert main(["solve", str(tmp_path / "game.toml")]) == 0
    assert str(VALUE) in capsys.readouterr().out


def test_local_workers(tmp_path):
    table = drag.sweep(GAME, horizon=[6, 7], workers=2, output=tmp_path / "sweep.csv")
    assert table["value"].tolist() == pytest.approx([VALUE] * 2, abs=1e-3)
    sites = drag.place(GAME, "0", [0, 3], workers=1)
    assert set(sites["status"]) == {"best", "worse"}


def test_a_dask_cluster():
    from distributed import LocalCluster

    options = {"processes": False, "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, host="127.0.0.1", **options) as cluster:
        table = drag.sweep(GAME, horizon=[6], scheduler=cluster.scheduler_address)
    assert table["value"].tolist() == pytest.approx([VALUE], abs=1e-3)


def test_the_learning_environment():
    from pettingzoo.test import parallel_api_test

    parallel_api_test(drag.parallel_env(GAME), num_cycles=20)
