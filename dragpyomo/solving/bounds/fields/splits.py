"""Raising the fields: an LP finds a stage strategy at one state, and it is then tried at all."""

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.solving.bounds.fields.seeds import is_separable
from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.records import Continuations
from dragpyomo.solving.bounds.stage import programs
from dragpyomo.solving.bounds.stage.games import StageGame
from dragpyomo.solving.bounds.stage.programs import COLD, Proposal
from dragpyomo.support.arrays import Floats, Indices, uniform


class Splits:
    """A split of a belief is a mixture of the dictionary's beliefs that averages to it."""

    def __init__(self, fields: Fields) -> None:
        self.fields, graph = fields, fields.graph
        signals, _, allocations = graph.likelihood.shape
        # If allocations are seen, each posterior may as well get the one that pays it best.
        self._settles_allocations = (
            graph.is_plain and signals == allocations and is_separable(fields)
        )
        self._bases: dict[int, Indices] = {}

    def back_up(
        self, game: StageGame, belief: Floats, least_gain: float
    ) -> tuple[float, Floats, Floats]:
        """Find the best split, and spread it. Returns the value there, z and the Attacker's σ."""
        fields, number = self.fields, self.fields.number(belief)
        proposal = (self._split if self._settles_allocations else self._mix)(game, belief)
        if not proposal.is_optimal:
            return self._without_split(game, belief)
        self._bases[game.state] = proposal.basis
        z, continuations = self._play(game, proposal)
        if number is None:
            number = fields.add_belief(belief, (z, continuations))
        elif proposal.value > fields.values.item(number, game.state) + fields.cost * least_gain:
            fields.spread([fields.strategy(number, z, continuations)], least_gain)
        elif not self._settles_allocations and game.state in fields.free:
            # An allocation that goes unseen can gain at every turn of a loop, with no split.
            fields.lift_free_loops(fields.pooling_strategy(number, z.argmax(1)), least_gain)
        return fields.values.item(number, game.state), z, proposal.opposing_flow

    def _without_split(self, game: StageGame, belief: Floats) -> tuple[float, Floats, Floats]:
        """The bound stays as it is, and the trial goes on as if both sides played at random."""
        self._bases.pop(game.state, None)
        moves, _, _, allocations = game.rewards.shape
        value = programs.hull(self.fields.envelope(game.state).table, 0, self.fields.count, belief)
        return value, np.outer(belief, uniform(allocations)), uniform(moves)[None]

    def _columns(self, game: StageGame, signal: int, rewards: Floats) -> Floats:
        fields = self.fields
        dictionary = fields.beliefs, fields.allocations, fields.values, fields.count
        successors = game.move, game.signal, game.child, game.posed_chances
        return _split_table(*dictionary, *successors, signal, rewards)

    def _split(self, game: StageGame, belief: Floats) -> Proposal:
        """A much smaller LP than `_mix`, for games in which the split settles the allocations."""
        columns = self._columns(game, 0, game.posed_rewards[:, SOLE])
        return programs.best_mixture(columns, belief, self._bases.get(game.state, COLD))

    def _mix(self, game: StageGame, belief: Floats) -> Proposal:
        """The Defender's stage LP, with one mixture for a signal whichever move it follows."""
        fields, count, moves = self.fields, self.fields.count, len(game.rewards)
        signals, nothing = np.unique(game.signal), np.zeros(game.rewards[:, SOLE].shape)
        columns = [self._columns(game, signal, nothing) for signal in signals.tolist()]
        start = count * np.arange(len(signals))
        return programs.stage_lp(
            rewards=np.ascontiguousarray(game.posed_rewards.transpose(2, 3, 1, 0)),
            sent=fields.graph.likelihood[signals],
            received=np.ones((len(signals), 1, moves)),
            table=np.concatenate([np.zeros((fields.types + moves, 0)), *columns], 1),
            start=start,
            end=start + count,
            belief=belief,
            opposing=np.ones(1),
            warm=self._bases.get(game.state, COLD),
        )

    def _play(self, game: StageGame, proposal: Proposal) -> tuple[Floats, Continuations]:
        """z, and continuations that go from signals to fields."""
        fields, continuations = self.fields, proposal.continuations
        if not self._settles_allocations:
            continuations["successor"] = np.unique(game.signal)[continuations["successor"]]
            continuations["target"] %= fields.count
            return proposal.flow, continuations
        width = game.rewards.shape[3]
        return _allocated(fields.beliefs, fields.allocations, width, continuations), continuations


@kernel
def _allocated(
    beliefs: Floats, allocations: Indices, width: int, continuations: Continuations
) -> Floats:
    """z, if each belief of a split gets its best allocation. That becomes its signal."""
    z = np.zeros((len(beliefs), width))
    for each in continuations:
        number = each["target"]
        each["successor"] = allocations[number]
        for k in range(len(beliefs)):
            z[k, allocations[number]] += each["weight"] * beliefs[k, number]
    return z


@kernel
def _split_table(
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
    table = np.zeros((types + moves, count))
    for k in range(types):
        for i in range(count):
            table[k, i] = beliefs[k, i]
        for u in range(moves):
            for v in range(rewards.shape[2]):
                reward = rewards[u, k, v]
                for i in range(count if reward else 0):
                    table[types + u, i] += beliefs[k, i] * reward if allocations[i] == v else 0.0
    for g in range(len(move)):
        if signal[g] == wanted:
            row, chance, state = table[types + move[g]], chances[g], np.uint64(child[g])
            for i in range(count):
                row[i] += chance * values[i, state]
    return table


@kernel
def nearest(beliefs: Floats, count: int, belief: Floats) -> tuple[int, float]:
    """The number of the nearest known belief, and the sum of their differences."""
    distances = np.zeros(count)
    for k in range(len(belief)):
        for i in range(count):
            distances[i] += abs(beliefs[k, i] - belief[k])
    number = 0
    for i in range(count):
        if distances[i] < distances[number]:
            number = i
    return number, distances[number]
