"""Drawing from a store the certificate of its bounds: only what the two strategies count on."""

import numpy as np

from dragpyomo.proofs.certificate import ANYWHERE, Attack, Certificate, Defence
from dragpyomo.solving.bounds.entries import Entries
from dragpyomo.solving.bounds.pools import Pools
from dragpyomo.solving.bounds.store import Store
from dragpyomo.support.arrays import Floats, Indices, members, offsets

# A search with no more entries is kept whole, so that it answers well off the path too.
_SMALL = 20_000


def certificate_of(store: Store) -> Certificate:
    (defence, point), (attack, cut) = _defence(store), _attack(store)
    return Certificate(defence, attack, point, cut)


def _kept(pools: Pools, opening: int) -> Indices:
    """The names of the entries that go into the certificate, in order."""
    return pools.counted_on([opening, *(pools.in_use() if pools.newest < _SMALL else [])])


def _attack(store: Store) -> tuple[Attack, int]:
    """Blind policies become cuts too, at the states where they are used."""
    graph, cuts, blind, size = store.graph, store.cuts, store.blind, len(store.graph)
    opening = store.upper()[1]
    names = _kept(cuts, opening)
    parts = [cuts.gather(names)]
    wanted = [_term_keys(store, parts[0])]
    # Every blind policy is kept at the opening, where they bound the value to a known type.
    openings = np.append(opening, -1 - np.arange(len(blind.promises)))
    fresh = np.append(wanted[0], _key(openings, store.state, size))
    # Follow the blind policies from state to state. Their keys index `is_found` from its end.
    blind_keys, is_found = [], np.zeros(len(blind.promises) * size, bool)
    while len(fresh := np.unique(fresh[(fresh < 0) & ~is_found[fresh.clip(max=-1)]])):
        is_found[fresh] = True
        blind_keys.append(fresh)
        parts.append(blind.plays(-1 - fresh // size, fresh % size))
        wanted.append(fresh := _term_keys(store, parts[-1]))
    keys, entries = np.concatenate([names, *blind_keys]), Entries.joined(parts)
    steps = np.zeros((len(keys), cuts.types))
    if not graph.is_timed:
        steps[: len(names)] = _steps(store, names)
        steps[len(names) :] = blind.steps[-1 - keys[keys < 0] // size, keys[keys < 0] % size]
    order = keys.argsort()  # A term names its cut by that cut's position among the keys.
    attack = Attack(
        state=entries.state,
        promise=store.unit * entries.columns[:, : cuts.types],
        steps=steps,
        sigma=entries.plays,
        first_term=offsets(_list_sizes(store, entries)),
        term_cut=order[keys[order].searchsorted(np.concatenate(wanted))],
        term_weight=entries.terms[:, 2],
    )
    return attack, int(np.flatnonzero(keys == _key(opening, store.state, size))[0])


def _steps(store: Store, names: Indices) -> Floats:
    """A cut that the search made rests on older ones alone, and adds one stage to the longest."""
    cuts, adopted = store.cuts, store.cuts.adopted_steps
    longest = max(store.blind.steps.max(initial=0), adopted.max(initial=0))
    lengths: dict[float, float] = {}
    for name in names.tolist():
        onward = cuts.entries[name].terms[:, 1].tolist() if name >= len(adopted) else []
        lengths[name] = 1 + max([longest, *(lengths.get(cut, longest) for cut in onward)])
    steps = np.repeat(list(lengths.values()), cuts.types).reshape(-1, cuts.types)
    kept = names[names < len(adopted)]
    steps[: len(kept)] = adopted[kept]
    return steps


def _key(name: Indices | int, state: Indices | int, size: int) -> Indices:
    """A seed has one name at all states, so its key, which is below zero, holds the state too."""
    return np.where(np.less(name, 0), np.int64(size) * name + state, name)


def _term_keys(store: Store, entries: Entries) -> Indices:
    """The key of the entry that each term counts on."""
    return _key(entries.onward, entries.children(store.graph), len(store.graph))


def _list_sizes(store: Store, entries: Entries) -> Indices:
    """How many terms each successor of each entry has."""
    successors = store.graph.successor_counts[entries.state].sum()
    return np.bincount(entries.slots(store.graph), minlength=successors)


def _defence(store: Store) -> tuple[Defence, int]:
    """The fields' points come first. Every other point has a belief and a rule of its own."""
    fields, types, size = store.fields, len(store.prior), len(store.graph)
    opening = store.lower()[1]
    names = _kept(store.points, opening)
    entries = store.points.gather(names)
    keys = np.append(_term_keys(store, entries), _key(min(opening, -1), store.state, size))
    # The fields' points to keep: the corners, those that entries count on, and all they rest on.
    is_used = np.zeros((fields.count, size), bool)
    is_used[: fields.count if is_used.size <= _SMALL else types] = True
    is_used[-1 - keys[keys < 0] // size, keys[keys < 0] % size] = True
    fields.mark_support(is_used)

    # The beliefs, the cells as belief × size + state, and the rules that those points need.
    shared = np.flatnonzero(is_used.any(1))
    cells = np.flatnonzero(is_used)
    witnesses = fields.witnesses.ravel()[cells]
    is_witness = np.bincount(witnesses) > 0
    book, rules, signals = fields.rules.arrays, np.flatnonzero(is_witness), fields.rules.signals
    lists = (signals * rules[:, None] + np.arange(signals)).ravel()
    _, rule_terms = members(book.first_term, lists)
    # In the certificate a term names a belief: a field's, or the one of a point's own.
    onward, own = entries.onward, np.arange(len(names))
    onward = np.where(
        onward < 0, shared.searchsorted(-1 - onward), len(shared) + names.searchsorted(onward)
    )
    defence = Defence(
        beliefs=np.concatenate([fields.beliefs[:, shared].T, entries.columns[:, :types]]),
        rule_belief=np.append(shared.searchsorted(book.belief[rules]), len(shared) + own),
        rule_state=np.append(np.full(len(rules), ANYWHERE), entries.state),
        tau=np.concatenate([book.tau[rules], entries.plays.reshape(-1, *book.tau.shape[1:])]),
        first_term=offsets(np.append(np.diff(book.first_term)[lists], _list_sizes(store, entries))),
        term_belief=np.append(shared.searchsorted(book.onward[rule_terms]), onward),
        term_weight=np.append(book.weights[rule_terms], entries.terms[:, 2]),
        state=np.append(cells % size, entries.state).astype(np.int32),
        rule=np.append((is_witness.cumsum() - 1)[witnesses], len(rules) + own).astype(np.int32),
        value=store.unit * np.append(fields.values.ravel()[cells], entries.columns[:, types]),
    )
    if opening < 0:
        return defence, int(cells.searchsorted((-1 - opening) * size + store.state))
    return defence, len(cells) + int(names.searchsorted(opening))
