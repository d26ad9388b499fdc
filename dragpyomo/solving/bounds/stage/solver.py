"""Who solves the stage LPs: the built-in simplex, or any solver through Pyomo."""

from dragpyomo.dynamics.players import Player
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.stage.envelopes import Envelopes
from dragpyomo.solving.bounds.stage.games import StageGame, View
from dragpyomo.solving.bounds.stage.programs import COLD, NO_ALARM, Proposal, stage_lp
from dragpyomo.support.arrays import Floats, Indices


def is_built_in(solver: Solver) -> bool:
    """HiGHS with no options means the built-in simplex, with HiGHS only for where that fails."""
    return solver.name == "highs" and not solver.options


class StageSolver:
    """Solves one player's stage LPs, each from the basis that its state last had."""

    def __init__(self, dynamics: Dynamics, player: Player, solver: Solver) -> None:
        self._dynamics, self._player, self._solver = dynamics, player, solver
        self._is_built_in = is_built_in(solver)
        self._bases: dict[int, Indices] = {}

    def propose(
        self, game: StageGame, view: View, after: Envelopes, belief: Floats, opposing: Floats
    ) -> Proposal:
        if self._is_built_in:
            warm = self._bases.get(game.state, COLD)
            proposal = stage_lp(
                *view, after.table, after.start, after.end, belief, opposing, warm, NO_ALARM
            )
            if proposal.is_optimal:
                self._bases[game.state] = proposal.basis
                return proposal
        from dragpyomo.solving.bounds.stage.models import StageModel  # Pyomo is slow to load.

        problem = StageModel(
            self._dynamics, self._player, game.stage, view, after, belief, opposing
        )
        return problem.solved(self._solver)
