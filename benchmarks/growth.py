"""How each engine's cost grows with the horizon, the map and the number of assets."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from matplotlib.ticker import ScalarFormatter

import dragpyomo as drag
from benchmarks import markdown
from benchmarks.engines import ENGINES
from benchmarks.measure import Measurement, measure
from benchmarks.run import Run
from dragpyomo.plots import pages, style
from dragpyomo.support.text import count

GAP, _PATIENCE = 1e-4, 3
_TICKS = (2, 3, 5, 10, 16, 30, 32, 64, 100, 1000)
Results = dict[int, dict[str, Measurement]]


def _by_horizon(horizon: int) -> drag.Game:
    return drag.load("paper-free").replace(horizon=horizon)


def _by_side(side: int) -> drag.Game:
    rows = [["#" if x % 3 == y % 3 == 1 else "." for x in range(side)] for y in range(side)]
    rows[0][0], rows[0][-1], rows[-1][side // 2] = "0", "1", "S"
    grid = "\n".join(map("".join, rows))
    return drag.Game(grid=grid, prior=[0.3, 0.7], threat=6 * side, horizon=2 * side - 2)


def _by_assets(assets: int) -> drag.Game:
    drawn = "0.4.1\n6...7\n..S..\n8...9\n2.5.3"
    grid = "".join("." if cell.isdigit() and int(cell) >= assets else cell for cell in drawn)
    prior = [2 * (k + 1) / (assets * (assets + 1)) for k in range(assets)]
    return drag.Game(grid=grid, prior=prior, threat=25, horizon=4)


class Family(NamedTuple):
    axis: str
    description: str
    sizes: Sequence[int]
    game: Callable[[int], drag.Game]


FAMILIES = [
    Family("Horizon", "`paper-free`.", [3, 4, 5, 6, 7, 10, 100, 1000], _by_horizon),
    Family(
        "Map side",
        "An n × n grid with pillars, two assets in the top corners and horizon 2n − 2.",
        [3, 4, 8, 16, 32, 64],
        _by_side,
    ),
    Family("Assets", "An open 5 × 5 grid at horizon 4.", [2, 3, 4, 6, 10], _by_assets),
]


def section(run: Run) -> str:
    seconds = run.cap(_PATIENCE)
    curves = [_race(family, seconds) for family in FAMILIES]
    _plot([results for results, _ in curves], run.images / "benchmark.png")
    tables = [
        f"### {family.axis}\n\n{family.description}\n\n{table}"
        for family, (_, table) in zip(FAMILIES, curves, strict=True)
    ]
    caption = "Time and memory against the horizon, the map's side and the number of assets"
    return "\n\n".join([f"![{caption}](../images/benchmark.png)", *tables])


def _race(family: Family, seconds: float) -> tuple[Results, str]:
    """An engine that fails at one size is not tried at the larger ones."""
    results: Results = {}

    def rows() -> Iterator[list[object]]:
        alive = dict(ENGINES)
        for size in family.sizes:
            game = family.game(size)
            found = results[size] = {n: measure(e, game, GAP, seconds) for n, e in alive.items()}
            _check_agreement(game, found)
            cells = [_cell(found[name]) if name in found else "" for name in ENGINES]
            yield [size, count(game.count_histories()), *cells]
            if not (alive := {n: e for n, e in alive.items() if not found[n].failure}):
                return

    return results, markdown.table([family.axis, "Histories", *ENGINES], rows())


def _plot(results: Sequence[Results], path: Path) -> None:
    axes = style.new_axes(10, 5.4, 2, len(FAMILIES), sharex="col", sharey="row")
    for column, family, found in zip(axes.T, FAMILIES, results, strict=True):
        for ax, figure in zip(column, ["seconds", "megabytes"], strict=True):
            for k, name in enumerate(ENGINES):
                sizes = [size for size in found if name in found[size]]
                ys = [getattr(found[size][name], figure) for size in sizes]
                ax.loglog(sizes, ys, color=style.colour(k), marker=style.marker(k), label=name)
            style.tidy(ax).xaxis.set_major_formatter(ScalarFormatter())
            ax.set_xticks([], minor=True)
            ax.set_xticks([size for size in family.sizes if size in _TICKS])
        column[1].set_xlabel(family.axis.lower())
    axes[0, 0].set_ylabel("seconds")
    axes[1, 0].set_ylabel("peak memory, MB")
    style.side_legend(axes[0, -1])
    pages.save(axes, path)


def _cell(result: Measurement) -> str:
    return (
        result.failure
        or f"{result.seconds:.{3 if result.seconds < 0.1 else 2}f} s, {result.megabytes:.0f} MB"
    )


def _check_agreement(game: drag.Game, found: dict[str, Measurement]) -> None:
    solved = [result for result in found.values() if not result.failure]
    if solved and max(r.lower for r in solved) > min(r.upper for r in solved) + 1e-4:
        raise drag.CheckError(f"The engines disagree on {game}: {found}")
