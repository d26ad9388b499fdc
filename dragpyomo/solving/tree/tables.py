"""The paper's strategies: z and η normalised, with uniform play wherever they are zero."""

from functools import cached_property

import numpy as np

from dragpyomo.arrays import Floats, normalised, offsets
from dragpyomo.dynamics.beliefs import posterior, surviving
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.tree import Layer
from dragpyomo.formulation.problem import Problem
from dragpyomo.strategies import induction
from dragpyomo.strategies.profile import Profile
from dragpyomo.tolerances import DUST, NEGLIGIBLE, NOTICEABLE


class TableProfile(Profile):
    """A Nash equilibrium, given optimal z, η and q as flat arrays in the tree's order."""

    def __init__(self, problem: Problem, variables: dict[str, Floats]) -> None:
        self.problem, self.tree, self.root = problem, problem.tree, problem.tree.root
        self.variables = {name: variables[name] for name in ("z", "eta", "q")}
        types, layers = len(self.tree.types), self.tree.layers
        z, eta = (np.where(variables[n] > DUST, variables[n], 0.0) for n in ("z", "eta"))
        flows = _by_layer(z, [types * layer.offered.sum() for layer in layers])
        self.z = [_padded(layer, flow) for layer, flow in zip(layers, flows, strict=True)]
        self.eta = _by_layer(eta, [len(layer.owner) for layer in layers])
        # If the game is over at the start, (21) has a q there, though no layer does.
        q = variables["q"][:0] if self.root.ended else variables["q"]
        self.q = _by_layer(q.reshape(-1, types), [len(layer.offered) for layer in layers])
        self.tau, self.sigma = [], []
        for layer, flow, moves in zip(layers, self.z, self.eta, strict=True):
            self.tau.append(
                normalised(np.where(flow.any(2, keepdims=True), flow, layer.offered[:, None]))
            )
            kept = moves * (moves > NEGLIGIBLE * layer.total(moves)[layer.owner])
            kept[layer.total(kept)[layer.owner] == 0] = 1
            self.sigma.append(kept / layer.total(kept)[layer.owner])

    def attacker(self, position: Position) -> Floats:
        depth, _, moves, _ = self.tree.locate(position)
        return np.asarray(self.sigma[depth][moves])

    def defender(self, position: Position, type_: int) -> Floats:
        depth, row, _, allocations = self.tree.locate(position)
        return np.asarray(self.tau[depth][row, type_, allocations])

    def belief(self, position: Position) -> Floats:
        """A signal that had no chance leaves the belief as it was."""
        belief = self.problem.belief
        for parent, outcome in position.steps:
            depth, row, _, allocations = self.tree.locate(parent)
            belief = self._standing(parent, belief)
            after = posterior(belief, self.tau[depth][row, :, allocations], outcome.likelihood)
            belief = surviving(belief, outcome.likelihood) if after is None else after
        return belief if position.ended else self._standing(position, belief)

    def values(self, position: Position) -> Floats:
        depth, row, _, _ = self.tree.locate(position)
        return np.asarray(self._worths[depth][row].max(1))

    def bounds(self, position: Position) -> tuple[float, float]:
        return induction.earned_bounds(self.tree.subtree(position), self)

    def _standing(self, position: Position, by_bayes: Floats) -> Floats:
        """The belief that holds at a position, given what Bayes' rule makes it."""
        return by_bayes

    @cached_property
    def _worths(self) -> list[Floats]:
        return induction.allocation_values(self.tree, self.sigma)


class EditedProfile(TableProfile):
    """The strategies of a model whose flow rows may have been changed, so z gives the beliefs."""

    may_be_edited = True

    def __init__(self, problem: Problem, variables: dict[str, Floats], other_edits: bool) -> None:
        super().__init__(problem, variables)
        self.has_other_edits = other_edits

    def values(self, position: Position) -> Floats:
        """The edits may forbid a best response, so then each type keeps to its own strategy."""
        if not self.has_other_edits:
            return super().values(position)
        depth, row, _, _ = self.tree.locate(position)
        return np.asarray((self._played[depth][row] * self.tau[depth][row]).sum(1))

    @cached_property
    def _played(self) -> list[Floats]:
        return induction.allocation_values(self.tree, self.sigma, self.tau)

    def _standing(self, position: Position, by_bayes: Floats) -> Floats:
        depth, row, _, _ = self.tree.locate(position)
        mass = self.z[depth][row].sum(1)
        return mass / mass.sum() if depth and mass.sum() > NOTICEABLE else by_bayes


def _by_layer(numbers: Floats, sizes: list[int]) -> list[Floats]:
    if len(numbers) != sum(sizes):
        raise ValueError(f"The tree needs {sum(sizes)} numbers, not {len(numbers)}.")
    return np.split(numbers, offsets(sizes)[1:])[:-1]


def _padded(layer: Layer, flow: Floats) -> Floats:
    """A layer's z as [history, type, allocation], with zeros where no allocation is offered."""
    table = np.zeros((len(layer.offered), *layer.rewards.shape[1:]))
    table[np.broadcast_to(layer.offered[:, None], table.shape)] = flow
    return table
