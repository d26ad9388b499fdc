"""When a solution is too rough to quote as one number, and how its ranges are written."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Protocol

from dragpyomo.solving.report import relative_gap
from dragpyomo.tolerances import ROUNDING

#: Bounds further apart than this, as a relative gap, are shown as a range.
WIDE_GAP = 1e-5
# Below 1 the gap is absolute, so a small value is also judged against its own size.
_WIDE_SHARE = 1e-3


class Answer(Protocol):
    """A solution, or a row of a sweep."""

    value: float
    lower: float
    upper: float
    method: str
    converged: bool


def value_bounds(answer: Answer) -> tuple[float, float]:
    """The range in which the value lies. An LP's optimum is known, even in an edited model."""
    return (answer.value, answer.value) if answer.method == "lp" else (answer.lower, answer.upper)


def is_unfinished(answer: Answer) -> bool:
    """Whether the solve stopped early, or was asked for a gap too wide to hide."""
    return not answer.converged or is_wide(*value_bounds(answer))


def is_wide(lower: float, upper: float) -> bool:
    """Whether one number would misrepresent these bounds."""
    share = _WIDE_SHARE * max(abs(lower), abs(upper))
    return relative_gap(lower, upper) > WIDE_GAP or upper - lower > max(share, ROUNDING)


def caveat(answer: Answer) -> str:
    """The line that goes with whatever is drawn from a range, and warns if the solve fell short."""
    if not is_unfinished(answer):
        return ""
    gap = relative_gap(answer.lower, answer.upper)
    opening = "Value" if answer.converged else "Unfinished: value"
    return f"{opening} {span(answer.lower, answer.upper)}, gap {gap:.1e}"


def span(lower: float, upper: float, unit: str = "") -> str:
    """A range with enough digits to show its width, rounded outwards so that it still holds."""
    if not math.isfinite(upper - lower):
        return f"{lower:g}{unit} to {upper:g}{unit}"
    size = max(abs(lower), abs(upper)) or 1.0
    width = min(max(upper - lower, 1e-7 * size), size / 10) if upper > lower else size / 10
    step = Decimal(1).scaleb(math.floor(math.log10(width)) - 1)
    ends = []
    for end, outwards in [(lower, ROUND_FLOOR), (upper, ROUND_CEILING)]:
        # The last few bits are noise, and would turn an exact 0 or 4 into its neighbour.
        steps = round(Decimal(end) / step, 4).to_integral_value(outwards)
        rounded = (steps * step + 0).quantize(step)
        ends.append(f"{rounded:f}" if 1e-5 < size < 1e12 else f"{float(rounded):.9g}")
    return f"{ends[0]}{unit} to {ends[1]}{unit}"


def percent_span(lower: float | None, upper: float | None) -> str:
    """A range of ratios. They are None or NaN where the ratio has no meaning."""
    if lower is None or upper is None or math.isnan(lower):
        return "undefined"
    return span(100 * lower, 100 * upper, "%")
