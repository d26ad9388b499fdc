"""Looking up a certificate's points and cuts by state."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import CheckError
from dragpyomo.proofs.certificate import ANYWHERE, Certificate
from dragpyomo.solving.bounds import programs
from dragpyomo.solving.bounds.blind import BlindPolicies
from dragpyomo.solving.bounds.choices import unit_of
from dragpyomo.solving.bounds.stages import COLD
from dragpyomo.support.arrays import Floats, Indices, members, offsets
from dragpyomo.support.tolerances import ACCEPTABLE, NEGLIGIBLE

#: Weights on cuts. Where the certificate has none, cut −1 − j is blind policy j.
Mixture = dict[int, float]


class MixedPoints(NamedTuple):
    """Some of a certificate's points at one state, with weights that sum to 1."""

    points: Indices
    weights: Floats


class _ByState:
    """For a state, the positions at which it comes in a list of states."""

    def __init__(self, states: Indices) -> None:
        self._order = np.argsort(states, kind="stable")
        self._states = states[self._order]

    def __getitem__(self, state: int) -> Indices:
        first, end = self._states.searchsorted(np.array([state, state + 1], self._states.dtype))
        return self._order[first:end]


class Playbook:
    """What a certificate tells each player to do, with blind policies where it has no cut."""

    def __init__(self, certificate: Certificate, graph: StateGraph) -> None:
        self._graph, self.unit = graph, unit_of(graph)
        #: The point with which play opens.
        self.opening = MixedPoints(np.array([certificate.point]), np.ones(1))
        self._defence, self._attack = certificate.defence, certificate.attack
        states = self._attack.state
        self._first_sigma = offsets(np.diff(graph.first_move)[graph.form[states]])
        self._first_list = offsets(graph.successor_counts[states])
        self._cuts = _ByState(states)
        at = self._defence.rule_state
        lists = np.where(at == ANYWHERE, len(graph.likelihood), graph.successor_counts[at])
        self._first_rule_list = offsets(lists)

    @cached_property
    def blind(self) -> BlindPolicies:
        return BlindPolicies(self._graph, self.unit)

    def point_pool(self, state: int) -> Floats:
        """Columns (b, y, number), in the search's unit, with the corners first."""
        points = self._points[state]
        values = self._defence.value[points] / self.unit
        return np.ascontiguousarray(np.vstack([self._beliefs(points).T, values, points]))

    def cut_pool(self, state: int) -> Floats:
        """Columns (α, 1, name), in the search's unit."""
        names = np.append(self._cuts[state], -1 - np.arange(len(self.blind.promises)))
        own = self._attack.promise[self._cuts[state]] / self.unit
        promises = np.concatenate([own, self.blind.promises[:, state]])
        return np.vstack([promises.T, np.ones(len(names)), names])

    def best_points(self, state: int, belief: Floats, inherited: MixedPoints | None) -> MixedPoints:
        """The best mixture of points that averages to a belief.

        The proof covers the `inherited` one, so that stands unless the LP finds one as good.
        """
        pool = self.point_pool(state)
        # Taking off the corners' plane leaves small numbers, even where the game cannot end.
        pool[-2] -= pool[-2, : len(belief)] @ pool[:-2]
        best, points = programs.split(pool, 1, belief, COLD), self._points[state]
        found = MixedPoints(points[: len(belief)], belief)
        if best.is_optimal:
            found = MixedPoints(points[best.terms[:, 1].astype(int)], best.terms[:, 2])
        if inherited is None:
            return found
        sure = self.value(inherited)
        if self.value(found) >= sure - NEGLIGIBLE * (self.unit + abs(sure)):
            return found
        # After a very rare signal, rounding can leave the mixture and the belief apart.
        drift = np.abs(inherited.weights @ self._beliefs(inherited.points) - belief).max()
        return inherited if drift <= ACCEPTABLE else found

    def next_points(self, state: int, mixture: MixedPoints, successor: int) -> MixedPoints | None:
        """What a mixture counts on after a successor. None if it gives that no chance."""
        defence, rules = self._defence, self._defence.rule[mixture.points]
        _, signals, children = self._graph.successors(state)
        place = np.where(defence.rule_state[rules] == ANYWHERE, signals[successor], successor)
        owner, terms = members(defence.first_term, self._first_rule_list[rules] + place)
        weights = mixture.weights[owner] * defence.term_weight[terms]
        if not weights.sum() > 0:
            return None
        there, wanted = self._points[children[successor]], defence.term_belief[terms]
        beliefs = defence.rule_belief[defence.rule[there]]
        found = beliefs.searchsorted(wanted).clip(max=len(there) - 1)
        if (beliefs[found] != wanted).any():
            raise CheckError(
                f"At {self._graph.name(state)}, the Defender counts on a missing point. "
                "Solve the game again."
            )
        shares = np.bincount(found, weights) / weights.sum()
        return MixedPoints(there[np.flatnonzero(shares)], shares[shares > 0])

    def value(self, mixture: MixedPoints) -> float:
        """What the Defender is sure of."""
        return float(mixture.weights @ self._defence.value[mixture.points])

    def tau(self, state: int, mixture: MixedPoints) -> Floats:
        """The τ that plays each point with its weight."""
        masses = mixture.weights[:, None] * self._beliefs(mixture.points)
        padded = (masses[:, :, None] * self._defence.tau[self._defence.rule[mixture.points]]).sum(0)
        # Allocations past the stage's own stand for its first.
        z = padded[:, : len(self._graph.stage(state).allocations)].copy()
        z[:, 0] += padded[:, z.shape[1] :].sum(1)
        z[z.sum(1) == 0, 0] = 1.0
        return np.asarray(z / z.sum(1, keepdims=True))

    def best_cut(self, state: int, belief: Floats) -> int:
        pool = self.cut_pool(state)
        return int(pool[-1, (belief @ pool[:-2]).argmin()])

    def promise(self, state: int, mixture: Mixture) -> Floats:
        """The most that each type can earn against a mixture of cuts, in the game's units."""
        return np.asarray(sum(share * self._promise(state, cut) for cut, share in mixture.items()))

    def play(self, state: int, cut: int) -> tuple[Floats, list[tuple[int, int, float]]]:
        """A cut's σ, and its terms as (successor, cut, weight)."""
        if cut < 0:
            blind = self.blind.plays(np.array([-1 - cut]), np.array([state]))
            sigma, terms = blind.plays, blind.terms
            return sigma, [(int(successor), int(name), 1.0) for successor, name, _ in terms]
        attack, (start, end) = self._attack, self._first_list[cut : cut + 2]
        first = attack.first_term[start : end + 1].tolist()
        return attack.sigma[slice(*self._first_sigma[cut : cut + 2])], [
            (successor, attack.term_cut.item(term), attack.term_weight.item(term))
            for successor in range(end - start)
            for term in range(first[successor], first[successor + 1])
        ]

    @cached_property
    def _points(self) -> _ByState:
        return _ByState(self._defence.state)

    def _promise(self, state: int, cut: int) -> Floats:
        if cut >= 0:
            return np.asarray(self._attack.promise[cut])
        if not self.blind.is_safe[state]:
            return np.full(self._attack.promise.shape[1], np.inf)
        return np.asarray(self.unit * self.blind.promises[-1 - cut, state])

    def _beliefs(self, points: Indices) -> Floats:
        defence = self._defence
        return np.asarray(defence.beliefs[defence.rule_belief[defence.rule[points]]])
