"""Two strategies with the bounds that they earn, as plain arrays.

docs/explanation/proofs.md explains them. States, actions and successors are numbered as in a
`StateGraph`. Where lists of any length lie end to end, list i is [first[i]:first[i + 1]].
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.layer import Layer
from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.dynamics.state_graph import GraphLayer, StateGraph
from dragpyomo.errors import CheckError
from dragpyomo.support.arrays import Floats, Indices, members, offsets, row_maxima, sums

#: In place of a state, for a stage strategy of the Defender's that can be played at any.
ANYWHERE = -1
# A layer takes some kilobytes for each of its states.
_AT_A_TIME = 4_000


class Onward(NamedTuple):
    """The continuations of some guarantees, successor after successor."""

    successor: Indices
    #: Its row in the certificate, and the guarantee that it leads to.
    row: Indices
    guarantee: Indices


@dataclass(frozen=True, eq=False)
class Guarantees:
    """One player's half of a certificate: the Defender's points, or the Attacker's cuts.

    A guarantee says that from a state, with its own types drawn from a belief, the player is sure
    of some payoff against each of the opponent's types. It does so by a stage strategy, and after
    each successor by a mixture of other guarantees, its continuations.
    """

    graph: StateGraph
    player: Player
    #: As [belief, own type]. A belief and a state name one guarantee, so a belief may come twice.
    beliefs: Floats
    #: By stage strategy: its belief, and the one state at which it can be played, or ANYWHERE.
    strategy_belief: Indices
    strategy_state: Indices
    #: Strategy after strategy, τ or σ as [action, own type].
    chances: Floats
    #: Strategy after strategy, a list of continuations for each successor of its state, or for each
    #: signal if that is ANYWHERE. A continuation is a belief, and the mass that goes on to it.
    first_continuation: Indices
    next_belief: Indices
    next_weight: Floats
    #: By guarantee, in the order of their beliefs and then their states.
    state: Indices
    strategy: Indices
    #: The Defender's payoff, as [guarantee, opponent's type].
    payoffs: Floats
    #: The guarantee with which play opens.
    opening: int
    #: σ and λ, whose product is the Attacker's `next_weight`. Play and files keep them apart.
    factors: tuple[Floats, ...] = ()

    @cached_property
    def first_action(self) -> Indices:
        """Where each stage strategy's `chances` begin."""
        graph = self.graph
        if self.player is DEFENDER:
            return offsets(np.full(len(self.strategy_state), graph.rewards.shape[3]))
        return offsets(np.diff(graph.first_move)[graph.form[self.strategy_state]])

    @cached_property
    def first_list(self) -> Indices:
        """Where each stage strategy's lists of continuations begin."""
        states, graph = self.strategy_state, self.graph
        shared = len(graph.likelihood)
        return offsets(np.where(states == ANYWHERE, shared, graph.successor_counts[states]))

    @cached_property
    def keys(self) -> Indices:
        """Each guarantee's belief and state as one number, by which they are sorted."""
        return self.strategy_belief[self.strategy].astype(np.int64) * len(self.graph) + self.state

    def belief(self, guarantees: Indices | int) -> Floats:
        return np.asarray(self.beliefs.take(self.strategy_belief[self.strategy[guarantees]], 0))

    def flow(self, guarantees: Indices) -> Floats:
        """z or η of some guarantees' stage strategies, end to end, as [action, own type]."""
        owner, actions = members(self.first_action, self.strategy[guarantees])
        return np.asarray(self.belief(guarantees).take(owner, 0) * self.chances.take(actions, 0))

    def lists(self, guarantees: Indices, layer: Layer) -> Indices:
        """The list of continuations after each successor, in the layer of some guarantees."""
        owner, strategy = layer.choice_of_successor, self.strategy[guarantees]
        first = offsets(self.graph.successor_counts[self.state[guarantees]])
        is_shared = (self.strategy_state[strategy] == ANYWHERE)[owner]
        place = np.where(is_shared, layer.signal, np.arange(len(owner)) - first[owner])
        return np.asarray(self.first_list[strategy][owner] + place)

    def onward(self, guarantees: Indices, choices: GraphLayer) -> Onward:
        """All that some guarantees count on. `choices` is the layer of their states."""
        successor, rows = members(self.first_continuation, self.lists(guarantees, choices.layer))
        return Onward(successor, rows, self.find(self.next_belief[rows], choices.child[successor]))

    def find(self, beliefs: Indices, states: Indices | int) -> Indices:
        """The guarantee with each of some beliefs, at a state."""
        wanted = beliefs.astype(np.int64) * len(self.graph) + states
        found = np.minimum(self.keys.searchsorted(wanted), len(self.keys) - 1)
        if (is_missing := self.keys[found] != wanted).any():
            state = self.graph.name(wanted.item(is_missing.argmax()) % len(self.graph))
            raise CheckError(
                f"At {state}, the {self.player.title()} counts on a missing guarantee."
            )
        return found

    def sent(self) -> Floats:
        """For each list of continuations, the chance that each type's action leads to it."""
        graph, sent = self.graph, np.zeros((self.first_list[-1], self.beliefs.shape[1]))
        local = np.flatnonzero(self.strategy_state != ANYWHERE)
        shared = np.flatnonzero(self.strategy_state == ANYWHERE)
        for strategies in [*np.array_split(local, 1 + len(local) // _AT_A_TIME), shared]:
            if len(strategies):
                states = self.strategy_state[strategies]
                is_shared = strategies is shared
                layer = _any_choice(graph, len(states)) if is_shared else graph.layer(states).layer
                chances = self.chances[members(self.first_action, strategies)[1]]
                sent[members(self.first_list, strategies)[1]] = layer[self.player].carry(chances)
        return sent

    def misfits(self, sent: Floats) -> Floats:
        """How far each list is from averaging to what is `sent` there, relative to that mass."""
        own = self.strategy_belief.repeat(np.diff(self.first_list))
        of_list = np.arange(len(own)).repeat(np.diff(self.first_continuation))
        mass = self.beliefs[own] * sent
        shared = sums(of_list, self.next_weight[:, None] * self.beliefs[self.next_belief], len(own))
        return row_maxima(np.abs(shared - mass) / np.maximum(mass, np.finfo(float).tiny))


def _any_choice(graph: StateGraph, count: int) -> Layer:
    """`count` choices of one move each, after which every signal of the game can come."""
    signals, (_, attackers, *shape) = len(graph.likelihood), graph.rewards.shape
    return Layer(
        first_move=np.arange(count + 1),
        offered=np.ones((count, shape[1]), bool),
        rewards=np.zeros((count, attackers, *shape)),
        move=np.arange(count).repeat(signals),
        attacker_chances=np.ones((count * signals, attackers)),
        signal=np.tile(np.arange(signals), count),
        likelihood=graph.likelihood,
    )


@dataclass(frozen=True, eq=False)
class Certificate:
    points: Guarantees
    cuts: Guarantees
    #: As [cut, type]: a bound on the expected number of stages still to come.
    steps: Floats

    def __getitem__(self, player: Player) -> Guarantees:
        return self.points if player is DEFENDER else self.cuts
