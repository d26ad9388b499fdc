"""Street names follow their edges everywhere, and change nothing else."""

import math
import pickle

import networkx as nx
import pandas as pd
import pytest

import dragpyomo as drag
from dragpyomo.game.record import game_record, stored_record
from support import ROOT

RULES = {"start": 1, "assets": [3, 4], "prior": [0.5, 0.5], "threat": 20, "horizon": 2}
EDGES = [(1, 2, 2), (1, 4, math.inf), (2, 3, 3), (3, 2, 4), (2, 4, 5)]
STREETS = ["Mill Lane", "Shut Street", "Улица Илинден", '"Back" Way', None]
NAMED = {("1", "2", 2): "Mill Lane", ("2", "3", 3): "Улица Илинден", ("2", "3", 4): '"Back" Way'}


def town(**changes):
    return drag.Game(**RULES | {"edges": EDGES, "streets": STREETS} | changes)


def named(game):
    pairs = zip(game.edges, game.streets, strict=True)
    return {(*sorted(edge[:2]), edge.weight): street for edge, street in pairs if street}


def test_names_survive_copies_files_and_graphs(tmp_path):
    drag.save_game(town(), tmp_path / "town.toml")
    copies = [
        town(),
        town().replace(threat=5, zones=[2]),
        town().replace(directed=True),
        town().replace(edges=[(v, u, w) for u, v, w in reversed(EDGES)]),
        pickle.loads(pickle.dumps(town())),
        drag.load(tmp_path / "town.toml"),
        drag.Game.from_networkx(town().to_networkx(), **RULES),
        drag.Game.from_networkx(town(slip=0.1).to_networkx(), **RULES),
    ]
    assert [*map(named, copies)] == [NAMED] * len(copies)


def test_names_survive_a_renamed_node():
    game = town(coordinates={1: (0, 0), 2: (1, 0)}).replace(start={"x": 0, "y": 0, "name": "gate"})
    assert (game.edges[0].source, game.streets[0]) == ("gate", "Mill Lane")


def test_new_edges_keep_only_the_names_that_are_theirs():
    edges = [(1, 2, 9), (2, 3, 4), (2, 3, 7), (1, 4, 1)]
    assert town().replace(edges=edges).streets == ("Mill Lane", '"Back" Way', "", "")
    assert not any(town().replace(grid="0S1").streets)


def test_names_are_no_part_of_the_game(tmp_path):
    plain = town().replace(streets=None)
    assert (plain, hash(plain), plain.streets) == (town(), hash(town()), ("",) * 4)
    assert stored_record(town(streets=[""] * 5)) == game_record(plain) == game_record(town())
    first = drag.sweep(plain, threat=[5], output=tmp_path / "sweep.csv")
    resumed = drag.sweep(town(), threat=[5], output=tmp_path / "sweep.csv")
    assert resumed.seconds[0] == first.seconds[0]


def test_a_wrong_count_is_refused_and_odd_text_is_mended():
    with pytest.raises(drag.InputError, match="streets: 1 name for 5 edges"):
        town(streets=["Mill Lane"])
    game = town(streets=["a\r\nb\x1b", "", "\ud800 c", "d" * 5000, 66])
    assert game.streets == ("a b", "c", "d" * 1000, "66")


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("STREET_NAME", ["A", None], ("A", "", "")),
        ("name", [["A", "B's", "A"], "#N/A"], ("A / B's", "", "")),
        ("names", [None, {"common": {"en": "x"}, "primary": "B"}], ("", "B", "B")),
        ("other_tags", ['"name:en"=>"x"', '"name"=>"B"'], ("", "B", "B")),
    ],
)
def test_a_table_names_each_way_of_its_rows(header, cells, expected):
    frame = pd.DataFrame({"u": [1, 1], "v": [3, 4], "oneway": [True, False], header: cells})
    assert drag.Game.from_pandas(frame, **RULES).streets == expected


def test_a_column_can_be_chosen():
    frame = pd.DataFrame({"u": [1, 1], "v": [3, 4], "name": ["a", "b"], "ref": ["E65", 7]})
    assert drag.Game.from_pandas(frame, columns={"name": "ref"}, **RULES).streets == ("E65", "7")


def test_osmnxs_lists_and_blanks():
    graph = nx.MultiDiGraph([(1, 3, {"name": "['A', 'B']"}), (1, 4, {"name": math.nan})])
    assert drag.Game.from_networkx(graph, **RULES).streets == ("A / B", "")


def test_a_stored_solution_keeps_its_names():
    solution = drag.load_solution(ROOT / "tests" / "stored" / "solution-v2-streets.json")
    assert named(solution.game) == NAMED
    assert solution.value == pytest.approx(drag.solve(town()).value)


def test_names_survive_a_saved_solution(tmp_path):
    drag.solve(town()).save(tmp_path / "town.json")
    assert named(drag.load_solution(tmp_path / "town.json").game) == NAMED
