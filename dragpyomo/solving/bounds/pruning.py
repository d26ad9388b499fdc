"""Dropping the points and cuts that the others make redundant. No bound moves."""

import numpy as np

from dragpyomo.solving.bounds.fast import FastStages
from dragpyomo.solving.bounds.states import State

_SMALL_POOL, _ROUNDING = 16, 1e-12


def prune(state: State, stages: FastStages) -> None:
    """Prune each pool that has doubled, so that the cost per entry stays constant."""
    points, cuts, sizes = state.points, state.cuts, state.pruned_sizes
    if len(points) > 2 * sizes.get("points", _SMALL_POOL):
        is_kept = points[:, -1] >= stages.hulls([points] * len(points), points[:, :-1]) - _ROUNDING
        is_kept[: points.shape[1] - 1] = True
        state.replace("points", points[is_kept])
        sizes["points"] = max(_SMALL_POOL // 2, len(state.points))
    if len(cuts) > 2 * sizes.get("cuts", _SMALL_POOL):
        is_kept = np.ones(len(cuts), bool)
        for index, cut in enumerate(cuts):
            is_kept[index] = False
            is_kept[index] = not is_kept.any() or stages.excess(cuts[is_kept], cut[:-1]) > _ROUNDING
        state.replace("cuts", cuts[is_kept])
        sizes["cuts"] = max(_SMALL_POOL // 2, len(state.cuts))
