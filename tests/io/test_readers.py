import codecs
import unicodedata
import warnings

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dragpyomo as drag
from dragpyomo.support import limits
from support import ALL_REWARDS, awkward, games, tiny

RULES = 'start = "007"\nassets = ["NA", "café"]\nprior = [0.5, 0.5]\nthreat = 9\nhorizon = 3\n'
EDGES = [("007", "7", 1.5), ("7", "NA", 1234.5), ("7", "café", 2)]
CSV = "from,to,weight\n007,7,1.5\n7,NA,1234.5\n7,café,2\n"
GRID = 'horizon = 4\nprior = [0.2, 0.8]\nthreat = 25\ngrid = """\n0.1\n.#.\n.S.\n"""\n'
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="length" attr.type="double"/>
<graph edgedefault="directed">
<node id="007"/><node id="7"/><node id="NA"/><node id="café"/>
<edge source="007" target="7"><data key="w">1.5</data></edge>
<edge source="7" target="NA"><data key="w">1234.5</data></edge>
<edge source="7" target="café"><data key="w">2</data></edge>
</graph></graphml>
"""
TNTP = """<NUMBER OF LINKS> 3
<END OF METADATA>

~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\t;
\t007\t7\t900\t5\t1.5\t;
\t7\tNA\t900\t6\t1234.5\t;
\t7\tcafé\t900\t7\t2\t;
"""
MAP = "type octile\nheight 2\nwidth 3\nmap\n.@.\n...\n"
MAP_RULES = RULES.replace("007", "1,1").replace("NA", "0,0").replace("café", "2,0")
SAMPLES = {".csv": CSV, ".graphml": GRAPHML, ".tntp": TNTP}
SAVINGS = {
    "utf-8": lambda text: text.encode(),
    "marked utf-8": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "unmarked utf-16": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text).encode(),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


def load(folder, content, suffix=".csv", rules=RULES):
    data = content if isinstance(content, bytes) else content.encode("utf-8", "replace")
    (folder / f"map{suffix}").write_bytes(data)
    return load_text(folder, f'network = "map{suffix}"\n{rules}')


def load_text(folder, text):
    (folder / "game.toml").write_text(text, encoding="utf-8", errors="replace")
    return drag.load(folder / "game.toml")


def edges(game):
    return [edge[:3] for edge in game.edges]


@pytest.mark.parametrize("saving", SAVINGS)
def test_text_as_people_save_it(tmp_path, saving):
    for suffix, text in SAMPLES.items():
        assert edges(load(tmp_path, SAVINGS[saving](text), suffix)) == EDGES
    (tmp_path / "saved.toml").write_bytes(SAVINGS[saving](GRID.replace("\n.", "\n    .")))
    assert drag.load(tmp_path / "saved.toml") == load_text(tmp_path, GRID)


@pytest.mark.parametrize(
    "text",
    [
        "from;to;weight\n007;7;1,5\n7;NA;1.234,5\n7;café;2\n",
        CSV.replace(",", "\t"),
        CSV.replace(",", " "),
        "sep=;\n" + CSV.replace(",", ";"),
        CSV.replace(",", " , "),
        "Roads from A to B\nExported on Monday,,\n\n" + CSV,
        CSV.replace("\n", "\n,,\n\n"),
        'Cost (km),note,TARGET,Source\n1.5,,7,007\n"1,234.5","a, b",NA,7\n2,x,café,7\n',
        CSV.replace("from,to,weight", "U,V,Time"),
        ",from,to,weight\n0,007,7,1.5\n1,7,NA,1234.5\n2,7,café,2\n",
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text):
    assert edges(load(tmp_path, text)) == EDGES


def test_the_choice_of_weight_is_said(tmp_path):
    table = "from,to,time,length\n007,NA,1,2\n007,café,3,4\n"
    with pytest.warns(drag.DragWarning, match='is "length", not "time"'):
        assert load(tmp_path, table).edges[0].weight == 2
    with warnings.catch_warnings(action="error"):
        assert load(tmp_path, table, rules=RULES + 'columns.weight = "time"').edges[0].weight == 1
    with pytest.warns(drag.DragWarning, match="Every weight is 1"):
        assert load(tmp_path, table.replace("time,length", "p,q")).edges[1].weight == 1


@pytest.mark.parametrize(
    ("suffix", "old", "new", "message"),
    [
        (".csv", "1234.5", "", "map.csv, line 3, weight: it is missing"),
        (".csv", "1234.5", "-1", "line 3, weight: -1.0 is not valid"),
        (".csv", "1234.5", "NaN", 'line 3, weight: "NaN"'),
        (".csv", "1234.5", "1234,5", "line 3: 4 cells under 3 headers"),
        (".csv", "7,NA", '7,"NA', "line 3: .* Check the quotes"),
        (".csv", "from,to", "a,b", "no from and to columns"),
        (".csv", CSV, "from;to;weight\n007;NA;1.234\n", "could be 1.234 or 1234"),
        (".csv", CSV, "", "holds no table"),
        (".graphml", "1234.5", "-1", 'line 7, edge "7" to "NA"'),
        (".graphml", '<data key="w">2</data>', "", "line 8, .* it is missing"),
        (".graphml", '<node id="7"/>', "", 'no node has id "7"'),
        (".graphml", "</graphml>", "", "line 10"),
        (".graphml", "<graphml ", '<!DOCTYPE g [<!ENTITY e "x">]><graphml ', "never expanded"),
        (".tntp", "LINKS> 3", "LINKS> 4", "declares 4 links but holds 3"),
        (".tntp", "1234.5", "-1", "line 6, free_flow_time"),
    ],
)
def test_a_fault_names_its_place_and_cause(tmp_path, suffix, old, new, message):
    with pytest.raises(drag.InputError, match=message):
        load(tmp_path, SAMPLES[suffix].replace(old, new), suffix)


def test_utf_8_with_a_stray_byte_is_not_read_as_another_encoding(tmp_path):
    with pytest.raises(drag.InputError, match="line 5: this is not readable text"):
        load(tmp_path, CSV.encode() + b"7,\xe9,1\n")


def test_an_external_entity_is_never_read(tmp_path):
    (tmp_path / "secret").write_text("2")
    doctype = f'<!DOCTYPE g [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]><graphml '
    with pytest.raises(drag.InputError, match="never expanded"):
        load(tmp_path, GRAPHML.replace("<graphml ", doctype).replace(">2<", ">&e;<"), ".graphml")


def test_graphml_from_networkx_and_osmnx(tmp_path):
    graph = nx.MultiDiGraph()
    graph.add_edges_from((a, b, {"length": str(w), "oneway": "True"}) for a, b, w in EDGES)
    graph.add_edge("7", "café", length="9")
    for k, node in enumerate(graph):
        graph.nodes[node].update(x=str(-122.3 + k), y="37.8")
    game = load(tmp_path, "\n".join(nx.generate_graphml(graph)), ".graphml")
    assert edges(game) == [*EDGES, ("7", "café", 9)] and game.directed
    assert game.coordinates["007"] == (-122.3, 37.8)


def test_graphml_from_yed(tmp_path):
    shape = (
        '<node id="n{}"><data key="g"><y:ShapeNode><y:Geometry x="10" y="{}"/>'
        "<y:NodeLabel>{}</y:NodeLabel></y:ShapeNode></data></node>"
    )
    text = (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns" '
        'xmlns:y="http://www.yworks.com/xml/graphml">'
        '<key for="node" id="g" yfiles.type="nodegraphics"/><graph edgedefault="directed">'
        + "".join(shape.format(k, 5 * k, name) for k, name in enumerate(["007", "NA", "café"]))
        + '<edge id="e0" source="n0" target="n1"/><edge id="e1" source="n0" target="n2"/>'
        "</graph></graphml>"
    )
    game = load(tmp_path, text, ".graphml")
    assert edges(game) == [("007", "NA", 1), ("007", "café", 1)]
    assert game.coordinates["café"] == (10, -10)


def test_graphml_from_gephi(tmp_path):
    text = GRAPHML.replace('"w"', '"weight"').replace('"length"', '"Weight"')
    keys = '<key attr.name="label" attr.type="string" for="node" id="label"/><graph '
    text = text.replace("<graph ", keys).replace('"directed"', '"undirected"')
    text = text.replace('<node id="007"/>', '<node id="0"><data key="label">007</data></node>')
    game = load(tmp_path, text.replace('source="007"', 'source="0"'), ".graphml")
    assert edges(game) == EDGES and not game.directed


def test_a_moving_ai_map_counts_y_from_the_top(tmp_path):
    game = load(tmp_path, MAP, ".map", MAP_RULES)
    assert set(game.nodes) == {"0,0", "2,0", "0,1", "1,1", "2,1"} and len(game.edges) == 4
    assert game.coordinates["0,0"][1] > game.coordinates["0,1"][1]


def test_coordinates_from_a_node_file(tmp_path):
    (tmp_path / "nodes.tntp").write_text("Node\tX\tY\t;\n007\t1.5\t-2\t;\n7\t0\t0\t;\n")
    game = load(tmp_path, TNTP, ".tntp", RULES + 'coordinates = "nodes.tntp"')
    assert game.coordinates == {"007": (1.5, -2), "7": (0, 0)}


def test_all_of_a_files_problems_come_at_once(tmp_path):
    with pytest.raises(drag.InputError) as error:
        load_text(tmp_path, GRID.replace("threat", "thraet").replace("0.8", "0.7, 0.1"))
    for part in ["game.toml has 3 problems", 'Did you mean "threat"?', "3 numbers for 2 assets"]:
        assert part in str(error.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRID + "edges = []", "exactly one of grid, edges and network"),
        (GRID.replace("= 4", "= “4”"), "curly quotes"),
        (GRID.replace(".#.", ".#"), "row 2: 2 cells"),
        (RULES + 'network = "gone.csv"', "Cannot read .*gone.csv"),
        ("a = " + "[" * 5000, "nests past the limit"),
        ("a" + ".a" * 5000 + " = 1", "nests past the limit"),
        (GRID.replace("= 4", "= 99999"), "from 0 to 10,000"),
        (GRID.replace(".#.", "." * (limits.MAX_NODES + 1)), "more than 1,000,000 free cells"),
    ],
    ids=range(8),
)
def test_bad_game_files(tmp_path, text, message):
    with pytest.raises(drag.DragError, match=message):
        load_text(tmp_path, text)


def test_too_many_edges_or_nodes_are_refused_before_the_map_is_built(tmp_path, monkeypatch):
    monkeypatch.setattr("dragpyomo.io.game_file.MAX_EDGES", 8)
    monkeypatch.setattr("dragpyomo.io.networks.tables.edge_list.MAX_NODES", 3)
    with pytest.raises(drag.LimitError, match="more than 8 edges"):
        drag.load("depot")
    with pytest.raises(drag.LimitError, match=r"map\.csv has more than 3 nodes"):
        load(tmp_path, CSV)


def test_a_file_past_the_size_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.toml").open("wb") as file:
        file.truncate(65 * 2**20)
    with pytest.raises(drag.LimitError, match="the limit is 64 MB"):
        drag.load(tmp_path / "big.toml")


@st.composite
def damaged(draw, text):
    """The text with a few stretches replaced, or any text at all."""
    scraps = st.sampled_from([*"\n\t ,;\"'<>[]{}=.#~@-0", "1e999", "nan", "true", "[]", "\n~ "])
    for _ in range(draw(st.integers(1, 3))):
        at, length = draw(st.integers(0, len(text))), draw(st.integers(0, 6))
        text = text[:at] + draw(scraps | st.text(max_size=3)) + text[at + length :]
    return draw(st.one_of(st.just(text), st.just(text), st.just(text), st.text()))


@pytest.mark.parametrize("kind", [*SAMPLES, ".map", "grid", "edges", "network"])
@settings(max_examples=4 * settings().max_examples)
@given(data=st.data())
def test_any_text_gives_a_game_or_a_drag_error(tmp_path, kind, data):
    depot = drag.bundled_games()["depot"].read_text()
    try:
        if kind in ("grid", "edges"):
            game = load_text(tmp_path, data.draw(damaged(GRID if kind == "grid" else depot)))
        elif kind == "network":
            game = load(tmp_path, CSV, rules=data.draw(damaged(RULES + 'columns = { to = "to" }')))
        elif kind == ".map":
            game = load(tmp_path, data.draw(damaged(MAP)), kind, MAP_RULES)
        else:
            game = load(tmp_path, data.draw(damaged(SAMPLES[kind])), kind)
    except drag.DragError as error:
        assert str(error).replace("\n", "").isprintable()
    else:
        assert game.start in game.nodes and all(edge.weight >= 0 for edge in game.edges)


@given(games(60, ALL_REWARDS))
def test_the_way_back_to_a_file_and_to_networkx(tmp_path, game):
    game = game.replace(reward=None)
    drag.save_game(game, tmp_path / "game.toml")
    assert drag.load(tmp_path / "game.toml") == game
    names = ["start", "assets", "prior", "threat", "horizon", "backtracking"]
    twin = drag.Game.from_networkx(game.to_networkx(), **{n: getattr(game, n) for n in names})
    assert twin.count_histories() == game.count_histories()
    assert drag.value_at(twin) == pytest.approx(drag.value_at(game), abs=1e-7)


def test_grids_and_awkward_names_go_back_to_a_file(tmp_path):
    for game in [awkward(), drag.load("paper-slip"), drag.load("paper").replace(start=7)]:
        drag.save_game(game, tmp_path / "game.toml")
        assert drag.load(tmp_path / "game.toml") == game
    with pytest.raises(drag.InputError, match="cannot hold a Python reward"):
        drag.save_game(tiny(reward=lambda *_: 1), tmp_path / "game.toml")


def test_a_networkx_grid_keeps_its_shape():
    fields = {"prior": [0.5, 0.5], "threat": 9, "horizon": 3}
    game = drag.Game.from_networkx(
        nx.grid_2d_graph(3, 2), start=(1, 0), assets=[(0, 1), (2, 1)], **fields
    )
    assert (game.start, game.coordinates["2,1"]) == ("1,0", (2, 1))
    assert drag.solve(game).value == pytest.approx(
        drag.value_at(drag.Game(grid="0.1\n.S.", **fields))
    )


def test_a_networkx_node_may_stand_wherever_a_nodes_name_does():
    grid = nx.grid_2d_graph(3, 2).to_directed()
    grid.edges[(1, 0), (1, 1)]["outcomes"] = {(1, 1): 0.5, (1, 0): 0.5}
    game = drag.Game.from_networkx(
        grid,
        start=(1, 0),
        assets={"fuel": (0, 1), "radar": (2, 1)},
        lookouts={(1, 1): 0.5},
        coordinates={node: (node[0], -node[1]) for node in grid},
        prior=[0.5, 0.5],
        threat=9,
        horizon=3,
    )
    assert game.asset_nodes == ("0,1", "2,1") and game.lookouts == {"1,1": 0.5}
    assert game.coordinates["2,1"] == (2, -1)
    assert drag.Edge("1,0", "1,1", 1, (("1,1", 0.5), ("1,0", 0.5))) in game.edges


def test_a_pandas_edge_list():
    fields = {"start": 1, "assets": [2, 3], "prior": [0.5, 0.5], "threat": 9, "horizon": 3}
    frame = pd.DataFrame({"Source": [1.0, 1.0], "Target": [2, 3], "km": [1.5, None]})
    with pytest.raises(drag.InputError, match="row 1, weight"):
        drag.Game.from_pandas(frame, columns={"weight": "km"}, **fields)
    game = drag.Game.from_pandas(frame.fillna(2), columns={"weight": "km"}, **fields)
    assert edges(game) == [("1", "2", 1.5), ("1", "3", 2)]
