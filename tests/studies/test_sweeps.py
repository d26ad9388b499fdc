import csv
import json
import math
import multiprocessing
import shutil
import socket
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import pandas as pd
import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.solving.solution import equilibrium_of
from dragpyomo.studies.sweeps import sweep as sweeps
from dragpyomo.support import workers
from support import ROOT, awkward, fatal_at_m, tiny


@pytest.fixture
def here():
    with ThreadPoolExecutor(1) as executor:
        yield {"executor": executor, "method": "bounds"}


@pytest.fixture
def solved(monkeypatch):
    """The games that get solved in this process."""
    games, solve = [], sweeps.solve_game
    monkeypatch.setattr(sweeps, "solve_game", lambda g, how: games.append(g) or solve(g, how))
    return games


def test_each_row_is_its_games_solution():
    table = drag.sweep(tiny(), prior=[0.25, [1, 0]], threat=[[5, 30]], start=["s", "m"], workers=2)
    assert table["prior_a"].tolist() == [0.25, 0.25, 1, 1]
    for row in table.itertuples():
        game = tiny(prior=[row.prior_a, row.prior_b], threat=[5, 30], start=row.start)
        deception = drag.value_of_deception(game)
        assert row.lower <= row.value <= row.upper
        assert (row.value, row.value_of_deception) == pytest.approx(
            (deception.value, deception.ratio)
        )


def test_a_rerun_solves_only_what_is_missing(folder, here, solved):
    whole = drag.sweep(tiny(), horizon=range(4), output="out.csv", **here)
    lines = (folder / "out.csv").read_text().splitlines(keepends=True)
    (folder / "out.csv").write_text("".join(lines[:3]) + lines[3][:25])
    solved.clear()
    resumed = drag.sweep(tiny(), horizon=range(4), output="out.csv", **here)
    assert [game.horizon for game in solved] == [2, 3]
    assert resumed.drop(columns="seconds").equals(whole.drop(columns="seconds"))
    assert pd.read_csv("out.csv")["value"].tolist() == pytest.approx(whole["value"].tolist())


def test_rows_are_saved_as_they_finish(folder, here, monkeypatch):
    def interrupted(done, *_):
        if done:
            raise KeyboardInterrupt

    monkeypatch.setattr(sweeps, "bar", interrupted)
    with pytest.raises(KeyboardInterrupt):
        drag.sweep(tiny(), horizon=range(4), output="out.csv", **here)
    assert len(pd.read_csv("out.csv")) == 1


@pytest.mark.parametrize(
    "other",
    [{"game": tiny(threat=3)}, {"horizon": [1, 3]}, {"gap": 0.1}, {"output": "notes.csv"}],
    ids=list,
)
def test_a_file_from_another_study_is_refused_and_kept(folder, here, other):
    study = {"game": tiny(), "horizon": [1, 2], "output": "out.csv", **here}
    drag.sweep(**study)
    (folder / "notes.csv").write_text("my,notes\n")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(drag.InputError, match="other than this study"):
        drag.sweep(**study | other)
    assert before == {path: path.read_bytes() for path in folder.iterdir()}


def test_files_of_format_version_1_still_resume(folder, here, solved):
    shutil.copy(ROOT / "tests" / "stored" / "sweep-v1.csv", "out.csv")
    table = drag.sweep(tiny(), prior=[0.1, 0.9], horizon=[1, 2], output="out.csv", **here)
    assert not solved
    assert table["value"][3] == pytest.approx(drag.solve(tiny(prior=[0.9, 0.1])).value, abs=1e-5)


BOTH = {"name": "both", "worth": {"a": 1, "b": 0.5}}
EVERY_KEY = {
    "horizon": [1, math.inf],
    "sight": [0, 0.5],
    "discount": [0.5, 1],
    "slip": [0, 0.3],
    "decoys_end": [True, False],
    "backtracking": [True, False],
    "lookouts": [{}, {"m": 0}],
    "zones": [[], ["m"]],
    "types": [["a", "b"], ["a", BOTH]],
    "allocations": [["a"], ["a", {"name": "b", "gives": {"b": 0.5}, "seen_as": "a"}]],
    "assets": [["a", "b"], ["m", "a"]],
}


@pytest.mark.parametrize("key", EVERY_KEY)
def test_every_key_can_be_swept_and_resumed(key, folder, here, solved):
    table = drag.sweep(tiny(), output="out.csv", **{key: EVERY_KEY[key]}, **here)
    for row, entry in zip(table.itertuples(), EVERY_KEY[key], strict=True):
        value = drag.solve(tiny(**{key: entry}), method="bounds", gap=1e-8).value
        assert row.lower - 1e-7 <= value <= row.upper + 1e-7
    assert table[key].nunique() == 2
    assert drag.sweep(tiny(), output="out.csv", **{key: EVERY_KEY[key]}, **here).equals(table)
    assert len(solved) == 2


def test_each_game_gets_the_gap_that_solve_would_give_it(here, monkeypatch):
    solutions = []
    monkeypatch.setattr(sweeps, "value_of_deception", lambda s: solutions.append(s) or 1 / 0)
    drag.sweep(tiny(), horizon=[2, math.inf], **here)
    assert [equilibrium_of(s).summary.target_gap for s in solutions] == [1e-6, 1e-3]


def test_the_columns_follow_the_types_and_assets_of_each_game(here):
    table = drag.sweep(tiny(), assets=[["a", "b"], ["m", "a"]], **here).fillna(-1)
    assert table.filter(regex="^(prior|threat)").to_dict("list") == {
        "prior_a": [0.4, 0.6],
        "prior_b": [0.6, -1],
        "prior_m": [-1, 0.4],
        "threat_a": [10, 20],
        "threat_b": [20, -1],
        "threat_m": [-1, 10],
    }


def test_variants_change_keys_together(folder, here):
    three = {"name": "three", "types": ["a", "b", BOTH], "prior": [0.2, 0.3, 0.5]}
    alone = {"assets": ["a"], "prior": [1]}
    study = {"variants": [{}, three, alone], "threat": [7], "output": "out.csv", **here}
    table = drag.sweep(game := tiny(threat=9), **study)
    assert table["variant"].tolist() == ["{}", "three", '{"assets": ["a"], "prior": [1]}']
    assert table["prior_both"].fillna(-1).tolist() == [-1, 0.5, -1]
    values = [drag.solve(game.replace(threat=7, **keys)).value for keys in study["variants"]]
    assert table["value"].tolist() == pytest.approx(values, abs=1e-5)
    assert drag.sweep(game, **study).equals(table)
    with pytest.raises(drag.InputError, match="along with types, sweep variants"):
        drag.sweep(game, types=[three["types"]])
    with pytest.raises(drag.InputError, match='"prior" is swept by itself too'):
        drag.sweep(game, variants=[three], prior=[0.5])


def test_the_command_takes_no_deadline_and_variants(folder, capsys):
    drag.save_game(tiny(), "game.toml")
    vary = 'variants={name = "blind", sight = 0}, {assets = ["a"], prior = [1], threat = 5}'
    command = ["sweep", "game.toml", "--horizon", "1,inf", "--vary", vary, "--json"]
    assert main([*command, "--method", "bounds", "--workers", "1"]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [row["horizon"] for row in rows] == [1, 1, "inf", "inf"]
    assert rows[0]["variant"] == "blind" and rows[1]["prior_b"] is None


def test_a_failed_game_costs_its_own_row(here):
    with pytest.warns(drag.DragWarning, match="1 of 3 games failed"):
        table = drag.sweep(drag.load("paper-free"), horizon=[1, 12, 2], **here | {"method": "lp"})
    assert table["value"].isna().tolist() == [False, True, False]
    assert "game tree has" in table["error"][1]


@pytest.mark.parametrize("own_pool", [False, True])
def test_a_killed_worker_costs_its_own_row(own_pool):
    game = tiny(reward=drag.MarkovReward(fatal_at_m))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        where = {"executor": pool} if own_pool else {"workers": 2}
        table = drag.sweep(game, start=["s", "m", "a", "b"], method="bounds", **where)
    assert table["value"].isna().tolist() == [False, True, False, False]
    assert "worker died" in table["error"][1]


def test_text_cannot_become_a_formula(folder, here):
    starts = list(awkward().assets)
    for _ in ["written", "read back"]:
        assert (
            drag.sweep(awkward(), start=starts, output="o.csv", **here)["start"].tolist() == starts
        )
    with (folder / "o.csv").open(encoding="utf-8") as file:
        assert [row["start"] for row in csv.DictReader(file)] == [starts[0], "'" + starts[1]]


@pytest.mark.parametrize(
    "axes",
    [
        {},
        {"prior": [1.5]},
        {"start": ["nowhere"]},
        {"horizon": []},
        {"threat": 3},
        {"variants": [3]},
        {"variants": [{"site": 1}]},
    ],
    ids=str,
)
def test_bad_ranges_are_refused_before_any_work(folder, axes):
    with pytest.raises(drag.InputError):
        drag.sweep(tiny(), output="out.csv", **axes)
    assert not list(folder.iterdir())


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed", reason="Dask comes with the dask extra")


@pytest.fixture
def scheduler(distributed):
    import dask

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        # Each death of a worker costs seconds, and Dask would allow a task four.
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
    ):
        yield cluster.scheduler_address


def test_a_dask_cluster_needs_no_shared_disk(folder, scheduler):
    (folder / "map.csv").write_text("from,to,weight\ns,a,1\ns,b,2\n")
    (folder / "game.toml").write_text(
        'network = "map.csv"\nstart = "s"\nassets = ["a", "b"]\n'
        "prior = [0.5, 0.5]\nthreat = 9\nhorizon = 2\n"
    )
    game = drag.load("game.toml")
    for path in folder.iterdir():
        path.unlink()
    table = drag.sweep(game, prior=[0, 0.5, 1], scheduler=scheduler)
    assert table["value"].tolist() == pytest.approx([-7, -3.5, -8])


def test_a_dask_cluster_runs_every_round_of_a_placing(scheduler):
    table = drag.place(drag.load("paper"), "0", [0, 9, 3], top=1, scheduler=scheduler)
    assert table["node"].tolist() == ["3", "9", "0"]
    assert table["converged"].tolist() == [True, False, False]


def test_a_dask_client_given_as_the_executor_is_told_what_to_give(distributed, scheduler):
    with distributed.Client(scheduler, set_as_default=False) as client:
        with pytest.raises(drag.InputError, match=r"scheduler=client\.scheduler\.address"):
            drag.sweep(tiny(), horizon=[1], executor=client)
        table = drag.sweep(tiny(), horizon=[1], scheduler=client.scheduler.address)
    assert table["value"].notna().all()


def test_a_killed_dask_worker_costs_its_own_row(scheduler):
    game = tiny(reward=drag.MarkovReward(fatal_at_m))
    table = drag.sweep(game, start=["m", "s", "a", "b"], method="bounds", scheduler=scheduler)
    assert table["value"].isna().tolist() == [True, False, False, False]
    assert "worker died" in table["error"][0]


def test_a_result_that_dask_loses_for_good_is_an_error_and_no_wait():
    def lost():
        raise OSError("lost with its worker")

    for is_cancelled, kind in [(False, OSError), (True, BrokenExecutor)]:
        remote = SimpleNamespace(result=lost, cancelled=lambda known=is_cancelled: known)
        workers._relay(local := Future(), remote)
        assert isinstance(local.exception(timeout=0), kind)


def test_a_scheduler_that_does_not_answer(distributed, monkeypatch):
    monkeypatch.setattr("dragpyomo.support.workers._CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(drag.InputError, match="No Dask scheduler answers"):
            drag.sweep(tiny(), horizon=[1], scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("seconds", [0, math.inf])
def test_studies_take_every_time_limit_that_solve_does(here, seconds):
    drag.solve(tiny(), method="bounds", time_limit=seconds)
    assert drag.sweep(tiny(), threat=[5], time_limit=seconds, **here)["value"].notna().all()
    assert drag.place(tiny(), "a", ["m"], time_limit=seconds, **here)["lower"].notna().all()
