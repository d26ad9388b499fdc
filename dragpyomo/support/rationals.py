"""Floats read as the numbers that were written, and arrays of such numbers."""

import math
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

#: An array of `fmpq`, FLINT's rational. Unlike `Fraction`, it refuses to mix with a float.
Rationals = NDArray[Any]
ZERO, ONE = fmpq(0), fmpq(1)

# A float keeps any decimal of 15 digits. One of 12 or fewer is hardly ever the result of rounding.
_KEPT_DIGITS, _PLAIN_DIGITS = 15, 12
_SMALL_DENOMINATOR, _ULPS = 10_000, 2


@lru_cache(maxsize=4096)
def as_written(number: float) -> fmpq:
    """The number that a float stands for: 0.2 is 1/5, `1 / 3` is 1/3, and `0.1 * 3` is 3/10."""
    number = float(number)
    decimal = Decimal(repr(number))
    digits = len(decimal.normalize().as_tuple().digits)
    if digits > _PLAIN_DIGITS:
        room = _ULPS * math.ulp(number) if digits > _KEPT_DIGITS else 0
        shorter = Fraction(f"{number:.{_PLAIN_DIGITS}g}")
        for simple in (Fraction(number).limit_denominator(_SMALL_DENOMINATOR), shorter):
            if abs(float(simple) - number) <= room:
                return rational(simple)
    return fmpq(*decimal.as_integer_ratio())


def all_as_written(numbers: Any) -> Rationals:
    """`as_written`, for each entry of an array."""
    table = np.asarray(numbers, float)
    return np.array([*map(as_written, table.ravel().tolist())], object).reshape(table.shape)


def completed(chances: Iterable[fmpq]) -> list[fmpq]:
    """Probabilities that sum to exactly 1. The longest is taken to mean what the others leave.

    So `[p, 1 - p]` is as it looks, however the subtraction was rounded.
    """
    found = list(chances)
    if shortfall := ONE - sum(found, ZERO):
        # A tiny chance is meant as it stands, even if the others leave nothing for it.
        able = [index for index, chance in enumerate(found) if chance > 1000 * abs(shortfall)]
        found[max(able, key=lambda index: found[index].q)] += shortfall
    return found


def fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def rational(number: Fraction) -> fmpq:
    return fmpq(*number.as_integer_ratio())
