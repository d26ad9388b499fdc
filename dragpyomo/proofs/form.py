"""Whether some guarantees are a strategy for their game at all, whatever they earn."""

import numpy as np

from dragpyomo.dynamics.players import DEFENDER
from dragpyomo.errors import CheckError
from dragpyomo.proofs.certificate import ANYWHERE, Guarantees
from dragpyomo.support.arrays import Flags, Floats, Indices

#: No sum or product of a few numbers this small overflows.
LARGEST = 1e150


def check_form(half: Guarantees, state: int, prior: Floats) -> None:
    """A CheckError unless every array has its shape and its range, and play opens as given."""
    graph, whose = half.graph, f"{half.player.title()}'s"
    types, opposing = len(prior), len(graph.dynamics.types_of(half.player.opponent))
    beliefs, strategies, count = len(half.beliefs), half.strategy_state.size, half.state.size
    rows, first = half.next_belief.size, half.first_continuation

    def check(name: str, kind: str, shape: tuple[int, ...], least: float, limit: float) -> None:
        check_array(f"{whose} `{name}`", getattr(half, name), kind, shape, least, limit)

    check("opening", "i", (), 0, count)
    check("beliefs", "f", (beliefs, types), 0, 2)
    check("strategy_belief", "i", (strategies,), 0, beliefs)
    check("strategy_state", "i", (strategies,), ANYWHERE * (half.player is DEFENDER), len(graph))
    check("chances", "f", (half.first_action[-1], types), 0, 2)
    check("first_continuation", "i", (half.first_list[-1] + 1,), 0, rows + 1)
    check("next_belief", "i", (rows,), 0, beliefs)
    check("next_weight", "f", (rows,), 0, LARGEST)
    check("state", "i", (count,), 0, len(graph))
    check("strategy", "i", (count,), 0, strategies)
    check("payoffs", "f", (count, opposing), -LARGEST, LARGEST)
    if first[0] or first[-1] != rows or (np.diff(first) < 0).any():
        raise CheckError(f"The {whose} lists of continuations are not in order.")
    if not ((np.diff(half.keys) > 0).all() and (not needs_corners(half) or _has_corners(half))):
        raise CheckError(f"The {whose} guarantees are not in order, with corners at every state.")
    if half.state[half.opening] != state or not np.array_equal(half.belief(half.opening), prior):
        raise CheckError(f"The {whose} opening is not at {graph.name(state)} under the prior.")
    is_placed = (half.strategy_state == ANYWHERE)[half.strategy]
    is_placed |= half.strategy_state[half.strategy] == half.state
    require(half, is_placed, half.state, "stage strategy is meant for another state")


def needs_corners(half: Guarantees) -> bool:
    """Corners take up what rounding leaves of a belief. The Defender plays them off the path."""
    return half.beliefs.shape[1] > 1 or half.player is DEFENDER


def _has_corners(half: Guarantees) -> bool:
    types = half.beliefs.shape[1]
    cells = types * len(half.graph)
    are_first = np.array_equal(half.keys[:cells], np.arange(cells))
    return are_first and np.array_equal(half.beliefs[:types], np.eye(types))


def check_array(
    name: str, given: object, kind: str, shape: tuple[int, ...], least: float, limit: float
) -> None:
    """`kind` is "i" for whole numbers and "f" for floats. Each must stay below `limit`."""
    array = np.asarray(given)
    if array.dtype.kind != kind or array.shape != shape:
        raise CheckError(f"The {name} has the wrong shape for this game, or kind of number.")
    if array.size and not (least <= array.min() and array.max() < limit):
        raise CheckError(f"The {name} holds a number that is out of range.")


def require(half: Guarantees, holds: Flags, states: Indices, fault: str) -> None:
    if not holds.all():
        state = half.graph.name(states[holds.argmin()])
        raise CheckError(f"At {state}, the {half.player.title()}'s {fault}.")
