"""Every state that can follow a position, in flat arrays: the tree with equal futures merged."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.layer import Layer
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.stage import Branch, Signals, Stage, State
from dragpyomo.errors import LimitError
from dragpyomo.support.arrays import Floats, Indices, members, offsets, stacked
from dragpyomo.support.files import MEGABYTE
from dragpyomo.support.garbage_collection import garbage_collection_paused

# Estimates of what one site's Python objects take, and one state's bounds for each pair of types.
_SITE_BYTES, _PAIR_BYTES = 3_000, 8


class Choices(NamedTuple):
    """The moves of some states end to end, and the branches of those moves."""

    #: For each move: its state's position among those given, and its row in the graph's tables.
    owner: Indices
    move: Indices
    #: For each branch: its move's position above, its row in the graph's tables, and its state.
    branch_move: Indices
    branch: Indices
    child: Indices


class GraphLayer(NamedTuple):
    """The choices at some states of a graph, in any order."""

    layer: Layer
    #: For each successor: its state, and its branch's probability, which is in neither factor.
    child: Indices
    probability: Floats
    #: For each move: its row in the graph's tables.
    move: Indices


class StateGraph:
    """A Markov game from `root` on. Only branches after which play goes on are in it.

    A site is a state of the dynamics. Sites are numbered breadth first, in the order of each
    stage's branches. With no deadline they are the graph's states, and may form cycles. Under a
    deadline a state is a time and a site, numbered by time and then by site. Saved solutions rely
    on these numbers. States whose stages are alike share a form, which holds their numbers.
    """

    @garbage_collection_paused()
    def __init__(self, root: Position, max_megabytes: float = math.inf) -> None:
        self.root, self.dynamics = root, root.dynamics
        self.discount, self.is_timed = root.dynamics.discount, root.dynamics.has_deadline
        #: Whether nothing but the rules can end the game: no deadline, and no discount.
        self.is_endless = not self.is_timed and self.discount == 1
        self._max_megabytes, self.nbytes = max_megabytes, 0
        self.sites: list[State] = [] if root.ended else [root.state]
        stages, first_target, target = self._explore()
        #: The sites of each time in turn. With no deadline there is one layer.
        layers = self._unroll(first_target, target) if self.is_timed else [np.arange(len(stages))]
        self.first_of_layer = offsets([len(layer) for layer in layers])
        self.site = np.concatenate([np.zeros(0, int), *layers]).astype(np.int32)
        self.child = self._children(layers, first_target, target) if self.is_timed else target
        self.stages, self.form, rewards = self._forms(layers, stages)
        self._tabulate(rewards)
        branches = np.diff(self.first_branch[self.first_move])
        #: State s has a child for each branch of its form, from child[first_child[s]] on.
        self.first_child = offsets(branches[self.form])

    def __reduce__(self) -> tuple[Any, ...]:
        return StateGraph, (self.root,)

    def __len__(self) -> int:
        return len(self.site)

    def choices(self, states: Indices) -> Choices:
        owner, move = members(self.first_move, self.form[states])
        branch_move, branch = members(self.first_branch, move)
        _, slots = members(self.first_child, states)
        return Choices(owner, move, branch_move, branch, self.child[slots])

    def stage(self, state: int) -> Stage:
        return self.stages[int(self.form[state])]

    def time(self, state: int) -> int:
        return self.root.t + int(self.first_of_layer.searchsorted(state, "right")) - 1

    def name(self, state: int) -> str:
        """The state as users know it."""
        label = self.dynamics.label(self.sites[self.site[state]])
        return f"{label} at t = {self.time(state)}" if self.is_timed else label

    def holds(self, t: int, site: State) -> bool:
        """Whether a site can be reached at a time."""
        if site not in self._site_numbers or not self.is_timed:
            return site in self._site_numbers
        ends = self.first_of_layer[t - self.root.t :][:2]
        return len(ends) == 2 and self._site_numbers[site] in self.site[ends[0] : ends[1]]

    def find(self, t: int, site: State) -> int:
        """The number of a state that is in the graph."""
        number = self._site_numbers[site]
        if not self.is_timed:
            return number
        first, end = self.first_of_layer[t - self.root.t :][:2]
        return int(first + self.site[first:end].searchsorted(number))

    def successors(self, state: int) -> tuple[Indices, Indices, Indices]:
        """For each successor of a state's stage: its branch, its signal and its next state.

        Branches count from the state's first, and signals are rows of `likelihood`.
        """
        form, children = self.form[state], self.child[self.first_child[state] :]
        first, end = self.first_branch[self.first_move[form : form + 2]]
        branch, signal = members(self.first_signal, self.table[first:end])
        return branch, signal, children[branch]

    def followers(self, states: Indices) -> tuple[Choices, Indices, Indices]:
        """Some states' choices; and for each of their successors, its branch there and signal."""
        choices = self.choices(states)
        return choices, *members(self.first_signal, self.table[choices.branch])

    def layer(self, states: Indices) -> GraphLayer:
        choices, of_successor, signal = self.followers(states)
        forms, branch = self.form[states], choices.branch[of_successor]
        layer = Layer(
            first_move=offsets(self.first_move[forms + 1] - self.first_move[forms]),
            offered=np.arange(self.rewards.shape[3]) < self._widths[forms, None],
            rewards=self.rewards.take(choices.move, 0),
            move=choices.branch_move[of_successor],
            attacker_chances=self.attacker_chances.take(branch, 0),
            signal=signal,
            likelihood=self.likelihood,
        )
        child = choices.child[of_successor]
        return GraphLayer(layer, child, self.probability[branch], choices.move)

    @cached_property
    def successor_counts(self) -> Indices:
        before = offsets(np.diff(self.first_signal)[self.table])
        return np.diff(before[self.first_branch[self.first_move]]).astype(np.int32)[self.form]

    @cached_property
    def _site_numbers(self) -> dict[State, int]:
        return {site: number for number, site in enumerate(self.sites)}

    def _explore(self) -> tuple[list[Stage], Indices, Indices]:
        """The stage of each site that is reached before the deadline, and the sites it leads to."""
        numbers, t = self._site_numbers, self.root.t
        stages: list[Stage] = []
        targets: list[int] = []
        sizes: list[int] = []
        while len(stages) < len(self.sites) and t < self.dynamics.horizon:
            for site in self.sites[len(stages) :]:
                stages.append(self.dynamics.stage(t, site))
                branches = _continuing(stages[-1])
                sizes.append(len(branches))
                for branch in branches:
                    targets.append(numbers.setdefault(branch.state, len(numbers)))
                    if len(numbers) > len(self.sites):
                        self.sites.append(branch.state)
                self._claim(_SITE_BYTES, t)
            t += 1
        return stages, offsets(sizes), np.array(targets, np.int32)

    def _unroll(self, first_target: Indices, target: Indices) -> list[Indices]:
        layers: list[Indices] = []
        layer = np.arange(min(1, len(self.sites)))
        while len(layer):
            t = self.root.t + len(layers)
            self._claim(len(layer) * _PAIR_BYTES * (len(self.dynamics.types) + 2) ** 2, t)
            layers.append(layer)
            if t == self.dynamics.horizon:
                break
            is_reached = np.zeros(len(self.sites), bool)
            is_reached[target[members(first_target, layer)[1]]] = True
            layer = np.flatnonzero(is_reached)
        return layers

    def _children(self, layers: list[Indices], first_target: Indices, target: Indices) -> Indices:
        number, children = np.zeros(len(self.sites), np.int32), [np.zeros(0, np.int32)]
        for (layer, following), first in zip(
            pairwise(layers), self.first_of_layer[1:], strict=False
        ):
            number[following] = first + np.arange(len(following))
            children.append(number[target[members(first_target, layer)[1]]])
        return np.concatenate(children)

    def _forms(
        self, layers: list[Indices], stages: list[Stage]
    ) -> tuple[list[Stage], Indices, list[Floats]]:
        """Each form's stage, each state's form, and each form's rewards."""
        dynamics, start = self.dynamics, self.root.t
        if not dynamics.is_stationary:
            states = [(t, self.sites[s]) for t, layer in enumerate(layers, start) for s in layer]
            stages = [dynamics.stage(*state) for state in states]
            pairs = zip(states, stages, strict=True)
            rewards = [dynamics.running(*state) + stage.expected_terminal for state, stage in pairs]
            return stages, np.arange(len(stages), dtype=np.int32), rewards
        form = self.site.copy()
        if layers and (last := start + len(layers) - 1) == dynamics.horizon:
            form[self.first_of_layer[-2] :] = len(stages) + np.arange(len(layers[-1]))
            stages = stages + [dynamics.stage(last, self.sites[site]) for site in layers[-1]]
        return stages, form, [stage.rewards for stage in stages]

    def _tabulate(self, rewards: Sequence[Floats]) -> None:
        types = len(self.dynamics.types)
        self._widths = np.array([len(stage.allocations) for stage in self.stages], int)
        width = int(self._widths.max(initial=1))
        none = np.zeros((0, attackers := len(self.dynamics.attackers), types, width))
        #: Form f has the moves from first_move[f] on, and move m the branches from first_branch[m].
        self.first_move = offsets([len(stage.moves) for stage in self.stages])
        #: As [move, attacker, type, allocation]. A stage with fewer allocations repeats its first.
        self.rewards = stacked([none, *rewards], width)
        #: The chance that the game ends with the move, in the same shape.
        self.ending = np.zeros(self.rewards.shape)
        tables: dict[Signals, int] = {}
        moves, probabilities, table, factors = [], [], [], list[float]()
        for stage, first in zip(self.stages, self.first_move.tolist(), strict=False):
            if not stage.branches:
                self.ending[first : first + len(stage.moves)] = 1
            for move, _, _, probability, signals, ends, _, factor in stage.branches:
                if ends:
                    likelihood = stacked([signals.likelihood], width).sum(0)
                    self.ending[first + move] += probability * np.multiply.outer(factor, likelihood)
                else:
                    moves.append(first + move)
                    probabilities.append(probability)
                    factors += factor
                    table.append(tables.setdefault(signals, len(tables)))
        self.first_branch = offsets(np.bincount(np.array(moves, int), minlength=len(self.rewards)))
        self.probability = np.array(probabilities, float)
        #: The Attacker's factor, as [branch, attacker].
        self.attacker_chances = np.array(factors, float).reshape(-1, attackers)
        #: Branch b has the signals from first_signal[table[b]] on. Equal tables are stored once.
        self.table, distinct = _distinct(list(tables), np.array(table, np.int32))
        self.first_signal = offsets([len(signals.names) for signals in distinct])
        #: As [signal, type, allocation].
        self.likelihood = stacked([none[:, 0], *(table.likelihood for table in distinct)], width)
        #: Each table's likelihoods, summed over its signals.
        self.passage = np.add.reduceat(self.likelihood, self.first_signal[:-1])
        self.is_plain = len(distinct) <= 1 and all(signals.is_plain for signals in distinct)

    def _claim(self, nbytes: int, t: int) -> None:
        self.nbytes += nbytes
        if self.nbytes > self._max_megabytes * MEGABYTE:
            advice = "Lower the horizon or set it to inf, or raise" if self.is_timed else "Raise"
            raise LimitError(
                f"The places in reach by t = {t} already fill the memory limit of "
                f"{self._max_megabytes:,g} MB. {advice} --memory-limit (memory_limit=)."
            )


def most_megabytes(states: int, types: int) -> float:
    """A limit that any graph with so many states stays within."""
    return states * (_SITE_BYTES + _PAIR_BYTES * (types + 2) ** 2) / MEGABYTE


def _continuing(stage: Stage) -> list[Branch]:
    return [branch for branch in stage.branches if not branch.ends]


def _distinct(tables: list[Signals], used: Indices) -> tuple[Indices, list[Signals]]:
    """The tables with different likelihoods, and `used` as positions among those."""
    keys = [(signals.likelihood.shape, signals.likelihood.tobytes()) for signals in tables]
    distinct = dict(zip(keys, tables, strict=True))
    number = {key: position for position, key in enumerate(distinct)}
    return np.array([number[key] for key in keys], np.int32)[used], list(distinct.values())
