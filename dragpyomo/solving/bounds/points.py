"""The lower bound, state by state. A point (b, y) says that the Defender is sure of y at b.

V* is concave in the belief, so it lies above the hull of the points. They can be made as exact as
one likes, but each helps only its own state.
"""

import numpy as np

from dragpyomo.solving.bounds import programs
from dragpyomo.solving.bounds.choices import Choice
from dragpyomo.solving.bounds.entries import Entry
from dragpyomo.solving.bounds.fields import Fields
from dragpyomo.solving.bounds.pools import Pools
from dragpyomo.solving.bounds.stages import Stages
from dragpyomo.solving.bounds.witnesses import earned_value, fitted_rule
from dragpyomo.support.arrays import Floats, Indices


class Points(Pools):
    """Seed −1 − j is the value of field j. Every pool starts with the corners."""

    def __init__(self, fields: Fields, stages: Stages) -> None:
        super().__init__(fields.types)
        self.fields, self._stages = fields, stages
        self._stale: set[int] = set()

    def reseed(self) -> None:
        """The fields have risen, so let each pool take them in again when it is next used."""
        self._stale = set(self._pools)

    def at(self, state: int) -> Floats:
        if state in self._stale:
            self._stale.remove(state)
            self._extend(state, self._seeds(state))
        return super().at(state)

    def value(self, state: int, belief: Floats) -> float:
        return programs.hull(self.at(state), belief)

    def back_up(self, choice: Choice, belief: Floats, enough: float) -> tuple[float, Floats]:
        """Solve the Defender's stage LP, and keep its point if it is above `enough`.

        Returns the point's value, and the Attacker's σ from the duals.
        """
        pool, start, end = self.after(choice)
        proposal = self._stages.defend(choice, pool, start, end, belief)
        tau, terms = fitted_rule(belief, proposal.z, proposal.terms, choice.likelihood, pool, start)
        value = earned_value(choice.rewards, choice.move, choice.chances, pool, belief, tau, terms)
        value = self.fields.lowered(value)
        if value > enough:
            self.add(Entry(choice.state, np.concatenate([belief, (value, 0)]), tau, terms))
        return value, proposal.sigma

    def _seeds(self, state: int) -> Floats:
        pool = self.fields.points(state)
        return pool.take(self._needed(pool), 1)

    def _needed(self, pool: Floats) -> Indices:
        return programs.needed_points(pool, self.types)
