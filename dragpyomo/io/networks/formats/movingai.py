"""Grids in the Moving AI `.map` format."""

import re
from pathlib import Path

from dragpyomo.errors import InputError, warn
from dragpyomo.game.grid import Cell, lattice
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.support.limits import MAX_NODES, check_size
from dragpyomo.support.text import listed

_LAND, _WATER, _BLOCKED = ".GS", "W", "@OT"


def read(path: Path, options: Options) -> Network:
    """Nodes are named "x,y", with y counted from the top. Land and water do not connect."""
    rows = _rows(path.name, options.read_text(path))
    if unknown := sorted(set().union(*rows).difference(_LAND + _WATER + _BLOCKED)):
        warn(f"{path.name} holds {listed(unknown)}, which the format lacks. Those cells are walls.")
    land, water = _cells(rows, _LAND), _cells(rows, _WATER)
    if water and set(water.values()).isdisjoint(options.sites):
        warn(f"The water in {path.name} is left out, since it cannot be entered from land.")
        water = {}
    parts = lattice(land), lattice(water)
    points = parts[0]["coordinates"] | parts[1]["coordinates"]
    return Network(parts[0]["edges"] + parts[1]["edges"], False, list(points), points, unit="cells")


def _cells(rows: list[str], kinds: str) -> dict[Cell, str]:
    return {
        (cell.start(), len(rows) - 1 - y): f"{cell.start()},{y}"
        for y, row in enumerate(rows)
        for cell in re.finditer(f"[{kinds}]", row)
    }


def _rows(subject: str, text: str) -> list[str]:
    marker = re.search(r"^[ \t]*map[ \t]*$", text[:2_000], re.MULTILINE | re.IGNORECASE)
    header = text[: marker.end()] if marker else ""
    size = dict(re.findall(r"(height|width)[ \t]+(\d{1,9})\b", header.lower()))
    if len(size) < 2:
        raise InputError(
            f"{subject} lacks the Moving AI header. Begin it with four lines: "
            "type octile, height H, width W, map."
        )
    body = text[len(header) :]
    check_size(subject, "free cells", sum(map(body.count, _LAND + _WATER)), MAX_NODES)
    check_size(subject, "rows", body.count("\n"), MAX_NODES)
    lines = enumerate(map(str.strip, body.split("\n")), header.count("\n") + 1)
    rows = {number: row for number, row in lines if row}
    height, width = int(size["height"]), int(size["width"])
    if len(rows) != height:
        raise InputError(f"{subject} has {len(rows)} rows, but height {height}. Correct one.")
    for number, row in rows.items():
        if len(row) != width:
            raise InputError(
                f"{subject}, line {number}: {len(row)} cells, but width {width}. Correct one."
            )
    return list(rows.values())
