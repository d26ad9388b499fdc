"""The formats, and the choice of a reader by a file's name."""

import re
from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.formats.archives import unpacked
from dragpyomo.io.networks.formats.delimited import read_table
from dragpyomo.io.networks.formats.other_formats import suffix_of_xml
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables.node_table import points_of
from dragpyomo.support.extras import require_extra
from dragpyomo.support.limits import MAX_FILE_MEGABYTES, MAX_LARGE_FILE_MEGABYTES
from dragpyomo.support.text import listed


class Format(NamedTuple):
    #: The module with its `read(path, options)`, which loads on demand with the libraries it needs.
    module: str
    #: The keys, and the roles under `columns`, that its reader follows. Each follows `crs`.
    follows: str
    max_megabytes: int = MAX_FILE_MEGABYTES
    needs_geo: bool = False
    #: Whether the format itself settles the edges' direction, so that `directed` cannot.
    fixes_direction: bool = False


_TABLE = "from to weight reverse_weight direction success name decimal"
_TEXT = Format("csv_file", f"{_TABLE} encoding")
_GIS = Format("gis", f"{_TABLE} encoding layer", MAX_LARGE_FILE_MEGABYTES, needs_geo=True)
FORMATS = {
    **dict.fromkeys([".csv", ".tsv", ".txt", ".edges", ".edgelist"], _TEXT),
    **dict.fromkeys([".xlsx", ".xlsm"], Format("excel", f"{_TABLE} sheet node x y")),
    **dict.fromkeys([".geojson", ".json", ".gpkg", ".shp"], _GIS),
    ".graphml": Format(
        "graphml", "weight success name encoding", MAX_LARGE_FILE_MEGABYTES, fixes_direction=True
    ),
    ".tntp": Format("tntp", "from to weight decimal encoding", fixes_direction=True),
    ".map": Format("movingai", "encoding", fixes_direction=True),
    ".osm": Format("osm", "weight direction encoding", MAX_LARGE_FILE_MEGABYTES, needs_geo=True),
}
_LIMITS = {suffix: form.max_megabytes for suffix, form in FORMATS.items()}
NETWORK_LIMITS = _LIMITS | {".xml": MAX_LARGE_FILE_MEGABYTES}


def read_network(path: Path, options: Options) -> Network:
    with unpacked(path, NETWORK_LIMITS, options.layer) as plain:
        suffix = plain.suffix.lower()
        form = FORMATS[suffix_of_xml(plain) if suffix == ".xml" else suffix]
        network: Network = _reader(form, path).read(plain, options)
    if not network.edges and form.module not in ("graphml", "movingai"):
        raise InputError(f"{path.name} holds no edges. Add a row for each.")
    if form.fixes_direction and options.directed not in (None, network.directed):
        raise InputError(f"{path.name} carries its own direction. Remove the key directed.")
    _warn_of_idle_keys(path, form, options)
    return network


def _warn_of_idle_keys(path: Path, form: Format, options: Options) -> None:
    followed = form.follows.split() + ["layer"] * (path.suffix.lower() == ".zip")
    if options.has_coordinates:
        followed += ["node", "x", "y", "decimal", "encoding"]
    given = {key: key for key in ("decimal", "encoding", "sheet", "layer") if getattr(options, key)}
    given |= {role: f"columns.{role}" for role in options.columns}
    if idle := [key for name, key in given.items() if name not in followed]:
        warn(f"The format of {path.name} has no use for {listed(idle)}. Remove that.")


def read_node_file(path: Path, options: Options, nodes: Collection[str]) -> Network:
    """The coordinates of these nodes, as a network with no edges. Any unknown suffix is text."""
    limits = {path.suffix.lower(): MAX_FILE_MEGABYTES} | _LIMITS
    with unpacked(path, limits, None, of_nodes=True) as plain:
        form = FORMATS.get(plain.suffix.lower(), _TEXT)
        if form.module in ("excel", "gis"):
            points: Network = _reader(form, path).read_nodes(plain, options, nodes)
            return points
        # TNTP node files end each line with a semicolon, and may begin with metadata.
        text = re.sub(r"(?m)[ \t];[ \t]*$|^<[A-Z ]+>.*", "", options.read_text(plain))
        if plain.suffix.lower() == ".tntp":
            text = re.sub(r"(?m);$", "", text)
    return points_of(read_table(plain.name, text, options.is_node_header), options, nodes)


def _reader(form: Format, path: Path) -> ModuleType:
    if form.needs_geo:
        require_extra(f"Reading {path.name}", "geo")
    return import_module(f"dragpyomo.io.networks.formats.{form.module}")
