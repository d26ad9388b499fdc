"""The game of one stage at a state, in the shape that the stage LP takes for either player."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dragpyomo.dynamics.players import DEFENDER, Player
from dragpyomo.dynamics.stage import Stage
from dragpyomo.solving.bounds.blind.policies import BlindPolicies
from dragpyomo.support.arrays import Flags, Floats, Indices

# What a stage game and its two bases take, roughly.
_GAME_BYTES = 4_000
# What the LPs take a move with no rewards to pay, in units of the largest reward.
_TOKEN = 1e-7


class View(NamedTuple):
    """A stage as one player sees it. Swapping the players swaps the axes, and the sign."""

    #: Its own payoff, as [own type, own action, opponent's type, opponent's action].
    rewards: Floats
    #: The two factors of each successor's chance, as [successor, type, action]: its own, and the
    #: opponent's, which takes in the branch's probability and the discount.
    sent: Floats
    received: Floats


@dataclass(frozen=True, eq=False)
class StageGame:
    """Its successors are in the order of `stage.successors`."""

    state: int
    stage: Stage
    #: As [move, attacker, type, allocation], in the search's unit.
    rewards: Floats
    #: For each successor: its move, branch, state, row of signals and that row's likelihood.
    move: Indices
    branch: Indices
    child: Indices
    signal: Indices
    likelihood: Floats
    #: For each successor: the Attacker's factor by type, and the discounted probability.
    attacker_chances: Floats
    chances: Floats
    #: The state after each branch.
    children: list[int]
    #: The moves after which the game might never end, or None if there are none.
    barred: Flags | None
    #: What the LPs are given: a barred move leads nowhere, and costs more than any other.
    posed_rewards: Floats
    posed_chances: Floats

    def view(self, player: Player, rewards: Floats, chances: Floats) -> View:
        moving = np.zeros((*self.attacker_chances.shape, len(rewards)))
        moving[np.arange(len(moving)), :, self.move] = self.attacker_chances
        if player is DEFENDER:
            own, sent, received = rewards.transpose(2, 3, 1, 0), self.likelihood, moving
        else:
            own, sent, received = -rewards.transpose(1, 0, 2, 3), moving, self.likelihood
        return View(np.ascontiguousarray(own), sent, chances[:, None, None] * received)

    def views(self, player: Player) -> tuple[View, View]:
        """The true one, and the posed one that the LP is given."""
        true = self.view(player, self.rewards, self.chances)
        if self.posed_rewards is self.rewards:
            return true, true
        return true, self.view(player, self.posed_rewards, self.posed_chances)


class StageGames(dict[int, StageGame]):
    """Each state's stage game, made on first use."""

    def __init__(self, blind: BlindPolicies) -> None:
        self._graph, self.blind = blind.graph, blind

    @cached_property
    def _token_reward(self) -> Floats:
        """A free move ties with all others in the LPs, unless they take it to pay a little."""
        spread = np.abs(self._graph.rewards - self._graph.rewards.min(3, keepdims=True)).sum(0)
        return np.asarray(_TOKEN * spread / (spread.max() or 1))

    @property
    def nbytes(self) -> int:
        return len(self) * _GAME_BYTES

    def __missing__(self, state: int) -> StageGame:
        graph, form = self._graph, self._graph.form[state]
        first, end = graph.first_move[form : form + 2]
        edges = graph.first_branch[first : end + 1]
        branch, signal, child = graph.successors(state)
        move, rows = np.repeat(np.arange(end - first), np.diff(edges))[branch], edges[0] + branch
        rewards = posed_rewards = graph.rewards[first:end] / self.blind.unit
        chances = posed_chances = graph.discount * graph.probability[rows]
        if graph.is_endless and (is_free := ~rewards.any((1, 2, 3), keepdims=True)).any():
            posed_rewards = rewards + is_free * self._token_reward
        barred = None
        if not (is_safe := self.blind.is_safe[child]).all():
            barred = np.bincount(move[~is_safe], minlength=len(rewards)) > 0
            dearest = self.blind.promises[:, state].max() + 1
            posed_rewards = np.where(barred[:, None, None, None], dearest, posed_rewards)
            posed_chances = chances * ~barred[move]
        self[state] = StageGame(
            state=state,
            stage=graph.stage(state),
            rewards=rewards,
            move=move,
            branch=branch,
            child=child,
            signal=signal,
            likelihood=graph.likelihood[signal],
            attacker_chances=graph.attacker_chances[rows],
            chances=chances,
            children=graph.child[graph.first_child[state] : graph.first_child[state + 1]].tolist(),
            barred=barred,
            posed_rewards=posed_rewards,
            posed_chances=posed_chances,
        )
        return self[state]
