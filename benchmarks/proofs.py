"""Saving, opening and checking a city's solution, against the time to find it."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import dragpyomo as drag
from benchmarks import markdown
from benchmarks.road_maps import road_game
from benchmarks.run import Run
from dragpyomo.support.files import MEGABYTE

Result = TypeVar("Result")
NODES = 10_000
_CITY, _GAP, _PATIENCE = "philadelphia-k2", 1e-3, 15


def table(run: Run) -> str:
    games = {f"generated, {NODES:,} nodes": road_game(NODES), f"`{_CITY}`": run.passed(_CITY)}
    headers = ["Game", "Gap", "Solve", "File", "Open", "Check", "Check ÷ solve", "Target: 1"]
    seconds = run.cap(_PATIENCE)
    return markdown.table(headers, ([name, *_cells(game, seconds)] for name, game in games.items()))


def _cells(game: drag.Game | None, seconds: float) -> list[str]:
    if game is None:
        return ["", "not passed in", "", "", "", "", ""]
    solution, solving = _timed(lambda: drag.solve(game, gap=_GAP, time_limit=seconds))
    with tempfile.TemporaryDirectory() as folder:
        solution.save(path := Path(folder) / "solution.json")
        size = path.stat().st_size / MEGABYTE
        # The checker starts from the file, so that it reuses none of the search's work.
        opened, opening = _timed(lambda: drag.load_solution(path))
    proved, checking = _timed(lambda: drag.verify(opened))
    return [
        markdown.gap(proved.gap),
        f"{solving:.2f} s",
        f"{size:.1f} MB",
        f"{opening:.2f} s",
        f"{checking:.2f} s",
        f"{checking / solving:.2f}",
        markdown.verdict(checking <= solving) if solution.converged else "cut short",
    ]


def _timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started
