"""Files that are not plain edge lists: matrices, mixed tables, and other programs' formats."""

import gzip
import zipfile

import openpyxl
import pandas as pd
import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main

RING = "1>2:4 1>4:7 2>1:4 2>3:2 3>2:2 3>4:3 4>1:7 4>3:3"
BARE = "0,4,0,7\n4,0,2,0\n0,2,0,3\n7,0,3,0\n"
LABELLED = "town,1,2,3,4\n1,0,4,,7\n2,4,0,2,\n3,,2,0,3\n4,7,,3,0\n"
OSM = """<?xml version="1.0"?><!-- <net> --><osm version="0.6"><node id="1" lat="50" lon="10"/>
<node id="2" lat="50" lon="10.001"/><node id="3" lat="50.001" lon="10.001"/>
<node id="4" lat="50" lon="10.002"/>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="4"/><tag k="highway" v="residential"/></way>
<way id="2"><nd ref="2"/><nd ref="3"/><tag k="highway" v="residential"/></way></osm>"""


@pytest.fixture(params=["csv", "xlsx"])
def load_sheet(request, load_map, tmp_path):
    def load(text, **keys):
        if request.param == "csv":
            return load_map("map.csv", text, **keys)
        book = openpyxl.Workbook()
        for line in text.splitlines():
            book.active.append([int(c) if c.isdigit() else c or None for c in line.split(",")])
        book.save(tmp_path / "map.xlsx")
        return load_map("map.xlsx", **keys)

    return load


@pytest.fixture
def new(tmp_path, monkeypatch, capsys):
    """Runs `new` on a table, and gives its exit status and its errors."""
    monkeypatch.chdir(tmp_path)

    def run(text, *arguments):
        (tmp_path / "roads.csv").write_text(text, encoding="utf-8")
        status = main(["new", "g.toml", "--network", "roads.csv", *arguments])
        return status, " ".join(capsys.readouterr().err.split())

    return run


@pytest.mark.parametrize(
    "text",
    [
        BARE,
        LABELLED,
        f"1,2,3,4\n{BARE}",
        LABELLED.removeprefix("town"),
        "to,4,3,2,1\n1,7,inf,4,-\n2,inf,2,-,4\n3,3,-,2,inf\n4,-,3,inf,7\n",
    ],
)
def test_an_adjacency_matrix(load_sheet, arcs, text):
    with pytest.warns(drag.DragWarning, match="adjacency matrix of 4 nodes"):
        game = load_sheet(text)
    assert (arcs(game), game.directed) == (RING, False)


def test_an_uneven_matrix_leads_from_row_to_column(load_sheet, arcs):
    half, sites = ",start,end,b\nstart,,2,5\nend,,,1\nb,0,,\n", {"start": '"start"'}
    sites["assets"] = '["end", "b"]'
    assert arcs(load_sheet(half, **sites)) == "end>b:1 start>b:5 start>end:2"
    assert len(arcs(load_sheet(half, directed="false", **sites)).split()) == 6
    with pytest.raises(drag.InputError, match="2, under b, weight"):
        load_sheet(half.replace("5", "-5"), **sites)


def test_a_matrix_whose_labels_differ_is_refused(load_sheet):
    with pytest.raises(drag.InputError, match='first column differ in "Cove", "Cowe"'):
        load_sheet(",Alba,Brig,Cove\nAlba,0,1,2\nBrig,1,0,3\nCowe,2,3,0\n")


def test_a_short_edge_list_is_no_matrix(load_sheet, arcs):
    assert arcs(load_sheet("1,3,4\n3,4,2\n4,1,5\n", directed="true")) == "1>3:4 3>4:2 4>1:5"
    sites = {"start": '"a"', "assets": '["b", "c"]', "directed": "true"}
    assert arcs(load_sheet("a,b,1\nb,c,2\na,c,3\n", **sites)) == "a>b:1 a>c:3 b>c:2"
    assert arcs(load_sheet("a,b\nb,a\na,c\n", **sites)) == "a>b:1 a>c:1 b>a:1"


def test_an_edge_after_a_gap_is_no_second_table(load_sheet):
    assert len(load_sheet("from,to\n1,3\n1,4\n\ngate,yard\nyard,1\n").edges) == 4


@pytest.mark.parametrize("second", ["\nid,label\n1,gate", "node,x,y\n1,0,0", "\nTolls\n1,3,9"])
def test_a_second_table_is_refused(load_sheet, second):
    with pytest.raises(drag.InputError, match=r"[45]: a second table"):
        load_sheet(f"from,to\n1,3\n1,4\n{second}\n")


@pytest.mark.parametrize(
    "text", ["a,start,1\nstart,end,2\nend,b,3", "start,end,2\na,start,1\nend,b,3"]
)
def test_an_edge_is_never_taken_for_the_header(load_sheet, arcs, text):
    game = load_sheet(text, start='"a"', assets='["end", "b"]', directed="true")
    assert arcs(game) == "a>start:1 end>b:3 start>end:2"


@pytest.mark.parametrize("header", ["from,to,weight", "A,B,weight"])
def test_new_does_not_hide_a_bad_weight(new, header):
    status, error = new(f"{header}\nS,A,4\nS,B,6\nA,B,2\nA,C,3\nB,D,5 km\nC,D,1\n")
    assert status != 0
    assert "line 6, weight" in error


@pytest.mark.parametrize(
    "text",
    [BARE, "source,target,cost,reverse_cost\n1,2,4,4\n2,3,2,2\n3,4,3,3\n4,1,7,7\n1,3,-1,-1\n"],
)
def test_what_new_writes_reads_the_same(new, arcs, text):
    assert not new(text)[0]
    assert arcs(drag.load("g.toml")) == RING


def test_mulvals_arcs_get_the_keys_that_read_them(new, load_map, arcs):
    status, error = new("2,1,-1\n3,2,-1\n4,2,-1\n")
    assert status != 0
    assert "columns = { from = 2, to = 1 } and directed = true" in error
    game = load_map("roads.csv", columns="{ from = 2, to = 1 }", directed="true")
    assert arcs(game) == "1>2:1 2>3:1 2>4:1"


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#NAME?", "#DIV/0!", "#NV", "#¡VALOR!"])
@pytest.mark.parametrize("text", ["from,to\n1,3\n1,4\n4,{}\n", "{},1,2\n1,3,2\n1,4,2\n"])
def test_a_spreadsheets_error_is_no_node(load_sheet, text, error):
    with pytest.raises(drag.InputError, match=r"(4, to|1, from): .* is a spreadsheet's error"):
        load_sheet(text.format(error))


def test_numpys_numbers_in_a_networkx_list(load_map, arcs):
    text = "1 3 {'weight': np.float64(5.0), 'oneway': np.True_, 'name': np.str_('A'), 'x': nan}\n"
    text += "1 4 {'weight': np.int64(3), 'oneway': np.False_}\n"
    game = load_map("g.edgelist", text)
    assert (arcs(game), game.streets[0]) == ("1>3:5 1>4:3 4>1:3", "A")


def test_graph_tools_hexadecimal_numbers(load_map):
    text = """<graphml><key id="w" attr.name="weight"/><key id="pos"/>
    <graph edgedefault="undirected"><node id="1"><data key="pos">0x1p+0, -0x1p+1</data></node>
    <node id="3"/><node id="4"/><edge source="1" target="3"><data key="w">0x1.8p+0</data></edge>
    <edge source="1" target="4"><data key="w">0x1p+1</data></edge></graph></graphml>"""
    game = load_map("g.xml", text)
    assert ([edge.weight for edge in game.edges], game.coordinates) == ([1.5, 2], {"1": (1, -2)})


@pytest.mark.parametrize("name", ["town.osm.xml", "town.osm.xml.gz", "town.zip"])
def test_openstreetmap_under_an_xml_suffix(load_map, tmp_path, name):
    pytest.importorskip("osmnx")
    with zipfile.ZipFile(tmp_path / "town.zip", "w") as archive:
        archive.writestr("town.osm.xml", OSM)
        archive.writestr("about.xml", "<metadata/>")
    content = {"xml": OSM, ".gz": gzip.compress(OSM.encode())}.get(name[-3:])
    game = load_map(name, content)
    assert (len(game.nodes), len({frozenset(edge[:2]) for edge in game.edges})) == (4, 3)


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("a.net.xml", "<!-- <configuration> --><net/>", "SUMO"),
        ("a.gml", "graph []", "read_gml"),
        ("a.dot", "digraph {}", "read_dot"),
        ("a.xml", "<svg/>", "neither OpenStreetMap's nor GraphML"),
        ("a.roads", "", r"\.csv, .*\.map, \.osm"),
    ],
)
def test_other_formats_get_advice(load_map, name, text, advice):
    with pytest.raises(drag.InputError, match=advice):
        load_map(name, text)


def test_the_advice_for_matsim_works(load_map, tmp_path, arcs):
    links = '<link from="1" to="3" length="2.5"/><link from="1" to="4" length="4"/>'
    with pytest.raises(drag.InputError, match=r'read_xml\(FILE, xpath=".//link", parser="etree"'):
        load_map("n.xml", f"<!DOCTYPE network><network><links>{links}</links></network>")
    table = pd.read_xml(tmp_path / "n.xml", xpath=".//link", parser="etree", dtype=str)
    assert arcs(load_map("links.csv", table.to_csv(), directed="true")) == "1>3:2.5 1>4:4"
