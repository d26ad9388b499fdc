"""Both bounds on V*, at every state, with the strategies that earn them."""

import math

import numpy as np

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import InputError
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.blind.policies import BlindPolicies
from dragpyomo.solving.bounds.fields.basin import Basin
from dragpyomo.solving.bounds.fields.fields import CELL_BYTES, Fields
from dragpyomo.solving.bounds.fields.seeds import seed
from dragpyomo.solving.bounds.guarantees.cuts import Cuts
from dragpyomo.solving.bounds.guarantees.points import Points
from dragpyomo.solving.bounds.shared_cuts.cuts import SharedCuts
from dragpyomo.solving.bounds.shared_cuts.shelves import Shelves
from dragpyomo.solving.bounds.stage.games import StageGames
from dragpyomo.solving.bounds.stage.solver import is_built_in
from dragpyomo.support.arrays import Floats
from dragpyomo.support.files import MEGABYTE

# The share of the memory limit that fields may take, and the most beliefs that are worth pricing.
_FIELD_SHARE, _MOST_BELIEFS = 0.6, 20_000
# A graph is tiny with fewer states than this, and wide if a whole stage LP has more rows.
_FEW_STATES, _MOST_ROWS = 150, 400


class Store:
    """Trials keep `fields` and `shared` cuts, from which descent's `points` and `cuts` start.

    Rewards and bounds are in multiples of `unit`. Play opens at `state`, under `prior`.
    """

    def __init__(
        self,
        graph: StateGraph,
        state: int,
        prior: Floats,
        solver: Solver,
        memory_limit: float = math.inf,
        least_room: int = 0,
        deadline: float = math.inf,
    ) -> None:
        self.graph, self.state, self.prior, self.blind = graph, state, prior, BlindPolicies(graph)
        if not self.blind.is_safe[state]:
            raise InputError(
                f"From {graph.name(state)} the Attacker cannot be sure of ending the game, so with "
                "no deadline it has no value. Make sure that a route leads to an end for every "
                "type, with no chance of being trapped, or give a finite horizon or a discount."
            )
        self.unit, self.games, self.solver = self.blind.unit, StageGames(self.blind), solver
        is_tiny = graph.is_timed and len(graph) < _FEW_STATES
        _, _, types, allocations = graph.rewards.shape
        successors = np.diff(self.blind.layout.first_successor[graph.first_move]).max()
        is_wide = types * (successors + allocations) > _MOST_ROWS
        #: Only the built-in simplex can run trials, and only they can leave moves out of an LP.
        self.suits_trials = is_built_in(solver) and (is_wide or not is_tiny)
        self.suits_descent = not self.suits_trials or (graph.is_timed and not is_wide)
        room = _FIELD_SHARE * (memory_limit * MEGABYTE - graph.nbytes) / (CELL_BYTES * len(graph))
        capacity = int(max(least_room + len(prior) + 1, min(room, _MOST_BELIEFS)))
        #: Whether more memory would let the dictionary hold more beliefs.
        self.is_cramped = capacity < _MOST_BELIEFS
        self.fields = Fields(graph, self.blind.layout, capacity)
        self.basin, self.shared = Basin(self.fields), SharedCuts(self.blind)
        self.shelves = Shelves(self.shared, self.fields)
        self.points, self.cuts = Points(self.fields, solver), Cuts(self.shelves, solver)
        for corner in np.eye(len(prior)):
            seed(self.basin, corner, deadline)
        self.prior_number = seed(self.basin, prior, deadline)

    @property
    def nbytes(self) -> int:
        bounds = self.shared, self.shelves, self.cuts, self.fields, self.points
        return sum(part.nbytes for part in (self.graph, self.games, *bounds))

    def lower(self) -> tuple[float, int]:
        """The bound at the opening, and the number of the point that gives it."""
        number = self.prior_number
        found = [(self.points.guarantees[n].payoffs.item(), n) for n in self.points.pinned]
        return max([(self.fields.values.item(number, self.state), number), *found])

    def upper(self) -> tuple[float, int]:
        """The bound at the opening, and the number of the cut that gives it."""
        table, numbers = self.shelves.envelope(self.state)
        values = -self.prior @ table[1:]
        found = [self.cuts.best(self.state, self.prior)] if self.cuts.guarantees else []
        return min([(float(values.min()), numbers.item(values.argmin())), *found])

    def back_up_opening(self) -> Floats:
        """Improve the opening's point, and return σ from its LP."""
        newest = self.points.newest
        _, sigma = self.points.raise_above(self.games[self.state], self.prior, self.lower()[0])
        if self.points.newest != newest:
            self.points.pinned = {self.points.newest}
        return sigma
