"""GeoJSON, GeoPackage and Shapefile layers, through pyogrio."""

import json
import re
import shutil
import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pyogrio
import shapely

from dragpyomo.errors import DragError, InputError, warn
from dragpyomo.io.networks.formats.archives import SHAPEFILE_PARTS
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.road_layers.lines import network_of_lines
from dragpyomo.io.networks.road_layers.projection import Shapes
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.node_table import points_of
from dragpyomo.io.networks.tables.osm_tags import warn_of_remark
from dragpyomo.io.networks.tables.table import Table, cell_text
from dragpyomo.support.files import check_readable, composed
from dragpyomo.support.limits import MAX_EDGES, MAX_LARGE_FILE_MEGABYTES, check_size
from dragpyomo.support.text import excerpt, listed, one_of

_SIGNATURES = {".gpkg": b"SQLite format 3\0", ".shp": b"\0\0\x27\x0a"}
#: What shows that a GeoJSON "crs" entry points elsewhere, or to another such entry.
_NOT_A_NAME = re.compile('link|url|href|://|"crs":', re.IGNORECASE)
#: The marks in a .dbf file's header that name no code page: none, and "the system's own".
_NO_CODE_PAGE = (b"\0", b"\x57")
_NAMES_ARE_NO_DATES = {"DATE_AS_STRING": "YES"}


def read(path: Path, options: Options) -> Network:
    content = _json(path, options)
    if isinstance(content, dict):
        warn_of_remark(path.name, content.get("remark"))
        if "type" not in content and isinstance(content.get("elements"), list):
            from dragpyomo.io.networks.formats.osm import network_of_overpass

            return network_of_overpass(path.name, content["elements"], options)
    layer, table, shapes, crs = _read_layer(path, content, options, "LineString", options.layer)
    is_tntp = columns.end_names(table.headers, options.columns) == ("init_node", "term_node")
    if is_tntp and options.directed is None and not table.find("directed", "oneway"):
        warn(
            f"The lines of {path.name} are read as one-way, from init_node to term_node, as in "
            "TNTP. Set directed = false if they are two-way."
        )
        options = replace(options, directed=True)
    network = network_of_lines(table, shapes, options.crs or crs, options)
    network.part = layer
    return network


def read_nodes(path: Path, options: Options, nodes: Collection[str]) -> Network:
    _, table, shapes, crs = _read_layer(path, _json(path, options), options, "Point", None)
    table, shapes = table.subset(is_point := shapely.get_type_id(shapes) == 0), shapes[is_point]
    xs, ys = (map(cell_text, axis(shapes)) for axis in (shapely.get_x, shapely.get_y))
    table = table.with_columns({"geometry x": xs, "geometry y": ys})
    chosen = {"x": "geometry x", "y": "geometry y", **options.columns}
    return replace(points_of(table, replace(options, columns=chosen), nodes), crs=crs)


def _read_layer(
    path: Path, content: Any, options: Options, kind: str, layer: str | None
) -> tuple[str | None, Table, Shapes, str | None]:
    """The name, the attributes, the shapes and the coordinate system of the layer of this kind."""
    is_shapefile = path.suffix.lower() == ".shp"
    with TemporaryDirectory() as scratch:
        source = _checked_copy(path, content, Path(scratch))
        encoding = (
            (options.encoding or _guess_encoding(path.name, source)) if is_shapefile else None
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                is_package = path.suffix.lower() == ".gpkg"
                layer = _choose_layer(path.name, source, kind, layer) if is_package else None
                frame = pyogrio.read_dataframe(
                    source,
                    layer=layer,
                    encoding=encoding,
                    max_features=MAX_EDGES + 1,
                    on_invalid="ignore",
                    **({} if path.suffix.lower() in _SIGNATURES else _NAMES_ARE_NO_DATES),
                )
        except (DragError, MemoryError):
            raise
        except Exception as error:  # A damaged file can fail anywhere in pyogrio, in any way.
            cause = str(error).replace(str(source), path.name).partition("; It might help")[0]
            fix = "Export it again" + ', or set encoding = "..."' * is_shapefile + "."
            raise InputError(f"Cannot read {path.name}: {cause[:300].rstrip('.')}. {fix}") from None
    check_size(path.name, "features", len(frame), MAX_EDGES)
    if not hasattr(frame, "crs"):
        raise InputError(f"{path.name} holds no shapes. Export it with its geometry.")
    table = Table.of_frame(path.name, frame.drop(columns="geometry"), "feature {}".format)
    for row in table.rows.values():
        row[:] = [composed(c).strip() if type(c) is str else c for c in row]
    return layer, table, frame.geometry.to_numpy(), frame.crs.to_string() if frame.crs else None


def _choose_layer(subject: str, source: Path, kind: str, layer: str | None) -> str:
    layers = {str(name): str(shape) for name, shape in pyogrio.list_layers(source)}
    if layer is not None:
        return one_of("layer", layer, layers)
    fitting = [name for name, shape in layers.items() if kind in shape]
    fitting = fitting or [name for name, shape in layers.items() if shape == "Unknown"]
    if not fitting:
        raise InputError(f"{subject} has no layer of {kind}s, only {listed(layers)}. Export one.")
    if len(fitting) > 1:
        fix = 'Set layer = "..." to choose.' if kind == "LineString" else "Keep one of points."
        raise InputError(f"Any of the layers {listed(fitting)} of {subject} could be meant. {fix}")
    return fitting[0]


def _guess_encoding(subject: str, source: Path) -> str | None:
    """The encoding of a shapefile that states none. None leaves it to GDAL."""
    declared, table = source.with_suffix(".cpg"), source.with_suffix(".dbf").read_bytes()
    if (declared.exists() and declared.read_bytes().strip()) or table[29:30] not in _NO_CODE_PAGE:
        return None
    start = int.from_bytes(table[8:10], "little")
    headers = (table[at : at + 11].partition(b"\0")[0] for at in range(32, start - 32, 32))
    try:
        b" ".join([*headers, table[start:]]).decode("utf-8")
    except UnicodeDecodeError:
        warn(
            f"{subject} has no .cpg file to give its encoding, so Latin-1 is a guess. If names "
            'look garbled, set it, as in encoding = "gbk".'
        )
        return "ISO-8859-1"
    return "UTF-8"


def _checked_copy(path: Path, content: Any, folder: Path) -> Path:
    """GDAL goes by a file's content, and some content makes it fetch a URL. It sees none such."""
    suffix = path.suffix.lower()
    if suffix not in _SIGNATURES:
        copy = folder / "map.geojson"
        copy.write_text(json.dumps(_geojson(path, content)), encoding="ascii")
        return copy
    with path.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[suffix]):
            raise InputError(f"{path.name} is not a {suffix} file inside. Export it again.")
    # While a GIS has a GeoPackage open, its latest edits are in a file beside it.
    for part in SHAPEFILE_PARTS if suffix == ".shp" else [".gpkg", ".gpkg-wal"]:
        others = [path.with_suffix(part), path.with_suffix(part.upper())]
        spellings = [path] if part == suffix else others
        if found := next((file for file in spellings if file.exists()), None):
            check_readable(found, MAX_LARGE_FILE_MEGABYTES)
            shutil.copyfile(found, folder / f"map{part}")
        elif part in (".shx", ".dbf"):
            raise InputError(
                f"{path.name} lacks its {part} file. Keep a shapefile's parts together."
            )
    return folder / f"map{suffix}"


def _json(path: Path, options: Options) -> Any:
    """What a JSON file holds. The other formats give None."""
    if path.suffix.lower() in _SIGNATURES:
        return None

    def without_links(entries: dict[str, Any]) -> dict[str, Any]:
        for crs in (value for key, value in entries.items() if key.lower() == "crs"):
            if isinstance(crs, dict) and _NOT_A_NAME.search(json.dumps(crs)):
                if code := re.search(r"epsg\W+(?:0\W+)?(\d+)", json.dumps(crs), re.I):
                    crs.clear()
                    crs |= {"type": "name", "properties": {"name": f"EPSG:{code[1]}"}}
                    continue
                raise InputError(
                    f"{path.name} links to its coordinate system, and nothing is downloaded. "
                    'Remove its "crs" entry, and set crs = "EPSG:..." in the game file.'
                )
        return entries

    text = options.read_text(path)
    check_size(path.name, "features", text.count('"Feature"'), MAX_EDGES)
    try:
        return json.loads(text, object_hook=without_links)
    except DragError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name} is not valid JSON: {error}. Export it again.") from None


def _geojson(path: Path, content: Any) -> dict[str, Any]:
    kind = content.get("type") if isinstance(content, dict) else None
    if kind not in ("FeatureCollection", "Feature", "MultiLineString", "LineString"):
        raise InputError(
            f"{path.name} is not GeoJSON: its type is {excerpt(kind)}. Export it again."
        )
    features = content["features"] if isinstance(content.get("features"), list) else []
    # GDAL would pass over these in silence.
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":
            raise InputError(
                f'{path.name}, feature {number}: it lacks "type": "Feature". Add that.'
            )
    _keep_text([p for feature in features if isinstance(p := feature.get("properties"), dict)])
    return {"type": kind, **content}


def _keep_text(rows: list[dict[str, Any]]) -> None:
    """Make text of each column that has some, or ids too long for a float.

    pyogrio parses a mixed column as JSON, which would turn the name "1.10" into 1.1.
    """
    texts = {
        key
        for row in rows
        for key, value in row.items()
        if isinstance(value, str) or (isinstance(value, int) and abs(value) > 2**53)
    }
    for row in rows:
        for key in texts.intersection(row):
            if not isinstance(value := row[key], str | None):
                is_nested = isinstance(value, list | dict)
                row[key] = json.dumps(value, ensure_ascii=False) if is_nested else cell_text(value)
