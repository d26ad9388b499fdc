"""Drawing from a store the certificate of its bounds: only what the two strategies count on."""

from dataclasses import replace

import numpy as np

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.proofs.certificate import ANYWHERE, Certificate, Guarantees
from dragpyomo.solving.bounds.certificates.saved import factored
from dragpyomo.solving.bounds.guarantees.bound import Bound
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.records import Batch
from dragpyomo.support.arrays import Floats, Indices, members, offsets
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
    """Blind policies become cuts too, at the states where they are used. Also gives their steps."""
    graph, blind, size = store.graph, store.blind, len(store.graph)
    policies, opening = store.cuts.initial, store.upper()[1]

    def keys_of(numbers: Indices, states: Indices | int) -> Indices:
        """A blind policy has one number at all states, so its key holds the state too."""
        return np.where(numbers < policies, numbers * size + states, policies * size + numbers)

    numbers = _kept(store.cuts, opening)
    batches, keys = [store.cuts.gather(numbers)], [keys_of(numbers, 0)]
    wanted = [keys_of(batches[0].continuations["target"], batches[0].children(graph))]
    # Every blind policy is kept at the opening, where they bound the value to a known type.
    fresh = np.append(wanted[0], keys_of(np.arange(policies), store.state))
    is_found = np.zeros(policies * size, bool)

    def unseen(keys: Indices) -> Indices:
        of_policies = np.unique(keys[keys < len(is_found)])
        return np.asarray(of_policies[~is_found[of_policies]])

    while len(fresh := unseen(fresh)):
        is_found[fresh] = True
        keys.append(fresh)
        batches.append(cuts := blind.as_cuts(*np.divmod(fresh, size)))
        wanted.append(fresh := keys_of(cuts.continuations["target"], cuts.children(graph)))
    every_key = np.concatenate(keys)
    order = every_key.argsort()

    def places(keys: Indices) -> Indices:
        return order[every_key[order].searchsorted(keys)]

    steps = np.zeros((len(every_key), store.cuts.opposing))
    if not graph.is_timed:
        steps[: len(numbers)] = _steps(store, numbers)
        steps[len(numbers) :] = blind.steps[np.divmod(every_key[len(numbers) :], size)]
    first = places(keys_of(np.array([opening]), store.state)).item()
    targets = places(np.concatenate(wanted))
    return _half(store, ATTACKER, Batch.joined(batches), targets, first), steps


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
    is_used, in_field = np.zeros((fields.count, size), bool), targets < store.points.initial
    is_used[: fields.count if is_used.size <= _SMALL else fields.types] = True
    is_used[targets[in_field], states[in_field]] = True
    fields.mark_support(is_used)
    cells = np.flatnonzero(is_used)
    played = fields.played.ravel()[cells]
    is_played = np.bincount(played) > 0
    table, strategies = fields.strategies.arrays, np.flatnonzero(is_played)
    signals, renumbered = fields.strategies.signals, is_played.cumsum() - 1
    lists = (signals * strategies[:, None] + np.arange(signals)).ravel()
    rows = members(table.first_continuation, lists)[1]

    # A continuation names a belief: a field's, or the one that a point has to itself.
    shared = np.union1d(np.flatnonzero(is_used.any(1)), table.next_belief[rows])
    beliefs = np.append(shared, numbers)
    own = _half(store, DEFENDER, batch, beliefs.searchsorted(targets[:-1]), 0)
    sizes = np.diff(table.first_continuation)[lists], np.diff(own.first_continuation)
    in_cells = cells.searchsorted(opening * size + store.state)
    return replace(
        own,
        beliefs=np.concatenate([fields.beliefs[:, shared].T, own.beliefs]),
        strategy_belief=beliefs.searchsorted(np.append(table.belief[strategies], numbers)),
        strategy_state=np.append(np.full(len(strategies), ANYWHERE), own.strategy_state),
        chances=np.concatenate([table.tau[strategies].reshape(-1, fields.types), own.chances]),
        first_continuation=offsets(np.concatenate(sizes)),
        next_belief=np.append(beliefs.searchsorted(table.next_belief[rows]), own.next_belief),
        next_weight=np.append(table.next_weight[rows], own.next_weight),
        state=np.append(cells % size, own.state).astype(np.int32),
        strategy=np.append(renumbered[played], len(strategies) + own.strategy).astype(np.int32),
        payoffs=np.append(store.unit * fields.values.ravel()[cells], own.payoffs)[:, None],
        # An opening that is in no field comes after all the fields' points.
        opening=int(in_cells + numbers.searchsorted(opening)),
    )
