"""The size of the game tree, counted without building it."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from dragpyomo.errors import LimitError
from dragpyomo.game.history import History
from dragpyomo.game.rules import Place
from dragpyomo.game.values import as_whole, checked
from dragpyomo.text import count

#: The default limit on histories x assets², which is the number of z variables in (18).
MAX_TREE_ENTRIES = 600_000
_QUICK_PLACES, _QUICK_STEPS = 5_000, 200_000


class TreeSize(NamedTuple):
    histories: int
    is_exact: bool

    def __str__(self) -> str:
        amount = f"{count(self.histories)} {'history' if self.histories == 1 else 'histories'}"
        return amount if self.is_exact else f"more than {amount}"


def _stage_counts(root: History) -> Iterator[Counter[Place]]:
    """For each stage in turn, how many histories stand at each place."""
    rules, t = root._rules, root.t
    layer = Counter({} if root.ended else {root._place: 1})
    while layer:
        yield layer
        following: Counter[Place] = Counter()
        for place, histories in layer.items():
            for branch in rules.stage(t, place).branches:
                following[branch.place] += histories * len(rules.assets)
        layer, t = following, t + 1


def tree_size(root: History, enough: float = math.inf) -> TreeSize:
    """The histories at which players act. A slow count stops early once it passes `enough`."""
    total, steps, places = 0, 0, set[Place]()
    for layer in _stage_counts(root):
        if total > enough and (steps > _QUICK_STEPS or len(places) > _QUICK_PLACES):
            return TreeSize(total, is_exact=False)
        total += sum(layer.values())
        steps += len(layer)
        places.update(layer)
    return TreeSize(total, is_exact=True)


def default_limit(root: History) -> int:
    return MAX_TREE_ENTRIES // max(2, len(root._rules.assets)) ** 2


def check_tree_size(root: History, max_histories: int | None) -> None:
    limit = default_limit(root)
    if max_histories is not None:
        limit = checked("max_histories", as_whole, max_histories, 1)
    size = tree_size(root, limit)
    if size.histories > limit:
        bounds = (
            'To solve it, use --method bounds (method="bounds"), which builds no tree. '
            if root._rules.is_markov
            else "The bounds method cannot help, since the reward may depend on the history. "
        )
        raise LimitError(
            f"The game tree has {size}, and the limit is {limit:,}. {bounds}To work on the tree, "
            "lower the horizon, or raise --max-histories (max_histories=), allowing 20 kB a "
            "history with two assets."
        )
