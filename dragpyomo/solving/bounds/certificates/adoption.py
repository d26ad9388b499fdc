"""Filling a store with what an earlier search found, so that it can go on from there."""

from dataclasses import replace

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.proofs.certificate import ANYWHERE, Certificate, Guarantees
from dragpyomo.solving.bounds.compiling import search_time
from dragpyomo.solving.bounds.fields.seeds import seed
from dragpyomo.solving.bounds.fields.spreading import keep_strategy
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.plays import keep
from dragpyomo.solving.bounds.records import Batch, Continuations, continuations_of
from dragpyomo.support.arrays import Indices, members
from dragpyomo.support.tolerances import ROUNDING


def dictionary_size(certificate: Certificate) -> int:
    """How many of a certificate's beliefs belong to fields. They come before all others."""
    points = certificate.points
    return len(points.beliefs) - int((points.strategy_state != ANYWHERE).sum())


def adopt(store: Store, certificate: Certificate, deadline: float) -> None:
    """Stage strategies for ANYWHERE go back into the fields, and the rest into the envelopes."""
    points = certificate.points
    shared = points.beliefs[: dictionary_size(certificate)]
    numbers = [seed(store.basin, b, deadline, in_haste=search_time() > deadline) for b in shared]
    field = np.array(numbers, np.int64)
    _adopt_fields(store, points, field)
    store.points.adopt(own := _own(store, points, field, store.points.initial))
    at_opening = (own.state == store.state) & (own.beliefs == store.prior).all(1)
    store.points.pinned = set((store.points.initial + np.flatnonzero(at_opening)).tolist())
    if store.suits_trials:
        cuts = _own(store, certificate.cuts, field[:0], store.shared.policies)
        store.shared.adopt(cuts, certificate.steps)
    else:
        store.cuts.adopt(_own(store, certificate.cuts, field[:0], store.cuts.initial))
        store.cuts.adopted_steps = certificate.steps


def _own(store: Store, half: Guarantees, field: Indices, first: int) -> Batch:
    """The guarantees with beliefs of their own, numbered from `first`. `field` numbers the rest."""
    own = np.flatnonzero(half.strategy_belief[half.strategy] >= len(field))
    strategies, numbers = half.strategy[own], np.append(field, first + np.arange(len(own)))
    continuations, counts = _continuations(half, strategies, numbers)
    return Batch(
        state=half.state[own].astype(np.int64),
        beliefs=half.belief(own),
        payoffs=half.player.sign * half.payoffs[own] / store.unit,
        strategies=half.chances[members(half.first_action, strategies)[1]],
        continuations=continuations,
        action_counts=np.diff(half.first_action)[strategies],
        continuation_counts=counts,
    )


def _adopt_fields(store: Store, points: Guarantees, field: Indices) -> None:
    """A field takes the certificate's value wherever that beats its own."""
    fields, shared = store.fields, np.flatnonzero(points.strategy_state == ANYWHERE)
    points = replace(points, next_belief=points.next_belief.clip(max=len(field) - 1))
    continuations, counts = _continuations(points, shared, field)
    numbers, misfits = np.zeros(len(points.strategy_state), np.int64), points.misfits(points.sent())
    for strategy, onward in zip(shared, np.split(continuations, counts.cumsum()), strict=False):
        start, end = points.first_action[strategy : strategy + 2]
        fields.make_room(1, len(onward))
        tau, own = points.chances[start:end], points.strategy_belief[strategy]
        if misfits[slice(*points.first_list[strategy : strategy + 2])].max(initial=0) <= ROUNDING:
            numbers[strategy] = keep(fields.plays, field[own], np.array(tau, order="C"), onward)
        else:  # It will now be tried at other states, where every list counts.
            numbers[strategy] = keep_strategy(
                fields, field[own], (points.beliefs[own] * tau).T.copy(), onward
            )
    in_field = np.flatnonzero(points.strategy_state[points.strategy] == ANYWHERE)
    played, values = points.strategy[in_field], points.payoffs[in_field, SOLE] / store.unit
    rows, states = field[points.strategy_belief[played]], points.state[in_field]
    is_better = values > fields.values[rows, states]
    cells = rows[is_better], states[is_better]
    fields.values[cells], fields.played[cells] = values[is_better], numbers[played[is_better]]


def _continuations(
    half: Guarantees, strategies: Indices, numbers: Indices
) -> tuple[Continuations, Indices]:
    """Some stage strategies' continuations, and their counts. `numbers` renumbers the beliefs."""
    owner, lists = members(half.first_list, strategies)
    of_list, rows = members(half.first_continuation, lists)
    successors = (lists - half.first_list[strategies[owner]])[of_list]
    found = continuations_of(successors, numbers[half.next_belief[rows]], half.next_weight[rows])
    return found, np.bincount(owner[of_list], minlength=len(strategies))
