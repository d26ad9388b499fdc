"""Files that invite a misreading are read rightly, or with a warning that names the doubt."""

import unicodedata

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dragpyomo as drag
from dragpyomo.support.files import composed

ROWS = "1 2 2\n2 3 3\n2 4 5\n"
CSV = "from,to,length\n" + ROWS.replace(" ", ",")
FORK = "1>2:2 2>3:3 2>4:5"
TNTP = (
    "~\tinit_node\tterm_node\tcapacity\tfree_flow_time\tb\t;\n"
    "\t1\t2\t900\t2\t0.15\t;\n\t2\t3\t800\t3\t0.15\t;\n\t2\t4\t700\t5\t0.15\t;\n"
)


def with_column(header, cell):
    return CSV.replace("\n", f",{cell}\n").replace(f"length,{cell}", f"length,{header}")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", with_column("is_oneway", "yes")),
        ("a.csv", with_column("isDirected", "true")),
        ("a.tntp", TNTP.replace("800", "")),
        ("a.tntp", TNTP.replace("3\t0.15\t;", "3\t0.15\t; ~ the bridge; shut at night")),
    ],
)
def test_read_rightly(load_map, arcs, name, text):
    assert arcs(load_map(name, text)) == FORK


@pytest.mark.parametrize(
    ("name", "text", "keys", "message"),
    [
        ("a.csv", with_column("ONEWAY_CODE", "2"), {}, 'its column "ONEWAY_CODE"'),
        ("a.csv", with_column("dir_flag", "1"), {}, 'its column "dir_flag"'),
        ("a.txt", "# Directed graph: roads\n" + ROWS, {}, "calls itself directed"),
        ("a.txt", "% asym posweighted\n" + ROWS, {}, "calls itself directed"),
        ("a.csv", CSV + "02,4,1\n", {}, '"2" and "02"'),
        ("a.csv", CSV + "1.23457E+11,4,1\n", {}, "may have rounded long ids"),
        ("a.tntp", TNTP.replace("800\t", ""), {}, "line 3 has 4 cells, where most have 5"),
        ("a.csv", CSV, {"sheet": '"roads"'}, 'no use for "sheet"'),
        ("a.tntp", TNTP, {"columns": '{ direction = "b" }'}, 'no use for "columns.direction"'),
    ],
)
def test_warned_of(load_map, name, text, keys, message):
    with pytest.warns(drag.DragWarning, match=message):
        load_map(name, text, **keys)


@pytest.mark.parametrize("text", ["Node X Y ;\n1 0 0 ;\n", "Origin 1\n 2 : 100.0; 3 : 50.0;\n"])
def test_tntps_other_files_are_no_networks(load_map, text):
    with pytest.raises(drag.InputError, match=r"Give the _net\.tntp file"):
        load_map("a.tntp", text)


def test_one_way_marks_on_an_undirected_graph(load_map):
    graph = nx.Graph([(1, 3, {"oneway": True}), (1, 4, {"oneway": False})])
    with pytest.warns(drag.DragWarning, match="some are marked oneway"):
        load_map("a.graphml", "\n".join(nx.generate_graphml(graph)))


@given(st.lists(st.floats(0, 1e9), min_size=2, max_size=2), st.text(max_size=5))
def test_an_edge_list_as_networkx_writes_it(load_map, tmp_path, weights, name):
    graph = nx.Graph([(1, 3, {"weight": weights[0]}), (1, 4, {"name": name, "weight": weights[1]})])
    nx.write_edgelist(graph, tmp_path / "a.edgelist")
    assert [edge.weight for edge in load_map("a.edgelist").edges] == weights


def test_an_edge_lists_dicts_are_never_run(load_map):
    with pytest.raises(drag.InputError, match="line 2: this is not two nodes and a dict"):
        load_map("a.edgelist", "1 3 {'weight': 1}\n1 4 {'weight': len('a')}\n")


def test_long_text_is_composed_in_pieces():
    text = "Tôt ở Sài Gòn, 서울\n" * 50
    assert composed(unicodedata.normalize("NFD", text)) == text
    # Sorting all these accents at once would take many minutes.
    assert len(composed("x" + "\u0315\u0301" * 200_000)) == 400_001
