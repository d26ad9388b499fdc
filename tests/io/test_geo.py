"""GIS layers and OpenStreetMap extracts."""

import bz2
import json
import math
import re
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dragpyomo as drag

REASON = "it comes with the geo extra"
geopandas = pytest.importorskip("geopandas", reason=REASON)
osmnx = pytest.importorskip("osmnx", reason=REASON)
shapely = pytest.importorskip("shapely", reason=REASON)

# On the equator, 0.001 degrees is 111.32 m east or 110.57 m north.
POINTS = {1: (3, 0), 2: (3.001, 0), 3: (3.001, 0.001), 4: (3.003, 0)}
LINES = [(1, 2), (2, 3), (2, 4)]
METRES = [111.32, 110.57, 222.64]
OSM = (
    '<?xml version="1.0" encoding="UTF-8"?><osm version="0.6">'
    + "".join(f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in POINTS.items())
    + '<node id="5" lon="3.002" lat="0"/>'
    '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="residential"/></way>'
    '<way id="2"><nd ref="3"/><nd ref="2"/><tag k="highway" v="path"/>'
    '<tag k="oneway" v="-1"/></way>'
    '<way id="3"><nd ref="2"/><nd ref="5"/><nd ref="4"/><tag k="highway" v="service"/></way>'
    '<way id="4"><nd ref="1"/><nd ref="3"/><tag k="barrier" v="fence"/></way></osm>'
)


def layer(lines=LINES, crs="EPSG:4326", **columns):
    shapes = [shapely.LineString([POINTS[node] for node in line]) for line in lines]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs=crs)


def weights(game):
    return [edge.weight for edge in game.edges]


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("a.geojson", 4326),
        ("a.gpkg", 3857),
        ("a.shp", 32631),
        ("a.shp", "+proj=utm +zone=31 +units=ft"),
    ],
)
def test_lines_are_joined_at_their_ends_and_measured_in_metres(load_map, tmp_path, name, crs):
    layer().to_crs(crs).to_file(tmp_path / name)
    with pytest.warns(drag.DragWarning, match="joined at shared end points"):
        game = load_map(name, start="{ lat = 0.0001, lon = 3.0009 }")
    assert [edge[:2] for edge in game.edges] == [("1", "2"), ("2", "3"), ("2", "4")]
    assert weights(game) == pytest.approx(METRES, rel=0.01) and game.start == "2"
    with pytest.raises(drag.InputError, match="seem swapped"):
        load_map(name, start="{ lon = 0.0001, lat = 3.0009 }")


def test_a_faithful_projection_keeps_its_own_lengths_turned_into_metres(load_map, tmp_path):
    roads = layer().to_crs("+proj=utm +zone=31 +units=ft")
    roads.to_file(tmp_path / "a.gpkg")
    assert weights(load_map("a.gpkg")) == pytest.approx((0.3048 * roads.length).tolist(), rel=1e-6)


def test_web_mercators_stretched_lengths_are_not_used(load_map, tmp_path):
    geopandas.GeoDataFrame(geometry=layer().translate(0, 60)).to_crs(3857).to_file(
        tmp_path / "a.gpkg"
    )
    assert weights(load_map("a.gpkg")) == pytest.approx([55.8, 111.41, 111.6], rel=1e-3)


def test_a_position_on_a_projected_map_is_reported_as_it_was_given(load_map, tmp_path):
    layer().to_crs(32631).to_file(tmp_path / "a.gpkg")
    with pytest.warns(drag.DragWarning, match='node "1", 11 m from lat 0.0001, lon 3'):
        load_map("a.gpkg", start="{ lat = 0.0001, lon = 3 }")
    with pytest.raises(drag.InputError, match=r"lat 1, lon 3 is off the map, 111\.1 km"):
        load_map("a.gpkg", start="{ lat = 1, lon = 3 }")


def test_a_length_in_degrees_becomes_metres(load_map):
    game = load_map("a.geojson", layer(length=[0.001, 0.001, 0.002]).to_json())
    assert weights(game) == pytest.approx(METRES, rel=1e-4)
    assert weights(load_map("a.geojson", layer(length=[1, 2, 3]).to_json())) == [1, 2, 3]


def test_a_zipped_shapefile_that_does_not_tell_its_units(load_map, tmp_path):
    (folder := tmp_path / "parts").mkdir()
    layer().to_file(folder / "roads.shp")
    (folder / "roads.prj").unlink()
    shutil.make_archive(tmp_path / "a", "zip", tmp_path, "parts")
    with pytest.raises(drag.InputError, match='crs = "EPSG:4326" if they are'):
        load_map("a.zip")
    assert weights(load_map("a.zip", crs='"EPSG:4326"')) == pytest.approx(METRES, rel=1e-4)
    assert weights(load_map("a.zip", crs='"plane"')) == pytest.approx([0.001, 0.001, 0.002])


def test_named_ends_keep_their_direction_however_the_lines_are_drawn(load_map, arcs, tmp_path):
    roads = layer([(2, 1), *LINES[1:]], init_node=[1, 2, 2], term_node=[2, 3, 4], cost=[2, 3, 5])
    game = load_map("a.geojson", roads.to_json())
    assert arcs(game) == "1>2:2 2>3:3 2>4:5"
    assert game.coordinates == {str(node): point for node, point in POINTS.items()}
    assert load_map("a.csv", roads.to_csv(), directed="true") == game


def test_a_choice_of_layers_is_left_to_the_user(load_map, tmp_path):
    layer(cost=[1, 1, 1]).to_file(tmp_path / "a.gpkg", layer="rail")
    layer(cost=[2, 2, 2]).to_file(tmp_path / "a.gpkg", layer="road")
    with pytest.raises(drag.InputError, match=r'"rail", "road" .* layer = '):
        load_map("a.gpkg")
    assert weights(load_map("a.gpkg", layer='"road"')) == [2, 2, 2]


def test_an_extract_keeps_its_streets_alone(load_map, arcs):
    game = load_map("a.osm.bz2", bz2.compress(OSM.encode()))
    assert arcs(game) == "1>2:111.2 2>1:111.2 2>3:111.2 2>4:222.39 4>2:222.39"
    assert game.coordinates["3"] == POINTS[3]
    assert len(load_map("a.osm.bz2", directed="false").edges) == 3


@pytest.mark.parametrize(
    ("old", "new", "ways"),
    [
        ('"service"', '"motorway"', "1>2 2>1 2>3 2>4"),
        ('"service"/>', '"motorway"/><tag k="oneway" v="no"/>', "1>2 2>1 2>3 2>4 4>2"),
        ('"service"/>', '"service"/><tag k="junction" v="roundabout"/>', "1>2 2>1 2>3 2>4"),
        ('<way id="3"', '<way id="3" action="delete"', "1>2 2>1 2>3"),
        ('<way id="3"', '<way id="3" visible="false"', "1>2 2>1 2>3"),
        ('<nd ref="4"/>', '<nd ref="9"/><nd ref="4"/>', "1>2 2>1 2>3 2>5 5>2"),
        ('<tag k="barrier"', '<nd ref="9"/><tag k="barrier"', "1>2 2>1 2>3 2>4 4>2"),
    ],
)
def test_implied_deleted_and_clipped_parts_of_an_extract(load_map, arcs, old, new, ways):
    game = load_map("a.osm", OSM.replace(old, new), assets="[2, 3]")
    assert re.sub(r":\S+", "", arcs(game)) == ways


def test_a_road_with_named_ends_counts_though_it_is_not_drawn(load_map, arcs):
    roads = layer(u=[1, 2, 2], v=[2, 3, 4], cost=[2, 3, 5])
    roads.loc[2, "geometry"] = None
    game = load_map("a.geojson", roads.to_json(), directed="true")
    assert arcs(game) == "1>2:2 2>3:3 2>4:5" and list(game.coordinates) == ["1", "2", "3"]


def test_names_that_look_like_dates_stay_names(load_map):
    names = ["2020/01/02", "2020/01/03", "2020/01/04"]
    roads = layer(u=["1", "1", "1"], v=names, cost=[2, 3, 5])
    assert load_map("a.geojson", roads.to_json(), assets=names[1:]).nodes == ("1", *names)


def test_osmnxs_exports_give_the_same_map(load_map, arcs, tmp_path):
    game = load_map("a.osm", OSM[: OSM.index('<way id="4"')] + "</osm>")
    graph = osmnx.graph_from_xml(tmp_path / "a.osm")
    osmnx.save_graph_geopackage(graph, tmp_path / "a.gpkg")
    osmnx.save_graphml(graph, tmp_path / "a.graphml")
    osmnx.graph_to_gdfs(graph, nodes=False).to_csv(tmp_path / "a.csv")
    twins = [load_map(name) for name in ("a.gpkg", "a.graphml", "a.csv")]
    for twin in [*twins, load_map("a.csv", coordinates='"a.gpkg"')]:
        assert (arcs(twin), twin.coordinates) == (arcs(game), game.coordinates)


LINKED = {"type": "link", "properties": {"href": "system.prj", "type": "esriwkt"}}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.osm", OSM.replace("node ", "area "), "lacks its streets' nodes"),
        ("a.osm", OSM.replace("highway", "railway"), "holds no streets"),
        ("a.osm", OSM.replace("<osm ", "<!DOCTYPE osm><osm "), "never expanded"),
        ("a.osm.pbf", "", "osmium cat"),
        ("a.gpkg", "<OGRVRTDataSource/>", "not a .gpkg file inside"),
        ("a.geojson", '{"type": "Topology"}', "not GeoJSON"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "holds no lines"),
        ("a.geojson", json.dumps({"type": "Feature", "crs": LINKED}), "nothing is downloaded"),
        (
            "a.geojson",
            layer().to_json().replace('"Feature"', '"feature"', 1),
            "feature 1: it lacks",
        ),
    ],
    ids=range(9),
)
def test_bad_files(load_map, name, content, message):
    with pytest.raises(drag.InputError, match=message):
        load_map(name, content)


@given(st.data())
def test_damaged_text_gives_a_game_or_a_drag_error(load_map, data):
    name, text = data.draw(st.sampled_from([("a.osm", OSM), ("a.geojson", layer().to_json())]))
    word = data.draw(st.sampled_from(list(re.finditer(r"[\w.]+", text))))
    scrap = data.draw(st.sampled_from(["", "0", "-1", "1e999", "null", "[]", "node", '"']))
    try:
        game = load_map(name, text[: word.start()] + scrap + text[word.end() :])
    except drag.DragError as error:
        assert name in str(error) or "is not a node" in str(error) or "finite" in str(error)
    else:
        assert all(0 <= weight < math.inf for weight in weights(game))


def test_without_the_extra_the_error_gives_the_command(load_map, monkeypatch):
    monkeypatch.setattr("dragpyomo.support.extras.find_spec", lambda name: None)
    with pytest.raises(drag.InputError, match=r"pip install -e '.+\[geo\]'"):
        load_map("a.osm", OSM)
