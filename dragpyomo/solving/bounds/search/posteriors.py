"""The beliefs that can follow a stage, by Bayes' rule (3)."""

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.solving.bounds.kernel import inner_kernel, kernel
from dragpyomo.support.arrays import Floats, Indices

#: A chance this small is a solver's rounding, and is not followed.
UNLIKELY = 1e-10


@inner_kernel
def bayes(z: Floats, likelihood: Floats, posterior: Floats) -> float:
    """The chance of a signal under z. The belief after it is written in `posterior`."""
    chance = 0.0
    for k in range(len(z)):
        posterior[k] = 0.0
        for v in range(z.shape[1]):
            posterior[k] += z[k, v] * likelihood[k, v] if z[k, v] > UNLIKELY else 0.0
        chance += posterior[k]
    for k in range(len(z) if chance else 0):
        posterior[k] /= chance
    return chance


@kernel
def posteriors(
    likelihood: Floats, move: Indices, chances: Floats, z: Floats, sigma: Floats
) -> tuple[Indices, Floats, Floats]:
    """For every successor that z and σ lead to: its number, its chance and the belief there."""
    numbers, reach = np.zeros(len(move), np.int64), np.zeros(len(move))
    beliefs, count = np.zeros((len(move), len(z))), 0
    for g in range(len(move)):
        mass = bayes(z, likelihood[g], beliefs[count])
        numbers[count], reach[count] = g, sigma[SOLE, move[g]] * chances[g] * mass
        count += reach[count] > UNLIKELY
    return numbers[:count], reach[:count], beliefs[:count]
