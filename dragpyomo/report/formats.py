"""How the page writes numbers. These are the templates' filters."""

import math
import re

from markupsafe import Markup

from dragpyomo.solving import unfinished
from dragpyomo.support.text import counted, decimals, figure

_MISSING = "–"
_LONGEST_NAME = 48


def minus(text: str) -> str:
    """Numbers with true minus signs. An exponent keeps its hyphen."""
    return re.sub(r"(?<!e)-", "−", text)


def number(value: float, beside: float = 0.0) -> str:
    return _MISSING if math.isnan(value) else minus(decimals(value, beside, separator=","))


def significant(value: float, digits: int = 6) -> str:
    return _MISSING if math.isnan(value) else minus(figure(value, digits))


def span(lower: float, upper: float, finest: float = math.inf) -> str:
    """A range, rounded outwards. Its digits show its width, or the width `finest` if less."""
    if math.isnan(lower) or math.isnan(upper):
        return _MISSING
    if not 0 < finest < upper - lower < math.inf:
        return minus(unfinished.span(lower, upper))
    low, _ = unfinished.span(lower, lower + finest).split(" to ")
    _, high = unfinished.span(upper - finest, upper).split(" to ")
    return minus(f"{low} to {high}")


def percent(share: float, places: int = 1) -> str:
    """Only what is impossible reads 0%, and only what is certain 100%. The script agrees."""
    step = 10.0**-places
    if abs(share) < 1e-9 or abs(share - 1) < 1e-9:
        return f"{share:z.0%}"
    if 0 < 100 * share <= step / 2:
        return f"<{step:g}%"
    if 100 - step / 2 <= 100 * share < 100:
        return f">{100 - step:g}%"
    return minus(f"{share:,.{places}%}")


def scientific(value: float) -> str:
    return minus(f"{value:.1e}") if value else "0"


def gap(share: float) -> str:
    return percent(share, 2) if share >= 1e-4 else scientific(share)


def named(name: str) -> Markup:
    """A user's name, cut to fit, and kept from reordering its neighbours if it runs leftwards."""
    if len(name) <= _LONGEST_NAME:
        return Markup("<bdi>{}</bdi>").format(name)
    head, tail = name[: _LONGEST_NAME - 8], name[-7:]
    return Markup('<bdi title="{}">{}…{}</bdi>').format(name, head, tail)


_FILTERS = minus, number, significant, percent, scientific, gap, counted, named
FILTERS = {function.__name__: function for function in _FILTERS}
