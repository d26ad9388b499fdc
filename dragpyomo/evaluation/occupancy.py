"""How often a pair of strategies makes each choice: what a change in the rewards is weighed by."""

import sys

import numpy as np

from dragpyomo.dynamics.stage import Stage
from dragpyomo.evaluation.walk import Pair, walk
from dragpyomo.support.arrays import Floats

#: For each stage that play reaches, as [move, type, allocation]: the expected number of times
#: that those three meet there, with each time discounted.
Occupancy = dict[Stage, Floats]


def tree_occupancy(pair: Pair, prior: Floats) -> Occupancy:
    """By a visit to every history that play reaches."""
    occupancy: Occupancy = {}
    for position, mass, sigma, tau in walk(pair, prior, limit=sys.maxsize):
        discount = position.dynamics.discount ** (position.t - pair.root.t)
        flow = discount * np.multiply.outer(sigma, mass[:, None] * tau)
        occupancy[position.stage] = occupancy.get(position.stage, 0.0) + flow
    return occupancy
