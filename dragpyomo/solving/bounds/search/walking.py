"""One thread's trials, compiled whole. Each goes down one line of play, and back up again."""

import numpy as np

from dragpyomo.solving.bounds.fields.pricing import is_among, nearest, offer
from dragpyomo.solving.bounds.fields.spreading import retry
from dragpyomo.solving.bounds.kernel import fetch_add, inner_kernel
from dragpyomo.solving.bounds.records import child_of, moves_at, successors_of
from dragpyomo.solving.bounds.search.back_ups import lower_cut, raise_field, rate_moves
from dragpyomo.solving.bounds.search.posteriors import UNLIKELY, bayes
from dragpyomo.solving.bounds.search.walker import FOLLOWS_CUTS, FOLLOWS_FIELDS, REHEARSES, Walker
from dragpyomo.solving.bounds.shared_cuts.shelves import stock, upper_at

# As shares of the root's gap: where a trial turns back, the least gain worth keeping, and how much
# the value may change between two beliefs that count as one.
_TARGET, _LEAST_GAIN, _RADIUS = 0.1, 0.001, 3.0
# Those shrink after a trial that gains nothing, and grow back after one that does.
_FINER, _COARSER = 0.7, 1.1
# The share of the work for retrying, and again for free loops; and that while gains are scarce.
_RETRY_SHARE, _STUCK_SHARE = 0.08, 0.15
# What a step costs for each pair of types, counted in swept states.
_STEP_VISITS = 400


@inner_kernel
def walk(walker: Walker, seed: int) -> None:
    """Take steps until the round ends. The bounds are true after every one."""
    np.random.seed(seed)
    round_, fields, basin, work = walker.round, walker.fields, walker.basin, 0
    while (
        fetch_add(round_.work, 0, work) + work < round_.most_work
        and fetch_add(round_.steps, 0, 1) < round_.most_steps
        and not round_.alarm[0]
    ):
        basin.visits = 0
        if not walker.depth and walker.retry_credit > 0:
            number = round_.to_retry[fetch_add(round_.retried, 0, 1) % len(round_.to_retry)]
            retry(basin, number, _LEAST_GAIN * walker.coarseness * walker.root_gap)
            work = basin.visits + _STEP_VISITS
            walker.retry_credit -= work
        elif (walker.depth or _open(walker)) and _step(walker):
            work = basin.visits + _STEP_VISITS * len(fields.beliefs) ** 2
            credit = work * (_RETRY_SHARE if walker.coarseness == 1 else _STUCK_SHARE)
            walker.retry_credit += credit
            walker.lifting_credit += credit
        else:
            break


@inner_kernel
def _open(walker: Walker) -> bool:
    """Begin a trial, unless the gap is narrow enough."""
    round_, fields, belief = walker.round, walker.fields, walker.beliefs[0]
    for k in range(len(belief)):
        belief[k] = fields.beliefs[k, round_.prior]
    if not stock(walker.shelves, round_.root):
        return False
    upper = upper_at(walker.shelves, round_.root, belief, walker.scratch)
    gap = upper - fields.values[round_.prior, round_.root]
    if gap <= round_.target:
        return False
    if walker.has_gained or gap < (1 - _LEAST_GAIN) * walker.root_gap:
        walker.coarseness = min(1.0, walker.coarseness * _COARSER)
    elif walker.manner != REHEARSES:
        walker.coarseness *= _FINER
    walker.root_gap, walker.has_gained, walker.is_circling = gap, False, False
    walker.manner = FOLLOWS_FIELDS if np.random.random() < 0.5 else FOLLOWS_CUTS
    if np.random.random() < round_.rehearsals:
        walker.manner, walker.trust = REHEARSES, (1 + np.random.random()) / 2
    root, walker.depth, walker.length = walker.path[0], 1, 0
    root["state"], root["number"] = round_.root, round_.prior
    root["is_new"], root["is_open"] = False, True
    fetch_add(round_.trials, 0, 1)
    return True


@inner_kernel
def _step(walker: Walker) -> bool:
    """Back up the path's last node, and go down to a child or back up. False if out of room."""
    round_, fields = walker.round, walker.fields
    node, belief = walker.path[walker.depth - 1], walker.beliefs[walker.depth - 1]
    state, scale = node["state"], walker.coarseness * walker.root_gap
    if not rate_moves(walker, state, node["number"], belief):
        return False
    stock(walker.shelves, state)
    round_.visited_at[fields.layout.form[state]] = round_.trials[0]
    is_open = node["is_open"] or (walker.is_circling and round_.is_free[state])
    upper = upper_at(walker.shelves, state, belief, walker.scratch)
    before = np.inf if node["is_new"] else upper - fields.values[node["number"], state]
    if walker.manner != REHEARSES:
        raise_field(walker, state, belief, _LEAST_GAIN * scale)
    # The cut can wait for the way back, unless its z is needed now.
    if walker.manner != FOLLOWS_FIELDS or not is_open:
        upper = lower_cut(walker, state, belief, upper)
    gap = upper - fields.values[node["number"], state]
    walker.has_gained |= gap < before - _LEAST_GAIN * walker.root_gap
    node["is_open"], walker.is_circling = False, False
    # A rehearsal's belief is only near the one whose field it reads.
    is_wide = gap > _TARGET * scale or walker.manner == REHEARSES
    if is_open and is_wide and walker.length < len(walker.trail):
        key = state * len(fields.values) + node["number"]
        walker.length = offer(walker.trail, walker.length, key)
        if _step_down(walker, state, _TARGET * scale, _RADIUS * scale / round_.slope):
            walker.is_circling = False
            return True
    if is_open and walker.manner == FOLLOWS_FIELDS:
        lower_cut(walker, state, belief, upper)
    walker.depth -= 1
    return True


@inner_kernel
def _step_down(walker: Walker, state: int, target: float, radius: float) -> bool:
    """Add a child to the path, if any has a gap over the target and is new to this trial.

    Each is drawn with a chance in proportion to its own chance and its excess gap. Its belief is
    taken to be the nearest known one, if that is within the radius.
    """
    fields, layout, posterior = walker.fields, walker.fields.layout, walker.posterior
    node, belief, most = walker.path[walker.depth], walker.beliefs[walker.depth], 0.0
    (first, count), known = moves_at(layout, state), walker.known
    may_enter = walker.manner != REHEARSES and fields.entered[0] < walker.round.most_beliefs
    for u in range(count):
        for g in successors_of(layout, first + u):
            chance = walker.sigma[u] * layout.chance[layout.branch[g]]
            if chance < UNLIKELY:
                continue
            chance *= bayes(walker.z, layout.likelihood[layout.signal[g]], posterior)
            if chance < UNLIKELY:
                continue
            child = child_of(layout, state, layout.branch[g])
            number, distance = nearest(fields, posterior, walker.scratch)
            is_new, key = may_enter and distance > radius, child * len(fields.values) + number
            if not is_new and is_among(walker.trail[: walker.length], key):
                walker.is_circling = walker.round.is_free[state]
                continue
            for k in range(len(belief)):
                known[k] = fields.beliefs[k, number]
            upper = upper_at(walker.shelves, child, known, walker.scratch)
            excess = upper - fields.values[number, child]
            # A new belief is taken to have a wider gap than its neighbour, so that it gets tried.
            excess += target / walker.coarseness - target if is_new else -target
            excess *= chance / -np.log(1 - np.random.random())
            if excess > most:
                most, node["state"], node["number"] = excess, child, number
                node["is_new"], node["is_open"] = is_new, True
                for k in range(len(belief)):
                    belief[k] = posterior[k] if is_new or walker.manner == REHEARSES else known[k]
    walker.depth += most > 0
    return most > 0
