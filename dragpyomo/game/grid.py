"""Maps drawn as text."""

import re
from collections.abc import Mapping
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.game.graph import Edge, Graph
from dragpyomo.support.limits import MAX_NODES, check_size
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import Checklist

Cell = tuple[int, int]


def lattice(cells: Mapping[Cell, str]) -> dict[str, Any]:
    """The graph fields of a game on these named cells, with unit steps between neighbours."""
    edges = [
        Edge(name, cells[neighbour])
        for (x, y), name in cells.items()
        for neighbour in [(x + 1, y), (x, y + 1)]
        if neighbour in cells
    ]
    coordinates = {name: (float(x), float(y)) for (x, y), name in cells.items()}
    return {"nodes": list(coordinates), "edges": edges, "coordinates": coordinates}


def read_grid(text: object) -> dict[str, Any]:
    """The fields that a grid stands for. `assets` maps each digit to its node."""
    if not isinstance(text, str):
        raise InputError(f'{excerpt(text)} is not text. Draw the map between """ and """.')
    check_size("The grid", "free cells", text.count("."), MAX_NODES)
    check_size("The grid", "cells", len(text), 16 * MAX_NODES)
    rows = [row.strip() for row in text.splitlines() if row.strip()]
    _check_rows(rows)
    cells: dict[Cell, str] = {}
    for y, row in enumerate(reversed(rows)):
        for free in re.finditer("[^#]", row):
            cells[free.start(), y] = str(len(cells))
    grid = "\n".join(rows)
    start, assets = marks_of(grid)
    return {**lattice(cells), "grid": grid, "start": start, "assets": dict(assets)}


def marks_of(grid: str) -> tuple[str, list[tuple[str, str]]]:
    """The start's node in a valid grid, and each asset's digit with its node."""
    free = "".join(reversed(grid.split())).replace("#", "")
    digits = sorted(re.findall("[0-9]", free))
    return str(free.index("S")), [(digit, str(free.index(digit))) for digit in digits]


def _check_rows(rows: list[str]) -> None:
    checklist = Checklist()
    for number, row in enumerate(rows, 1):
        if stray := re.search("[^.#S0-9]", row):
            checklist.add(
                f"row {number}, column {stray.end()}",
                f"{excerpt(stray[0])} is not a cell. Use . (free), # (blocked), S or a digit.",
            )
        if len(row) != len(rows[0]):
            problem = f"{len(row)} cells, but row 1 has {len(rows[0])}. Make the rows equal."
            checklist.add(f"row {number}", problem)
    cells = "".join(rows)
    if cells.count("S") != 1:
        checklist.add("start", f"{cells.count('S')} cells are marked S. Mark exactly one.")
    if not re.search("[0-9]", cells):
        checklist.add("assets", "there is none. Mark each with a digit.")
    for digit in "0123456789":
        if cells.count(digit) > 1:
            checklist.add("assets", f"{digit} marks several cells. Give each its own digit.")
    checklist.close("The grid")


def cells_of(graph: Graph) -> dict[Cell, str] | None:
    """The graph's cells, if it is exactly a lattice such as a grid gives."""
    cells = {(int(x), int(y)): node for node, (x, y) in graph.coordinates.items()}
    is_whole = all(graph.coordinates[node] == cell for cell, node in cells.items())
    if not is_whole or len(cells) < len(graph.nodes) or min(map(min, cells)) < 0:
        return None
    steps = {frozenset(edge[:2]) for edge in lattice(cells)["edges"]}
    is_compact = max(map(max, cells)) <= 10 * len(cells)
    return cells if is_compact and steps == {frozenset(e[:2]) for e in graph.edges} else None
