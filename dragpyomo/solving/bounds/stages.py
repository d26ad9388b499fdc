"""Who solves the stage LPs: the built-in simplex, or any solver through Pyomo."""

import numpy as np

from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds import programs
from dragpyomo.solving.bounds.choices import Choice
from dragpyomo.solving.bounds.programs import Proposal
from dragpyomo.support.arrays import Floats, Indices

#: In place of a basis to start from.
COLD = np.zeros(0, np.int64)


class Stages:
    """Plain HiGHS stands behind the built-in simplex. Any other request is taken at its word."""

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.is_built_in = solver.name == "highs" and not solver.options
        self._attack_bases: dict[int, Indices] = {}
        self._defend_bases: dict[int, Indices] = {}

    def attack(
        self, choice: Choice, pool: Floats, start: Indices, end: Indices, belief: Floats
    ) -> Proposal:
        if self.is_built_in:
            proposal = programs.attack(
                choice.posed_rewards,
                choice.likelihood,
                choice.move,
                choice.posed_chances,
                pool,
                start,
                end,
                belief,
                self._attack_bases.get(choice.state, COLD),
                False,  # is_promise
            )
            if proposal.is_optimal:
                self._attack_bases[choice.state] = proposal.basis
                return proposal
        from dragpyomo.solving.bounds import stage_models  # Pyomo is slow to load.

        data = stage_models.StageData(choice, pool, start, end, belief)
        return stage_models.attack(data, self._solver)

    def defend(
        self, choice: Choice, pool: Floats, start: Indices, end: Indices, belief: Floats
    ) -> Proposal:
        if self.is_built_in:
            proposal = programs.defend(
                choice.posed_rewards,
                choice.likelihood,
                choice.move.reshape(-1, 1),
                choice.posed_chances,
                pool,
                start,
                end,
                belief,
                self._defend_bases.get(choice.state, COLD),
            )
            if proposal.is_optimal:
                self._defend_bases[choice.state] = proposal.basis
                return proposal
        from dragpyomo.solving.bounds import stage_models

        data = stage_models.StageData(choice, pool, start, end, belief)
        return stage_models.defend(data, self._solver)
