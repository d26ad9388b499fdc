"""Playing a certificate: at each history, either player keeps to a mixture of its guarantees."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.proofs.certificate import ANYWHERE, Certificate, Guarantees
from dragpyomo.solving.bounds.blind.policies import BlindPolicies
from dragpyomo.solving.bounds.records import Envelope, unit_of
from dragpyomo.solving.bounds.stage import programs
from dragpyomo.support.arrays import Floats, Indices, members, one_hot
from dragpyomo.support.tolerances import ACCEPTABLE, NEGLIGIBLE


class Mixture(NamedTuple):
    """Some of a player's guarantees at one state, with weights that sum to 1.

    Rounding decides ties in play, so saved solutions rely on the order of the arithmetic here.
    """

    half: Guarantees
    guarantees: Indices
    weights: Floats

    @classmethod
    def of_one(cls, half: Guarantees, guarantee: int) -> Mixture:
        return cls(half, np.array([guarantee]), np.ones(1))

    @property
    def payoffs(self) -> Floats:
        """What the player is sure of against each of the opponent's types."""
        return np.asarray((self.weights[:, None] * self.half.payoffs[self.guarantees]).sum(0))

    @property
    def flow(self) -> Floats:
        """Each guarantee's stage strategy with its weight, as [type, action]."""
        half, masses = self.half, self.weights[:, None] * self.half.belief(self.guarantees)
        chances = half.chances[members(half.first_action, half.strategy[self.guarantees])[1]]
        flows = masses[:, None] * chances.reshape(len(masses), -1, masses.shape[1])
        return np.ascontiguousarray(flows.sum(0).T)

    def after(self, successor: int, signal: int, state: int) -> Mixture | None:
        """What the mixture counts on next. None if it gives that successor no chance."""
        half, strategies = self.half, self.half.strategy[self.guarantees]
        is_shared = half.strategy_state[strategies] == ANYWHERE
        lists = half.first_list[strategies] + np.where(is_shared, signal, successor)
        owner, rows = members(half.first_continuation, lists)
        weights, totals = self.weights[owner], dict[int, Any]()
        for factor in half.factors or [half.next_weight]:
            weights = weights * factor[rows]
        for belief, weight in zip(half.next_belief[rows].tolist(), weights, strict=True):
            totals[belief] = totals.get(belief, 0.0) + weight
        if not (kept := {belief: weight for belief, weight in totals.items() if weight}):
            return None
        shares = np.array([*kept.values()]) / sum(totals.values())
        return Mixture(half, half.find(np.array([*kept]), state), shares)


class BlindPlay(NamedTuple):
    """What the Attacker keeps to in place of a mixture, where the certificate has no better cut."""

    blind: BlindPolicies
    policy: int
    state: int

    @property
    def payoffs(self) -> Floats:
        promise = self.blind.unit * self.blind.promises[self.policy, self.state]
        return np.where(self.blind.is_safe[self.state], promise, np.inf)

    @property
    def flow(self) -> Floats:
        moves = len(self.blind.graph.stage(self.state).moves)
        return one_hot(self.blind.moves[self.policy, self.state], moves)[None]

    def after(self, successor: int, signal: int, state: int) -> BlindPlay | None:
        cut = self.blind.as_cuts(np.array([self.policy]), np.array([self.state]))
        targets = cut.continuations["target"][cut.continuations["successor"] == successor]
        return BlindPlay(self.blind, int(targets[0]), state) if len(targets) else None


class Playbook:
    """Finds the best that a certificate offers each player at a state."""

    def __init__(self, certificate: Certificate) -> None:
        self._certificate, self._graph = certificate, certificate.points.graph
        self.unit = unit_of(self._graph)
        self._by_state: dict[Player, tuple[Indices, Indices]] = {}

    @cached_property
    def blind(self) -> BlindPolicies:
        return BlindPolicies(self._graph)

    def opening(self, player: Player) -> Mixture:
        return Mixture.of_one(self._certificate[player], self._certificate[player].opening)

    def envelope(self, player: Player, state: int) -> Envelope:
        """A state's guarantees, in the search's sign and unit, then any blind policies."""
        half, numbers = self._certificate[player], self._guarantees_at(player, state)
        payoffs = player.sign * half.payoffs[numbers] / self.unit
        table = np.vstack([half.belief(numbers).T, payoffs.T])
        if player is ATTACKER:
            table = np.hstack([table, self.blind.envelope(state).table])
            numbers = np.append(numbers, len(half.state) + np.arange(len(self.blind.promises)))
        return Envelope(np.ascontiguousarray(table), numbers)

    def best_cut(self, state: int, belief: Floats) -> Mixture | BlindPlay:
        cuts, (table, numbers) = self._certificate.cuts, self.envelope(ATTACKER, state)
        best = numbers.item((belief @ table[1:]).argmax())
        if best < len(cuts.state):
            return Mixture.of_one(cuts, best)
        return BlindPlay(self.blind, best - len(cuts.state), state)

    def best_points(self, state: int, belief: Floats, inherited: Mixture | None) -> Mixture:
        """The best mixture of points that averages to a belief.

        The proof covers the `inherited` one, so that stands unless the LP finds one as good.
        """
        points, (table, numbers) = self._certificate.points, self.envelope(DEFENDER, state)
        # Taking off the corners' plane leaves small numbers, even where the game cannot end.
        table[-1] -= table[-1, : len(belief)] @ table[:-1]
        best = programs.best_mixture(table, belief, programs.COLD)
        found = Mixture(points, numbers[: len(belief)], belief)
        if best.is_optimal:
            chosen = best.continuations
            found = Mixture(points, numbers[chosen["target"]], chosen["weight"])
        if inherited is None:
            return found
        sure = inherited.payoffs.item()
        if found.payoffs.item() >= sure - NEGLIGIBLE * (self.unit + abs(sure)):
            return found
        # After a very rare signal, rounding can leave the mixture and the belief apart.
        drift = np.abs(inherited.weights @ points.belief(inherited.guarantees) - belief).max()
        return inherited if drift <= ACCEPTABLE else found

    def _guarantees_at(self, player: Player, state: int) -> Indices:
        if player not in self._by_state:
            states = self._certificate[player].state
            order = states.argsort(kind="stable")
            first = states[order].searchsorted(np.arange(len(self._graph) + 1))
            self._by_state[player] = order, first
        order, first = self._by_state[player]
        return order[first[state] : first[state + 1]]
