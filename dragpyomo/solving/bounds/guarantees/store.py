"""Both bounds on V*, at every state, with the strategies that earn them."""

import math

import numpy as np

from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import InputError
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.blind.policies import BlindPolicies
from dragpyomo.solving.bounds.fields.fields import CELL_BYTES, Fields
from dragpyomo.solving.bounds.fields.seeds import seed
from dragpyomo.solving.bounds.guarantees.cuts import Cuts
from dragpyomo.solving.bounds.guarantees.points import Points
from dragpyomo.solving.bounds.guarantees.shared_cuts import SharedCuts
from dragpyomo.solving.bounds.stage.games import StageGames
from dragpyomo.solving.bounds.stage.solver import is_built_in
from dragpyomo.support.arrays import Floats
from dragpyomo.support.files import MEGABYTE

# The share of the memory limit that fields may take, and the most beliefs that are worth pricing.
_FIELD_SHARE, _MOST_BELIEFS = 0.6, 20_000
_FEW_STATES = 5_000


class Store:
    """Rewards and bounds are in multiples of `unit`. Play opens at `state`, under `prior`."""

    def __init__(
        self,
        graph: StateGraph,
        state: int,
        prior: Floats,
        solver: Solver,
        memory_limit: float = math.inf,
        least_room: int = 0,
    ) -> None:
        self.graph, self.state, self.prior, self.blind = graph, state, prior, BlindPolicies(graph)
        if not self.blind.is_safe[state]:
            raise InputError(
                f"From {graph.name(state)} the Attacker cannot be sure of ending the game, so with "
                "no deadline it has no value. Make sure that a route leads to an end for every "
                "type, with no chance of being trapped, or give a finite horizon or a discount."
            )
        self.unit, self.games, self.solver = self.blind.unit, StageGames(self.blind), solver
        is_small = graph.is_timed and len(graph) < _FEW_STATES
        #: Whether the search should begin with trials, which only the built-in simplex can run.
        self.suits_trials = is_built_in(solver) and not is_small
        has_twins = self.suits_trials and graph.is_timed and graph.dynamics.is_stationary
        self.cuts = SharedCuts(self.games, solver) if has_twins else Cuts(self.blind, solver)
        room = _FIELD_SHARE * (memory_limit * MEGABYTE - graph.nbytes) / (CELL_BYTES * len(graph))
        capacity = int(max(least_room + len(prior) + 1, min(room, _MOST_BELIEFS)))
        self.fields = Fields(graph, self.blind.layout, capacity)
        self.points = Points(self.fields, solver)
        for belief in [*np.eye(len(prior)), prior]:
            seed(self.fields, belief)

    @property
    def nbytes(self) -> int:
        parts = self.graph, self.games, self.cuts, self.fields, self.points
        return sum(part.nbytes for part in parts)

    def lower(self) -> tuple[float, int]:
        """The bound at the opening, and the number of the point that gives it."""
        number = self.fields.number(self.prior)
        assert number is not None
        found = [(self.points.guarantees[n].payoffs.item(), n) for n in self.points.pinned]
        return max([(self.fields.values.item(number, self.state), number), *found])

    def upper(self) -> tuple[float, int]:
        """The bound at the opening, and the number of the cut that gives it."""
        return self.cuts.best(self.state, self.prior)

    def back_up_opening(self) -> Floats:
        """Improve the opening's point, and return σ from its LP."""
        newest = self.points.newest
        _, sigma = self.points.raise_above(self.games[self.state], self.prior, self.lower()[0])
        if self.points.newest != newest:
            self.points.pinned = {self.points.newest}
        return sigma
