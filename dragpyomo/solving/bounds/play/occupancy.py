"""How often a certificate's strategies make each choice, worked out with no histories."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.evaluation.distribution import Occupancy
from dragpyomo.proofs.certificate import Certificate
from dragpyomo.support.arrays import Floats, Indices, members, offsets
from dragpyomo.support.tolerances import NEGLIGIBLE

# The most pairs of a point and a cut to solve for at once, and to follow at any one stage.
_MOST_SOLVED, _MOST_FOLLOWED = 20_000, 50_000
_FINEST_GRAIN = 1e-8


def certificate_occupancy(graph: StateGraph, certificate: Certificate) -> Occupancy:
    """Only for games whose stages all offer the same allocations.

    Exact unless play reaches very many pairs of a point and a cut. Rare ones are then sampled.
    """
    chain = _Chain(certificate)
    by_move = chain.flows(*(chain.solved_visits() or chain.followed_visits()))
    occupancy: Occupancy = {}
    used = np.flatnonzero(by_move.any((1, 2)))
    for form in np.unique(graph.first_move.searchsorted(used, "right") - 1).tolist():
        stage, flow = graph.stages[form], by_move[slice(*graph.first_move[form : form + 2])]
        occupancy[stage] = occupancy.get(stage, 0.0) + flow
    return occupancy


class _Chain:
    """Play as a finite Markov chain, since a point and a cut are all that the players remember.

    The pair of point p and cut c has the number p × (the count of cuts) + c. Given a pair, the
    type is distributed as the point's belief.
    """

    def __init__(self, certificate: Certificate) -> None:
        self._certificate, self._graph = certificate, certificate.cuts.graph
        self._cuts = len(certificate.cuts.state)
        self._opening = int(certificate.points.opening) * self._cuts + int(certificate.cuts.opening)

    def solved_visits(self) -> tuple[Indices, Floats] | None:
        """The pairs that play reaches and the discounted visits to each, unless they are many."""
        fresh, seen, steps = np.array([self._opening]), {self._opening}, []
        while len(fresh):
            steps.append(self._steps(fresh))
            unseen = set(steps[-1][1].tolist()) - seen
            seen |= unseen
            if len(seen) > _MOST_SOLVED:
                return None
            fresh = np.fromiter(unseen, np.int64)
        pairs = np.sort(np.fromiter(seen, np.int64))
        before, after, chances = map(np.concatenate, zip(*steps, strict=True))
        places = pairs.searchsorted(after), pairs.searchsorted(before)
        onward = sparse.csc_array((chances, places), (len(pairs), len(pairs)))
        system = sparse.eye_array(len(pairs), format="csc") - onward
        return pairs, np.atleast_1d(spsolve(system, (pairs == self._opening).astype(float)))

    def followed_visits(self) -> tuple[Indices, Floats]:
        """The same for any chain, by following play stage by stage. A pair may come again."""
        pairs, mass, random = np.array([self._opening]), np.ones(1), np.random.default_rng(0)
        stages = []
        while mass.sum() > NEGLIGIBLE:
            stages.append((pairs, mass))
            before, after, chances = self._steps(pairs)
            carried = mass[pairs.searchsorted(before)] * chances
            pairs, place = np.unique(after, return_inverse=True)
            mass = _thinned(np.bincount(place, carried).astype(float), random)
            pairs, mass = pairs[mass > 0], mass[mass > 0]
        every_pair, visits = map(np.concatenate, zip(*stages, strict=True))
        return every_pair, visits

    def flows(self, pairs: Indices, visits: Floats) -> Floats:
        """The occupancy that these visits add up to, as [move, type, allocation]."""
        graph, points, cuts = self._graph, self._certificate.points, self._certificate.cuts
        point, cut = np.divmod(pairs, self._cuts)
        owner, move = members(graph.first_move, graph.form[cuts.state[cut]])
        made = visits[owner] * cuts.flow(cut)[:, SOLE]
        used, column = np.unique(point, return_inverse=True)
        by_point = sparse.csr_array((made, (move, column[owner])), (len(graph.rewards), len(used)))
        flows = by_point @ points.flow(used).reshape(len(used), -1)
        return np.asarray(flows).reshape(len(flows), -1, points.beliefs.shape[1]).swapaxes(1, 2)

    def _steps(self, pairs: Indices) -> tuple[Indices, Indices, Floats]:
        """Each way on from some pairs: the pair left, the next, and its discounted chance."""
        points, cuts = self._certificate.points, self._certificate.cuts
        point, cut = np.divmod(pairs, self._cuts)
        choices = self._graph.layer(cuts.state[cut])
        defence, attack = points.onward(point, choices), cuts.onward(cut, choices)
        # Each of the Attacker's continuations meets each of the Defender's after its successor.
        first = offsets(np.bincount(defence.successor, minlength=len(choices.child)))
        mine, theirs = members(first, attack.successor)
        successor = attack.successor[mine]
        chance = self._graph.discount * choices.probability[successor]
        chance *= cuts.next_weight[attack.row[mine]] * points.next_weight[defence.row[theirs]]
        following = defence.guarantee[theirs] * self._cuts + attack.guarantee[mine]
        left = pairs[choices.layer.choice_of_successor[successor]]
        return left[chance > 0], following[chance > 0], chance[chance > 0]


def _thinned(mass: Floats, random: np.random.Generator) -> Floats:
    """Small masses rounded at random to 0 or a grain, which leaves few and is right on average."""
    grain = mass.sum() / _MOST_FOLLOWED if len(mass) > _MOST_FOLLOWED else 0.0
    grain = max(grain, _FINEST_GRAIN)
    is_small, thinned = mass < grain, mass.copy()
    grains = np.floor(random.random() + mass[is_small].cumsum() / grain)
    thinned[is_small] = grain * np.diff(grains, prepend=0)
    return thinned
