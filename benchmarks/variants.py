"""The speed of bounds on changed games, in units of R."""

from collections.abc import Hashable, Iterator
from typing import Any

import dragpyomo as drag
from benchmarks import targets
from benchmarks.run import Run
from benchmarks.targets import Target
from dragpyomo.game.keys import variant_keys

_BIDDING_SECONDS = 60
#: A city that has an aim. It needs a third-party network, so it runs only if it is passed.
_CITY = "chicago-k2"


class Bidding(drag.CustomGame):
    """Whole bids below 5, for a share that is worth 5 with probability 2/5. The limit is 3."""

    types, prior, start, horizon, name = (0, 5), (3 / 5, 2 / 5), "open", 70, "bidding"

    def moves(self, state: Hashable) -> range:
        return range(5)

    allocations = moves

    def reward(self, state: Hashable, type: int, move: int, allocation: int) -> float:
        return ((allocation > move) - (allocation < move)) * (type - max(move, allocation))

    def outcomes(
        self, state: Hashable, type: int, move: int, allocation: int
    ) -> dict[tuple[int, Hashable], float]:
        return {(allocation, state): 1}


def table(run: Run) -> str:
    return targets.table(run, _cases(run))


def _cases(run: Run) -> Iterator[tuple[Target, Any]]:
    free = drag.load("paper-free")
    for name, keys in _changes(free).items():
        yield Target(f"`paper-free`, {name}", 1e-4, 1), free.replace(**keys)
    yield Target("bidding, horizon 70", 1e-3, _BIDDING_SECONDS / run.unit), Bidding()
    city = run.passed(_CITY)
    for name in ("sight 0.5", "lossy"):
        game = city and city.replace(**_changes(city)[name])
        yield Target(f"`{_CITY}`, {name}", 1e-2, 10, is_aim=True), game


def _changes(game: drag.Game) -> dict[str, dict[str, Any]]:
    """A use of each key. Those taken from bundled games suit the paper's map only."""
    pairs = list(zip(game.assets, reversed(game.assets), strict=True))
    lossy = [{"name": a, "gives": {a: 0.7}, "seen_as": {a: 0.7, "lost": 0.3}} for a, _ in pairs]
    noisy = [{"name": a, "gives": {a: 1}, "seen_as": {a: 0.8, b: 0.2}} for a, b in pairs]
    types = drag.load("paper-types")
    return {
        "types": variant_keys(types) | {"prior": types.prior},
        "lossy": {"allocations": lossy},
        "noisy": {"allocations": noisy},
        "menu": variant_keys(drag.load("paper-menu")),
        "sight 0.5": {"sight": 0.5},
        "lookout": variant_keys(drag.load("paper-lookout")),
        "search": {"decoys_end": False},
        "discount 0.9": {"discount": 0.9},
    }
