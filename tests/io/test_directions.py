"""Which ways a table's rows may be travelled, and at what weight and risk."""

import json
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dragpyomo as drag

RING = [(1, 2), (2, 3), (3, 4), (4, 1)]
CORNERS = {1: [10, 50], 2: [10.001, 50], 3: [10.001, 50.001], 4: [10, 50.001]}
KEYS = {"start": 1, "assets": [3, 4], "prior": [0.5, 0.5], "threat": 20, "horizon": 3}
PGROUTING = "id,source,target,cost,reverse_cost\n1,1,2,4,4\n2,2,3,5,-1\n3,3,4,2,6\n4,4,1,3,3\n"


def denied(heading, **when):
    return {"access_type": "denied", "when": {"heading": heading, "during": None, **when}}


def ways_round(game):
    """For each side of the ring: > forwards, < backwards, = both ways, x neither."""
    pairs = {(int(u), int(v)) for u, v, *_ in game.edges}
    pairs |= set() if game.directed else {(v, u) for u, v in pairs}
    return "".join("x><="[((u, v) in pairs) + 2 * ((v, u) in pairs)] for u, v in RING)


@pytest.fixture(params=["csv", "xlsx", "geojson", "frame"])
def load_ring(request, load_map, tmp_path):
    """Loads the ring with these columns, from each kind of container."""

    def load(columns):
        frame = pd.DataFrame(RING, columns=["from", "to"]).assign(weight=1, **columns)
        if request.param == "frame":
            return drag.Game.from_pandas(frame, **KEYS)
        if request.param == "csv":
            return load_map("roads.csv", frame.to_csv(index=False))
        if request.param == "xlsx":
            book = openpyxl.Workbook()
            book.active.append(list(frame))
            for row in frame.itertuples(index=False):
                book.active.append(
                    [json.dumps(c) if isinstance(c, list | dict) else c for c in row]
                )
            book.save(tmp_path / "roads.xlsx")
            return load_map("roads.xlsx")
        pytest.importorskip("pyogrio")
        features = [
            {
                "type": "Feature",
                "properties": {header: cells[side] for header, cells in columns.items()},
                "geometry": {"type": "LineString", "coordinates": [CORNERS[u], CORNERS[v]]},
            }
            for side, (u, v) in enumerate(RING)
        ]
        layer = {"type": "FeatureCollection", "features": features}
        return load_map("roads.geojson", json.dumps(layer))

    return load


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"other_tags": ['"oneway"=>"yes"', '"lanes"=>"2","oneway"=>"-1"', None, None]}, "><=="),
        ({"tags": [{"oneway": "yes"}, {"junction": "roundabout"}, {"oneway": "no"}, {}]}, ">>=="),
        ({"junction": ["roundabout"] * 3 + [None], "oneway": [None, "no", "-1", None]}, ">=<="),
        ({"highway": ["motorway", "motorway_link", "primary", "motorway"]}, ">==>"),
        ({"ONEWAY": ["FT", "TF", None, "N"]}, "><=x"),
        ({"ONEWAY": ["Y", "TF", None, "N"]}, "><=="),
        ({"FLOW_CD": ["FT", "TF", "B", None]}, "><=="),
        ({"traffic": ["one-way", "One way", "two-way", None]}, ">>=="),
        ({"DIR_TRAVEL": ["F", "T", "B", "B"]}, "><=="),
        ({"fclass": ["primary"] * 4, "oneway": ["F", "T", "F", "F"]}, "><>>"),
        ({"length_unit": ["FT"] * 4, "grade": ["B", "B", "N", "F"]}, "===="),
        ({"access_restrictions": [[denied("backward")], [denied("forward")], None, []]}, "><=="),
        (
            {
                "access_restrictions": [
                    [denied("backward", mode=["bicycle"])],
                    [denied("backward", during="Mo-Fr 07:00-09:00")],
                    [denied("backward", mode=["bus", "motor_vehicle"])],
                    [
                        denied("backward"),
                        denied("backward", mode=["foot"]) | {"access_type": "allowed"},
                    ],
                ]
            },
            "==>>",
        ),
    ],
)
def test_directions_hold_in_any_container(load_ring, columns, expected):
    assert ways_round(load_ring(columns)) == expected


def test_overtures_rules_as_parquet_and_duckdb_give_them():
    cells = [
        np.array([denied("backward", mode=np.array(["hgv"])), denied("forward")]),
        "[{'access_type': denied, 'when': {'during': NULL, 'heading': backward, 'mode': NULL}}]",
        [denied("forward"), denied("backward")],
        None,
    ]
    frame = pd.DataFrame(RING, columns=["u", "v"]).assign(access_restrictions=cells)
    with pytest.warns(drag.DragWarning, match="closes 1 road both ways, first at row 2"):
        assert ways_round(drag.Game.from_pandas(frame, **KEYS)) == "<>x="


def test_the_ends_of_a_closed_road_stay_nodes(load_map, arcs):
    game = load_map("roads.csv", "from,to,weight,code\n1,3,2,FT\n4,1,2,TF\n1,9,2,N\n")
    assert (arcs(game), game.nodes) == ("1>3:2 1>4:2", ("1", "3", "4", "9"))


def test_a_stray_code_is_refused_and_a_rival_column_pointed_out(load_map):
    with pytest.raises(drag.InputError, match='line 4, code: "X" does not tell'):
        load_map("roads.csv", "from,to,code\n1,3,FT\n4,1,TF\n1,9,X\n")
    with pytest.warns(drag.DragWarning, match='"oneway", though "code" differs'):
        load_map("roads.csv", "from,to,oneway,code\n1,3,yes,FT\n1,4,no,TF\n")


def test_one_odd_tag_does_not_cost_the_other_one_way_streets(load_map):
    rows = "".join(f"{n},{n + 1},primary,yes\n" for n in range(1, 12))
    with pytest.warns(drag.DragWarning, match='line 13, oneway: "yes;no" does not tell'):
        game = load_map("roads.csv", f"u,v,highway,oneway\n{rows}12,1,primary,yes;no\n")
    assert len(game.edges) == 13


def test_a_reverse_cost_weighs_the_way_back(load_map, arcs):
    expected = "1>2:4 1>4:3 2>1:4 2>3:5 3>4:2 4>1:3 4>3:6"
    assert arcs(load_map("ways.csv", PGROUTING)) == expected
    renamed = PGROUTING.replace("reverse_cost", "back")
    assert arcs(load_map("ways.csv", renamed, columns='{ reverse_weight = "back" }')) == expected


def test_costs_tell_the_open_ways_whatever_the_weight(load_map, arcs):
    text = "source,target,length,cost,reverse_cost,oneway\n1,3,7,2,-2,YES\n4,1,8,-3,5,REVERSED\n"
    text += "3,4,9,-1,-1,UNKNOWN\n"
    assert arcs(load_map("ways.csv", text)) == "1>3:7 1>4:8"
    assert arcs(load_map("ways.csv", columns='{ weight = "cost" }')) == "1>3:2 1>4:5"
    with pytest.raises(drag.InputError, match="line 3, reverse_cost"):
        load_map("ways.csv", PGROUTING.replace("-1", "none"))


def test_directed_overrules_the_reverse_cost_aloud(load_map, arcs):
    with pytest.warns(drag.DragWarning, match='overrules the column "reverse_cost" in 3 of'):
        assert arcs(load_map("ways.csv", PGROUTING, directed="true")) == "1>2:4 2>3:5 3>4:2 4>1:3"


@pytest.mark.parametrize("keys", [{}, {"directed": "false"}])
def test_a_failed_move_stays_put_in_either_direction(load_map, keys):
    text = "from;to;weight;p;name\n1;2;1;0,8;a\n2;3;1;25%;b\n2;4;1;;c\n"
    game = load_map("attack.csv", text, columns='{ success = "p" }', **keys)
    there = game.history().after("2", "3")
    assert game.history().legal_moves[0].outcomes == (("2", 0.8), ("1", 0.2))
    assert [move.outcomes for move in there.legal_moves] == [
        (("1", 0.8), ("2", 0.2)),
        (("3", 0.25), ("2", 0.75)),
        (("4", 1.0),),
    ]
    assert "".join(game.streets) == "aabbcc"


def test_chances_are_checked_and_read_only_on_request(load_map):
    with pytest.raises(drag.InputError, match="line 3, success"):
        load_map("a.csv", "u,v,cost,success\n1,3,1,0\n1,4,1,80\n", columns="{ success = 4 }")
    with pytest.warns(drag.DragWarning, match='columns = { success = "success" }'):
        assert not any(edge.outcomes for edge in load_map("a.csv").edges)
    with warnings.catch_warnings(action="error"):
        load_map("a.csv", "u,v,cost,success\n1,3,1,0.5\n1,4,1,1\n", columns="{ success = 4 }")


def test_chances_in_graphml_follow_the_nodes_labels(load_map):
    nodes = "".join(f'<node id="n{n}"><data key="label">{n}</data></node>' for n in (1, 3, 4))
    text = f"""<graphml><key id="p"/><key id="label"/><graph edgedefault="directed">{nodes}
    <edge source="n1" target="n3"><data key="p">0.5</data></edge><edge source="n1" target="n4"/>
    </graph></graphml>"""
    game = load_map("a.graphml", text, columns='{ success = "p" }')
    assert [edge.outcomes for edge in game.edges] == [(("3", 0.5), ("1", 0.5)), None]
