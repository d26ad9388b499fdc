"""The lower bound. A point (b, y) is the Defender's guarantee: it is sure of y under the belief b.

V* is concave in the belief, so it lies above the hull of the points. Unlike a field, a point can
be at any belief, but it helps only its own state.
"""

from dragpyomo.dynamics.players import ATTACKER, DEFENDER
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.fields.basin import lowered
from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.solving.bounds.guarantees.bound import Bound
from dragpyomo.solving.bounds.records import Envelope, Guarantee
from dragpyomo.solving.bounds.stage import programs
from dragpyomo.solving.bounds.stage.envelopes import Envelopes
from dragpyomo.solving.bounds.stage.games import StageGame, View
from dragpyomo.solving.bounds.stage.programs import Proposal
from dragpyomo.support.arrays import Floats


class Points(Bound):
    """The initial points are the fields' values, under the fields' own numbers."""

    def __init__(self, fields: Fields, solver: Solver) -> None:
        super().__init__(fields.graph, DEFENDER, solver, len(fields.values))
        self.fields, self._attacker = fields, fields.graph.dynamics.prior_of(ATTACKER)

    def value(self, state: int, belief: Floats) -> float:
        table, _, start, end = self.ready(state)
        return programs.hull(table, start.item(state), end.item(state), belief)

    def raise_above(self, game: StageGame, belief: Floats, value: float) -> tuple[float, Floats]:
        """Back up at a belief. Returns the new point's value, and the Attacker's σ."""
        return self.back_up(game, belief, self._attacker, value)

    def initial_envelope(self, state: int) -> Envelope:
        envelope = self.fields.envelope(state)
        return envelope.take(programs.needed(envelope.table, self.types))

    def earned(
        self, game: StageGame, view: View, after: Envelopes, belief: Floats, proposal: Proposal
    ) -> Guarantee:
        point = super().earned(game, view, after, belief, proposal)
        if slack := self.fields.slack:
            point.payoffs[:] = [lowered(payoff, slack) for payoff in point.payoffs]
        return point
