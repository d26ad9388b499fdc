"""The Defender's first strategies: every type allocates alike, so the Attacker learns nothing."""

import math
from itertools import combinations_with_replacement

import numpy as np

from dragpyomo.errors import InputError
from dragpyomo.solving.bounds.compiling import search_time
from dragpyomo.solving.bounds.fields.basin import Basin
from dragpyomo.solving.bounds.fields.fields import UNFILLED, Fields
from dragpyomo.solving.bounds.fields.spreading import (
    NONE,
    enter,
    keep_strategy,
    pooling_strategy,
    spread,
)
from dragpyomo.solving.bounds.records import CONTINUATION, unsigned
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import NEGLIGIBLE

_MOST_BELIEFS, _MOST_CELLS = 24, 6_000_000
# Under chance or a discount a field settles by repeated passes, which may look at this many states.
_SETTLING_VISITS, _MOST_PASSES = 1_000_000, 500


def grid_resolution(types: int, states: int) -> int:
    """The `steps` of the finest `belief_grid` that is still cheap."""
    budget, steps = min(_MOST_BELIEFS, _MOST_CELLS // max(1, states)), 1
    while types > 1 and math.comb(steps + types, types - 1) <= budget:
        steps += 1
    return steps


def belief_grid(types: int, steps: int) -> Floats:
    """The beliefs in multiples of 1/steps, with the corners first."""
    draws = combinations_with_replacement(range(types), steps)
    mixed = [np.bincount(draw, minlength=types) / steps for draw in draws if len(set(draw)) > 1]
    return np.array([*np.eye(types), *mixed])


def seed(basin: Basin, belief: Floats, deadline: float = math.inf, in_haste: bool = False) -> int:
    """Give a belief the field that pooling earns, unless it has one already. Returns its number.

    Past the deadline, a `search_time`, it makes no pass that the field can do without. In haste,
    it does not pool at all, which is quicker and far weaker.
    """
    fields = basin.fields
    if (number := fields.number(belief)) is not None:
        return number
    assert not fields.is_full
    graph, number, everywhere = fields.graph, len(fields), fields.everywhere
    signals, types, allocations = graph.likelihood.shape
    fields.make_room(2 + allocations, signals)
    try:
        pooling = fields.pooling.item(enter(fields, np.array(belief), len(fields.values)))
        if in_haste:
            spread(basin, _revealing(fields, number), NONE, everywhere, 0.0)
            return number
        spread(basin, *((pooling, NONE) if graph.is_timed else (NONE, pooling)), everywhere, 0.0)
    except BaseException:  # An interruption must leave no field half filled.
        fields.entered[0], fields.status[number] = number, UNFILLED
        raise
    # With no deadline, an allocation that steers play may matter more than any stage's reward.
    is_steered = not graph.is_timed and np.ptp(graph.passage, axis=2).max(initial=0) > NEGLIGIBLE
    strategies = [pooling]
    if is_steered or not fields.is_separable:
        strategies = [
            pooling_strategy(fields, number, np.full(types, v)) for v in range(allocations)
        ]
    if not graph.is_timed and not fields.is_simple:
        _raise_by_passes(basin, number, strategies, deadline)
    elif len(strategies) > 1:
        for t in reversed(range(len(graph.first_of_layer) - 1)):
            layer = unsigned(np.arange(*graph.first_of_layer[t : t + 2]))
            for strategy in strategies:
                spread(basin, strategy, NONE, layer, 0.0)
    return number


def _revealing(fields: Fields, number: int) -> int:
    """The strategy in which each type acts as if it were known, and counts on its corner."""
    z = np.zeros(fields.preference.shape)
    z[range(len(z)), fields.allocation[: len(z)]] = fields.beliefs[:, number]
    return keep_strategy(fields, number, z, np.zeros(0, CONTINUATION))


def _raise_by_passes(basin: Basin, number: int, strategies: list[int], deadline: float) -> None:
    fields, pooling = basin.fields, basin.fields.pooling.item(number)

    def has_risen() -> bool:
        risen = [spread(basin, each, pooling, fields.everywhere, NEGLIGIBLE) for each in strategies]
        risen += [spread(basin, NONE, each, fields.free, NEGLIGIBLE) for each in strategies]
        return any(risen)

    for _ in range(min(_MOST_PASSES, 5 + _SETTLING_VISITS // len(fields.graph))):
        if search_time() > deadline or not has_risen():
            break
    if number >= fields.types and np.isinf(fields.values[number]).any():
        # Pooling loses on some loop.
        spread(basin, _revealing(fields, number), pooling, fields.everywhere, NEGLIGIBLE)
    while np.isinf(fields.values[number]).any() and has_risen():
        pass
    if len(unbounded := np.flatnonzero(np.isinf(fields.values[number]))):
        raise InputError(
            f"From {fields.graph.name(unbounded[0])} the Attacker can reach a loop with negative "
            "rewards, so with no deadline the value may have no bound. Give a finite horizon, or a "
            "discount."
        )
