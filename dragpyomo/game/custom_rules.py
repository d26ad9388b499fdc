"""A `CustomGame` as `Dynamics`: its methods are asked once for each state, and checked."""

import dataclasses
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Set, Sized
from itertools import islice, product
from typing import Any, TypeVar

import numpy as np

from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Branch, Signals, Stage, State
from dragpyomo.errors import InputError
from dragpyomo.support import values
from dragpyomo.support.arrays import Floats
from dragpyomo.support.limits import MAX_ALLOCATIONS, MAX_MOVES, MAX_TYPES
from dragpyomo.support.text import excerpt, listed, printable
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING
from dragpyomo.support.values import Checklist, checked

T = TypeVar("T")
#: The user's own values, by their names.
Named = dict[str, Any]

FIELDS = ("types", "prior", "start", "horizon", "discount", "name")
_ARGUMENTS = ("state", "type", "move", "allocation")
_OUTCOMES = "a dict such as {(signal, next_state): 1}"
#: The name of the state None.
OVER = "over"


class CustomDynamics(Dynamics):
    def __init__(self, game: Any) -> None:
        self.game, checklist = game, Checklist()

        def field(key: str, convert: Callable[..., T], *arguments: Any) -> Any:
            return checklist.check(key, lambda: convert(_attribute(game, key), *arguments))

        self._types: Named = field("types", _named, MAX_TYPES) or {}
        self.types = tuple(self._types)
        self.prior = field("prior", _prior, self.types)
        self.start = field("start", _start)
        self.horizon = field("horizon", values.as_horizon)
        self.discount = field("discount", values.as_discount)
        field("name", values.as_name)
        checklist.close(type(game).__name__)
        self._tables: dict[tuple[Any, ...], Signals] = {}

    def build_stage(self, state: State, is_final: bool) -> Stage:
        if state is None:
            return Stage((), (), ("none",), (), np.zeros((0, 1, len(self.types), 1)))
        moves, allocations = self._menus(state)
        choices = product(moves.values(), self._types.values(), allocations.values())
        rewards = [self._ask("reward", values.as_reward, state, k, u, v) for u, k, v in choices]
        running = np.reshape(rewards, (len(moves), 1, len(self.types), len(allocations)))
        branches = () if is_final else tuple(self._branches(state, moves, allocations))
        return Stage(tuple(moves), tuple(moves), tuple(allocations), branches, running)

    def terminal(self, state: State) -> Floats:
        return np.zeros(len(self.types))

    def label(self, state: State) -> str:
        return state_name(state)

    def given_chances(self, state: State) -> list[Mapping[State, Mapping[str, Floats]]]:
        """For each move, `_chances`: the user's numbers, which a stage holds only as factors."""
        moves, allocations = self._menus(state)
        return [self._chances(state, move, allocations) for move in moves.values()]

    def _menus(self, state: State) -> tuple[Named, Named]:
        moves = self._ask("moves", lambda given: _named(given, MAX_MOVES), state)
        allocations = self._ask("allocations", lambda given: _named(given, MAX_ALLOCATIONS), state)
        return moves, allocations

    def _branches(self, state: State, moves: Named, allocations: Named) -> Iterator[Branch]:
        """Sorted by name, so that the tree does not depend on the order of the user's dicts."""
        for index, move in enumerate(moves.values()):
            chances = self._chances(state, move, allocations)
            names, seen = {after: state_name(after) for after in chances}, Counter[str]()
            for after in sorted(chances, key=lambda s: (names[s], type(s).__name__)):
                seen[name := names[after]] += 1
                landing = name if seen[name] == 1 else f"{name}#{seen[name]}"
                probability, signals = self._factored(chances[after], list(allocations))
                yield Branch(index, after, landing, probability, signals, after is None)

    def _chances(
        self, state: State, move: Any, allocations: Named
    ) -> Mapping[State, Mapping[str, Floats]]:
        """For each next state and each signal, the probability as [type, allocation]."""
        shape = len(self.types), len(allocations)
        chances = defaultdict[State, dict[str, Floats]](
            lambda: defaultdict(lambda: np.zeros(shape))
        )
        choices = product(self._types.values(), allocations.values())
        for entry, (type_, allocation) in zip(np.ndindex(shape), choices, strict=True):
            outcomes = self._ask("outcomes", _outcomes, state, type_, move, allocation)
            for signal, after, p in outcomes:
                chances[after][signal][entry] += p
        return chances

    def _factored(
        self, chances: Mapping[str, Floats], allocations: list[str]
    ) -> tuple[float, Signals]:
        """A landing's own probability, if neither type nor allocation sways it, and its signals."""
        names = (*(v for v in allocations if v in chances), *sorted(chances.keys() - allocations))
        table = np.array([chances[signal] for signal in names])
        totals = table.sum(0)
        probability = float(totals.max()) if totals.min() == totals.max() else 1.0
        table /= probability
        key = (names, table.shape, table.tobytes())
        return probability, self._tables.setdefault(key, Signals(names, table))

    def _ask(self, method: str, convert: Callable[[Any], T], *arguments: Any) -> T:
        """The answer of one of the user's methods, checked."""

        def call() -> str:
            given = (f"{key}={excerpt(x)}" for key, x in zip(_ARGUMENTS, arguments, strict=False))
            return f"{type(self.game).__name__}.{method}({', '.join(given)})"

        try:
            answer = getattr(self.game, method)(*arguments)
            if isinstance(answer, Iterator):
                answer = list(islice(answer, MAX_MOVES + 1))
        except Exception as error:
            raise InputError(f"{call()} raised {_cause(error)}. Correct that method.") from error
        try:
            return convert(answer)
        except InputError as error:
            raise InputError(f"{call()} returned {excerpt(answer)}: {error}") from None


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ").rstrip(".")


def _attribute(game: object, key: str) -> object:
    if not hasattr(type(game), key) and key not in vars(game):
        raise InputError(f"it is missing. Set {key} in the class, or in its __init__.")
    try:
        return getattr(game, key)
    except Exception as error:
        raise InputError(f"reading it raised {_cause(error)}. Correct that property.") from error


def _named(given: Any, limit: int) -> Named:
    if isinstance(given, Sized) and len(given) > limit:
        raise InputError(f"that is past the limit of {limit:,} names. Give fewer.")
    entries = values.as_list(given, "a list of names")
    if not entries:
        raise InputError("there is none. Give at least one. To end the game, lead to None.")
    names = [values.as_name(entry) for entry in entries]
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{listed(repeated)} comes more than once. List each name once.")
    return dict(zip(names, entries, strict=True))


def _prior(prior: object, types: tuple[str, ...]) -> tuple[float, ...]:
    return values.as_distribution(values.per_asset(prior, types, "type"), "The prior")


def _start(start: Any) -> Any:
    if start is None:
        raise InputError("None is the end of the game. Give a first state.")
    try:
        hash(start)
    except TypeError:
        raise InputError(f"{excerpt(start)} is not hashable. Use a tuple or a frozenset.") from None
    return start


def _outcomes(given: object) -> list[tuple[str, State, float]]:
    """Each signal and next state that can occur, with its probability."""
    if not isinstance(given, Mapping):
        raise InputError(f"that is no dict. Return {_OUTCOMES}.")
    outcomes = []
    for key, chance in given.items():
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"the key {excerpt(key)} is not a pair. Return {_OUTCOMES}.")
        signal = checked("signal", values.as_name, key[0])
        # A sum such as 0.1 + 0.2 + 0.7 may pass 1 by rounding, so only the total is held to 1.
        if probability := checked("probability", values.as_nonnegative, chance):
            outcomes.append((signal, key[1], probability))
    if abs((total := math.fsum(p for _, _, p in outcomes)) - 1) > NEGLIGIBLE:
        raise InputError(
            f"the probabilities sum to {total:.10g}. Make them sum to 1. If two outcomes can be "
            "the same, add theirs: a dict keeps only the last."
        )
    if abs(total - 1) > ROUNDING:
        return [(signal, after, p / total) for signal, after, p in outcomes]
    return outcomes


def state_name(state: object) -> str:
    """It is the same in every run of Python."""
    if state is None:
        return OVER
    text = printable(_text(state)).replace("\n", r"\n")
    return text if text.strip() else repr(text)


def _text(value: object) -> str:
    """As `str`, but with no spaces in a tuple, no address, and no order that hashing decides."""
    kind = type(value)
    if kind.__str__ is not object.__str__:
        return str(value)
    if isinstance(value, tuple):
        return f"({','.join(map(_text, value))})"
    if isinstance(value, Set):
        return f"{{{','.join(sorted(map(_text, value)))}}}"
    if dataclasses.is_dataclass(value):
        parts = [getattr(value, field.name) for field in dataclasses.fields(value) if field.compare]
    elif kind.__repr__ is object.__repr__:
        parts = list(getattr(value, "__dict__", {}).values())
    else:
        return str(value)
    return kind.__name__ + _text(tuple(parts))
