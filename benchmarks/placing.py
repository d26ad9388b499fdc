"""The speed of `place`, in units of R."""

import random
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import dragpyomo as drag
from benchmarks import markdown
from benchmarks.measure import measure
from benchmarks.road_maps import road_game
from benchmarks.run import Run
from benchmarks.targets import Target, verdict
from dragpyomo.game.keys import map_of
from dragpyomo.solving.unfinished import span

#: Puts a game's nodes in the order in which to take them as sites for the asset of some number.
Choice = Callable[[drag.Game, int], list[str]]
_SITES, _GAP, _MOST, _PATIENCE = 50, 1e-3, 15, 30
_CITY = "chicago-k2"


def table(run: Run) -> str:
    headers = ["Game", "Asset", "Sites", "Best value", "Seconds", "R", "Target"]
    return markdown.table(headers, _rows(run))


def _rows(run: Run) -> Iterator[list[str]]:
    yield _row(run, Target("900 junctions", _GAP, None), road_game(900, 2), 0, _at_random)
    target = Target(f"`{_CITY}`", _GAP, _MOST)
    if (city := run.passed(_CITY)) is None:
        yield [target.name, "", "", "not passed in", "", "", f"{_MOST} R"]
        return
    for asset in range(len(city.assets)):
        yield from (_row(run, target, city, asset, choice) for choice in _CHOICES)


def _row(run: Run, target: Target, game: drag.Game, asset: int, choice: Choice) -> list[str]:
    cap = run.cap(_PATIENCE)
    result = measure(partial(_best_value, asset, choice), game, target.gap, cap)
    figures = [result.failure, "", ""]
    if not result.failure:
        times = [f"{result.seconds:.1f}", f"{result.seconds / run.unit:.1f}"]
        figures = [span(result.lower, result.upper), *times]
    head = [target.name, game.assets[asset], _CHOICES[choice]]
    return [*head, *figures, verdict(target, result, run.unit, cap)]


def _best_value(asset: int, choice: Choice, game: drag.Game, gap: float) -> tuple[float, float]:
    taken = {game.start, *game.asset_nodes} - {game.asset_nodes[asset]}
    sites = [node for node in choice(game, asset) if node not in taken][:_SITES]
    with ThreadPoolExecutor(1) as thread:
        ranked = drag.place(game, game.assets[asset], sites, gap=gap, executor=thread)
    best = ranked[ranked["status"].isin(["best", "tied"])]
    if (ranked["status"] == "failed").any() or not best["converged"].all():
        raise drag.SolverError("unfinished")
    return best["lower"].max(), best["upper"].max()


def _at_random(game: drag.Game, _: int) -> list[str]:
    return random.Random(0).sample(game.nodes, len(game.nodes))


def _nearest(game: drag.Game, asset: int) -> list[str]:
    """Neighbours have much the same value, so fewer can be dropped early."""
    return list(map_of(game).fewest_moves(game.asset_nodes[asset]))


_CHOICES: dict[Choice, str] = {_at_random: "at random", _nearest: "the nearest"}
