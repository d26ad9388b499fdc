"""The stage strategies that fields rest on. Each is for one belief, and fits any state."""

from typing import Any, NamedTuple

import numpy as np

from dragpyomo.solving.bounds.kernel import kernel
from dragpyomo.solving.bounds.records import Continuations, unsigned
from dragpyomo.support.arrays import Floats, Indices

_FIRST_ROOM = 256


class Strategies(NamedTuple):
    """Every stage strategy, as kernels take them. The arrays have room to spare at their ends."""

    #: By strategy: its belief's number; τ and z as [allocation, type]; and when it was last tried.
    belief: Indices
    tau: Floats
    z: Floats
    tried_at: Indices
    #: After signal g, strategy s shares the posterior out among the beliefs `next_belief`, with
    #: the weights `next_weight`, from first_continuation[s * signals + g] on.
    first_continuation: Indices
    next_belief: Indices
    next_weight: Floats
    #: The distinct tables of rewards up to a factor, and each table's first signal.
    patterns: Floats
    first_signal: Indices


class StrategyTable:
    """The strategies so far, in arrays that grow. One is never changed or dropped."""

    def __init__(self, patterns: Floats, first_signal: Indices) -> None:
        self.count, self.signals = 0, int(first_signal[-1])
        self._each_signal = np.arange(self.signals)
        plays, numbers = np.zeros((0, *patterns.shape[:0:-1])), np.zeros(0, np.int64)
        continuations = np.zeros(1, np.int64), unsigned(numbers), np.zeros(0)
        self.arrays = Strategies(
            numbers, plays, plays, numbers, *continuations, patterns, first_signal
        )

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays)

    def add(self, field: int, belief: Floats, tau: Floats, continuations: Continuations) -> int:
        """Keep a strategy, whose continuations go from signals to fields. Returns its number."""
        number, first_list = self.count, self.count * self.signals
        start = self.arrays.first_continuation.item(first_list)
        end = start + len(continuations)
        if number == len(self.arrays.belief) or end > len(self.arrays.next_belief):
            self._grow(2 * number + _FIRST_ROOM, 2 * end)
        arrays = self.arrays
        arrays.belief[number], arrays.tau[number], arrays.z[number] = field, tau, belief * tau
        ends = start + continuations["successor"].searchsorted(self._each_signal, "right")
        arrays.first_continuation[first_list + 1 : first_list + 1 + self.signals] = ends
        arrays.next_belief[start:end] = continuations["target"]
        arrays.next_weight[start:end] = continuations["weight"]
        self.count += 1
        return number

    def _grow(self, strategies: int, continuations: int) -> None:
        sizes = dict.fromkeys(["belief", "tau", "z", "tried_at"], strategies)
        sizes |= dict.fromkeys(["next_belief", "next_weight"], continuations)
        sizes["first_continuation"] = strategies * self.signals + 1
        grown = {}
        for name, size in sizes.items():
            old = getattr(self.arrays, name)
            spare = np.zeros((max(0, size - len(old)), *old.shape[1:]), old.dtype)
            grown[name] = np.concatenate([old, spare])
        self.arrays = self.arrays._replace(**grown)


class Strategy(NamedTuple):
    """One stage strategy, made ready to be tried at many states."""

    belief: int
    #: The expected reward under each pattern.
    gains: Floats
    #: Where the continuations for a branch with each table of signals begin.
    first: Any
    next_belief: Indices
    next_weight: Floats


@kernel
def strategy_at(strategies: Strategies, number: int) -> Strategy:
    patterns, first_signal = strategies.patterns, strategies.first_signal
    gains, first = np.zeros(len(patterns)), np.zeros(len(first_signal), np.uint32)
    for pattern in range(len(patterns)):
        for k in range(patterns.shape[1]):
            for v in range(patterns.shape[2]):
                gains[pattern] += patterns[pattern, k, v] * strategies.z[number, v, k]
    first_continuation = strategies.first_continuation
    for table in range(len(first)):
        first[table] = first_continuation[number * first_signal[-1] + first_signal[table]]
    belief = strategies.belief[number]
    return Strategy(belief, gains, first, strategies.next_belief, strategies.next_weight)
