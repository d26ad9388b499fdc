"""`new --network` and `describe`."""

import json
import math
import warnings
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dragpyomo as drag
from dragpyomo.cli.main import main

TNTP = """<FIRST THRU NODE> 3
~ init_node term_node free_flow_time(min) ;
1 3 0 ;
3 2 1 ;
2 4 1 ;
3 4 9 ;
4 3 9 ;
4 5 2 ;
4 6 1 ;
7 6 1 ;
"""


def test_a_new_game_is_in_scale_with_its_map_and_solves(folder, capsys):
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9))
    rows = [f"{a},{b},250\n{b},{a},250\n" for a, b in grid.edges]
    Path('my "roads".csv').write_text("A,B,metres\n" + "".join(rows))
    Path("nodes.txt").write_text("".join(f"{n} {n // 9} {n % 9}\n" for n in grid))
    Path("games").mkdir()
    reading = ["--coordinates", "nodes.txt", "--set", "columns.weight=metres"]
    assert main(["new", "games/a.toml", "--network", 'my "roads".csv', *reading]) == 0
    said = " ".join("".join(capsys.readouterr()).split())
    assert "says directed = true" in said and "two-way" not in said
    with warnings.catch_warnings(action="error"):
        game = drag.load("games/a.toml")
    assert (game.start, game.directed, game.threat) == ("40", True, (4500, 4500))
    assert game.horizon == math.inf
    assert [nx.shortest_path_length(grid, 40, int(asset)) for asset in game.assets] == [6, 6]
    assert main(["solve", "games/a.toml"]) == 0


@given(st.lists(st.tuples(*[st.integers(1, 9)] * 2, st.integers(0, 3)), max_size=14))
def test_a_new_games_assets_are_within_reach(folder, rows):
    Path("a.csv").write_text("u,v,cost\n1,2,0\n" + "".join(f"{u},{v},{w}\n" for u, v, w in rows))
    Path("a.toml").unlink(missing_ok=True)
    assert main(["new", "a.toml", "--network", "a.csv", "--set", "directed=true"]) == 0
    game = drag.load("a.toml")
    for asset in game.assets:
        graph = game.to_networkx()
        graph.remove_nodes_from(set(game.assets) - {asset})
        assert nx.shortest_path_length(graph, game.start, asset) > 0
    assert min(game.threat) > 0


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--network a.csv", "--set KEY=VALUE"),
        ("--network a.csv --set colums.to=q", 'Did you mean "columns.to"'),
        ("--network a.csv --set columns.from=p --set columns.to=q", "No edge of the map leads"),
        ("--coordinates a.csv", "Add --network"),
    ],
)
def test_no_game_is_written_on_a_bad_map(folder, capsys, words, message):
    Path("a.csv").write_text("p,q\n1,1\n")
    assert main(["new", *words.split()]) == 2 and not Path("game.toml").exists()
    assert message in " ".join(capsys.readouterr().err.split())


def test_describe(folder, capsys):
    Path("a.tntp").write_text(TNTP)
    rules = "start = 1\nassets = [5, 7]\nprior = [0.5, 0.5]\nthreat = 9\nhorizon = 4\n"
    Path("a.toml").write_text(rules + 'network = "a.tntp"')
    assert main(["describe", "a.toml", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    expected = {"nodes": 7, "edges": 8, "one_way_edges": 6, "zero_weight_edges": 1, "unit": "min"}
    expected |= {"zones": ["1", "2"], "unreachable": ["7"], "dead_ends": ["6"], "method": "lp"}
    assert {key: facts[key] for key in expected} == expected
    assert [(a["moves"], a["distance"]) for a in facts["assets"]] == [(3, 11), (None, None)]
    assert any("No route" in warning for warning in facts["warnings"])
    assert main(["describe", "a.toml"]) == 0
    assert "no route" in (shown := capsys.readouterr()).out and "No route" in shown.err
    assert main(["describe", "paper-slip", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["method"] == "bounds"


def test_describe_counts_the_pieces_and_tells_how_lines_were_joined(folder, capsys):
    pytest.importorskip("osmnx", reason="it comes with the geo extra")
    lines = ["0 0, 200 0, 400 0", "200 -200, 200 0, 200 200", "900 0, 900 100"]
    Path("a.csv").write_text("n,wkt\n" + "".join(f'1,"LINESTRING ({line})"\n' for line in lines))
    assert main(["new", "a.toml", "--network", "a.csv"]) == 0
    capsys.readouterr()
    assert main(["describe", "a.toml", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["pieces"], facts["largest_piece_share"]) == (2, 5 / 7)
    assert main(["describe", "a.toml"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "largest holds 71.4%" in shown and facts["joining"] in shown
    assert "1 junction partway" in shown


@pytest.mark.parametrize(("decoys_end", "is_said"), [("true", False), ("false", True)])
def test_describe_tells_of_decoys_that_cannot_be_left(folder, capsys, decoys_end, is_said):
    Path("a.csv").write_text("from,to,weight\ns,a,1\ns,b,1\n")
    rules = 'start = "s"\nassets = ["a", "b"]\nprior = [0.5, 0.5]\nthreat = 9\nhorizon = 2\n'
    Path("a.toml").write_text(f'{rules}network = "a.csv"\ndirected = true\n{decoys_end = !s}')
    assert main(["describe", "a.toml"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert ("Dead ends 2, at assets" in shown) == is_said == ("Dead ends none" not in shown)
