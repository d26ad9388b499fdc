"""The Defender LP (18) as a rational program. Its duals are the variables of (21)."""

import math

import numpy as np
from flint import fmpq

from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rational import RationalRules
from dragpyomo.dynamics.tree import Tree
from dragpyomo.solving.exact.elimination import Sparse
from dragpyomo.solving.exact.simplex import RationalProgram, Vertex
from dragpyomo.support.clock import watched
from dragpyomo.support.rationals import ONE, ZERO

#: z, ell, eta and q, each in the tree's order.
Variables = dict[str, list[fmpq]]


# HiGHS refuses a matrix with entries much larger than this.
_LARGEST_REWARD = 1e9


class TreeProgram:
    """Minimise −ℓ at the root, with a slack in each optimality row."""

    def __init__(self, tree: Tree, rules: RationalRules) -> None:
        self.program, self._rules, self._unit = RationalProgram(), rules, _middling_unit(tree)
        #: The columns of z and ell, and the rows whose duals are eta and q.
        self._indices: dict[str, list[int]] = {"z": [], "ell": [], "eta": [], "q": []}
        types = len(tree.types)
        self._optimality = {at: self._rows("eta", len(at.stage.moves)) for at in tree.positions}
        self._flow = {at: self._rows("q", types) for at in tree.positions}
        for row, chance in zip(self._flow[tree.root], rules.prior, strict=True):
            self.program.right[row] = chance
        for position in watched(tree.positions):
            self._add_secured_payoff(position)
            self._add_flows(position)
        self.program.cost[self._indices["ell"][0]] = -ONE

    def variables(self, optimum: Vertex) -> Variables:
        """Both LPs' variables, in the game's own units."""
        sources = {
            "z": (optimum.x, ONE),
            "ell": (optimum.x, self._unit),
            "eta": (optimum.duals, -ONE),
            "q": (optimum.duals, -self._unit),
        }
        return {
            name: [factor * numbers.get(index, ZERO) for index in self._indices[name]]
            for name, (numbers, factor) in sources.items()
        }

    def _add_secured_payoff(self, position: Position) -> None:
        """ℓ at a history, and the slacks of its moves."""
        rows = self._optimality[position]
        entries = dict.fromkeys(rows, ONE)
        if position.parent and position.outcome:
            before = self._optimality[position.parent][position.outcome.branch.move]
            entries[before] = -self._rules.discount
        self._indices["ell"].append(column := self._column(entries))
        self.program.free.add(column)
        for row in rows:
            self._column({row: ONE})

    def _add_flows(self, position: Position) -> None:
        """z at a history, for each type and allocation."""
        rewards, chances = self._rules.stage(position)
        optimality, flow = self._optimality[position], self._flow[position]
        following = [self._flow[child] for child in position.children]
        for type_, allocation in np.ndindex(rewards.shape[1:]):
            entries = {flow[type_]: ONE}
            for row, reward in zip(optimality, rewards[:, type_, allocation], strict=True):
                if reward:
                    entries[row] = -reward / self._unit
            for rows, chance in zip(following, chances[:, type_, allocation], strict=True):
                if chance:
                    entries[rows[type_]] = -chance
            self._indices["z"].append(self._column(entries))

    def _rows(self, dual: str, count: int) -> range:
        rows = range(len(self.program.right), len(self.program.right) + count)
        self.program.right += [ZERO] * count
        self._indices[dual] += rows
        return rows

    def _column(self, entries: Sparse) -> int:
        self.program.columns.append(entries)
        return len(self.program.columns) - 1


def _middling_unit(tree: Tree) -> fmpq:
    """A unit in which HiGHS can see both the largest reward and the smallest, if there is one."""
    sizes = np.abs(np.concatenate([layer.rewards.ravel() for layer in tree.layers]))
    middle = math.sqrt(sizes[sizes > 0].min(initial=tree.scale)) * math.sqrt(tree.scale)
    return fmpq(2) ** round(math.log2(max(middle, tree.scale / _LARGEST_REWARD)))
