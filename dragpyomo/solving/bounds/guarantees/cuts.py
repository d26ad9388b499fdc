"""The upper bound. A cut α is the Attacker's guarantee: each type θ is held to α(θ). V* ≤ α·b."""

import numpy as np

from dragpyomo.dynamics.players import ATTACKER
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.guarantees.bound import Bound
from dragpyomo.solving.bounds.records import Envelope, Guarantee
from dragpyomo.solving.bounds.shared_cuts.shelves import Shelves
from dragpyomo.solving.bounds.stage.envelopes import Envelopes
from dragpyomo.solving.bounds.stage.games import StageGame, View
from dragpyomo.solving.bounds.stage.programs import Proposal, best_column
from dragpyomo.support.arrays import Floats

#: More cuts than trials will ever share.
_SHARED_NUMBERS = 2**30


class Cuts(Bound):
    """The initial cuts are the shared ones and the blind policies, under their own numbers."""

    def __init__(self, shelves: Shelves, solver: Solver) -> None:
        graph = shelves.fields.graph
        super().__init__(graph, ATTACKER, solver, _SHARED_NUMBERS)
        self._shelves, self.prior = shelves, graph.dynamics.prior_of(ATTACKER)
        #: The `steps` of the certificate that the search resumed from.
        self.adopted_steps = np.zeros((0, self.opposing))

    def best(self, state: int, belief: Floats) -> tuple[float, int]:
        """The bound at a belief, and the number of the cut that gives it."""
        table, numbers, start, end = self.ready(state)
        first = start.item(state)
        at = first + best_column(table, first, end.item(state) - first, belief)
        return -float(belief.dot(table[1:, at])), numbers.item(at)

    def lower_below(self, game: StageGame, belief: Floats, value: float) -> tuple[float, Floats]:
        """Back up at a belief. Returns the new cut's value there, and the Defender's z."""
        payoff, z = self.back_up(game, self.prior, belief, -value)
        return -payoff, z

    def initial_envelope(self, state: int) -> Envelope:
        return self._shelves.envelope(state)

    def earned(
        self, game: StageGame, view: View, after: Envelopes, belief: Floats, proposal: Proposal
    ) -> Guarantee:
        if game.barred is not None:
            proposal = proposal._replace(flow=proposal.flow * ~game.barred)
        return super().earned(game, view, after, belief, proposal)
