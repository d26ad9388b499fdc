"""A `StateGraph`'s arrays, as the kernels take them."""

import math
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.support.arrays import Floats, Indices


class Layout(NamedTuple):
    form: Indices
    first_move: Indices
    first_branch: Indices
    first_child: Indices
    child: Indices
    #: Branch b is taken with chance[b] * passage[table[b], type, allocation], discount included.
    chance: Floats
    table: Indices
    passage: Floats
    #: As [move, type, allocation], in the search's unit.
    rewards: Floats

    @classmethod
    def of(cls, graph: StateGraph) -> "Layout":
        shape = graph.form, graph.first_move, graph.first_branch, graph.first_child, graph.child
        chances = graph.discount * graph.probability, graph.table, graph.passage
        return cls(*shape, *chances, graph.rewards[:, SOLE] / unit_of(graph))


def unit_of(graph: StateGraph) -> float:
    """The power of two nearest the largest reward. Dividing by it rounds nothing."""
    return float(2.0 ** round(math.log2(np.abs(graph.rewards).max(initial=0) or 1)))
