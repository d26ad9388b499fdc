"""The games that have a target for the bounds method: grids and small networks, and cities."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import dragpyomo as drag
from benchmarks import targets
from benchmarks.run import Run
from benchmarks.targets import Target

_GRIDS = Path(__file__).with_name("games")


class _Case(NamedTuple):
    game: str
    gap: float
    most: float | None
    #: In place of the game's own.
    horizon: float | None = None
    is_aim: bool = False


_SMALL = [
    _Case("paper-free", 1e-6, 0.15),
    _Case("paper-slip", 1e-6, 0.3),
    _Case("grid8-k2", 1e-4, 1),
    _Case("grid6-k3", 1e-4, 1),
    _Case("grid16-k2", 1e-4, 2),
    _Case("grid8-k3", 1e-4, 10),
    _Case("grid16-k2", 1e-3, 30, horizon=48),
    _Case("grid8-k4", 1e-3, 30),
    _Case("sioux-falls-k3", 1e-4, 1),
    _Case("west-oakland", 1e-4, 2),
    _Case("random-32", 1e-3, 30),
]
_CITIES = [
    _Case("chicago-k2", 1e-3, 0.5, math.inf),
    _Case("anaheim-k2", 1e-3, 0.5, math.inf),
    _Case("random64-k2", 1e-3, 0.5, math.inf),
    _Case("philadelphia-k2", 1e-3, 0.6, math.inf),
    _Case("anaheim-k3", 1e-2, 0.6, math.inf),
    _Case("random64-k3", 1e-2, 2, math.inf),
    _Case("chicago-k3", 1e-2, 1, math.inf),
    _Case("chicago-k3", 1e-3, 4, math.inf),
    _Case("philadelphia-k3", 1e-2, 1.2, math.inf),
    _Case("philadelphia-k3", 1e-3, 5, math.inf),
    _Case("chicago-k4", 1e-2, 1.5, math.inf),
    _Case("berlin256-k2", 1e-2, 6, math.inf),
    _Case("goldcoast-k3", 1e-2, 8, math.inf),
    _Case("philadelphia-k4", 1e-2, 15, math.inf),
    _Case("anaheim-k2", 1e-2, 1, 120),
    _Case("chicago-k3", 1e-2, 0.6, 28),
    _Case("philadelphia-k2", 1e-2, 2, 135),
    _Case("chicago-k6", 1e-2, 40, math.inf, is_aim=True),
    _Case("berlin256-k3", 2e-2, 40, math.inf, is_aim=True),
    _Case("berlin256-k4", 5e-2, 40, math.inf, is_aim=True),
]


def small(run: Run) -> str:
    return targets.table(run, _loaded(run, _SMALL))


def cities(run: Run) -> str:
    """The cities with a target, then any other game that was passed in."""
    known = {case.game for case in [*_SMALL, *_CITIES]}
    others = [_Case(name, 1e-2, None) for name in run.files if name not in known]
    return targets.table(run, _loaded(run, _CITIES + others))


def _loaded(run: Run, cases: Sequence[_Case]) -> Iterator[tuple[Target, drag.Game | None]]:
    own = drag.bundled_games() | {path.stem: path for path in _GRIDS.glob("*.toml")}
    for name, gap, most, horizon, is_aim in cases:
        game = drag.load(own[name]) if name in own else run.passed(name)
        if game and horizon and horizon != game.horizon:
            game = game.replace(horizon=horizon)
        deadline = f", horizon {horizon}" if horizon and horizon < math.inf else ""
        yield Target(f"`{name}`{deadline}", gap, most, is_aim), game
