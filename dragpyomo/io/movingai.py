"""Grids in the Moving AI `.map` format."""

import re
from collections.abc import Mapping
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.game.grid import lattice
from dragpyomo.game.limits import MAX_NODES, check_size

_FREE = ".GS"


def read_map(subject: str, text: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Nodes are named "x,y", with y counted from the top."""
    marker = re.search(r"^[ \t]*map[ \t]*$", text[:2_000], re.MULTILINE | re.IGNORECASE)
    header = text[: marker.end()] if marker else ""
    size = dict(re.findall(r"(height|width)[ \t]+(\d{1,9})\b", header.lower()))
    if len(size) < 2:
        raise InputError(
            f"{subject} lacks the Moving AI header. Begin it with four lines: "
            "type octile, height H, width W, map."
        )
    body = text[len(header) :]
    check_size(subject, "free cells", sum(map(body.count, _FREE)), MAX_NODES)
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
    cells = {
        (free.start(), height - 1 - y): f"{free.start()},{y}"
        for y, row in enumerate(rows.values())
        for free in re.finditer(f"[{_FREE}]", row)
    }
    return lattice(cells) | {"directed": False}
