"""The value at one prior, with a tangent that bounds it at all the others.

The priors lie on a segment between two ends. A strategy of the Attacker concedes a fixed amount to
each type, so what it concedes is linear in the prior, and nowhere below the value.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.beliefs import among_others
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.support.arrays import Floats, one_hot


class Probe(NamedTuple):
    """What one solve showed. The numbers are floats, or all are Fractions."""

    share: Any
    lower: Any
    upper: Any
    #: The tangent, by its heights at the shares 0 and 1. None if it is not finite.
    tangent: tuple[Any, Any] | None


class Prober(NamedTuple):
    #: Solves at one share.
    probe: Callable[[Any], Probe]
    #: The depth of a kink that it cannot tell from none, or None if it gives only a band.
    tolerance: Any = None


def prior_ends(dynamics: Dynamics, type_: int) -> Floats:
    """The priors in which one type has the shares 0 and 1."""
    others = np.insert(among_others(np.array(dynamics.prior), type_), type_, 0)
    return np.array([others, one_hot(type_, len(others))])


def between(ends: Any, share: Any) -> Any:
    return ends[0] * (1 - share) + ends[1] * share
