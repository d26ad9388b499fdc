"""A state's numbers, in the shape that the stage LPs take."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dragpyomo.dynamics.players import SOLE
from dragpyomo.dynamics.stage import Stage
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.solving.bounds.blind import BlindPolicies
from dragpyomo.support.arrays import Flags, Floats, Indices

# What a choice and its two bases take, roughly.
_CHOICE_BYTES = 3_000
# What a free move is taken to pay, in units of the largest reward.
_TOKEN = 1e-7


def unit_of(graph: StateGraph) -> float:
    """The power of two nearest the largest reward. Dividing by it rounds nothing."""
    return float(2.0 ** round(math.log2(np.abs(graph.rewards).max(initial=0) or 1)))


@dataclass(frozen=True, eq=False)
class Choice:
    """The simultaneous choice at one state. Its successors are in the order of its stage's."""

    state: int
    stage: Stage
    types: tuple[str, ...]
    #: As [move, type, allocation], in the search's unit.
    rewards: Floats
    #: For each successor: its move, branch, state, row of signals and that row's likelihood.
    move: Indices
    branch: Indices
    child: Indices
    signal: Indices
    likelihood: Floats
    #: For each successor: its branch's probability, times the discount.
    chances: Floats
    #: The state after each branch.
    children: list[int]
    #: The moves after which the game might never end, or None if there are none.
    barred: Flags | None
    #: What the LPs are given: a barred move leads nowhere, and costs more than any other.
    posed_rewards: Floats
    posed_chances: Floats


class Choices(dict[int, Choice]):
    """Each state's choice, made on first use."""

    def __init__(self, blind: BlindPolicies) -> None:
        self._graph, self.blind = blind.graph, blind

    @cached_property
    def _token_reward(self) -> Floats:
        """A free move ties with all others in the LPs, unless they take it to pay a little."""
        typical = np.abs(self._graph.rewards - self._graph.rewards.min(3, keepdims=True)).sum(0)[
            SOLE
        ]
        return np.asarray(_TOKEN * typical / (typical.max() or 1))

    @property
    def nbytes(self) -> int:
        return len(self) * _CHOICE_BYTES

    def __missing__(self, state: int) -> Choice:
        graph, form = self._graph, self._graph.form[state]
        first, end = graph.first_move[form : form + 2]
        edges = graph.first_branch[first : end + 1]
        branch, signal, child = graph.successors(state)
        move = np.repeat(np.arange(end - first), np.diff(edges))[branch]
        rewards = posed_rewards = graph.rewards[first:end, SOLE] / self.blind.unit
        chances = posed_chances = graph.discount * graph.probability[edges[0] + branch]
        if graph.is_endless and (is_free := np.abs(rewards).max((1, 2)) == 0).any():
            posed_rewards = rewards + is_free[:, None, None] * self._token_reward
        barred = None
        if not (is_safe := self.blind.is_safe[child]).all():
            barred = np.bincount(move[~is_safe], minlength=len(rewards)) > 0
            dearest = self.blind.promises[:, state].max() + 1
            posed_rewards = np.where(barred[:, None, None], dearest, posed_rewards)
            posed_chances = chances * ~barred[move]
        children = graph.child[graph.first_child[state] : graph.first_child[state + 1]].tolist()
        choice = self[state] = Choice(
            state,
            graph.stage(state),
            graph.dynamics.types,
            rewards,
            move,
            branch,
            child,
            signal,
            graph.likelihood[signal],
            chances,
            children,
            barred,
            posed_rewards,
            posed_chances,
        )
        return choice
