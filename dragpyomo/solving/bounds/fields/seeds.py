"""The Defender's first strategies: every type allocates alike, so the Attacker learns nothing."""

import math
from itertools import combinations_with_replacement

import numpy as np

from dragpyomo.errors import InputError
from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.support.arrays import Floats
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

_MOST_BELIEFS, _MOST_CELLS = 40, 10_000_000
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


def is_separable(fields: Fields) -> bool:
    """Whether the allocation that pays best at a belief is the same for every move."""
    shapes = fields.patterns - fields.patterns.mean(2, keepdims=True)
    sizes = np.abs(shapes).max((1, 2))
    shapes = shapes[sizes > ROUNDING] / sizes[sizes > ROUNDING, None, None]
    return bool(np.allclose(shapes, shapes[:1], rtol=0, atol=NEGLIGIBLE))


def seed(fields: Fields, belief: Floats) -> None:
    """Give a belief the field that pooling earns, unless it has a field already."""
    if fields.number(belief) is not None:
        return
    graph, number = fields.graph, fields.add_belief(belief)
    strategies = [fields.pooling[number]]
    # With no deadline, an allocation that steers play may matter more than any stage's reward.
    is_steered = not graph.is_timed and np.ptp(graph.passage, axis=2).max(initial=0) > NEGLIGIBLE
    if is_steered or not is_separable(fields):
        strategies = [fields.pooling_strategy(number, v) for v in range(fields.patterns.shape[2])]
    if graph.is_timed:
        for t in reversed(range(len(graph.first_of_layer) - 1 if len(strategies) > 1 else 0)):
            fields.sweep(strategies, 0.0, np.arange(*graph.first_of_layer[t : t + 2]))
        return
    for _ in range(min(_MOST_PASSES, 5 + _SETTLING_VISITS // len(graph))):
        if not (fields.spread(strategies) | fields.lift_free_loops(fields.pooling[number])):
            break
    while np.isinf(fields.values[number]).any() and fields.spread(strategies):
        pass
    if len(unbounded := np.flatnonzero(np.isinf(fields.values[number]))):
        raise InputError(
            f"From {graph.name(unbounded[0])} the Attacker can reach a loop with negative rewards, "
            "so with no deadline the value may have no bound. Give a finite horizon, or a discount."
        )
