"""What a second thread gains, and what the first run spends on compiling."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks import markdown
from benchmarks.measure import measure_bounds
from benchmarks.run import Run

_GAMES = [
    ("chicago-k3", 1e-3),
    ("chicago-k4", 1e-2),
    ("goldcoast-k3", 1e-2),
    ("berlin256-k2", 1e-2),
]
_LEAST_SPEED_UP, _PATIENCE, _MOST_COMPILING = 1.5, 20, 10
_FIRST_SOLVE = "import dragpyomo as d; d.solve(d.load('paper-free').replace(horizon=float('inf')))"


def section(run: Run) -> str:
    headers = ["Game", "Gap", "One thread", "Two threads", "Ratio", f"Target: {_LEAST_SPEED_UP}"]
    rows = ([f"`{name}`", markdown.gap(gap), *_cells(run, name, gap)] for name, gap in _GAMES)
    table, seconds = markdown.table(headers, rows), _compiling_seconds()
    verdict = markdown.verdict(seconds <= _MOST_COMPILING * run.unit)
    return (
        f"{table}\n\nCompiling adds {seconds:.0f} s to the first run, "
        f"or {seconds / run.unit:.1f} R. The target is {_MOST_COMPILING} R: {verdict}."
    )


def _cells(run: Run, name: str, gap: float) -> list[str]:
    if (game := run.passed(name)) is None:
        return ["not passed in", "", "", ""]
    one, two = (measure_bounds(game, gap, run.cap(_PATIENCE), threads) for threads in (1, 2))
    times = [result.failure or f"{result.seconds:.1f} s" for result in (one, two)]
    if one.failure or two.failure:
        return [*times, "", ""]
    ratio = one.seconds / two.seconds
    return [*times, f"{ratio:.2f}", markdown.verdict(ratio >= _LEAST_SPEED_UP)]


def _compiling_seconds() -> float:
    """A tiny game with no deadline, in a new process: with an empty cache, less with a full one."""
    seconds = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(2):
            started, settings = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", _FIRST_SOLVE], env=settings, check=True)
            seconds.append(time.perf_counter() - started)
    return seconds[0] - seconds[1]
