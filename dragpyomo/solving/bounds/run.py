"""Running the search: when to stop, what to report, and when to save."""

import math
from collections.abc import Callable
from contextlib import suppress

from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import InputError, SolverError
from dragpyomo.solving.backends.solvers import Solver
from dragpyomo.solving.bounds.certificates import adoption
from dragpyomo.solving.bounds.certificates.certify import certificate_of
from dragpyomo.solving.bounds.compiling import CompilingInterrupted, on_compiling, search_time
from dragpyomo.solving.bounds.fields import seeds
from dragpyomo.solving.bounds.guarantees.store import Store
from dragpyomo.solving.bounds.play.profile import BoundsProfile
from dragpyomo.solving.bounds.search.schedule import Schedule
from dragpyomo.solving.bounds.stage.solver import is_built_in
from dragpyomo.solving.gap import gap_floor, relative_gap
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import Summary
from dragpyomo.support.arrays import Floats
from dragpyomo.support.files import MEGABYTE
from dragpyomo.support.interrupts import safe_interrupts
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import figure
from dragpyomo.support.values import as_time_limit

# The starting bounds may run this far past the time limit, so that a limit of 0 gives good ones.
_GRACE_SECONDS = 0.5
_CHECKPOINT_SECONDS, _CHECKPOINT_SHARE = 2.0, 0.05
# Stage LPs without a 1% gain that count as a stall: near the solver's precision, and anywhere.
_SHORT_PATIENCE, _LONG_PATIENCE = 4_000, 1_000_000
# About what gathering the strategies takes, for each field at each state of the corridor.
_CELL_SECONDS, _CELL_BYTES = 7e-8, 9
# And about how many times their own size the shared cuts then take.
_CUT_COPIES = 5


Result = tuple[Summary, BoundsProfile]
Save = Callable[[Summary, BoundsProfile], None]


@safe_interrupts()
def bound(
    root: Position,
    belief: Floats,
    settings: Settings,
    progress: Progress,
    save: Save | None,
    known: BoundsProfile | None,
    earlier: Summary | None,
) -> Result:
    """Bound V*(root, belief), from what is `known`. The log goes on from an `earlier` summary."""
    # The search watches the clock itself, so that running out of time is no failure.
    solver, started = Solver(settings.solver, settings.options), search_time()
    if not root.dynamics.is_markov:
        raise InputError(
            "The bounds method needs a reward that depends on the history through its time and "
            "node alone. If yours does, wrap it: drag.MarkovReward(reward). "
            'If not, use method="lp".'
        )
    if root.ended:
        value = float(belief @ root.terminal)
        log = [(0.0, value, value, 0.0, 0)]
        sizes = {"states": 0, "stage_lps": 0}
        names = "bounds", solver.name, solver.version
        summary = Summary(
            value, value, value, *names, sizes=sizes, log=log, target_gap=settings.gap
        )
        return summary, BoundsProfile(None, root, root, belief)
    progress.message = "Laying out the states"
    graph = known.graph if known else StateGraph(root, settings.memory_limit, settings.deadline())
    progress.message = "Working out the starting bounds"
    # There are no bounds to return before the store is made, so that cannot be cut short.
    with on_compiling(progress, settings.thread_count() > 1):
        certificate, state = known and known.certificate, graph.find(root.t, root.state)
        room = adoption.dictionary_size(certificate) if certificate else 0
        deadline = started + as_time_limit(settings.time_limit) + _GRACE_SECONDS
        store = Store(graph, state, belief, solver, settings.memory_limit, room, deadline)
        if certificate:
            adoption.adopt(store, certificate, deadline)
        return _Run(store, root, settings, started, earlier).run(progress, save)


class _Run:
    def __init__(
        self,
        store: Store,
        root: Position,
        settings: Settings,
        began: float,
        earlier: Summary | None,
    ) -> None:
        self._store, self._root, self._solver = store, root, store.solver
        self._target_gap, self._megabytes = settings.gap or 0.0, settings.memory_limit
        self._began, self._deadline = began, began + as_time_limit(settings.time_limit)
        self._schedule = Schedule(store, settings.thread_count())
        self._floor = gap_floor(root.dynamics)
        self._log = [
            (seconds, lower, upper, relative_gap(lower, upper, self._floor), stage_lps)
            for seconds, lower, upper, _, stage_lps in (earlier.log if earlier else [])
        ]
        self._started = began - (earlier.times.get("total", 0.0) if earlier else 0.0)
        self._earlier_lps = earlier.sizes["stage_lps"] if earlier else 0
        self._least_width, self._best_at = math.inf, 0
        self._next_checkpoint = began + _CHECKPOINT_SECONDS

    def run(self, progress: Progress, save: Save | None) -> Result:
        try:
            self._seed()
            stopped = self._iterate(progress, save)
        except KeyboardInterrupt as interrupt:
            # Gathering the starting bounds is not worth the wait for yet more kernels.
            if isinstance(interrupt, CompilingInterrupted) and not self._schedule.stage_lps:
                raise
            stopped = "interrupted"
        except SolverError as error:
            if not self._schedule.stage_lps:
                raise
            stopped = f"a stage LP failed, and was not used: {error}"
        if stopped:
            with suppress(KeyboardInterrupt, SolverError):
                self._schedule.pause()
        progress.message = "Gathering the strategies"
        return self._result(stopped if self._record(always=True)[3] > self._target_gap else None)

    def _seed(self) -> None:
        fields = self._store.fields
        steps = seeds.grid_resolution(fields.types, len(fields.graph))
        for belief in seeds.belief_grid(fields.types, steps):
            if not fields.is_full and search_time() < self._deadline:
                seeds.seed(self._store.basin, belief, self._deadline)

    def _iterate(self, progress: Progress, save: Save | None) -> str | None:
        schedule, unit = self._schedule, self._store.unit
        while True:
            _, lower, upper, gap, _ = self._record()
            if gap <= self._target_gap:
                return None
            if reason := self._reason_to_stop((upper - lower) / unit):
                return reason
            progress.message = (
                f"lower {figure(lower, 8)}  upper {figure(upper, 8)}  gap {gap:.1e}  "
                f"{self._earlier_lps + schedule.stage_lps:,} stage LPs"
            )
            target = 0.99 * self._target_gap * max(self._floor, abs(upper)) / unit
            schedule.advance(target, self._deadline)
            if save and (now := search_time()) > self._next_checkpoint:
                save(*self._result("saved while the search was still running"))
                cost = search_time() - now
                self._next_checkpoint = now + max(_CHECKPOINT_SECONDS, cost / _CHECKPOINT_SHARE)

    def _reason_to_stop(self, width: float) -> str | None:
        stage_lps = self._schedule.stage_lps
        if search_time() + self._gathering_seconds() > self._deadline:
            return "the time limit was reached"
        if self._store.nbytes + self._gathering_bytes() > self._megabytes * MEGABYTE:
            return f"the memory limit of {self._megabytes:,g} MB was reached"
        if width < 0.99 * self._least_width:
            self._least_width, self._best_at = width, stage_lps
        is_at_precision = width < self._solver.tolerance / 100
        patience = _SHORT_PATIENCE if is_at_precision else _LONG_PATIENCE + 3 * self._best_at
        if self._schedule.is_stuck or stage_lps > self._best_at + patience:
            return f"the bounds stalled {self._cause_of_stall(width)}"
        return None

    def _gathering_seconds(self) -> float:
        """What to keep back from the time limit, though never more than half of the time spent."""
        fields, spent = self._store.fields, search_time() - self._began
        return min(_CELL_SECONDS * len(fields) * len(fields.corridor), spent / 2)

    def _gathering_bytes(self) -> int:
        fields, cuts = self._store.fields, self._store.shared.plays
        return _CELL_BYTES * len(fields) * len(fields.corridor) + _CUT_COPIES * cuts.nbytes

    def _cause_of_stall(self, width: float) -> str:
        store, fields = self._store, self._store.fields
        if width < self._solver.tolerance * max(1, abs(store.upper()[0])):
            return "at the limit of the solver's precision"
        if store.suits_trials and fields.is_full:
            remedy = "a higher memory limit" if store.is_cramped else "a finite horizon"
            return f"with no room for more than {len(fields):,} beliefs, which {remedy} would help"
        if not store.blind.is_safe.all():
            place = store.graph.name(int(store.blind.is_safe.argmin()))
            return f"with the Attacker kept from {place}, where it could be trapped; give a horizon"
        if len(fields.free):
            place = store.graph.name(fields.free[0])
            return (
                f"on a map with loops that cost nothing, as at {place}; give those a small weight"
            )
        return f"with no gain of 1% in {self._schedule.stage_lps - self._best_at:,} stage LPs"

    def _record(self, always: bool = False) -> tuple[float, float, float, float, int]:
        store = self._store
        upper = store.unit * store.upper()[0] + 0.0
        lower = min(store.unit * store.lower()[0] + 0.0, upper)
        if self._log:
            # Pruning, or working the bounds out afresh on resuming, can change the last places.
            lower, upper = sorted([max(lower, self._log[-1][1]), min(upper, self._log[-1][2])])
        if always or not self._log or self._log[-1][1:3] != (lower, upper):
            seconds = search_time() - self._started
            stage_lps = self._earlier_lps + self._schedule.stage_lps
            gap = relative_gap(lower, upper, self._floor)
            self._log.append((seconds, lower, upper, gap, stage_lps))
        return self._log[-1]

    def _result(self, stopped: str | None) -> Result:
        store, graph = self._store, self._store.graph
        seconds, lower, upper, _, stage_lps = self._record(always=stopped is not None)
        note = "The built-in simplex solved the stage LPs."
        summary = Summary(
            (lower + upper) / 2,
            lower,
            upper,
            "bounds",
            self._solver.name,
            self._solver.version,
            stopped,
            sizes={"states": len(graph), "stage_lps": stage_lps},
            times={"total": seconds},
            notes=[note] if is_built_in(self._solver) else [],
            log=list(self._log),
            target_gap=self._target_gap,
        )
        profile = BoundsProfile(certificate_of(store), graph.root, self._root, store.prior)
        return summary, profile
