"""Checks that turn a user's values into a game's own. Each raises an InputError with the fix."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Set
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from dragpyomo.errors import InputError, Problems, warn
from dragpyomo.support.limits import MAX_HORIZON, MAX_MAGNITUDE, MAX_NAME_LENGTH
from dragpyomo.support.text import counted, excerpt, listed, printable
from dragpyomo.support.tolerances import NEGLIGIBLE, ROUNDING

T = TypeVar("T")

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


class Checklist:
    """Collects faults, so that one error can report them all."""

    def __init__(self) -> None:
        self.problems: list[str] = []

    def add(self, place: str, problem: str) -> None:
        self.problems.append(f"{place}: {problem}")

    def check(self, place: str, convert: Callable[..., T], *arguments: Any) -> T | None:
        """The converted value, or None once its fault is noted."""
        try:
            return convert(*arguments)
        except Problems as error:
            source = "" if error.subject == f"The {place}" else f"{error.subject}, "
            self.problems += [f"{place}: {source}{problem}" for problem in error.problems]
        except InputError as error:
            self.add(place, str(error))
        return None

    def close(self, subject: str) -> None:
        if self.problems:
            raise Problems(subject, [*map(printable, self.problems)])


def checked(place: str, convert: Callable[..., T], *arguments: Any) -> T:
    """Convert one argument, naming it in the error."""
    try:
        return convert(*arguments)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _refuse(value: object, wanted: str) -> InputError:
    fault = "it is missing" if value is None else f"{excerpt(value)} is not valid"
    return InputError(f"{fault}. Give {wanted}.")


def as_name(value: object) -> str:
    if not isinstance(value, str):
        if isinstance(value, bool) or not isinstance(value, Integral) or abs(int(value)) > 1e100:
            raise _refuse(value, "a name, as a string or an integer")
        return str(value)
    if not value.strip() or len(value) > MAX_NAME_LENGTH or _CONTROL.search(value):
        raise _refuse(value, f"a name of 1 to {MAX_NAME_LENGTH:,} printable characters")
    return str(value)


def as_number(
    value: Any, wanted: str = "a finite number", least: float = -math.inf, most: float = math.inf
) -> float:
    is_number = isinstance(value, float | int | Real) and not isinstance(value, bool)
    if not (is_number and abs(value) <= MAX_MAGNITUDE and least <= value <= most):
        raise _refuse(value, wanted)
    return float(value)


def as_reward(value: object) -> float:
    """A number, or a truth value such as `allocation == asset`."""
    return as_number(float(value) if isinstance(value, bool | np.bool_) else value)


def as_positive(value: object) -> float:
    return as_number(value, "a positive number", math.ulp(0))


def as_nonnegative(value: object) -> float:
    return as_number(value, "a number, 0 or more", 0)


def as_weight(value: object) -> float:
    """An edge's weight. It is infinite for a closed road."""
    is_closed = isinstance(value, float | Real) and value == math.inf
    return math.inf if is_closed else abs(as_nonnegative(value))


def as_probability(value: object) -> float:
    return as_number(value, "a number from 0 to 1", 0, 1)


def as_discount(value: object) -> float:
    return as_number(value, "a number above 0 and at most 1", math.ulp(0), 1)


def as_whole(value: object, least: int = 0, most: int | None = None) -> int:
    wanted = f"a whole number from {least} " + ("up" if most is None else f"to {most:,}")
    if not (
        number := as_number(value, wanted, least, math.inf if most is None else most)
    ).is_integer():
        raise _refuse(value, wanted)
    return int(value) if isinstance(value, Integral) else int(number)


def as_horizon(value: object) -> float:
    """The last stage, or infinity for no deadline. JSON has no infinity, so "inf" is read too."""
    if isinstance(value, str | Real) and value in ("inf", math.inf):
        return math.inf
    try:
        return as_whole(value, 0, MAX_HORIZON)
    except InputError:
        wanted = f"a whole number from 0 to {MAX_HORIZON:,}, or inf for no deadline"
        raise _refuse(value, wanted) from None


def stored_horizon(horizon: float) -> int | str:
    """For JSON, which has no infinity. `as_horizon` reads it back."""
    return "inf" if horizon == math.inf else int(horizon)


def as_time_limit(value: object) -> float:
    """In seconds. It is infinite if there is none."""
    is_unlimited = value is None or (isinstance(value, Real) and value == math.inf)
    return math.inf if is_unlimited else as_nonnegative(value)


def as_flag(value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise _refuse(value, "true or false")
    return bool(value)


def as_list(value: object, wanted: str = "a list") -> list[Any]:
    if isinstance(value, str | bytes | Mapping | Set) or not isinstance(value, Iterable):
        raise _refuse(value, wanted)
    return list(value)


def as_table(value: Any, wanted: str) -> dict[str, Any]:
    """A mapping, or a pandas Series, with names for its keys."""
    if not hasattr(value, "keys"):
        raise _refuse(value, wanted)
    entries = dict(value)
    table = {as_name(name): entry for name, entry in entries.items()}
    if len(table) < len(entries):
        raise InputError("a name comes both as a string and as an integer. Give it once.")
    return table


def as_distribution(value: object, what: str) -> tuple[float, ...]:
    """Probabilities that sum to 1, rescaled with a note if only rounding keeps them from it."""
    chances = tuple(map(as_probability, as_list(value, "a list of probabilities")))
    total = math.fsum(chances)
    if abs(total - 1) <= ROUNDING:
        return chances
    places = max((-int(Decimal(repr(p)).as_tuple().exponent) for p in chances), default=0)
    rounding = min(0.05, len(chances) * 0.5 * 10 ** -min(max(places, 2), 6))
    if abs(total - 1) >= rounding - ROUNDING:
        raise InputError(f"the probabilities sum to {total:.10g}. Make them sum to 1.")
    if abs(total - 1) > NEGLIGIBLE:
        warn(f"{what} sums to {total:.10g}, which looks like rounding, so it was normalised.")
    return tuple(p / total for p in chances)


def per_asset(value: Any, assets: tuple[str, ...], noun: str = "asset") -> list[Any]:
    """One entry for each asset or type, from a list in their order or a mapping by their names."""
    if hasattr(value, "keys"):
        table = as_table(value, f"a table with a number for each {noun}")
        if assets and set(table) != set(assets):
            raise InputError(f"it names {listed(table)}. Name the {noun}s: {listed(assets)}.")
        return [table[asset] for asset in assets or table]
    entries = as_list(value, f"a list with a number for each {noun}")
    if assets and len(entries) != len(assets):
        given, wanted = counted(len(entries), "number"), counted(len(assets), noun)
        raise InputError(f"{given} for {wanted} ({listed(assets)}). Give one for each.")
    return entries
