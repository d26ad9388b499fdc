"""What every reader is given, and what it returns."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.game.graph import Edge, Point
from dragpyomo.io.networks.tables.columns import ROLES, Chosen, axis_names, end_names
from dragpyomo.support import values
from dragpyomo.support.files import composed, read_text
from dragpyomo.support.limits import MAX_LARGE_FILE_MEGABYTES
from dragpyomo.support.text import excerpt, one_of

#: The keys of a game file that say how its other files are to be read.
READING_KEYS = ("columns", "decimal", "encoding", "sheet", "layer", "crs")


@dataclass(frozen=True)
class Options:
    """How the user asked for a network to be read. What is None is left to the reader."""

    columns: Chosen = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    layer: str | None = None
    crs: str | None = None
    directed: bool | None = None
    #: The nodes that the game names as its start and its assets.
    sites: tuple[str, ...] = ()
    #: Whether the game brings coordinates of its own.
    has_coordinates: bool = False
    #: The table of nodes that holds them, if there is one.
    node_file: Path | None = None

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "Options":
        """The options among a game file's keys."""
        keys = (key for key in READING_KEYS if key in settings and key != "columns")
        given: dict[str, Any] = {k: values.checked(k, values.as_name, settings[k]) for k in keys}
        one_of("decimal", given.get("decimal", "."), [".", ","])
        if "directed" in settings:
            given["directed"] = values.checked("directed", values.as_flag, settings["directed"])
        assets = settings.get("assets")
        assets = list(assets.values()) if isinstance(assets, dict) else assets
        sites = [settings.get("start"), *(assets if isinstance(assets, list) else ())]
        return cls(
            columns=_chosen_columns(settings.get("columns", {})),
            sites=tuple(str(site) for site in sites if isinstance(site, str | int)),
            has_coordinates="coordinates" in settings,
            **given,
        )

    @property
    def chooses_ends(self) -> bool:
        return bool(self.columns.keys() & {"from", "to"})

    def choosing(self, chosen: Chosen) -> "Options":
        return replace(self, columns={**self.columns, **chosen})

    def is_edge_header(self, row: Sequence[str]) -> bool:
        return end_names(row, self.columns) is not None

    def is_node_header(self, row: Sequence[str]) -> bool:
        return axis_names(row, self.columns) is not None

    def read_text(self, path: Path) -> str:
        remedy = 'Name its encoding, as in encoding = "gbk", or save it as UTF-8.'
        return composed(read_text(path, MAX_LARGE_FILE_MEGABYTES, self.encoding, remedy))

    def read_xml(self, path: Path) -> str:
        """The text is decoded already, so its declaration of an encoding is taken off."""
        return re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", self.read_text(path))


def _chosen_columns(chosen: object) -> Chosen:
    if not isinstance(chosen, Mapping):
        raise InputError('write columns = { from = "...", to = "...", weight = "..." }.')
    for role, column in chosen.items():
        one_of("columns", role, ROLES)
        if isinstance(column, bool) or not isinstance(column, str | int):
            raise InputError(
                f"columns: {excerpt(column)} is no column. Give its name or its number."
            )
    return chosen


@dataclass
class Network:
    """A map, with a note of how its file was read."""

    edges: list[Edge]
    directed: bool
    nodes: list[str] = field(default_factory=list)
    coordinates: dict[str, Point] = field(default_factory=dict)
    zones: list[str] = field(default_factory=list)
    #: Each edge's street name, or none at all.
    streets: list[str] = field(default_factory=list)
    #: The column that served in each role, such as {"weight": "length"}.
    columns: dict[str, str | int] = field(default_factory=dict)
    #: The weights' unit, where the file or its format tells.
    unit: str | None = None
    #: The coordinate reference system, in any form that pyproj reads.
    crs: str | None = None
    #: The sheet or the layer that was read.
    part: str | None = None
    #: Whether two-way was only the default, and the rows look like one for each direction.
    seems_directed: bool = False
    #: How drawn lines were joined into junctions, in words.
    joining: str | None = None

    def fields(self) -> dict[str, Any]:
        """The arguments of `Game` that the network supplies."""
        names = ("edges", "directed", "nodes", "coordinates", "zones", "streets")
        return {name: getattr(self, name) for name in names}

    def place(self, points: "Network") -> None:
        """Take the coordinates, and the order of the nodes, from a table of nodes."""
        self.nodes = list(dict.fromkeys([*points.nodes, *self.nodes]))
        self.coordinates, self.crs = points.coordinates, points.crs
        self.columns |= points.columns

    def all_nodes(self) -> list[str]:
        return list(dict.fromkeys([*self.nodes, *(n for edge in self.edges for n in edge[:2])]))
