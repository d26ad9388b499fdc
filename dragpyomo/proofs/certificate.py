"""Two strategies with the bounds that they earn, as plain arrays.

docs/explanation/proofs.md explains them.
States, moves, successors and signals are numbered as in a `StateGraph`. Where lists of varying
length lie end to end, list i is the entries from first[i] up to first[i + 1].
"""

from dataclasses import dataclass

import numpy as np

from dragpyomo.errors import CheckError
from dragpyomo.support.arrays import Floats, Indices

#: In place of a state, for a rule that can be used at any.
ANYWHERE = -1
# No sum or product of a few numbers this small overflows.
_LARGEST = 1e150
# An array's name, itself, its shape, its least number, and the number that it must stay below.
_Form = tuple[str, object, tuple[int, ...], float, float]


@dataclass(frozen=True, eq=False)
class Defence:
    """Points: each says that the Defender is sure of a value at a state and a belief, by a rule.

    A rule gives τ, and shares out each posterior among beliefs whose points are counted on next.
    """

    #: As [belief, type]. The corners come first, and have a point at every state.
    beliefs: Floats
    #: By rule: its belief, the one state at which it can be used or ANYWHERE, and τ.
    rule_belief: Indices
    rule_state: Indices
    tau: Floats
    #: Rule after rule, a list of terms for each successor of its state, or else for each signal.
    first_term: Indices
    term_belief: Indices
    term_weight: Floats
    #: By point, in the order of their beliefs and then their states.
    state: Indices
    rule: Indices
    value: Floats


@dataclass(frozen=True, eq=False)
class Attack:
    """Cuts: each says that from a state the Attacker can hold every type to a promised payoff."""

    state: Indices
    #: As [cut, type]: the promise α, and a bound on the expected number of stages still to come.
    promise: Floats
    steps: Floats
    #: Cut after cut, a probability for each move of its state.
    sigma: Floats
    #: Cut after cut, a list of terms for each successor of its state: the cuts to keep to next.
    first_term: Indices
    term_cut: Indices
    term_weight: Floats


@dataclass(frozen=True, eq=False)
class Certificate:
    defence: Defence
    attack: Attack
    #: The point and the cut with which play opens.
    point: int
    cut: int

    @property
    def prior(self) -> Floats:
        defence = self.defence
        return np.asarray(defence.beliefs[defence.rule_belief[defence.rule[self.point]]])

    def check_form(self, states: int, types: int, allocations: int) -> None:
        """A CheckError unless every array has its shape, and every number is in its range."""
        d, a = self.defence, self.attack
        beliefs, rules, points, cuts = len(d.beliefs), len(d.tau), len(d.value), len(a.promise)
        wholes: list[_Form] = [
            ("point", self.point, (), 0, points),
            ("cut", self.cut, (), 0, cuts),
            ("defence.rule_belief", d.rule_belief, (rules,), 0, beliefs),
            ("defence.rule_state", d.rule_state, (rules,), ANYWHERE, states),
            ("defence.first_term", d.first_term, (d.first_term.size,), 0, d.term_belief.size + 1),
            ("defence.term_belief", d.term_belief, (d.term_weight.size,), 0, beliefs),
            ("defence.state", d.state, (points,), 0, states),
            ("defence.rule", d.rule, (points,), 0, rules),
            ("attack.state", a.state, (cuts,), 0, states),
            ("attack.first_term", a.first_term, (a.first_term.size,), 0, a.term_cut.size + 1),
            ("attack.term_cut", a.term_cut, (a.term_weight.size,), 0, cuts),
        ]
        reals: list[_Form] = [
            ("defence.beliefs", d.beliefs, (beliefs, types), 0, 2),
            ("defence.tau", d.tau, (rules, types, allocations), 0, 2),
            ("defence.term_weight", d.term_weight, (d.term_belief.size,), 0, _LARGEST),
            ("defence.value", d.value, (points,), -_LARGEST, _LARGEST),
            ("attack.promise", a.promise, (cuts, types), -_LARGEST, _LARGEST),
            ("attack.steps", a.steps, (cuts, types), 0, _LARGEST),
            ("attack.sigma", a.sigma, (a.sigma.size,), 0, 2),
            ("attack.term_weight", a.term_weight, (a.term_cut.size,), 0, 2),
        ]
        for kind, forms in [("i", wholes), ("f", reals)]:
            for name, given, shape, least, limit in forms:
                array = np.asarray(given)
                if array.dtype.kind != kind or array.shape != shape:
                    raise CheckError(f"Its `{name}` has the wrong shape, or kind of number.")
                if array.size and not (least <= array.min() and array.max() < limit):
                    raise CheckError(f"Its `{name}` holds a number that is out of range.")
