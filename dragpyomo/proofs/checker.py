"""Checking a certificate in plain arithmetic.

docs/explanation/proofs.md says why these inequalities suffice.
Nothing here solves an LP or knows how the certificate was found.
"""

from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import CheckError
from dragpyomo.proofs.certificate import ANYWHERE, Attack, Certificate, Defence
from dragpyomo.support.arrays import Flags, Floats, Indices, members, offsets, spans
from dragpyomo.support.tolerances import ROUNDING

_EPSILON, _FACTORS = float(np.finfo(float).eps), 6
_POINTS_AT_A_TIME = 20_000


class Proved(NamedTuple):
    bound: float
    #: Why no more was proved: the inequality that is out by most, and its state.
    reason: str
    #: The most by which any point's value, or any cut's promise, can be false.
    overstatement: float = 0.0


def rounding_of(terms: Any) -> Any:
    """The most that a sum of products of a few floats is out by, relative to its terms' sizes."""
    return (terms + _FACTORS) * _EPSILON


def proved_bounds(
    graph: StateGraph, state: int, prior: Floats, certificate: Certificate
) -> tuple[Proved, Proved]:
    """The lower and upper bound on V*(state, prior) that follow. A CheckError if none do."""
    points, cuts = _fitted(graph, state, prior, certificate)
    return (
        _lower_bound(graph, points, certificate.defence, certificate.point),
        _upper_bound(graph, cuts, prior, certificate.attack, certificate.cut),
    )


def check_fit(graph: StateGraph, state: int, prior: Floats, certificate: Certificate) -> None:
    """A CheckError unless it holds two strategies from there. What they earn is not checked."""
    _fitted(graph, state, prior, certificate)


def _fitted(
    graph: StateGraph, state: int, prior: Floats, certificate: Certificate
) -> tuple["_Points", "_Cuts"]:
    certificate.check_form(len(graph), *graph.rewards.shape[2:])
    points = _Points(graph, certificate.defence)
    is_there = certificate.defence.state[certificate.point] == state
    if not (is_there and np.array_equal(certificate.prior, prior)):
        raise CheckError(f"Its opening point is not at {graph.name(state)} under the prior.")
    if certificate.attack.state[certificate.cut] != state:
        raise CheckError(f"Its opening cut is not at {graph.name(state)}.")
    return points, _Cuts(graph, certificate.attack)


def _require_lists(first: Indices, lists: int, terms: int) -> None:
    if len(first) != lists + 1 or first[0] or first[-1] != terms or (np.diff(first) < 0).any():
        raise CheckError("Its lists of terms do not fit this game's moves and signals.")


def _require(graph: StateGraph, holds: Flags, states: Indices, fault: str) -> None:
    if not holds.all():
        raise CheckError(f"At {graph.name(states[holds.argmin()])}, {fault}.")


def _sums(groups: Indices, terms: Floats | Flags, count: int) -> Floats:
    """The sum of the terms in each group, along the first axis."""
    columns = terms.reshape(len(terms), int(np.prod(terms.shape[1:]))).T
    totals = [np.bincount(groups, column, count) for column in columns]
    return np.array(totals, float).T.reshape(count, *terms.shape[1:])


def _duration(graph: StateGraph) -> float:
    """The most that the discounted number of stages can be, unless the game is endless."""
    return len(graph.first_of_layer) - 1 if graph.is_timed else 1 / (1 - graph.discount)


def _lower_bound(graph: StateGraph, points: "_Points", d: Defence, opening: int) -> Proved:
    state = d.state.item(opening)
    starts = range(0, len(d.value), _POINTS_AT_A_TIME)
    worst, point, move = max(points.worst_shortfall(start) for start in starts)
    held = f"At {graph.name(state)}, the Defender's inequality (L) is shown for no more."
    if worst <= 0:
        return Proved(d.value.item(opening), held)
    fault = (
        f"At {graph.name(d.state[point])}, the Defender's inequality (L) fails by {worst:.3g} for "
        f"the belief {d.beliefs[points.belief[point]].round(4).tolist()} and the move "
        f"{graph.stage(d.state[point]).moves[move]}."
    )
    if graph.is_endless:
        raise CheckError(fault)
    if worst < ROUNDING * np.abs(d.value).max():
        fault = held
    charge = worst * _duration(graph) * (1 + ROUNDING)
    return Proved(float(np.nextafter(d.value[opening] - charge, -np.inf)), fault, charge)


class _Points:
    """A defence whose shape has been checked, with what (L) needs of it."""

    def __init__(self, graph: StateGraph, d: Defence) -> None:
        self._graph, self._d = graph, d
        size, types = len(graph), len(graph.dynamics.types)
        self.belief = d.rule_belief[d.rule].astype(np.int64)
        self._keys = self.belief * size + d.state
        if not (
            np.array_equal(d.beliefs[:types], np.eye(types))
            and np.array_equal(self._keys[: types * size], np.arange(types * size))
            and (np.diff(self._keys) > 0).all()
        ):
            raise CheckError("Its points are not in order, with the corners at every state.")
        self._is_local = d.rule_state[d.rule] != ANYWHERE
        is_placed = ~self._is_local | (d.rule_state[d.rule] == d.state)
        _require(graph, is_placed, d.state, "a point has a rule that is meant for another state")
        self._drift = _drift(graph, d)
        self._first_list, misfit = _misfits(graph, d, self._drift)
        self._misfit = np.repeat(misfit, np.diff(d.first_term))
        # What it could cost to move a unit of weight from a point to the corners, or back.
        corners = np.abs(d.value[: types * size]).reshape(types, size)
        to_corners = sum(d.beliefs[self.belief, k] * corners[k, d.state] for k in range(types))
        self._stake = np.abs(d.value) + 2 * to_corners

    def worst_shortfall(self, start: int) -> tuple[float, int, int]:
        """(L): y ≤ the reward + the discounted values counted on, for some points and each move.

        Returns the most by which that can be false, with the point and the move.
        """
        graph, d = self._graph, self._d
        states = d.state[start : start + _POINTS_AT_A_TIME]
        owner, move, branch_move, branch, child = graph.choices(states)
        point, source = start + owner, start + owner[branch_move]
        # Each branch's lists of terms go by successor for a local rule, and otherwise by signal.
        signal, end = (graph.first_signal[graph.table[branch] + shift] for shift in (0, 1))
        earlier = offsets(graph.successor_counts[states])[source - start]
        place = np.where(self._is_local[source], offsets(end - signal)[:-1] - earlier, signal)
        lists = self._first_list[d.rule[source]] + place
        of_branch, term = spans(d.first_term[lists], d.first_term[lists + end - signal])
        wanted = d.term_belief[term].astype(np.int64) * len(graph) + child[of_branch]
        onward = self._keys.searchsorted(wanted).clip(max=len(self._keys) - 1)
        is_there = self._keys[onward] == wanted
        _require(graph, is_there, d.state[source[of_branch]], "(L) counts on a missing point")

        def by_move(terms: Floats) -> Floats:
            return _sums(branch_move[of_branch], terms, len(move))

        # Written in differences, (L) holds with no rounding at all round a loop that is free.
        y, z = d.value[point], d.beliefs[self.belief[point], :, None] * d.tau[d.rule[point]]
        chance = graph.discount * graph.probability[branch[of_branch]] * d.term_weight[term]
        rises = chance * (d.value[onward] - d.value[source[of_branch]])
        gains, ends = z * graph.rewards[move, SOLE], (z * graph.ending[move, SOLE]).sum((1, 2))
        stops = y * (1 - graph.discount + graph.discount * ends)
        margin = gains.sum((1, 2)) - stops + by_move(rises)
        sizes = np.abs(gains).sum((1, 2)) + np.abs(stops) + by_move(np.abs(rises))
        error = rounding_of(by_move(np.ones(len(term))) + 2 * z[0].size) + 3 * self._drift
        stakes = self._stake[onward] + np.abs(d.value[source[of_branch]])
        charges = by_move(chance * self._misfit[term] * stakes)
        shortfall = np.nan_to_num(error * sizes + charges - margin, nan=np.inf)
        at = int(shortfall.argmax())
        return shortfall.item(at), point.item(at), at - int(owner.searchsorted(owner[at]))


def _drift(graph: StateGraph, d: Defence) -> float:
    """The most by which a belief or a row of τ misses 1. Each is read as scaled to sum to 1."""
    drifts = np.abs(d.beliefs.sum(1) - 1)[d.rule_belief], np.abs(d.tau.sum(2) - 1).max(1)
    for drift, name in zip(drifts, ["a belief", "τ"], strict=True):
        _require(graph, drift <= ROUNDING, _used_at(d), f"{name} does not sum to 1")
    return float(max(drift.max() for drift in drifts))


def _used_at(d: Defence) -> Indices:
    """A state for each rule, to name in an error."""
    states = np.zeros(len(d.tau), np.int64)
    states[d.rule] = d.state
    return states


def _misfits(graph: StateGraph, d: Defence, drift: float) -> tuple[Indices, Floats]:
    """(B): each list of terms averages to what τ sends there, as Bayes' rule demands.

    Returns where each rule's lists begin, and how far each list is out, relative to its mass.
    """
    is_local, beliefs = d.rule_state != ANYWHERE, d.beliefs[d.rule_belief]
    counts = np.where(is_local, graph.successor_counts[d.rule_state], len(graph.likelihood))
    first_list = offsets(counts)
    _require_lists(d.first_term, first_list[-1], len(d.term_belief))
    rule, lists = members(first_list, np.arange(len(d.tau)))
    signal = lists - first_list[rule]
    signal[is_local[rule]] = graph.followers(d.rule_state[is_local])[2]
    shown = (d.tau[rule] * graph.likelihood[signal]).sum(2)
    mass = beliefs[rule] * shown
    of_list, term = members(d.first_term, lists)
    weight, onward = d.term_weight[term], d.term_belief[term]
    shared = _sums(of_list, weight[:, None] * d.beliefs[onward], len(lists))
    misfit = (np.abs(shared - mass) / np.maximum(mass, np.finfo(float).tiny)).max(1)
    fault = "the Defender's next beliefs do not average to the posterior (B)"
    _require(graph, misfit <= ROUNDING, _used_at(d)[rule], fault)
    # If all types send a signal alike and the belief is kept, (B) is exact whatever the rounding.
    is_kept = _sums(of_list, onward != d.rule_belief[rule[of_list]], len(lists)) == 0
    total = _sums(of_list, weight, len(lists))
    is_alike = ((beliefs[rule] == 0) | (shown == total[:, None])).all(1)
    error = rounding_of(np.diff(d.first_term) + sum(d.tau.shape[1:])) + 3 * drift
    return first_list, np.where(is_kept & is_alike, 0.0, misfit + error)


def _upper_bound(
    graph: StateGraph, cuts: "_Cuts", prior: Floats, a: Attack, opening: int
) -> Proved:
    state = a.state.item(opening)
    worst, fault = cuts.worst_excess()
    if graph.is_endless:
        cuts.require_an_end()
    # In an endless game, each cut can lose `worst` at every stage that its own count allows.
    durations = 2 * a.steps.max(1) if graph.is_endless else np.full(len(a.state), _duration(graph))
    promise = a.promise[opening]
    rounding = (rounding_of(len(prior)) + abs(prior.sum() - 1)) * (prior @ np.abs(promise))
    charges = np.maximum(worst, 0) * durations * (1 + ROUNDING)
    held = f"At {graph.name(state)}, the Attacker's inequality (U) is shown for no less."
    bound = float(prior @ promise + charges[opening] + rounding)
    return Proved(bound, fault or held, float(charges.max()))


class _Cuts:
    """An attack whose shape has been checked, with what (U) and (E) need of it."""

    def __init__(self, graph: StateGraph, a: Attack) -> None:
        self._graph, self._a, count = graph, a, len(a.state)
        (owner, move, branch_move, branch, child), of_successor, signal = graph.followers(a.state)
        _require_lists(a.first_term, len(signal), len(a.term_cut))
        if len(a.sigma) != len(move):
            raise CheckError("Its σ does not fit this game's moves.")
        played, cut = a.sigma[branch_move[of_successor]], owner[branch_move[of_successor]]
        successor, _ = members(a.first_term, np.arange(len(signal)))
        self._cut_of_move, self._cut_of_successor, self._successor_of_term = owner, cut, successor

        # How far the probabilities are from summing to 1, which is charged for as an error.
        spill = np.abs(np.bincount(owner, a.sigma, count) - 1)
        _require(graph, spill <= ROUNDING, a.state, "σ does not sum to 1")
        leak = np.abs(np.bincount(successor, a.term_weight, len(signal)) - 1) * (played > 0)
        fault = "the weights of the next cuts do not sum to 1"
        _require(graph, leak <= ROUNDING, a.state[cut], fault)
        is_placed = a.state[a.term_cut] == child[of_successor[successor]]
        fault = "a cut counts on one at the wrong state"
        _require(graph, is_placed, a.state[cut[successor]], fault)

        reach = graph.discount * played * graph.probability[branch[of_successor]]
        self._rewards = graph.rewards[move, SOLE]
        self._chances = reach[:, None, None] * graph.likelihood[signal]
        operations = np.bincount(owner) + 2 * np.bincount(cut[successor], minlength=count)
        error = rounding_of(operations) + spill + np.bincount(cut, leak, count)
        self._error = error[:, None, None]

    def worst_excess(self) -> tuple[float, str | None]:
        """(U): α ≥ the reward + the discounted promises next, for each cut, type and allocation.

        Returns the most by which that can be false, and where, if that is more than rounding.
        """
        graph, promise, own = self._graph, self._a.promise, self._a.promise[:, :, None]
        sizes = self._expected(np.abs(self._rewards), np.abs(promise)) + np.abs(own)
        excess = self._expected(self._rewards, promise) + self._error * sizes - own
        at, type_, _ = np.unravel_index(excess.argmax(), excess.shape)
        if (worst := float(excess.max())) <= ROUNDING * sizes[at].max():
            return worst, None
        return worst, (
            f"At {graph.name(self._a.state.item(at))}, the Attacker's inequality (U) fails by "
            f"{worst:.3g} for the type {graph.dynamics.types[type_]}."
        )

    def require_an_end(self) -> None:
        """(E): a count that falls by at least a half at each stage shows that the game ends."""
        steps, states = self._a.steps, self._a.state
        later = self._expected(np.zeros(self._rewards.shape), steps)
        falls = (steps[:, :, None] - (1 + self._error) * later).min((1, 2))
        _require(self._graph, falls >= 0.5, states, "the game is not shown to end (E)")

    def _expected(self, now: Floats, later: Floats) -> Floats:
        """As [cut, type, allocation]: something by move, plus something by the cut kept next."""
        a, count = self._a, len(self._a.state)
        weighted = a.term_weight[:, None] * later[a.term_cut]
        mixed = _sums(self._successor_of_term, weighted, len(self._chances))
        ahead = _sums(self._cut_of_successor, self._chances * mixed[:, :, None], count)
        return _sums(self._cut_of_move, a.sigma[:, None, None] * now, count) + ahead
