"""Raising the fields: one stage LP finds a rule at one state, and it is then tried at all."""

import numpy as np

from dragpyomo.solving.bounds import programs
from dragpyomo.solving.bounds.choices import Choice
from dragpyomo.solving.bounds.fields import Fields
from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.seeds import is_separable
from dragpyomo.solving.bounds.stages import COLD
from dragpyomo.support.arrays import Floats, Indices, uniform


class Splits:
    """The Defender splits a belief into beliefs of the dictionary."""

    def __init__(self, fields: Fields) -> None:
        self.fields, graph = fields, fields.graph
        signals, _, allocations = graph.likelihood.shape
        # If allocations are seen, each posterior may as well get the one that pays it best.
        self._is_simple = graph.is_plain and signals == allocations and is_separable(fields)
        self._bases: dict[int, Indices] = {}

    def back_up(
        self, choice: Choice, belief: Floats, least_gain: float
    ) -> tuple[float, Floats, Floats]:
        """Find the best split, and spread it. Returns the value there, z and the Attacker's σ."""
        fields, number = self.fields, self.fields.number(belief)
        proposal = (self._split if self._is_simple else self._mix)(choice, belief)
        if not proposal.is_optimal:
            return self._without_split(choice, belief)
        self._bases[choice.state] = proposal.basis
        z, terms = self._play(choice, proposal)
        if number is None:
            number = fields.add_belief(belief, (z, terms))
        elif proposal.value > fields.values.item(number, choice.state) + fields.cost * least_gain:
            fields.spread([fields.rule(number, z, terms)], least_gain)
        elif not self._is_simple and choice.state in fields.free:
            # An allocation that goes unseen can gain at every turn of a loop, with no split.
            fields.lift_free_loops(fields.pooling_rule(number, z.argmax(1)), least_gain)
        return fields.values.item(number, choice.state), z, proposal.sigma

    def _without_split(self, choice: Choice, belief: Floats) -> tuple[float, Floats, Floats]:
        """The bound stays as it is, and the trial goes on as if both sides played at random."""
        self._bases.pop(choice.state, None)
        moves, _, allocations = choice.rewards.shape
        value = programs.hull(self.fields.points(choice.state), belief)
        return value, np.outer(belief, uniform(allocations)), uniform(moves)

    def _offers(self, choice: Choice, signal: int, rewards: Floats) -> Floats:
        fields = self.fields
        dictionary = fields.beliefs, fields.allocations, fields.values, fields.count
        successors = choice.move, choice.signal, choice.child, choice.posed_chances
        return _offer_pool(*dictionary, *successors, signal, rewards)

    def _split(self, choice: Choice, belief: Floats) -> programs.Proposal:
        """A much smaller LP than `_mix`, for games in which the split settles the allocations."""
        pool = self._offers(choice, 0, choice.posed_rewards)
        return programs.split(
            pool, len(choice.rewards), belief, self._bases.get(choice.state, COLD)
        )

    def _mix(self, choice: Choice, belief: Floats) -> programs.Proposal:
        """The Defender's stage LP, with one mixture for a signal whichever move it follows."""
        fields, count, moves = self.fields, self.fields.count, len(choice.rewards)
        signals, nothing = np.unique(choice.signal), np.zeros(choice.rewards.shape)
        pools = [self._offers(choice, signal, nothing) for signal in signals.tolist()]
        start = count * np.arange(len(signals))
        return programs.defend(
            choice.posed_rewards,
            fields.graph.likelihood[signals],
            np.tile(np.arange(moves), (len(signals), 1)),
            np.ones(len(signals)),
            np.concatenate([np.zeros((fields.types + moves, 0)), *pools], 1),
            start,
            start + count,
            belief,
            self._bases.get(choice.state, COLD),
        )

    def _play(self, choice: Choice, proposal: programs.Proposal) -> tuple[Floats, Floats]:
        """z, and terms by signal and belief."""
        fields, terms = self.fields, proposal.terms
        if not self._is_simple:
            terms[:, 0] = np.unique(choice.signal)[terms[:, 0].astype(int)]
            terms[:, 1] %= fields.count
            return proposal.z, terms
        width = choice.rewards.shape[2]
        return _allocated(fields.beliefs, fields.allocations, width, terms), terms


@kernel
def _allocated(beliefs: Floats, allocations: Indices, width: int, terms: Floats) -> Floats:
    """z, if each belief of a split gets its best allocation. That becomes its term's signal."""
    z = np.zeros((len(beliefs), width))
    for term in range(len(terms)):
        number = int(terms[term, 1])
        terms[term, 0] = allocations[number]
        for k in range(len(beliefs)):
            z[k, allocations[number]] += terms[term, 2] * beliefs[k, number]
    return z


@kernel
def _offer_pool(
    beliefs: Floats,
    allocations: Indices,
    values: Floats,
    count: int,
    move: Indices,
    signal: Indices,
    child: Indices,
    chances: Floats,
    wanted: int,
    rewards: Floats,
) -> Floats:
    """A column for each known belief: the belief, and then what each move pays under it.

    That is the reward of the belief's best allocation, and its field after the `wanted` signal.
    """
    moves, types, _ = rewards.shape
    pool = np.zeros((types + moves, count))
    for k in range(types):
        for j in range(count):
            pool[k, j] = beliefs[k, j]
        for u in range(moves):
            for j in range(count):
                pool[types + u, j] += beliefs[k, j] * rewards[u, k, allocations[j]]
    for j in range(count):
        for g in range(len(move)):
            if signal[g] == wanted:
                pool[types + move[g], j] += chances[g] * values[j, child[g]]
    return pool


@kernel
def nearest(beliefs: Floats, count: int, belief: Floats) -> tuple[int, float]:
    """The number of the nearest known belief, and the sum of their differences."""
    distances = np.zeros(count)
    for k in range(len(belief)):
        for j in range(count):
            distances[j] += abs(beliefs[k, j] - belief[k])
    number = 0
    for j in range(count):
        if distances[j] < distances[number]:
            number = j
    return number, distances[number]
