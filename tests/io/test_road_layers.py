"""Where the lines of a road layer meet: by their geometry, their levels and their columns."""

import json
import random
import warnings
from itertools import pairwise

import networkx as nx
import pytest

import dragpyomo as drag
from dragpyomo.io.networks.formats.choice import read_network
from dragpyomo.io.networks.network import Options

REASON = "it comes with the geo extra"
geopandas = pytest.importorskip("geopandas", reason=REASON)
shapely = pytest.importorskip("shapely", reason=REASON)
pytest.importorskip("osmnx", reason=REASON)

WEST, MIDDLE, EAST, SOUTH, NORTH = (-100, 0), (0, 0), (100, 0), (0, -100), (0, 100)
CROSS = [[WEST, MIDDLE, EAST], [SOUTH, MIDDLE, NORTH]]
ARMS = [[WEST, MIDDLE], [MIDDLE, EAST], [SOUTH, MIDDLE], [MIDDLE, NORTH]]
SQUARE = [(0, 0), (100, 0), (100, 100), (0, 100), (0, 0)]
RING = [list(side) for side in pairwise(SQUARE)]


@pytest.fixture(params=["a.geojson", "a.gpkg", "a.csv"])
def read(request, tmp_path):
    """Reads lines, given in metres, from each container. Its warnings are in `read.said`."""

    def read(lines, options=None, **columns):
        drawn = [shapely.LineString(x) if isinstance(x, list) else x for x in lines]
        roads = geopandas.GeoDataFrame({"n": 1, **columns}, range(len(lines)), geometry=drawn)
        roads = roads.set_geometry(roads.translate(500_000, 5_500_000), crs=32632)
        path = tmp_path / request.param
        path.unlink(missing_ok=True)
        if path.suffix == ".csv":
            roads.to_csv(path, index=False)
        else:
            roads.to_crs(4326 if path.suffix == ".geojson" else 32632).to_file(path)
        crs = "EPSG:32632" if path.suffix == ".csv" else None
        network, read.said = heard(path, Options(crs=crs, **options or {}))
        return network

    return read


def heard(path, options=None):
    with warnings.catch_warnings(record=True, action="always") as caught:
        network = read_network(path, options or Options())
    return network, " ".join(str(warning.message) for warning in caught)


def ways(network):
    return " ".join(f"{edge.source}>{edge.target}" for edge in network.edges)


def weights(network):
    return pytest.approx([edge.weight for edge in network.edges], rel=1e-3)


def pieces(network):
    graph = nx.Graph(edge[:2] for edge in network.edges)
    return sorted(map(len, nx.connected_components(graph)))


def test_a_new_junction_is_numbered_after_the_ends_and_shares_out_the_weight(read):
    network = read([[WEST, MIDDLE, (300, 0)], CROSS[1]], cost=[8, 6], oneway=["-1", "yes"])
    assert ways(network) == "5>1 2>5 3>5 5>4" and weights(network) == [2, 6, 3, 3]
    assert "1 junction partway" in network.joining


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([[WEST, EAST], [SOUTH, NORTH]], "1>2 3>4"),
        ([[WEST, MIDDLE, EAST], [SOUTH, NORTH]], "1>2 3>4"),
        ([[WEST, EAST], [MIDDLE, NORTH]], "1>3 3>2 3>4"),
        ([[WEST, EAST], [(50, 0.05), NORTH], [(-50, 0), SOUTH]], "1>5 5>3 3>2 3>4 5>6"),
        ([[WEST, WEST, MIDDLE, MIDDLE, EAST, EAST], CROSS[1]], "1>5 5>2 3>5 5>4"),
        ([CROSS[0], CROSS[0][::-1]], "1>2 2>1"),
        ([[WEST, *SQUARE]], "1>2 2>2"),
        ([[WEST, EAST, (100, 100), NORTH, MIDDLE]], "1>2 2>2"),
        ([SQUARE, [(100, 100), (200, 200)]], "1>2 2>1 2>3"),
    ],
    ids=["over", "one vertex", "T", "Ts", "repeats", "twice", "lollipop", "P", "ring"],
)
def test_lines_meet_at_a_shared_vertex_or_where_one_ends_on_another(read, lines, expected):
    network = read(lines)
    assert ways(network) == expected
    assert sum(e.weight for e in network.edges) == pytest.approx(
        sum(shapely.LineString(line).length for line in lines), rel=1e-3
    )


def test_a_stretch_keeps_its_name_and_shares_the_cost_back_and_the_risk(read):
    network = read(CROSS, name=["Ash", "Elm"], cost=[8, 6], reverse_cost=[4, -1])
    assert ways(network) == "1>5 5>1 5>2 2>5 3>5 5>4" and weights(network) == [4, 2, 4, 2, 3, 3]
    assert network.streets == ["Ash"] * 4 + ["Elm"] * 2
    network = read(CROSS, {"columns": {"success": "p"}, "directed": True}, p=[0.64, 0.25])
    chances = [edge.outcomes[0][1] for edge in network.edges]
    assert chances == pytest.approx([0.8, 0.8, 0.5, 0.5], rel=1e-3)


def test_a_roundabout_drawn_as_one_ring_is_one_way(read):
    lines = [SQUARE, [(100, 100), (200, 200)], [WEST, MIDDLE]]
    network = read(lines, highway=["primary"] * 3, junction=["roundabout", None, None])
    assert ways(network) == "1>2 2>1 2>3 3>2 4>1 1>4"


def test_a_ring_cut_in_two_does_not_seem_one_way(read):
    assert not read([SQUARE, [(100, 100), (200, 200)]]).seems_directed
    assert read([*CROSS, *(line[::-1] for line in CROSS)]).seems_directed


@pytest.mark.parametrize("columns", [{}, {"oneway": "no"}])
def test_the_equal_halves_of_a_ring_are_two_streets(read, columns):
    network = read([SQUARE, [(100, 100), (200, 200)]], cost=[400, 9], **columns)
    assert (len(network.edges), network.directed) == (3, False)
    assert "both ways" not in read.said


def test_a_crescent_is_not_its_street_listed_both_ways(read):
    tail = [EAST, (200, 0)]
    read([[WEST, EAST], [EAST, NORTH, WEST], tail])
    assert "both ways" not in read.said
    read([[WEST, EAST], [EAST, WEST], tail])
    assert "lists 1 of its edges both ways" in read.said


def test_a_two_way_street_drawn_once_for_each_way_is_not_doubled(read):
    lines = [[WEST, NORTH, EAST], [EAST, NORTH, WEST], [EAST, (200, 0)]]
    network = read(lines, oneway=["no", "no", "yes"])
    assert (len(network.edges), network.directed) == (3, True)


def test_near_misses_are_counted(read):
    network = read([[WEST, EAST], [(0, 0.5), NORTH], [(50, -5), (50, -100)]])
    assert pieces(network) == [2, 2, 2] and "1 loose end" in network.joining
    assert 'not joined to it: "3"' in read.said


def test_parts_that_touch_are_one_road_and_separate_ones_share_the_weight(read):
    opposed = shapely.MultiLineString([[WEST, MIDDLE], [EAST, MIDDLE]])
    network = read([opposed, [EAST, (100, 100)]], length=[140, 110])
    assert ways(network) == "1>2 2>3" and weights(network) == [140, 110]
    assert ways(read([opposed])) == "1>2 3>2"
    apart = shapely.MultiLineString([[WEST, MIDDLE], [EAST, (400, 0)]])
    assert weights(read([apart], cost=[8])) == [2, 6]


@pytest.mark.parametrize(
    ("lines", "columns", "expected"),
    [
        (ARMS, {"F_ELEV": [0, 0, 0, 1], "T_ELEV": [0, 0, 1, 0]}, [3, 3]),
        (ARMS, {"f_zlev": [None, None, None, 1], "t_zlev": [None, None, 1, None]}, [3, 3]),
        (ARMS, {"F_ELEV": [0, 1, 0, 1], "T_ELEV": [1, 0, 1, 0]}, [5]),
        (ARMS, {"layer": [0, 0, 1, 1]}, [3, 3]),
        (ARMS, {"layer": ["a", "a", "b", "b"]}, [5]),
        (ARMS, {"level": [1, 1, 2, 2]}, [5]),
        (ARMS, {"bridge": ["no", "no", "no", "yes"]}, [5]),
        (CROSS, {"tunnel": ["T", "F"]}, [2, 2]),
        (CROSS, {"layer": [0, 1], "osm_id": [7, 8]}, [5]),
        ([CROSS[0], ARMS[3]], {"layer": [1, 0]}, [2, 2]),
        ([[WEST, EAST], ARMS[3]], {"other_tags": ['"bridge"=>"yes"', None]}, [2, 2]),
        (
            [[(*p, z) for p in line] for line, z in zip(ARMS, [9, 9, 15, 15], strict=True)],
            {},
            [3, 3],
        ),
        ([[(*p, z) for p in line] for line, z in zip(CROSS, [9, 9.3], strict=True)], {}, [5]),
        ([[(*WEST, 0), (*EAST, 20)], [(*MIDDLE, 10), (*NORTH, 0)]], {}, [4]),
        ([[(*WEST, 0), (*EAST, 20)], [(*MIDDLE, 2), (*NORTH, 0)]], {}, [2, 2]),
    ],
)
def test_a_bridge_meets_the_road_it_continues_and_not_the_one_below(read, lines, columns, expected):
    assert pieces(read(lines, **columns)) == expected


def test_cross_streets_are_not_nodes(read):
    streets = [[(x, y), (x + 100, y)] for y in (0, 100) for x in (0, 100)]
    avenues = [[(x, 0), (x, 100)] for x in (0, 100, 200)]
    names = {"FROM": ["1st", "2nd"] * 2 + ["Ash"] * 3, "TO": ["2nd", "3rd"] * 2 + ["Birch"] * 3}
    assert ways(read(streets + avenues, **names)) == "1>2 2>3 4>5 5>6 1>4 2>5 3>6"
    assert "do not name its nodes" in read.said
    chosen = {"columns": {"from": "FROM", "to": "TO"}}
    assert pieces(read(streets + avenues, chosen, **names)) == [2, 3] and "far apart" in read.said


def test_numbers_that_named_other_places_are_not_used_again(read):
    assert ways(read(RING, u=[1, 3, 5, 7], v=[2, 4, 6, 8])) == "9>10 10>11 11>12 12>9"


def test_ends_that_are_mostly_blank_are_not_read(read):
    network = read(RING, **{"from": [None, "Here", None, None], "to": [None, "There", None, None]})
    assert ways(network) == "1>2 2>3 3>4 4>1" and "mostly blank" in read.said


def test_a_stray_or_blank_end_is_joined_as_drawn_and_the_rest_keep_their_names(read):
    assert ways(read(RING, u=[*"abcd"], v=[*"bcdb"])) == "a>b b>c c>d d>a"
    assert 'far apart: "b"' in read.said
    assert ways(read(RING, u=[*"abcd"], v=["b", None, "d", "a"])) == "a>b b>c c>d d>a"
    assert ways(read(RING[:3], u=[5, 6, 7], v=[6, 7, 5])) == "5>6 6>7 7>8"


def test_named_ends_are_followed_where_lines_merely_touch_or_stop_short(read):
    assert pieces(read(CROSS, u=[*"ws"], v=[*"en"])) == [2, 2] and "touch at 1 place" in read.said
    network = read([[WEST, (-4, 0)], [EAST, (4, 0)]], u=[*"wm"], v=[*"me"], cost=[1, 2])
    assert ways(network) == "w>m m>e" and not read.said


def test_blank_lengths_give_way_to_the_lines_own(read):
    for names in ({}, {"u": [*"abcd"], "v": [*"bcda"]}):
        network = read(RING, length=[None, 70, None, None], **names)
        assert weights(network) == [100] * 4 and "blank for 3 of the 4" in read.said
    with pytest.raises(drag.InputError, match="weight"):
        read(RING, cost=[1, None, 2, 3])


def test_what_is_no_street_is_left_out_and_the_rest_keep_their_numbers(read):
    lines = [[SOUTH, MIDDLE, NORTH], CROSS[0], [EAST, (200, 0)], [EAST, (100, 90), (150, 50), EAST]]
    highway = [None, "residential", "raceway", "pedestrian"]
    network = read(lines, highway=highway, other_tags=[None, None, None, '"area"=>"yes"'])
    assert ways(network) == "3>4" and list(network.coordinates) == ["3", "4"]
    assert "3 of the 4 lines" in read.said
    assert len(read(RING, HIGHWAY=["I-95", None, None, "no"]).edges) == 4


def test_random_walks_on_a_lattice_keep_their_distances(read):
    rng, lattice, walks = random.Random(1), nx.Graph(), []
    for _ in range(25):
        walks.append(walk := [(100 * rng.randrange(6), 100 * rng.randrange(6))])
        for dx, dy in rng.choices([WEST, EAST, SOUTH, NORTH], k=5):
            walk.append((walk[-1][0] + dx, walk[-1][1] + dy))
        lattice.add_edges_from(pairwise(walk), weight=100)
    ends = list(dict.fromkeys(point for walk in walks for point in (walk[0], walk[-1])))
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(edge[:3] for edge in read(walks).edges)
    right = nx.single_source_dijkstra_path_length(lattice, ends[0])
    found = nx.single_source_dijkstra_path_length(graph, "1")
    assert [found.get(str(n), -1) for n, _ in enumerate(ends, 1)] == pytest.approx(
        [right.get(end, -1) for end in ends], rel=1e-3
    )


def test_a_column_of_numbers_and_text_keeps_its_text(tmp_path):
    rows = zip([1, "1.10", "1.1"], ["1.10", "1.1", 1], pairwise([*SQUARE[:3], MIDDLE]), strict=True)
    features = [
        {"type": "Feature", "properties": {"u": u, "v": v, "cost": 1}}
        | {"geometry": {"type": "LineString", "coordinates": line}}
        for u, v, line in rows
    ]
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert ways(heard(path)[0]) == "1>1.10 1.10>1.1 1.1>1"


@pytest.mark.parametrize("encoding", ["gbk", "utf-8"])
def test_a_shapefile_that_does_not_tell_its_encoding(tmp_path, encoding):
    columns, path = {"u": ["北门"], "v": ["仓库"], "cost": [1]}, tmp_path / "a.shp"
    roads = geopandas.GeoDataFrame(columns, geometry=[shapely.LineString(ARMS[0])], crs=3857)
    roads.to_file(path, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    network, said = heard(path)
    assert ("is a guess" in said) == (encoding == "gbk") == (ways(network) != "北门>仓库")
    network, said = heard(path, Options(encoding=encoding))
    assert ways(network) == "北门>仓库" and not said


PLACES = {1: (50, 10), 2: (50, 10.001), 3: (50.001, 10.001), 4: (50, 10.002)}
TIMED_OUT = 'runtime error: Query timed out in "query" at line 3 after 26 seconds.'


def overpass_xml(*ways, remark=""):
    def way(nodes, tags):
        points = (f'<nd ref="{n}" lat="{PLACES[n][0]}" lon="{PLACES[n][1]}"/>' for n in nodes)
        tagged = (f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        return f'<way id="1">{"".join([*points, *tagged])}</way>'

    return f"<osm>{''.join(way(*each) for each in ways)}<remark>{remark}</remark></osm>"


def overpass_json(*ways, remark=""):
    elements = [
        {"type": "way", "id": 1, "nodes": nodes, "tags": tags}
        | {"geometry": [{"lat": PLACES[n][0], "lon": PLACES[n][1]} for n in nodes]}
        for nodes, tags in ways
    ]
    return json.dumps({"elements": elements, "remark": remark})


@pytest.mark.parametrize(("name", "write"), [("a.osm", overpass_xml), ("a.json", overpass_json)])
def test_overpass_answers(tmp_path, name, write):
    streets = [
        ([1, 2, 4], {"highway": "residential"}),
        ([2, 3], {"highway": "path", "name": "Elm"}),
    ]
    others = [([1, 3], {"highway": "raceway"}), ([2, 3, 4, 2], {"highway": "path", "area": "yes"})]
    (path := tmp_path / name).write_text(write(*streets, *others))
    network, said = heard(path)
    assert sorted(ways(network).split()) == ["1>2", "2>1", "2>3", "2>4", "3>2", "4>2"] and not said
    assert sorted(network.streets) == [""] * 4 + ["Elm"] * 2
    path.write_text(write(*streets, remark=TIMED_OUT))
    assert "Query timed out" in heard(path)[1]


def test_geojson_from_an_overpass_query_that_timed_out(tmp_path):
    line = {"type": "LineString", "coordinates": [[10, 50], [10.001, 50]], "remark": TIMED_OUT}
    (path := tmp_path / "a.geojson").write_text(json.dumps(line))
    assert "Query timed out" in heard(path)[1]
