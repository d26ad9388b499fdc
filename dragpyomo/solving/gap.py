"""How far apart two bounds are, in a way that does not depend on the unit of the rewards."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics

_SAMPLED_REWARDS, _MOST_STATES = 200, 5_000


def relative_gap(lower: float, upper: float, floor: float) -> float:
    """The width as a share of the value, or of the game's `gap_floor` if the value is near 0."""
    return (upper - lower) / max(floor, abs(upper))


def gap_floor(dynamics: Dynamics) -> float:
    """A small reward: the lower quartile in size of the first that play can meet, zeros aside.

    The largest would not do, since one prohibitive road would make any gap look narrow.
    """
    sizes = sorted(islice(_reward_sizes(dynamics), _SAMPLED_REWARDS))
    return sizes[(len(sizes) - 1) // 4] if sizes else 1.0


def _reward_sizes(dynamics: Dynamics) -> Iterator[float]:
    """Breadth first from the start."""
    waiting, seen = [Position(dynamics)], set[object]()
    is_timeless = dynamics.is_stationary or not dynamics.has_deadline
    for position in islice(waiting, _MOST_STATES):
        yield from np.abs(position.rewards[position.rewards != 0]).tolist()
        for child in position.children:
            if (future := child.state if is_timeless else child.future) not in seen:
                seen.add(future)
                waiting.append(child)
