import math
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from hypothesis import given, settings

import dragpyomo as drag
from custom_games import Bidding
from dragpyomo.solving.solve import solve_game
from dragpyomo.studies.decisions import placing
from support import diminishing, games, tiny

PAPER = drag.load("paper").replace(horizon=6)
#: The two arms are mirror images, and nothing leads to the island.
FORK = drag.Game(
    edges=[
        *[("s", "m"), ("m", "west"), ("m", "east"), ("m", "b", 3), ("b", "behind")],
        *[("west", "m"), ("east", "m"), ("behind", "b"), ("island", "m")],
    ],
    directed=True,
    start="s",
    assets={"a": "west", "b": "b"},
    prior=[0.4, 0.6],
    threat=12,
    horizon=4,
)


def place(*arguments, **more):
    with ThreadPoolExecutor(1) as threads:
        return drag.place(*arguments, executor=threads, **more).set_index("node")


def value_with(game, asset, node):
    sites = dict(zip(game.assets, game.asset_nodes, strict=True)) | {asset: node}
    return drag.solve(game.replace(assets=sites), method="bounds", gap=1e-8).value


def check_against_every_solve(game, asset, table):
    table = table.dropna(subset="lower")
    values = {node: value_with(game, asset, node) for node in table.index}
    for node, site in table.iterrows():
        assert site.lower - 1e-6 <= values[node] <= site.upper + 1e-6
    assert ((table["lower"] + table["upper"]).diff()[1:] <= 1e-9).all()
    rivals = table.query("status != 'unreachable'")
    best = max((values[node] for node in rivals.index), default=0)
    for node, status in rivals["status"].items():
        assert values[node] > best - 1e-4 if status != "worse" else values[node] < best


@pytest.fixture
def solves(monkeypatch):
    """The node of the first asset and the gap, for each solve."""
    calls = []

    def solve(game, settings):
        calls.append((game.asset_nodes[0], settings.gap))
        return solve_game(game, settings)

    monkeypatch.setattr(placing, "solve_game", solve)
    return calls


@pytest.mark.parametrize(
    "changes",
    [{}, {"horizon": math.inf}, {"sight": 0.5, "horizon": 4}, {"decoys_end": False}],
    ids=str,
)
def test_the_ranking_agrees_with_solving_every_site(changes):
    game = PAPER.replace(**changes)
    table = place(game, 0, [0, 3, 5, 9, 11], top=1, gap=1e-6)
    check_against_every_solve(game, "0", table)
    assert len(table) == 5 and table["converged"].iloc[0]


@settings(max_examples=10)
@given(games(most_histories=60))
def test_so_it_does_on_any_game(game):
    check_against_every_solve(game, "A", place(game, "A", top=1))


def test_hopeless_sites_are_solved_once_and_roughly(solves):
    table = place(PAPER, "0", top=2)
    assert len(table) == len(PAPER.nodes) - 2
    assert table["converged"][:2].all() and table["status"].iloc[0] == "best"
    assert {node for node, gap in solves if gap == 1e-6} <= set(table.index[:2])
    assert [gap for node, gap in solves if node == table.index[-1]] == [0.03]


def scripted(monkeypatch, rough, later):
    """Each site's first solve gives its `rough` bounds, and any other its `later` ones."""
    rough = dict(rough)

    def solve(game, _):
        lower, upper = rough.pop(node := game.asset_nodes[0], None) or later[node]
        return SimpleNamespace(game=game, lower=lower, upper=upper, stopped=None)

    monkeypatch.setattr(placing, "solve_game", solve)


@pytest.mark.parametrize(("top", "solved"), [(1, ["3", "0"]), (3, ["3", "0", "5"])])
def test_a_site_is_dropped_only_once_it_is_proved_not_to_be_among_the_top(monkeypatch, top, solved):
    rough = {"0": (5, 6), "3": (1, 9), "5": (3, 4), "9": (-2, 0)}
    scripted(monkeypatch, rough, {"0": (5, 5), "3": (8, 8), "5": (4, 4), "9": (0, 0)})
    table = place(PAPER, "0", rough.keys(), top=top)
    assert table.query("converged").index.tolist() == solved
    assert table["status"].to_dict() == {"3": "best", "0": "worse", "5": "worse", "9": "worse"}


def test_a_later_solve_never_loosens_a_bound(monkeypatch):
    scripted(monkeypatch, {"0": (1, 5), "3": (1, 5)}, {"0": (0, 4), "3": (2, 6)})
    table = place(PAPER, "0", [0, 3], top=1)
    assert table[["lower", "upper"]].to_numpy().tolist() == [[2, 5], [1, 4]]


@pytest.mark.parametrize("method", ["lp", "bounds"])
def test_equal_sites_are_tied(method):
    assert place(FORK, "a", ["west", "east"], method=method)["status"].tolist() == ["tied"] * 2


def test_a_wide_gap_cannot_tell_unequal_sites_apart():
    assert place(PAPER, "0", [0, 7], gap=10)["status"].tolist() == ["tied", "tied"]
    assert place(PAPER, "0", [7, 0])["status"].to_dict() == {"0": "best", "7": "worse"}


def test_odd_sites_are_set_aside_with_their_reasons():
    with pytest.warns(drag.DragWarning) as caught:
        table = place(FORK, "a", ["s", "b", "island", "west", "behind", "west"])
    assert table["status"].to_dict() == {
        "island": "unreachable",
        "behind": "unreachable",
        "west": "best",
        "s": "skipped",
        "b": "skipped",
    }
    assert table["converged"]["west"] and "here now" in table["note"]["west"]
    assert table["lower"][-2:].isna().all() and len(caught) == 2
    assert "deadline" in place(FORK.replace(horizon=1), "a", ["east"])["note"]["east"]


def test_a_site_that_shields_another_asset_says_so():
    notes = place(FORK, "a", ["m", "east"])["note"]
    assert notes.to_dict() == {"m": 'It blocks every route to "b".', "east": ""}
    assert not place(FORK.replace(decoys_end=False), "a", ["m"])["note"].any()


def test_a_zone_can_be_a_site_but_no_way_to_one():
    line = [("b", "s"), ("s", "home"), ("home", "x"), ("s", "zone"), ("zone", "y")]
    game = tiny(edges=line, directed=False, assets={"a": "home", "b": "b"}, zones=["home", "zone"])
    table = place(game, "a", ["x", "y", "zone", "home"])
    assert set(table.query("status == 'unreachable'").index) == {"x", "y"}


def test_sites_may_be_positions_or_a_set():
    assert place(PAPER, "0", [{"x": 0, "y": 0}, 0]).index.tolist() == ["0"]
    assert set(place(PAPER, "0", {3, "9"}).index) == {"3", "9"}


def test_a_reward_that_reads_the_history_takes_the_lps(solves):
    table = place(tiny(reward=diminishing), "a", ["a", "m"], top=1)
    assert len(solves) == 2 and table["converged"].all()
    assert table["lower"]["a"] == pytest.approx(drag.solve(tiny(reward=diminishing)).value)


def test_a_failed_site_costs_its_own_row():
    game = FORK.replace(horizon=math.inf, decoys_end=False, assets={"a": "west", "b": "east"})
    with pytest.warns(drag.DragWarning, match='failed for "island"'):
        table = place(game, "a", ["island", "west"])
    assert table["status"].to_dict() == {"west": "best", "island": "failed"}
    assert "cannot be sure of ending" in table["note"]["island"]


def test_a_site_that_runs_out_of_time_is_not_tried_again(solves):
    table = place(drag.load("paper-slip"), "0", [0, 1], top=1, time_limit=1e-9)
    assert len(solves) == 2 and not table["converged"].any()
    assert table["note"].str.contains("time limit").all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"among": ["wets", "nowhere"]}, r'(?s)2 problems.*Did you mean "west"'),
        ({"among": "west"}, "a list of nodes"),
        ({"among": []}, "no site to try"),
        ({"among": ["s", "b"]}, "no site to try"),
        ({"asset": "c"}, "asset.*unknown"),
        ({"top": 0}, "top"),
        ({"gap": -1}, "gap"),
        ({"game": Bidding()}, "has no map"),
        ({"game": FORK.replace(horizon=math.inf), "method": "lp"}, "deadline"),
    ],
    ids=str,
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(drag.DragError, match=message):
        place(**{"game": FORK, "asset": "a", "among": ["east"]} | arguments)


def test_threads_leave_the_warning_filters_alone():
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as threads:
        drag.place(PAPER, "0", executor=threads)
    assert warnings.filters == before


def test_an_assets_name_stands_for_its_node():
    table = place(FORK, "a", ["a", "west", "east"])
    assert set(table.index) == {"west", "east"} and "is here now" in table["note"]["west"]


def test_a_renamed_node_is_still_known_by_its_old_name():
    homes = {"a": {"x": 0, "y": 1, "name": "depot"}, "b": "b"}
    game = FORK.replace(coordinates={"west": (0, 1), "east": (2, 1)}, assets=homes)
    table = place(game.replace(threat=9), "a", ["west", "depot", "east"], method="lp")
    assert set(table.index) == {"depot", "east"} and "is here now" in table["note"]["depot"]


def test_a_latitude_and_longitude_find_a_site_on_a_projected_map(folder):
    pytest.importorskip("pyproj", reason="it comes with the geo extra")
    (folder / "roads.csv").write_text("from,to\ns,a\ns,b\ns,c\n")
    # In this zone, longitude 3 on the equator is at (500000, 0).
    (folder / "nodes.csv").write_text(
        "node,x,y\ns,500000,0\na,500111,0\nb,499889,0\nc,500000,111\n"
    )
    (folder / "game.toml").write_text(
        'network = "roads.csv"\ncoordinates = "nodes.csv"\ncrs = "EPSG:32631"\nstart = "s"\n'
        'assets = ["a", "b"]\nprior = [0.5, 0.5]\nthreat = 9\nhorizon = 2\n'
    )
    game = drag.load("game.toml").replace(horizon=1)
    table = place(game, "a", [{"lat": 0.001, "lon": 3}, {"x": 500_100, "y": 0}], method="lp")
    assert set(table.index) == {"a", "c"}
    with pytest.raises(drag.InputError, match="off the map"):
        place(game, "a", [{"lat": 1, "lon": 3}])
