"""The upper bound. A cut α says that the Attacker can hold each type θ to α(θ), so V* ≤ α·b."""

import numpy as np

from dragpyomo.solving.bounds import programs
from dragpyomo.solving.bounds.blind import BlindPolicies
from dragpyomo.solving.bounds.choices import Choice
from dragpyomo.solving.bounds.entries import Entry
from dragpyomo.solving.bounds.pools import Pools
from dragpyomo.solving.bounds.programs import Proposal
from dragpyomo.solving.bounds.stages import COLD, Stages
from dragpyomo.solving.bounds.witnesses import earned_cut, lowest_cut
from dragpyomo.support.arrays import Floats, Indices


class Cuts(Pools):
    """The upper bound at every state. Seed −1 − j is blind policy j."""

    def __init__(self, blind: BlindPolicies, stages: Stages) -> None:
        super().__init__(blind.promises.shape[2])
        self.blind, self._stages = blind, stages
        #: Whether a new cut is tried at other times too, where there is a way to do so.
        self.is_sharing = True
        #: How long each adopted cut can make the game last, by type.
        self.adopted_steps = np.zeros((0, self.types))

    def best(self, state: int, belief: Floats) -> tuple[float, int]:
        """The bound at a belief, and the name of the cut that gives it."""
        return lowest_cut(self.at(state), belief)

    def back_up(self, choice: Choice, belief: Floats, enough: float) -> tuple[float, Floats]:
        """Solve the Attacker's stage LP, and keep its cut if it is below `enough` at the belief.

        Returns the cut's value there, and the Defender's z from the duals.
        """
        pool, start, end = self.after(choice)
        proposal = self._stages.attack(choice, pool, start, end, belief)
        entry = self._entry(choice, pool, start, proposal)
        value = float(entry.column[: self.types].dot(belief))
        if value < enough:
            self.add(entry)
        return value, proposal.z

    def keep(self, choice: Choice, promise: Floats) -> None:
        """Add the cut that comes nearest to keeping a promise."""
        pool, start, end = self.after(choice)
        numbers = choice.rewards, choice.likelihood, choice.move, choice.chances
        proposal = programs.attack(
            *numbers, pool, start, end, promise, COLD, True
        )  # With is_promise.
        if proposal.is_optimal:
            self.add(self._entry(choice, pool, start, proposal))

    def _entry(self, choice: Choice, pool: Floats, start: Indices, proposal: Proposal) -> Entry:
        sigma = proposal.sigma if choice.barred is None else proposal.sigma * ~choice.barred
        numbers = choice.rewards, choice.likelihood, choice.move, choice.chances
        return Entry(choice.state, *earned_cut(*numbers, pool, start, sigma, proposal.terms))

    def _seeds(self, state: int) -> Floats:
        promises = self.blind.promises[:, state]
        pool = np.ones((self.types + 2, len(promises)))
        pool[: self.types], pool[-1] = promises.T, -1 - np.arange(len(promises))
        return pool

    def _needed(self, pool: Floats) -> Indices:
        return programs.needed_cuts(pool, self.types)
