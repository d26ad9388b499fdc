"""When a solution is too rough to quote as one number, and how its ranges are written."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Protocol

from dragpyomo.solving.methods import method_named
from dragpyomo.support.tolerances import DUST, ROUNDING

#: Bounds further apart than this, as a relative gap, are shown as a range.
WIDE_GAP = 1e-5
# Near 0 the gap is a share of a reward, so a small value is also judged against its own size.
_WIDE_SHARE = 1e-3


class Claim(Protocol):
    """A solution, or a row of a sweep."""

    value: float
    lower: float
    upper: float
    gap: float
    method: str
    converged: bool
    edited: bool


def value_bounds(claim: Claim) -> tuple[float, float]:
    """The range in which the value lies. An LP's optimum is known, even in an edited model."""
    is_known = not method_named(claim.method).is_anytime and (claim.edited or claim.gap <= WIDE_GAP)
    return (claim.value, claim.value) if is_known else (claim.lower, claim.upper)


def is_unfinished(claim: Claim) -> bool:
    """Whether the solve stopped early, or was asked for a gap too wide to hide."""
    lower, upper = value_bounds(claim)
    return not claim.converged or (lower != upper and is_wide(lower, upper, claim.gap))


def is_wide(lower: float, upper: float, gap: float | None = None) -> bool:
    """Whether one number would misrepresent these bounds. With no `gap`, their size decides."""
    width, size = upper - lower, max(abs(lower), abs(upper))
    if gap is None:
        return width > max(WIDE_GAP * size, DUST)
    return gap > WIDE_GAP or (gap > ROUNDING and width > _WIDE_SHARE * size)


def caveat(claim: Claim) -> str:
    """The line that goes with whatever is drawn from a range, and warns if the solve fell short."""
    if not is_unfinished(claim):
        return "For an edited model" * claim.edited
    opening = "Value" if claim.converged else "Unfinished: value"
    return f"{opening} {span(claim.lower, claim.upper)}, gap {claim.gap:.1e}"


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
