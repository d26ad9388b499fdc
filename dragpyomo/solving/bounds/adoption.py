"""Filling a store with what an earlier search found, so that it can go on from there."""

from collections.abc import Iterable

import numpy as np

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.proofs.certificate import ANYWHERE, Attack, Certificate, Defence
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.certify import certificate_of
from dragpyomo.solving.bounds.entries import Entry
from dragpyomo.solving.bounds.seeds import belief_grid, seed
from dragpyomo.solving.bounds.store import Store
from dragpyomo.support.arrays import Floats, Indices, members, offsets


def dictionary_size(certificate: Certificate) -> int:
    """How many of a certificate's beliefs belong to fields. They come before all others."""
    defence = certificate.defence
    return int(defence.rule_belief[defence.rule_state == ANYWHERE].max()) + 1


def adopt(store: Store, certificate: Certificate) -> None:
    _adopt_cuts(store, certificate.attack)
    _adopt_points(store, certificate.defence, dictionary_size(certificate))


def rederived(
    graph: StateGraph, prior: Floats, resolution: int, claims: Iterable[tuple[int, Floats, Floats]]
) -> Certificate:
    """Strategies for bounds that came with none: a state's rows (b, y), and its rows α.

    Working backward, one LP for each finds a play that does as well, if the claim was true.
    """
    grid = belief_grid(len(prior), resolution)
    store = Store(graph, 0, prior, Solver(), 0, len(grid))
    for belief in grid:
        seed(store.fields, belief)
    for state, points, promises in sorted(claims, key=lambda claim: -claim[0]):
        choice = store.choices[state]
        for *belief, value in points:
            if value > (known := store.points.value(state, np.array(belief))):
                store.points.back_up(choice, np.array(belief), known)
        for promise in promises:
            store.cuts.keep(choice, np.ascontiguousarray(promise))
    store.back_up_opening()
    return certificate_of(store)


def _terms(first: Indices, lists: Indices, names: Indices, weights: Floats) -> list[Floats]:
    """Rows of (list, name, weight) for each of some owners, who have `lists` lists in turn."""
    owned = offsets(lists)
    slot = members(first, np.arange(len(first) - 1))[0]
    place = slot - np.repeat(owned[:-1], np.diff(first[owned]))
    return np.split(np.column_stack([place, names, weights]), first[owned[1:-1]])


def _adopt_cuts(store: Store, attack: Attack) -> None:
    """Cut i of the certificate becomes the entry named i."""
    graph, count = store.graph, len(attack.state)
    lists = graph.successor_counts[attack.state]
    terms = _terms(attack.first_term, lists, attack.term_cut, attack.term_weight)
    columns = np.column_stack([attack.promise / store.unit, np.ones(count), np.arange(count)])
    moves = np.diff(graph.first_move)[graph.form[attack.state]]
    sigmas = np.split(attack.sigma, moves.cumsum()[:-1])
    store.cuts.adopt(list(map(Entry, attack.state.tolist(), columns, sigmas, terms)))
    store.cuts.adopted_steps = attack.steps


def _adopt_points(store: Store, defence: Defence, shared: int) -> None:
    """The rules for ANYWHERE go back into the fields, and the other points into the pools."""
    graph, fields = store.graph, store.fields
    for belief in defence.beliefs[:shared]:
        seed(fields, belief)
    field = np.array([fields.number(belief) for belief in defence.beliefs[:shared]], np.int64)
    # The store's name for each of the certificate's beliefs: a field's seed, or a point.
    names = np.append(-1 - field, np.arange(len(defence.beliefs) - shared))
    is_local = defence.rule_state != ANYWHERE
    lists = np.where(is_local, graph.successor_counts[defence.rule_state], len(graph.likelihood))
    terms = _terms(defence.first_term, lists, names[defence.term_belief], defence.term_weight)

    # A rule's terms hold the numbers of fields, rather than the names of their seeds.
    first_rule, rules = fields.rules.count, np.count_nonzero(~is_local)
    for number in range(rules):
        terms[number][:, 1] = -1 - terms[number][:, 1]
        own = defence.rule_belief[number]
        fields.rules.add(field[own], defence.beliefs[own], defence.tau[number], terms[number])

    # A field takes the certificate's value wherever that beats its seed.
    values, in_field = defence.value / store.unit, np.flatnonzero(defence.rule < rules)
    rule, state = defence.rule[in_field], defence.state[in_field]
    numbers = field[defence.rule_belief[rule]]
    is_better = values[in_field] > fields.values[numbers, state]
    cells = numbers[is_better], state[is_better]
    fields.values[cells] = values[in_field][is_better]
    fields.witnesses[cells] = first_rule + rule[is_better]

    # Each remaining point has a belief and a rule of its own, in the same order.
    local = slice(len(in_field), None)
    columns = np.column_stack([defence.beliefs[shared:], values[local], names[shared:]])
    states = defence.state[local]
    store.points.adopt(
        list(map(Entry, states.tolist(), columns, defence.tau[rules:], terms[rules:]))
    )
    at_opening = (states == store.state) & (defence.beliefs[shared:] == store.prior).all(1)
    store.points.pinned = set(np.flatnonzero(at_opening).tolist())
