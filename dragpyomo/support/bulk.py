"""Checks of many values at once. A map that passes them need not be checked value by value."""

from collections.abc import Collection
from typing import Any

import numpy as np

from dragpyomo.support.limits import MAX_MAGNITUDE, MAX_NAME_LENGTH


def are_all(kind: type, items: Collection[Any]) -> bool:
    """Whether each is of exactly this type."""
    return set(map(type, items)) <= {kind}


def are_names(items: Collection[Any]) -> bool:
    """True only if `values.as_name` would return each unchanged."""
    return (
        are_all(str, items)
        and all(map(str.strip, items))
        and max(map(len, items), default=0) <= MAX_NAME_LENGTH
        and "".join(items).isprintable()
    )


def are_numbers(items: Collection[Any]) -> bool:
    """True only if `values.as_number` would return each unchanged."""
    return are_all(float, items) and bool((np.abs(np.array(items)) <= MAX_MAGNITUDE).all())


def are_weights(items: Collection[Any]) -> bool:
    """True only if `values.as_weight` would return each unchanged."""
    return are_numbers(items) and not np.signbit(np.array(items)).any()
