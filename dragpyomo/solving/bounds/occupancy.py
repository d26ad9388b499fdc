"""How often a certificate's strategies make each choice, worked out with no histories."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.evaluation.occupancy import Occupancy
from dragpyomo.proofs.certificate import ANYWHERE, Certificate
from dragpyomo.support.arrays import Floats, Indices, members, offsets
from dragpyomo.support.tolerances import NEGLIGIBLE

# The most pairs of a point and a cut to solve for at once, and to follow at any one stage.
_MOST_SOLVED, _MOST_FOLLOWED = 20_000, 50_000
_FINEST_GRAIN = 1e-8


def certificate_occupancy(graph: StateGraph, certificate: Certificate) -> Occupancy:
    """With no histories, for games whose stages all offer the same allocations.

    It is exact unless the strategies are very rich. Their rarest turns are then sampled.
    """
    chain = _Chain(graph, certificate)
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

    def __init__(self, graph: StateGraph, certificate: Certificate) -> None:
        self._graph = graph
        self._defence = defence = certificate.defence
        self._attack = attack = certificate.attack
        self._cuts = len(attack.state)
        self._opening = int(certificate.point) * self._cuts + int(certificate.cut)
        self._first_sigma = offsets(np.diff(graph.first_move)[graph.form[attack.state]])
        self._first_cut_list = offsets(graph.successor_counts[attack.state])
        self._is_local = defence.rule_state != ANYWHERE
        successors = graph.successor_counts[defence.rule_state]
        self._first_rule_list = offsets(np.where(self._is_local, successors, len(graph.likelihood)))
        self._point_keys = self._key(defence.rule_belief[defence.rule], defence.state)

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
        """The occupancy that these visits add up to, in the shape of the graph's rewards."""
        graph, defence, attack = self._graph, self._defence, self._attack
        point, cut = np.divmod(pairs, self._cuts)
        owner, move = members(graph.first_move, graph.form[attack.state[cut]])
        made = visits[owner] * attack.sigma[members(self._first_sigma, cut)[1]]
        by_rule = sparse.csr_array(
            (made, (move, defence.rule[point[owner]])), (len(graph.rewards), len(defence.tau))
        )
        z = defence.beliefs[defence.rule_belief, :, None] * defence.tau
        return np.asarray(by_rule @ z.reshape(len(z), -1)).reshape(graph.rewards[:, SOLE].shape)

    def _steps(self, pairs: Indices) -> tuple[Indices, Indices, Floats]:
        """Each way on from some pairs: the pair left, the next, and its discounted chance."""
        graph, defence, attack = self._graph, self._defence, self._attack
        point, cut = np.divmod(pairs, self._cuts)
        # By successor: its chance as far as that is up to the Attacker, and its lists of terms.
        choices, branch, signal = graph.followers(attack.state[cut])
        sigma = attack.sigma[members(self._first_sigma, cut)[1]][choices.branch_move[branch]]
        chance = graph.discount * sigma * graph.probability[choices.branch[branch]]
        owner, cut_list = members(self._first_cut_list, cut)
        rule, successor = defence.rule[point[owner]], cut_list - self._first_cut_list[cut[owner]]
        rule_list = self._first_rule_list[rule] + np.where(self._is_local[rule], successor, signal)
        # By the Defender's term, whose weight includes the chance of the signal.
        played = np.flatnonzero(chance)
        of_played, term = members(defence.first_term, rule_list[played])
        way = played[of_played]
        keys = self._key(defence.term_belief[term], choices.child[branch[way]])
        next_point = self._point_keys.searchsorted(keys)
        chance = chance[way] * defence.term_weight[term]
        # By the Attacker's term too.
        of_way, term = members(attack.first_term, cut_list[way])
        following = next_point[of_way] * self._cuts + attack.term_cut[term]
        chance = chance[of_way] * attack.term_weight[term]
        return pairs[owner[way[of_way]]][chance > 0], following[chance > 0], chance[chance > 0]

    def _key(self, beliefs: Indices, states: Indices) -> Indices:
        """What a defence's points are in the order of."""
        return beliefs.astype(np.int64) * len(self._graph) + states


def _thinned(mass: Floats, random: np.random.Generator) -> Floats:
    """Small masses rounded at random to 0 or a grain, which leaves few and is right on average."""
    grain = mass.sum() / _MOST_FOLLOWED if len(mass) > _MOST_FOLLOWED else 0.0
    grain = max(grain, _FINEST_GRAIN)
    is_small, thinned = mass < grain, mass.copy()
    grains = np.floor(random.random() + mass[is_small].cumsum() / grain)
    thinned[is_small] = grain * np.diff(grains, prepend=0)
    return thinned
