"""The Attacker's beliefs about the type, and Bayes' rule."""

from collections.abc import Iterable, Mapping

import numpy as np

from dragpyomo.support import values
from dragpyomo.support.arrays import Floats, normalised

Belief = Iterable[float] | Mapping[str, float]


def carried(flow: Floats, chances: Floats) -> Floats:
    """Σ_v P(h' | h, θ, v) · z[h, θ, v]: what each type carries to a successor.

    Both arrays end in [type, allocation].
    """
    return np.asarray((flow * chances).sum(-1))


def posterior(belief: Floats, tau: Floats, likelihood: Floats) -> Floats | None:
    """(3): the belief after an outcome, or None if τ gave that outcome no chance."""
    joint = carried(belief[:, None] * tau, likelihood)
    return joint / joint.sum() if joint.sum() > 0 else None


def surviving(weights: Floats, likelihood: Floats) -> Floats:
    """A belief for an outcome that had no chance: `weights`, on the types that could cause it."""
    is_possible = likelihood.any(1)
    kept = weights * is_possible if weights[is_possible].any() else 1.0 * is_possible
    return np.asarray(kept / kept.sum())


def among_others(belief: Floats, type_: int) -> Floats:
    """The belief over the remaining types, which keep their proportions as this one's varies."""
    return normalised(np.delete(belief, type_))


def checked_belief(types: tuple[str, ...], belief: Belief) -> Floats:
    """A user's weights on the types, which need not sum to 1."""
    entries = values.checked("belief", values.per_asset, belief, types)
    return np.array([values.checked("belief", values.as_nonnegative, entry) for entry in entries])
