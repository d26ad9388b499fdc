"""The files that a game file names: its network, and its table of nodes."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.game.graph import Point
from dragpyomo.game.locating import read_map_position
from dragpyomo.io.networks.formats.choice import read_network, read_node_file
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.support.extras import has_extra
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import Checklist


def read_linked_files(
    folder: Path, settings: Mapping[str, Any], checklist: Checklist
) -> Network | None:
    """What those files hold, or None if there are none. Their faults go on the checklist."""
    has_node_file = isinstance(settings.get("coordinates"), str)
    if "network" not in settings and not has_node_file:
        return None
    if (options := checklist.check("network", Options.of, settings)) is None:
        return None
    if has_node_file:
        options = replace(options, node_file=_beside(folder, settings["coordinates"]))
    if "network" in settings:
        path = checklist.check("network", _beside, folder, settings["network"])
        network = checklist.check("network", read_network, path, options) if path else None
    else:
        network = Network([], False)
    if path := options.node_file:
        nodes = network.all_nodes() if network else []
        nodes = nodes or _nodes_in(settings.get("edges"))
        points = checklist.check("coordinates", read_node_file, path, options, nodes)
        if network and points:
            network.place(points)
    return network and replace(network, crs=options.crs or network.crs)


def with_network(
    fields: dict[str, Any], network: Network | None, checklist: Checklist
) -> dict[str, Any]:
    """The arguments of `Game`. The game file's own keys overrule the network's."""
    if isinstance(fields.get("coordinates"), str):
        fields = {key: value for key, value in fields.items() if key != "coordinates"}
        if network and isinstance(fields.get("nodes"), list):
            fields["nodes"] = [*network.nodes, *fields["nodes"]]
    if network is None:
        return fields
    if network.crs and "coordinates" not in fields:
        for key in ("start", "assets"):
            sites = fields.get(key)
            placed = checklist.check(key, on_the_map, sites, network.coordinates, network.crs)
            fields[key] = placed or sites
    # The reader has followed the key directed already, and may have split two-way edges.
    return network.fields() | fields | ({"directed": network.directed} if network.edges else {})


def on_the_map(sites: Any, coordinates: Mapping[str, Point], crs: str) -> Any:
    """The sites, with each latitude and longitude made ready for a projected map."""
    if isinstance(sites, list):
        return [on_the_map(site, coordinates, crs) for site in sites]
    if not isinstance(sites, dict) or not has_extra("geo"):
        return sites
    if "lat" not in sites:
        return {name: on_the_map(site, coordinates, crs) for name, site in sites.items()}
    from dragpyomo.io.networks.road_layers.projection import unprojected

    degrees = unprojected(coordinates, crs)
    return replace(read_map_position(sites), map_in_degrees=degrees) if degrees else sites


def _nodes_in(edges: object) -> list[str]:
    """The nodes in a game file's own list of edges, which is yet to be checked."""
    tables = [edge for edge in edges if isinstance(edge, dict)] if isinstance(edges, list) else []
    return list({str(edge[end]): None for edge in tables for end in ("from", "to") if end in edge})


def _beside(folder: Path, name: object) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{excerpt(name)} is not a path. Give one in quotes.")
    return folder / name.replace("\\", "/")
