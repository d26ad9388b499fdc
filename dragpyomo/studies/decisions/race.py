"""A race of the candidate sites for an asset, in rounds of ever finer gaps."""

import heapq
import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from dragpyomo.errors import DragError, SolverError
from dragpyomo.studies.decisions.sites import Candidate
from dragpyomo.support.progress import Progress, bar
from dragpyomo.support.tolerances import ROUNDING, SOLVER_RESOLUTION
from dragpyomo.support.workers import Results, cause_of

#: What one solve of a site gives: both bounds, its `gap_floor`, and why it stopped short, if so.
Finding = tuple[float, float, float, str | None]

# The gaps of the early rounds. On a city the first costs about twice as much as laying out the
# states, and each later one more than all before it, so little is lost by solving afresh.
_EARLY_GAPS = (3e-2, 5e-3, 1e-3, 1e-4)


class Race:
    """Each round solves afresh, to a finer gap, the sites that may still be among the `top`."""

    def __init__(self, sites: list[Candidate], top: int, gap: float, is_anytime: bool) -> None:
        self._sites, self._top, self._gap, self._is_exact = sites, top, gap, not is_anytime

    @property
    def has_bounds(self) -> bool:
        return any(site.has_bounds for site in self._sites)

    def run(self, solve_all: Callable[[Mapping[int, Any]], Results], status: Progress) -> None:
        """`solve_all` takes numbered pairs of a node and a gap, and yields a `Finding` for each."""
        early = [] if self._is_exact else [gap for gap in _EARLY_GAPS if gap > 2 * self._gap]
        for number, gap in enumerate([*early, self._gap], 1):
            running = self._still_running()
            is_last = gap == self._gap or len(running) <= self._top
            gap = self._gap if is_last else gap
            todo = [site for site in running if not _is_within(site, gap)]
            heading = f"Round {number}, to gap {gap:.0e}: "
            status.message = heading + bar(0, len(todo) or 1, "sites")
            results = solve_all({index: (site.node, gap) for index, site in enumerate(todo)})
            for done, (index, result) in enumerate(results, 1):
                _record(todo[index], result)
                status.message = heading + bar(done, len(todo), "sites")
            if not self.has_bounds:
                raise result if isinstance(result, DragError) else SolverError(cause_of(result))
            if is_last:
                return

    def table(self) -> pd.DataFrame:
        best = self._contenders(1)
        rows = [
            {
                "node": site.node,
                "lower": site.lower,
                "upper": site.upper,
                "gap": site.gap,
                "converged": _is_within(site, math.inf if self._is_exact else self._gap),
                "status": _status(site, best),
                "note": site.note,
            }
            for site in sorted(self._sites, key=_rank)
        ]
        return pd.DataFrame(rows)

    def _still_running(self) -> list[Candidate]:
        """The sites that another solve may still put among the top."""
        contenders = self._contenders(self._top)
        willing = (site for site in self._sites if site.is_allowed and not site.is_given_up)
        return [site for site in willing if site in contenders or not site.has_bounds]

    def _contenders(self, places: int) -> set[Candidate]:
        """The sites that are not proved to be worse than so many others."""
        rivals = [site for site in self._sites if site.has_bounds and site.is_reachable]
        if not rivals:
            return set()
        to_beat = heapq.nlargest(places, (site.lower for site in rivals))[-1]
        noise = SOLVER_RESOLUTION * abs(to_beat) + ROUNDING * rivals[0].gap_floor
        return {site for site in rivals if site.upper >= to_beat - noise}


def _record(site: Candidate, result: Finding | BaseException) -> None:
    if isinstance(result, BaseException):
        site.give_up(cause_of(result))
        return
    lower, upper, site.gap_floor, stopped = result
    site.narrow(lower, upper)
    if stopped:
        site.give_up(f"Stopped: {stopped}.")


def _is_within(site: Candidate, gap: float) -> bool:
    return site.has_bounds and site.gap <= gap


def _rank(site: Candidate) -> float:
    """Rounded, so that sites of equal value stay in the order given."""
    return -float(f"{site.lower + site.upper:.11e}") if site.has_bounds else math.inf


def _status(site: Candidate, best: set[Candidate]) -> str:
    if not site.is_allowed:
        return "skipped"
    if not site.has_bounds:
        return "failed" if site.is_given_up else "untried"
    if site in best:
        return "best" if len(best) == 1 else "tied"
    return "worse" if site.is_reachable else "unreachable"
