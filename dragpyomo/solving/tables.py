"""The paper's strategies: z and η normalised, with uniform play wherever they are zero."""

from functools import cached_property

import numpy as np

from dragpyomo.arrays import NEGLIGIBLE, Floats, normalised
from dragpyomo.formulation.models import Problem
from dragpyomo.game.history import History
from dragpyomo.strategies import induction
from dragpyomo.strategies.policies import Profile, bayes
from dragpyomo.strategies.walk import last_choices

_ROUNDING = 1e-14


class TableProfile(Profile):
    """A Nash equilibrium, given optimal z, η and q as flat arrays in the tree's order."""

    def __init__(self, problem: Problem, variables: dict[str, Floats]) -> None:
        self.problem, self.tree = problem, problem.tree
        self.variables = {name: variables[name] for name in ("z", "eta", "q")}
        size, layers = len(problem.game.assets), self.tree.layers
        histories = np.cumsum([len(layer.first_move) for layer in layers], dtype=int)
        moves = np.cumsum([len(layer.owner) for layer in layers], dtype=int)
        z, eta = (np.where(variables[n] > _ROUNDING, variables[n], 0.0) for n in ("z", "eta"))
        self.z = np.split(z.reshape(-1, size, size), histories)[:-1]
        self.eta = np.split(eta, moves)[:-1]
        self.q = np.split(variables["q"].reshape(-1, size), histories)[:-1]
        self.tau = [normalised(flow) for flow in self.z]
        self.sigma = []
        for layer, flow in zip(layers, self.eta, strict=True):
            kept = flow * (flow > NEGLIGIBLE * layer.total(flow)[layer.owner])
            kept[layer.total(kept)[layer.owner] == 0] = 1
            self.sigma.append(kept / layer.total(kept)[layer.owner])

    def attacker(self, history: History) -> Floats:
        depth, _, moves = self.tree.locate(history)
        return np.asarray(self.sigma[depth][moves])

    def defender(self, history: History, asset: int) -> Floats:
        depth, position, _ = self.tree.locate(history)
        return np.asarray(self.tau[depth][position, asset])

    def belief(self, history: History) -> Floats:
        """An allocation that had no chance leaves the belief as it was."""
        belief = self.problem.belief
        for step in history.path:
            if step.parent:
                depth, position, _ = self.tree.locate(step.parent)
                posterior = bayes(belief, self.tau[depth][position, :, last_choices(step)[1]])
                belief = belief if posterior is None else posterior
        return belief

    def values(self, history: History) -> Floats:
        depth, position, _ = self.tree.locate(history)
        return np.asarray(self._worths[depth][position].max(1))

    def bounds(self, history: History) -> tuple[float, float]:
        return induction.earned_bounds(self.tree.subtree(history), self)

    @cached_property
    def _worths(self) -> list[Floats]:
        return induction.allocation_values(self.tree, self.sigma)
