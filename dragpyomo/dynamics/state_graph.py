"""Every state that can follow a position, in flat arrays: the tree with equal futures merged."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np

from dragpyomo.dynamics.layer import Layer
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Outline, Signals, Stage, State
from dragpyomo.errors import LimitError
from dragpyomo.support.arrays import Floats, Indices, members, offsets, stacked
from dragpyomo.support.files import MEGABYTE
from dragpyomo.support.garbage_collection import garbage_collection_paused

# Estimates of what one site's Python objects take, and one state's bounds for each pair of types.
_SITE_BYTES, _PAIR_BYTES = 3_000, 8
# There are no bounds at all without the states, so they may take a little longer than is allowed.
_GRACE_SECONDS = 1.0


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


class _Links(NamedTuple):
    """The branches after which play goes on, for each site that is reached before the horizon."""

    #: Site s has the links from first[s] on.
    first: Indices
    #: For each link: its move's position in the stage, its next site, and its row in `chances`.
    move: Indices
    target: Indices
    chance: Indices
    #: Each distinct probability, table of signals and Attacker's factor.
    chances: list[tuple[float, Signals, tuple[float, ...]]]
    #: The sites that have other branches too, which end the game.
    may_end: list[int]


@dataclass(frozen=True, eq=False)
class _Stages:
    """Each form's stage, made when it is asked for. A search looks at few of a city's."""

    dynamics: Dynamics
    sites: list[State]
    #: For each form: a time at which it holds, and its site.
    time: Indices
    site: Indices

    def __len__(self) -> int:
        return len(self.site)

    def __getitem__(self, form: int) -> Stage:
        return self.dynamics.stage(self.time.item(form), self.sites[self.site.item(form)])

    def __iter__(self) -> Iterator[Stage]:
        return map(self.__getitem__, range(len(self)))


class StateGraph:
    """A Markov game from `root` on. Only branches after which play goes on are in it.

    A site is a state of the dynamics. Sites are numbered breadth first, in the order of each
    stage's branches. With no deadline they are the graph's states, and may form cycles. Under a
    deadline a state is a time and a site, numbered by time and then by site. Saved solutions rely
    on these numbers. States whose stages are alike share a form, which holds their numbers.

    `deadline` is the time limit, by `time.monotonic`.
    """

    @garbage_collection_paused()
    def __init__(
        self, root: Position, max_megabytes: float = math.inf, deadline: float = math.inf
    ) -> None:
        self.root, self.dynamics = root, root.dynamics
        self.discount, self.is_timed = root.dynamics.discount, root.dynamics.has_deadline
        #: Whether nothing but the rules can end the game: no deadline, and no discount.
        self.is_endless = not self.is_timed and self.discount == 1
        self._max_megabytes, self.nbytes = max_megabytes, 0
        self._deadline = deadline + _GRACE_SECONDS
        self.sites: list[State] = [] if root.ended else [root.state]
        links, outlines = self._explore()
        #: The sites of each time in turn. With no deadline there is one layer.
        layers = [np.arange(len(self.sites), dtype=np.int32)]
        self.child: Indices = links.target.astype(np.int32)
        if self.is_timed:
            layers, self.child = self._unroll(links)
        self.first_of_layer = offsets([len(layer) for layer in layers])
        self.site = np.concatenate([np.zeros(0, np.int32), *layers])
        self.stages, self.form = self._forms(len(links.first) - 1)
        self._tabulate_moves(outlines, links.may_end)
        self._tabulate_branches(links)
        branches = np.diff(self.first_branch[self.first_move])
        #: State s has a child for each branch of its form, from child[first_child[s]] on.
        self.first_child = offsets(branches.take(self.form))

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

    def _explore(self) -> tuple[_Links, list[Outline]]:
        """Number the sites, and find where each leads. The outlines come without their branches."""
        sites, numbers, t = self.sites, self._site_numbers, self.root.t
        chances = defaultdict[tuple[float, Signals, tuple[float, ...]], int](count().__next__)
        first, moves, targets, rows, may_end, outlines = [0], [], [], [], [], []
        while len(first) <= len(sites) and t < self.dynamics.horizon:
            for outline in self._outlines(t, sites[len(first) - 1 :]):
                for branches in outline.branches:
                    for move, state, _, probability, signals, ends, _, factor in branches:
                        if ends:
                            may_end.append(len(first) - 1)
                            continue
                        if (target := numbers.get(state)) is None:
                            target = numbers[state] = len(sites)
                            sites.append(state)
                        moves.append(move)
                        targets.append(target)
                        rows.append(chances[probability, signals, factor])
                    first.append(len(targets))
                outlines.append(outline._replace(branches=()))
                self._claim(_SITE_BYTES * len(outline.moves), t)
            t += 1
        columns = [np.fromiter(column, np.intp) for column in (first, moves, targets, rows)]
        return _Links._make([*columns, list(chances), may_end]), outlines

    def _outlines(self, t: int, sites: list[State]) -> Iterator[Outline]:
        batch = self.dynamics.batch
        for start in range(0, len(sites), batch):
            self._check_time(len(self.sites))
            yield self.dynamics.outline(t, sites[start : start + batch])

    def _unroll(self, links: _Links) -> tuple[list[Indices], Indices]:
        """The sites of each time in turn, and the children of all their states."""
        layers: list[Indices] = []
        children, number = [np.zeros(0, np.int32)], np.zeros(len(self.sites), np.int32)
        is_reached, degree = np.arange(len(self.sites)) == 0, np.diff(links.first)
        layer, states = np.flatnonzero(is_reached), 0
        while len(layer):
            t, states = self.root.t + len(layers), states + len(layer)
            self._claim(len(layer) * _PAIR_BYTES * (len(self.dynamics.types) + 2) ** 2, t)
            self._check_time(states)
            layers.append(layer.astype(np.int32))
            if t == self.dynamics.horizon:
                break
            # Breadth-first numbers keep a layer's sites close together, so a mask finds its links.
            low, high = layer[0], layer[-1] + 1
            nearby = links.target[links.first[low] : links.first[high]]
            targets = nearby[is_reached[low:high].repeat(degree[low:high])]
            is_reached[low:high] = False
            is_reached[targets] = True
            layer = np.flatnonzero(is_reached)
            number[layer] = np.arange(states, states + len(layer))
            children.append(number.take(targets))
        return layers, np.concatenate(children)

    def _forms(self, explored: int) -> tuple[_Stages, Indices]:
        """Each form's stage, and each state's form. The forms at the horizon come last."""
        dynamics, sizes = self.dynamics, np.diff(self.first_of_layer)
        times = self.root.t + np.arange(len(sizes))
        if not dynamics.is_stationary:
            stages = _Stages(dynamics, self.sites, times.repeat(sizes), self.site)
            return stages, np.arange(len(self), dtype=np.int32)
        form, t, site = self.site.copy(), np.full(explored, self.root.t), np.arange(explored)
        if len(times) and times[-1] == dynamics.horizon:
            last = slice(self.first_of_layer[-2], None)
            form[last] = explored + np.arange(sizes[-1])
            t, site = np.append(t, np.full(sizes[-1], times[-1])), np.append(site, self.site[last])
        return _Stages(dynamics, self.sites, t, site), form

    def _tabulate_moves(self, outlines: list[Outline], may_end: list[int]) -> None:
        stages, is_final = self.stages, self.stages.time == self.dynamics.horizon
        outlines = self._outlines_by_form(outlines)
        moves = np.fromiter(chain.from_iterable(o.moves for o in outlines), int)
        self._widths = np.fromiter(chain.from_iterable(o.allocations for o in outlines), int)
        width = int(self._widths.max(initial=1))
        none = np.zeros((0, len(self.dynamics.attackers), len(self.dynamics.types), width))
        running = stacked([none, *(outline.running for outline in outlines)], width)
        #: Form f has the moves from first_move[f] on, and move m the branches from first_branch[m].
        self.first_move = offsets(moves)
        #: The chance that the game ends with the move, as [move, attacker, type, allocation].
        self.ending, terminal = np.zeros(running.shape), np.zeros(running.shape)
        self.ending[is_final.repeat(moves)] = 1
        for form in np.flatnonzero(np.isin(stages.site, may_end) & ~is_final).tolist():
            self._check_time(len(self))
            stage, (first, end) = stages[form], self.first_move[form : form + 2]
            terminal[first:end] = stacked([np.atleast_1d(stage.expected_terminal)], width)
            for move, _, _, probability, signals, ends, _, factor in stage.branches:
                if ends:
                    likelihood = stacked([signals.likelihood], width).sum(0)
                    self.ending[first + move] += probability * np.multiply.outer(factor, likelihood)
        #: In the same shape. A stage with fewer allocations repeats its first.
        self.rewards = running + terminal

    def _tabulate_branches(self, links: _Links) -> None:
        _, attackers, types, width = self.rewards.shape
        form, link = members(
            links.first, self.stages.site[self.stages.time < self.dynamics.horizon]
        )
        moves, row = self.first_move[form] + links.move[link], links.chance[link]
        self.first_branch = offsets(np.bincount(moves, minlength=len(self.rewards)))
        self.probability = np.array([probability for probability, _, _ in links.chances], float)[
            row
        ]
        factors = np.array([factor for _, _, factor in links.chances], float)
        #: The Attacker's factor, as [branch, attacker].
        self.attacker_chances = factors.reshape(-1, attackers).take(row, 0)
        #: Branch b has the signals from first_signal[table[b]] on. Equal tables are stored once.
        self.table, distinct = _distinct([signals for _, signals, _ in links.chances], row)
        self.first_signal = offsets([len(signals.names) for signals in distinct])
        #: As [signal, type, allocation].
        likelihoods = [signals.likelihood for signals in distinct]
        self.likelihood = stacked([np.zeros((0, types, width)), *likelihoods], width)
        #: Each table's likelihoods, summed over its signals.
        self.passage = np.add.reduceat(self.likelihood, self.first_signal[:-1])
        self.is_plain = len(distinct) <= 1 and all(signals.is_plain for signals in distinct)

    def _outlines_by_form(self, explored: list[Outline]) -> list[Outline]:
        """The sites before the horizon and then those at it; or each state, if time matters."""
        times, sites = self.stages.time, self.stages.site
        if self.dynamics.is_stationary:
            last = [self.sites[site] for site in sites[times == self.dynamics.horizon].tolist()]
            return [*explored, *self._outlines(int(times.max(initial=0)), last)]
        outlines = []
        for t, site in zip(times.tolist(), sites.tolist(), strict=True):
            self._check_time(len(self))
            running = self.dynamics.running(t, self.sites[site])
            outlines.append(Outline((), [len(running)], [running.shape[3]], running))
        return outlines

    def _claim(self, nbytes: int, t: int) -> None:
        self.nbytes += nbytes
        if self.nbytes > self._max_megabytes * MEGABYTE:
            advice = "Lower the horizon or set it to inf, or raise" if self.is_timed else "Raise"
            raise LimitError(
                f"The places in reach by t = {t} already fill the memory limit of "
                f"{self._max_megabytes:,g} MB. {advice} --memory-limit (memory_limit=)."
            )

    def _check_time(self, states: int) -> None:
        if time.monotonic() > self._deadline:
            advice = "lower the horizon" if self.is_timed else "give the game fewer states"
            raise LimitError(
                f"The time limit passed before the states were laid out ({states:,} so far), so "
                f"there are no bounds. Raise --time-limit (time_limit=), or {advice}."
            )


def most_megabytes(states: int, types: int) -> float:
    """A limit that any graph with so many states stays within."""
    return states * (_SITE_BYTES + _PAIR_BYTES * (types + 2) ** 2) / MEGABYTE


def _distinct(tables: list[Signals], used: Indices) -> tuple[Indices, list[Signals]]:
    """The tables with different likelihoods, and `used` as positions among those."""
    keys = [(signals.likelihood.shape, signals.likelihood.tobytes()) for signals in tables]
    distinct = dict(zip(keys, tables, strict=True))
    number = {key: position for position, key in enumerate(distinct)}
    return np.array([number[key] for key in keys], np.int32)[used], list(distinct.values())
