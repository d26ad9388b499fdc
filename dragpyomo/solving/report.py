"""How a solution was obtained."""

from dataclasses import dataclass, field

#: The columns of the bounds method's convergence log.
LOG_COLUMNS = ["seconds", "lower", "upper", "gap", "stage_lps"]
CHECK_COLUMNS = ["check", "residual", "tolerance", "passed", "worst"]


@dataclass(frozen=True)
class Report:
    """Plain data only: it is saved as it stands, so a new field needs a default."""

    value: float
    lower: float
    upper: float
    method: str
    solver: str
    solver_version: str
    #: Why the work ended short of its aim, or None if it did not.
    stopped: str | None = None
    sizes: dict[str, int] = field(default_factory=dict)
    times: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    checks: list[tuple[str, float, float, bool, str]] = field(default_factory=list)
    log: list[tuple[float, float, float, float, int]] = field(default_factory=list)
    #: The gap that the bounds method was asked for.
    target_gap: float | None = None


def relative_gap(lower: float, upper: float) -> float:
    return (upper - lower) / max(1.0, abs(upper))
