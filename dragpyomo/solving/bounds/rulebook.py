"""The Defender's rules. Each is a way to play at one belief, which can be tried at any state."""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.support.arrays import Floats, Indices

_FIRST_ROOM = 256


class Rules(NamedTuple):
    """All the rules, as kernels take them. The arrays have room to spare at their ends."""

    #: By rule: its belief's number, τ, z, and the time at which it was last tried.
    belief: Indices
    tau: Floats
    z: Floats
    tried_at: Indices
    #: After signal g, rule r shares the posterior out among the beliefs `onward`, with these
    #: `weights`, from first_term[r * signals + g] on.
    first_term: Indices
    onward: Indices
    weights: Floats
    #: What the game's rewards look like up to a factor, and each table's first signal.
    patterns: Floats
    first_signal: Indices


class Rulebook:
    """The rules so far, in arrays that grow. A rule is never changed or dropped."""

    def __init__(self, patterns: Floats, first_signal: Indices) -> None:
        self.count, self.signals = 0, int(first_signal[-1])
        self._each_signal = np.arange(self.signals)
        plays, numbers = np.zeros((0, *patterns.shape[1:])), np.zeros(0, np.int64)
        first_term = np.zeros(1, np.int64)
        self.arrays = Rules(
            numbers, plays, plays, numbers, first_term, numbers, np.zeros(0), patterns, first_signal
        )

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    def add(self, number: int, belief: Floats, tau: Floats, terms: Floats) -> int:
        """Keep a rule, whose terms are rows of (signal, belief, weight). Returns its number."""
        rule, lists = self.count, self.count * self.signals
        start = self.arrays.first_term.item(lists)
        end = start + len(terms)
        if rule == len(self.arrays.belief) or end > len(self.arrays.onward):
            self._grow(2 * rule + _FIRST_ROOM, 2 * end)
        rules = self.arrays
        rules.belief[rule], rules.tau[rule], rules.z[rule] = number, tau, belief[:, None] * tau
        ends = start + terms[:, 0].searchsorted(self._each_signal, "right")
        rules.first_term[lists + 1 : lists + 1 + self.signals] = ends
        rules.onward[start:end], rules.weights[start:end] = terms[:, 1], terms[:, 2]
        self.count += 1
        return rule

    def _grow(self, rules: int, terms: int) -> None:
        sizes = dict.fromkeys(["belief", "tau", "z", "tried_at"], rules)
        sizes |= {"first_term": rules * self.signals + 1, "onward": terms, "weights": terms}
        grown = {}
        for name, size in sizes.items():
            old = getattr(self.arrays, name)
            spare = np.zeros((max(0, size - len(old)), *old.shape[1:]), old.dtype)
            grown[name] = np.concatenate([old, spare])
        self.arrays = self.arrays._replace(**grown)


class Rule(NamedTuple):
    """One rule, made ready to be tried at many states."""

    belief: int
    #: The expected reward under each pattern.
    gains: Floats
    #: Where the terms for a branch with each table begin.
    first: Indices
    onward: Indices
    weights: Floats


@kernel
def rule_at(rules: Rules, number: int) -> Rule:
    patterns, first_signal = rules.patterns, rules.first_signal
    gains, first = np.zeros(len(patterns)), np.zeros(len(first_signal), np.int64)
    for pattern in range(len(patterns)):
        for k in range(patterns.shape[1]):
            for v in range(patterns.shape[2]):
                gains[pattern] += patterns[pattern, k, v] * rules.z[number, k, v]
    for table in range(len(first)):
        first[table] = rules.first_term[number * first_signal[-1] + first_signal[table]]
    return Rule(rules.belief[number], gains, first, rules.onward, rules.weights)
