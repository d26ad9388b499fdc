"""`new`: a commented game file to start from, on a made-up map or on the user's own."""

import math
import os
import re
import textwrap
import warnings
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

import tomli_w

from dragpyomo.cli.screen import say
from dragpyomo.errors import DragWarning, InputError, warn
from dragpyomo.game.graph import Graph, build_graph
from dragpyomo.game.routes import propose_sites, shortest_lengths
from dragpyomo.io.linked_files import read_linked_files
from dragpyomo.io.networks.network import READING_KEYS, Network
from dragpyomo.io.networks.tables.columns import NO_ENDS, ROLES
from dragpyomo.support.files import check_writable, write_text
from dragpyomo.support.text import command_line, counted, excerpt, figure, one_of, printable
from dragpyomo.support.values import Checklist

#: The threat, in trips to an asset. Much less, and the Attacker would not care which is true.
_THREAT_IN_TRIPS = 3
_SETTABLE = [
    *(key for key in READING_KEYS if key != "columns"),
    *(f"columns.{role}" for role in ROLES),
    "directed",
]
_HOW_TO_SET = "\nTo set a key here, add --set KEY=VALUE, as in --set columns.weight=minutes."


def new(options: Namespace) -> None:
    if os.path.lexists(options.file):
        raise InputError(f"{options.file} exists already. Choose another name, or delete it.")
    check_writable(options.file)
    if options.network is not None:
        text = _game_on_network(Path(options.file).parent, _settings(options))
    elif options.coordinates or options.set:
        raise InputError("--coordinates and --set say how to read a network. Add --network FILE.")
    else:
        text = Path(__file__).with_name("starter.toml").read_text(encoding="utf-8")
    write_text(options.file, text)
    say(f"Wrote {options.file}. Edit it, then run: dragpyomo solve {command_line(options.file)}")


def _settings(options: Namespace) -> dict[str, Any]:
    """The keys that the arguments stand for."""
    settings: dict[str, Any] = {"network": options.network, "columns": {}}
    if options.coordinates:
        settings["coordinates"] = options.coordinates
    for key, _, value in (pair.partition("=") for pair in options.set or ()):
        table, _, role = one_of("--set", key, _SETTABLE).partition(".")
        if role:
            settings[table][role] = int(value) if value.isdecimal() and len(value) < 5 else value
        elif key == "directed":
            settings[key] = one_of("--set directed", value, ["true", "false"]) == "true"
        else:
            settings[key] = value
    return settings


def _game_on_network(folder: Path, settings: dict[str, Any]) -> str:
    network = _read(settings)
    graph = _graph_of(network, settings["network"])
    start, assets = propose_sites(graph)
    moves = max(graph.fewest_moves(start, assets)[asset] for asset in assets)
    lengths = shortest_lengths(graph, start, assets)
    trip = fmean(lengths[asset] for asset in assets)
    scale = trip or fmean(edge.weight for edge in graph.edges) or 1
    unit = f" {network.unit}" if network.unit else ""
    entries = [
        *_reading_entries(folder, settings, network),
        (
            f"These are only proposals: put in your own nodes.{_by_position(network, start)}",
            "start",
            start,
        ),
        ("", "assets", assets),
        ("The chance that each asset is the true one.", "prior", [1 / len(assets)] * len(assets)),
        (
            "The Defender's loss if the true asset is reached, in the weights' unit. "
            f"A shortest route to an asset weighs about {figure(trip, 3)}{unit}.",
            "threat",
            float(f"{_THREAT_IN_TRIPS * scale:.2g}"),
        ),
        (
            "No deadline. For one, give the last stage: "
            f"the farthest asset is {counted(moves, 'move')} away.",
            "horizon",
            math.inf,
        ),
    ]
    heading = (
        f"# A DRAG game on a map of {len(graph.nodes):,} nodes and {len(graph.edges):,} edges.\n"
        "# See what was read with: dragpyomo describe THIS_FILE\n"
        "# Solve it with:          dragpyomo solve THIS_FILE\n"
    )
    return heading + "".join(_line(*entry) for entry in entries)


def _read(settings: dict[str, Any]) -> Network:
    """The network. What the game file will settle needs no warning."""
    network, problems, notes = _reading(settings)
    chooses_ends = settings["columns"].keys() & {"from", "to"}
    if any(NO_ENDS in problem for problem in problems) and not chooses_ends:
        # Transport models call the ends A and B. That is too vague to assume, but fine to propose.
        columns = {"from": "A", "to": "B", **settings["columns"]}
        second_try = _reading(settings | {"columns": columns})
        if not any(re.search('has no column "[AB]"', problem) for problem in second_try[1]):
            settings["columns"], (network, problems, notes) = columns, second_try
    if network and network.seems_directed and not problems:
        settings["directed"] = True
        network, problems, notes = _reading(settings)
        say("The edges seem to be one-way, so the game file says directed = true.")
    if problems or network is None:
        text = "\n".join(map(printable, problems[:20]))
        raise InputError(text + _HOW_TO_SET * (" = " in text))
    for note in dict.fromkeys(notes):
        warn(note)
    return network


def _reading(settings: dict[str, Any]) -> tuple[Network | None, list[str], list[str]]:
    """The network, with its faults and its warnings."""
    checklist = Checklist()
    with warnings.catch_warnings(record=True, action="always") as caught:
        network = read_linked_files(Path(), settings, checklist)
    return network, checklist.problems, [str(warning.message) for warning in caught]


def _graph_of(network: Network, subject: str) -> Graph:
    checklist = Checklist()
    with warnings.catch_warnings(action="ignore", category=DragWarning):
        graph = build_graph(
            checklist, network.edges, network.nodes, network.directed, network.coordinates
        )
    checklist.close(subject)
    assert graph is not None
    return replace(graph, barred=frozenset(network.zones))


def _reading_entries(
    folder: Path, settings: dict[str, Any], network: Network
) -> list[tuple[str, str, Any]]:
    """The keys that find and read the map, with each guess written down."""
    entries: list[tuple[str, str, Any]] = [
        ("Paths are relative to this file.", "network", _relative(settings["network"], folder))
    ]
    if "coordinates" in settings:
        entries.append(("", "coordinates", _relative(settings["coordinates"], folder)))
    entries += [("", key, settings[key]) for key in _SETTABLE if key in settings]
    roles = network.columns.items()
    columns = {role: each for role, each in roles if role == "weight" or isinstance(each, int)}
    if columns := columns | settings["columns"]:
        meaning = "A weight is what an allocation to the true asset earns on that move."
        entries.append((meaning, "columns", columns))
    return entries


def _relative(path: str, folder: Path) -> str:
    whole = Path(path).absolute()
    if Path(path).is_absolute() and not whole.is_relative_to(folder.absolute()):
        return whole.as_posix()
    return Path(os.path.relpath(whole.parent.resolve() / whole.name, folder.resolve())).as_posix()


def _by_position(network: Network, start: str) -> str:
    if start not in network.coordinates:
        return ""
    x, y = network.coordinates[start]
    if str(network.crs).upper() == "EPSG:4326":
        return f" A position will do too:\nstart = {{ lat = {y:.9g}, lon = {x:.9g} }}"
    return (
        " A position will do too, with lat and lon on a map of the globe:\n"
        f"start = {{ x = {x:.9g}, y = {y:.9g} }}"
    )


def _line(comment: str, key: str, value: Any) -> str:
    lines = (line for part in printable(comment).split("\n") for line in textwrap.wrap(part, 90))
    remark = "".join(f"# {line}\n" for line in lines)
    return "\n" * bool(remark) + f"{remark}{key} = {_toml(value)}\n"


def _toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(entry)}' for key, entry in value.items())} }}"
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise InputError(f"{excerpt(value)} is not valid text for a game file. Rename it.")
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()
