"""Edge and node tables, in text, workbooks and archives."""

import bz2
import gzip
import io
import lzma
import warnings
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dragpyomo as drag

CSV = "from,to,length\n1,2,2\n2,3,3.5\n2,4,5\n"
FORK = "1>2:2 2>3:3.5 2>4:5"
POINTS = {"1": (0, 0), "2": (1, 0), "3": (2, 1), "4": (2, -1)}
NODES = "1,0,0\n2,1,0\n3,2,1\n4,2,-1\n"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "#from to length lanes\n1 2 2 7\n2 3 3.5 7\n2 4 5 7\n",
        "% from to length\n1\t2\t2\n% closed in winter, 2024\n2\t3\t3.5\n2\t4\t5\n",
        "# Roads from A to B\n" * 80 + "# Columns: from to length\n1 2 2\n2 3 3.5\n2 4 5\n",
        '# A stray " mark\n' + CSV + '# and "another\n',
        "# " + CSV,
        "#,from,to,length\n1,1,2,2\n2,2,3,3.5\n3,2,4,5\n",
        "#\tfrom\tto\tlength\n1\t2\t2\n2\t3\t3.5\n2\t4\t5\n",
        "# from to length\n1 2 2 7\n2 3 3.5 7\n2 4 5 7\n",
        "Roads from A to B\nfrom to length\n1 2 2\n2 3 3,5\n2 4 5\n",
        "from\t\tto\tlength\n1\t2\t\t2\n\t2\t3\t3.5\n2\t\t4\t\t5\n",
        "from,to,length,\n1,2,2,old\n2,3,3.5,\n2,4,5,new\n",
        "from,to,length\n1,2,2,1\n2,3,3.5,1\n2,4,5,1\n",
        "FromNodeId,ToNodeId,ＬＥＮＧＴＨ\n1,2,2\n2,3,3.5\n2,4,5\n1,4,Inf\n",
        "# Roads from A to B\n1;2;2\n2;3;3,5\n2;4;5\n",
        "Roads\n1, 2, 2\n2, 3, 3.5\n2, 4, 5\n",
        "1 2 2,0\n2 3 3,5\n2 4 5,0\n",
        "\t1\t2\t2\n\t2\t\t3\t3.5\n2\t4\t5\n",
        "Road survey\n1\t2\t２\n2\t3\t３．５\n2\t4\t5\n",
    ],
    ids=range(18),
)
def test_the_shapes_of_a_table(load_map, arcs, text):
    assert arcs(load_map("roads.txt", text, directed="true")) == FORK


@pytest.mark.parametrize("delimiter", ["\t", "\t\t", ",", ", ", ";"])
def test_names_may_hold_spaces_in_a_table_with_no_header(load_map, delimiter):
    text = "1,Gate 2,2\nGate 2,3,3.5\nGate 2,4,5\n".replace(",", delimiter)
    assert load_map("a.txt", text).nodes == ("1", "Gate 2", "3", "4")


def test_a_name_may_begin_with_a_comments_mark(load_map, arcs):
    with warnings.catch_warnings(action="error"):
        game = load_map("a.csv", CSV.replace("2,", "#2,"), directed="true")
    assert arcs(game) == "#2>3:3.5 #2>4:5 1>#2:2"
    with pytest.warns(drag.DragWarning, match='line 5 begins with "#1", and was read as data'):
        load_map("a.csv", CSV + "#1,4,1\n")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("7 1 2 2\n8 2 3 3.5\n9 2 4 5\n", "{ from = 2, to = 3, weight = 4 }"),
        ("from to length\n1 1 2 2\n2 2 3 3.5\n3 2 4 5\n", "{ from = 2, to = 3, weight = 4 }"),
        ("-- from to length\n1 2 2\n2 3 3.5\n2 4 5\n", "{ from = 1, to = 2, weight = 3 }"),
        ("von,nach,km\n1,2,2\n2,3,3.5\n2,4,5\n", "{ from = 1, to = 2, weight = 3 }"),
    ],
)
def test_columns_in_doubt_are_refused_until_they_are_counted_off(load_map, arcs, text, columns):
    with pytest.raises(drag.InputError, match=r"columns = \{"):
        load_map("a.txt", text)
    assert arcs(load_map("a.txt", directed="true", columns=columns)) == FORK


def test_unquoted_decimal_commas_are_not_taken_for_a_column(load_map):
    with pytest.raises(drag.InputError, match="line 2: 4 cells under 3 headers"):
        load_map("a.csv", "from,to,length\n1,2,2,5\n2,3,3,5\n2,4,5,0\n")


@pytest.mark.parametrize(
    ("header", "both", "forward"),
    [
        ("directed", "0", "1"),
        ("directed", "FALSE", "TRUE"),
        ("oneway", "", "yes"),
        ("ONEWAY", "B", "F"),
        ("Type", "Undirected", "Directed"),
        ("two_way", "yes", "no"),
        ("direction", "two-way", "One way"),
    ],
)
def test_directions_hold_row_by_row(load_map, arcs, header, both, forward):
    text = f"from,to,length,{header}\n1,2,2,{both}\n2,3,3.5,{forward}\n2,4,5,{forward}\n"
    assert arcs(load_map("a.csv", text)) == "1>2:2 2>1:2 2>3:3.5 2>4:5"
    rules = {"start": 1, "assets": [3, 4], "prior": [0.5, 0.5], "threat": 20, "horizon": 3}
    assert drag.Game.from_pandas(pd.read_csv(io.StringIO(text)), **rules) == load_map("a.csv")
    with pytest.warns(drag.DragWarning, match=f'overrules the column "{header}" in 1 of the 3'):
        assert arcs(load_map("a.csv", directed="true")) == FORK
    with pytest.warns(drag.DragWarning, match="in 2 of the 3"):
        assert not load_map("a.csv", directed="false").directed


def test_two_rows_for_a_two_way_street_make_one_street(load_map, arcs):
    text = "u,v,length,oneway\n1,2,2,False\n2,1,2,False\n2,3,3.5,True\n4,2,5,-1\n"
    assert arcs(load_map("a.csv", text)) == "1>2:2 2>1:2 2>3:3.5 2>4:5"
    assert len(load_map("a.csv", directed="false").edges) == 3
    uphill = text.replace("2,1,2,", "2,1,7,")
    assert arcs(load_map("a.csv", uphill)) == "1>2:2 2>1:7 2>3:3.5 2>4:5"
    # Here other two-way streets have one row, so these rows are two streets.
    assert arcs(load_map("a.csv", uphill + "3,4,1,False\n")).startswith("1>2:2 1>2:7 2>1:2 2>1:7")


def test_a_direction_in_doubt_is_refused_until_the_key_is_set(load_map, arcs):
    text = "from,to,length,oneway,type\n1,2,2,T,b\n2,3,3.5,F,b\n2,4,5,T,b\n"
    with pytest.raises(drag.InputError, match=r"line 2, oneway: .* directed = true"):
        load_map("a.csv", text)
    assert arcs(load_map("a.csv", directed="true")) == FORK
    assert load_map("a.csv", text.replace("oneway", "toll")) == load_map("a.csv", CSV)


@pytest.mark.parametrize(("encoding", "name"), [("gbk", "北门"), ("shift_jis", "東門")])
def test_a_key_names_the_encoding(load_map, encoding, name):
    content = CSV.replace("2,", f"{name},").encode(encoding)
    assert name in load_map("a.csv", content, encoding=f'"{encoding}"').nodes
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises(Exception, match='encoding = "gbk"'),
    ):
        load_map("a.csv")
    with pytest.raises(drag.InputError, match='"rot13" is unknown'):
        load_map("a.csv", encoding='"rot13"')


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (NODES, {}),
        ("osmid,x,y\n" + NODES, {}),
        ("NodeID Xcoord Ycoord\n" + NODES.replace(",", " "), {}),
        ("# id lon lat\n" + NODES.replace(",", "\t"), {}),
        ("id,name,x,y\na,1,0,0\nb,2,1,0\nc,3,2,1\nd,4,2,-1\n", {}),
        ("nr,ost,nord\n" + NODES, {"columns": '{ node = "nr", x = "ost", y = "nord" }'}),
        ("0 0 1\n0 1 2\n1 2 3\n-1 2 4\n", {"columns": "{ node = 3, x = 2, y = 1 }"}),
    ],
    ids=range(7),
)
def test_tables_of_nodes(load_map, tmp_path, text, keys):
    (tmp_path / "nodes.txt").write_text(text)
    game = load_map("a.csv", CSV, coordinates='"nodes.txt"', **keys)
    assert game.coordinates == POINTS and len(game.nodes) == 4


def test_nodes_with_no_coordinates_are_pointed_out(load_map, tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y\n" + NODES.replace("2,-1", ","))
    with pytest.warns(drag.DragWarning, match='lacks "4"'):
        assert len(load_map("a.csv", CSV, coordinates='"nodes.csv"').coordinates) == 3


EDGE_ROWS = [["Roads"], [], [None, "From", "To", "Length"]] + [
    [None, *row] for row in [[1.0, 2, 2], [2, "3", "3,5"], [2, 4, 5]]
]


def test_a_workbook_with_edges_and_nodes(load_map, arcs):
    nodes = [["id", "x", "y"], *([int(node), *point] for node, point in POINTS.items())]
    content = workbook(notes=[["Surveyed in May"]], nodes=nodes, roads=EDGE_ROWS)
    game = load_map("a.xlsx", content, directed="true")
    assert arcs(game) == FORK and game.coordinates == POINTS
    assert load_map("a.csv", CSV, coordinates='"a.xlsx"').coordinates == POINTS


def test_a_choice_of_sheets_is_left_to_the_user(load_map):
    other = [["u", "v", "cost"], [1, 3, 1.234], [1, 4, "=1+1"]]
    with pytest.raises(drag.InputError, match=r'"old", "new" .* sheet = '):
        load_map("a.xlsx", workbook(old=EDGE_ROWS, new=other))
    assert len(load_map("a.xlsx", sheet='"old"').edges) == 3
    with pytest.raises(drag.InputError, match=r'sheet "new"\), row 3, weight: it is missing'):
        load_map("a.xlsx", sheet='"new"')


@pytest.mark.parametrize(
    ("name", "pack"),
    [
        ("a.csv.gz", gzip.compress),
        ("a.csv.bz2", bz2.compress),
        ("a.csv.xz", lzma.compress),
        (
            "a.zip",
            lambda data: zipped({"../up/a.csv": data, "README.txt": "", "__MACOSX/._a.csv": ""}),
        ),
    ],
)
def test_compressed_files_are_limited_once_unpacked(load_map, arcs, monkeypatch, name, pack):
    assert arcs(load_map(name, pack(CSV.encode()), directed="true")) == FORK
    with pytest.raises(drag.InputError, match="Cannot unpack"):
        load_map(name, pack(CSV.encode())[:-9])
    monkeypatch.setattr("dragpyomo.io.networks.formats.archives.MEGABYTE", 100)
    with pytest.raises(drag.LimitError, match="unpacks to more than 64 MB"):
        load_map(name, pack(CSV.encode() + b"\n" * 6_400))


def test_one_zip_may_hold_both_the_links_and_the_nodes(load_map):
    content = zipped({"town/link.csv": CSV, "town/node.csv": "node_id,x,y\n" + NODES})
    with pytest.warns(drag.DragWarning, match='nodes are from "node.csv"'):
        assert load_map("a.zip", content, coordinates='"a.zip"').coordinates == POINTS
    with pytest.raises(drag.InputError, match=r'Did you mean "link\.csv"'):
        load_map("a.zip", layer='"links.csv"')


def test_formulas_that_were_never_computed_are_pointed_out(load_map):
    rows = [["u", "v", "cost", "oneway"], [1, 3, 1, "=TRUE()"], [1, 4, 1, False]]
    with pytest.warns(drag.DragWarning, match="may never have been computed"):
        load_map("a.xlsx", workbook(roads=rows))


def test_a_workbook_with_too_many_rows_is_refused_unparsed(load_map, monkeypatch):
    monkeypatch.setattr("dragpyomo.support.limits.MAX_EDGES", 3)
    monkeypatch.setattr(openpyxl, "load_workbook", None)
    with pytest.raises(drag.LimitError, match="more than 3 rows"):
        load_map("a.xlsx", workbook(roads=EDGE_ROWS))


def test_a_workbook_is_limited_once_unpacked(load_map, monkeypatch):
    monkeypatch.setattr("dragpyomo.io.networks.formats.archives.MEGABYTE", 10)
    with pytest.raises(drag.LimitError, match="unpacks to more than 256 MB"):
        load_map("a.xlsx", workbook(roads=EDGE_ROWS))


@given(
    rows=st.lists(
        st.tuples(*[st.integers(1, 6)] * 2, st.integers(0, 99), st.booleans()), max_size=8
    ),
    order=st.permutations(range(4)),
    delimiter=st.sampled_from([",", ";", "\t", "\t\t", " ", "|", ", "]),
    mark=st.sampled_from(["", "#", "# ", "% "]),
)
def test_a_table_gives_exactly_the_routes_written(load_map, rows, order, delimiter, mark):
    rows = [(1, 3, 1, True), (1, 4, 1, True), *rows]
    lines = [("source", "target", "cost", "directed"), *rows]
    text = mark + "\n".join(delimiter.join(str(line[i]) for i in order) for line in lines)
    written = {row[:3] for row in rows} | {(b, a, w) for a, b, w, one_way in rows if not one_way}
    game = load_map("a.txt", text)
    assert {(int(a), int(b), w) for a, b, w, _ in game.edges} == written and game.directed


@pytest.mark.parametrize("name", ["a.xlsx", "a.csv.gz", "a.zip"])
@given(at=st.floats(0, 1), patch=st.binary(min_size=1, max_size=4))
def test_a_damaged_binary_file_gives_a_game_or_a_drag_error(load_map, name, at, patch):
    content = bytearray(BINARY[name])
    first = int(at * len(content))
    content[first : first + len(patch)] = patch
    try:
        assert len(load_map(name, bytes(content)).edges) == 3
    except drag.DragError as error:
        assert name.removesuffix(".gz") in str(error)


BINARY = {
    "a.xlsx": workbook(roads=EDGE_ROWS),
    "a.csv.gz": gzip.compress(CSV.encode(), mtime=0),
    "a.zip": zipped({"a.csv": CSV}),
}
