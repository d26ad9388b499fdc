"""The `network` form of a game file: a map kept in a file of its own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.files import read_composed
from dragpyomo.game.columns import ROLES
from dragpyomo.game.limits import MAX_FILE_MEGABYTES, MAX_GRAPHML_MEGABYTES
from dragpyomo.io.edge_list import read_coordinates, read_csv, read_tntp
from dragpyomo.io.movingai import read_map
from dragpyomo.text import one_of, shown


def _read_graphml(subject: str, text: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    from dragpyomo.io.graphml import read_graphml  # NetworkX is slow to load.

    return read_graphml(subject, text, settings)


_READERS = {
    ".csv": read_csv,
    ".tsv": read_csv,
    ".txt": read_csv,
    ".graphml": _read_graphml,
    ".tntp": read_tntp,
    ".map": read_map,
}


def read_network(folder: Path, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The game fields that the network named in `settings` supplies."""
    path = _beside(folder, settings["network"])
    suffix = one_of("file type", path.suffix.lower(), _READERS)
    chosen = settings.get("columns", {})
    if not (isinstance(chosen, dict) and all(isinstance(name, str) for name in chosen.values())):
        raise InputError('write columns = { from = "...", to = "...", weight = "..." }.')
    for role in chosen:
        one_of("columns", role, ROLES)
    one_of("decimal", settings.get("decimal", "."), [".", ","])
    limit = MAX_GRAPHML_MEGABYTES if suffix == ".graphml" else MAX_FILE_MEGABYTES
    fields = _READERS[suffix](path.name, read_composed(path, limit), settings)
    if "directed" in fields.keys() & settings and fields["directed"] != settings["directed"]:
        raise InputError(f"{path.name} carries its own direction. Remove the key directed.")
    return fields


def read_node_file(folder: Path, settings: Mapping[str, Any]) -> dict[str, Any]:
    path = _beside(folder, settings["coordinates"])
    decimal = one_of("decimal", settings["decimal"], [".", ","]) if "decimal" in settings else None
    points = read_coordinates(path.name, read_composed(path, MAX_FILE_MEGABYTES), decimal)
    return {"coordinates": points, "nodes": list(points)}


def _beside(folder: Path, name: object) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{shown(name)} is not a path. Give one in quotes.")
    return folder / name.replace("\\", "/")
