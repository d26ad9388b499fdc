"""Drawing from a store the certificate of its bounds: only what the two strategies count on."""

from dataclasses import replace
from typing import Any

import numpy as np

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.proofs.certificate import ANYWHERE, Certificate, Guarantees
from dragpyomo.solving.bounds.certificates.saved import factored
from dragpyomo.solving.bounds.fields.support import support
from dragpyomo.solving.bounds.guarantees.bound import Bound
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.records import Batch
from dragpyomo.support.arrays import Floats, Indices, offsets
from dragpyomo.support.garbage_collection import garbage_collection_paused

# A search with fewer guarantees than this is kept whole, so that it answers well off the path too.
_SMALL = 20_000


@garbage_collection_paused()
def certificate_of(store: Store) -> Certificate:
    cuts, steps = _cuts(store)
    return Certificate(_points(store), factored(cuts), steps)


def _kept(bound: Bound, opening: int) -> Indices:
    """The numbers of the search's own guarantees that go into the certificate, in order."""
    is_small = bound.newest - bound.initial < _SMALL
    return bound.counted_on([opening, *(bound.in_use() if is_small else [])])


def _half(store: Store, player: Player, batch: Batch, targets: Indices, opening: int) -> Guarantees:
    """Guarantees that each have a belief and a stage strategy of their own."""
    graph, each = store.graph, np.arange(len(batch.state))
    successors = graph.successor_counts[batch.state].sum()
    return Guarantees(
        graph,
        player,
        beliefs=batch.beliefs,
        strategy_belief=each,
        strategy_state=batch.state,
        chances=batch.strategies,
        first_continuation=offsets(np.bincount(batch.successors(graph), minlength=successors)),
        next_belief=targets,
        next_weight=batch.continuations["weight"].copy(),
        state=batch.state,
        strategy=each,
        payoffs=player.sign * store.unit * batch.payoffs + 0.0,
        opening=opening,
    )


def _cuts(store: Store) -> tuple[Guarantees, Floats]:
    """Descent's cuts, the shared ones, and the blind policies where they are used; with steps.

    Until they are put in order, cuts go by their rows among the shared ones. Descent's come last.
    """
    graph, shared, rows = store.graph, store.shared, store.shared.rows.item()
    numbers = _kept(store.cuts, opening := store.upper()[1])
    own = store.cuts.gather(numbers)
    # Every blind policy is kept at the opening, where they bound the value to a known type.
    at_opening = np.array([opening, *range(shared.policies)])
    wanted = [(own.continuations["target"], own.children(graph))]
    wanted += [(at_opening, np.full(len(at_opening), store.state))]
    wanted += [store.shelves.in_use()] if rows < shared.policies * len(graph) + _SMALL else []
    targets, states = map(np.concatenate, zip(*wanted, strict=True))
    is_shared, target_rows = targets < store.cuts.initial, rows + numbers.searchsorted(targets)
    target_rows[is_shared] = shared.rows_of(targets[is_shared], states[is_shared])
    own.continuations["target"] = target_rows[: len(own.continuations)]

    made, made_rows, made_steps = shared.rested_on(targets[is_shared], states[is_shared])
    blind, blind_rows = _blind_cuts(store, np.append(target_rows, made.continuations["target"]))
    batch = Batch.joined([own, made, *blind])
    in_order = np.concatenate([rows + np.arange(len(numbers)), made_rows, blind_rows])
    place = np.zeros(rows + len(numbers), np.int32)
    place[in_order] = np.arange(len(in_order))
    steps = np.zeros(batch.payoffs.shape)
    if not graph.is_timed:
        blind_steps = store.blind.steps.reshape(-1, store.fields.types)[blind_rows]
        steps = np.concatenate([_steps(store, numbers), made_steps, blind_steps])
    first = int(place[target_rows[len(own.continuations)]])
    return _half(store, ATTACKER, batch, place[batch.continuations["target"]], first), steps


def _blind_cuts(store: Store, rows: Indices) -> tuple[list[Batch], Indices]:
    """The blind policies among some rows, and all that those rest on; and their rows."""
    size, batches, found = len(store.graph), [], []
    is_found = np.zeros(store.shared.policies * size, bool)
    fresh = rows[rows < len(is_found)]
    while len(fresh := np.unique(fresh[~is_found[fresh]])):
        is_found[fresh] = True
        found.append(fresh)
        batches.append(cuts := store.blind.as_cuts(*np.divmod(fresh, size)))
        fresh = cuts.continuations["target"] * size + cuts.children(store.graph)
        cuts.continuations["target"] = fresh
    return batches, np.concatenate(found)


def _steps(store: Store, numbers: Indices) -> Floats:
    """A cut that the search made rests on older ones alone, and adds one stage to the longest."""
    cuts, adopted = store.cuts, store.cuts.adopted_steps
    longest = max(store.blind.steps.max(initial=0), adopted.max(initial=0))
    is_adopted = numbers < cuts.initial + len(adopted)
    lengths: dict[int, float] = {}
    for number in numbers[~is_adopted].tolist():
        targets = cuts.guarantees[number].continuations["target"].tolist()
        lengths[number] = 1 + max([longest, *(lengths.get(cut, longest) for cut in targets)])
    made = np.repeat(list(lengths.values()), cuts.opposing).reshape(-1, cuts.opposing)
    return np.concatenate([adopted[numbers[is_adopted] - cuts.initial], made])


def _points(store: Store) -> Guarantees:
    """The fields' points come first, with the beliefs and the stage strategies that they share."""
    fields, size, opening = store.fields, len(store.graph), store.lower()[1]
    numbers = _kept(store.points, opening)
    batch = store.points.gather(numbers)
    targets = np.append(batch.continuations["target"], opening)
    states = np.append(batch.children(store.graph), store.state)
    # The fields' points to keep: the corners, those that others count on, and all they rest on.
    is_used, in_field = np.zeros((len(fields), size), bool), targets < store.points.initial
    is_used[: len(fields) if is_used.size <= _SMALL else fields.types] = True
    is_used[targets[in_field], states[in_field]] = True
    cells, strategies = support(fields, is_used, store.unit)
    tau, onward, _, counts = fields.plays.take(strategies)
    signals = len(store.graph.likelihood)
    lists = signals * np.arange(len(strategies)).repeat(counts) + onward["successor"]

    # A continuation names a belief: a field's, or the one that a point has to itself.
    shared = np.union1d(np.flatnonzero(is_used.any(1)), onward["target"])
    beliefs = np.append(shared, numbers)
    own = _half(store, DEFENDER, batch, beliefs.searchsorted(targets[:-1]), 0)
    sizes = np.bincount(lists, minlength=signals * len(strategies)), np.diff(own.first_continuation)
    before = is_used.ravel()[: opening * size + store.state]
    return replace(
        own,
        beliefs=np.concatenate([fields.beliefs[:, shared].T, own.beliefs]),
        strategy_belief=beliefs.searchsorted(
            np.append(fields.plays.records["owner"][strategies], numbers)
        ),
        strategy_state=np.append(np.full(len(strategies), ANYWHERE), own.strategy_state),
        chances=np.concatenate([tau, own.chances]),
        first_continuation=offsets(np.concatenate(sizes)),
        next_belief=np.append(beliefs.searchsorted(onward["target"]), own.next_belief),
        next_weight=np.append(onward["weight"], own.next_weight),
        state=_joined(cells.state, own.state),
        strategy=_joined(cells.played, len(strategies) + own.strategy),
        payoffs=_joined(cells.values[:, None], own.payoffs),
        # An opening that is in no field comes after all the fields' points.
        opening=int(np.count_nonzero(before) + numbers.searchsorted(opening)),
    )


def _joined(many: Any, few: Any) -> Any:
    """With no copy of the many if it can be helped, since they may run to millions."""
    return np.concatenate([many, few.astype(many.dtype)]) if len(few) else many
