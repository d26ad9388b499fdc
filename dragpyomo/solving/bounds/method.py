"""The search as a method, and its answer."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.history import At
from dragpyomo.dynamics.players import ATTACKER, DEFENDER
from dragpyomo.dynamics.position import Position
from dragpyomo.evaluation.distribution import Occupancy
from dragpyomo.proofs.checker import Proved, proved_bounds
from dragpyomo.solving.bounds.certificates import saved
from dragpyomo.solving.bounds.play.profile import BoundsProfile
from dragpyomo.solving.equilibrium import Equilibrium, Run
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import Summary
from dragpyomo.solving.tangents import Probe, Prober, between, prior_ends
from dragpyomo.support.arrays import Floats
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import counted, one_of
from dragpyomo.support.tolerances import FINEST_GAP

if TYPE_CHECKING:
    import pyomo.environ as pyo


def solve(
    root: Position, belief: Floats, run: Run, known: BoundsEquilibrium | None = None
) -> Equilibrium:
    """Search on from what is `known`, by default to the gap that it aimed for."""
    from dragpyomo.solving.bounds.run import bound  # Numba is slow to load.

    settings, progress, checkpoint = run
    limits = settings.with_defaults(root.dynamics.has_deadline)
    if settings.gap is None and known and known.summary.target_gap is not None:
        limits = replace(limits, gap=known.summary.target_gap)

    def save(summary: Summary, profile: BoundsProfile) -> None:
        if checkpoint:
            checkpoint(BoundsEquilibrium(summary, profile, settings))

    profile = known.profile if known else None
    earlier = known.summary if known and known.root == root else None
    found = bound(root, belief, limits, progress, checkpoint and save, profile, earlier)
    return BoundsEquilibrium(*found, settings)


def restore(
    game: BaseGame, summary: Summary, stored: Any, version: int, settings: Settings
) -> Equilibrium:
    found = BoundsEquilibrium(summary, saved.restored(game, stored, version), settings)
    gap, aim = found.gap(summary.lower, summary.upper), summary.target_gap
    if summary.stopped is None and aim is not None and gap > aim:
        summary = replace(summary, stopped="it was saved short of the gap that it aimed for")
    return replace(found, summary=summary)


def prober(root: Position, type_: int, settings: Settings) -> Prober:
    ends = prior_ends(root.dynamics, type_)

    def probe(share: float) -> Probe:
        found = solve(root, between(ends, share), Run(settings, Progress()))
        # With no deadline, a type that has no chance may be conceded any amount.
        conceded = found.values(root)[is_used := ends.any(0)]
        tangent = tuple(ends[:, is_used] @ conceded) if np.isfinite(conceded).all() else None
        return Probe(share, found.summary.lower, found.summary.upper, tangent)

    return Prober(probe)


class BoundsEquilibrium(Equilibrium):
    profile: BoundsProfile
    is_approximate = True

    def proof(self) -> tuple[Proved, Proved, float]:
        graph, certificate = self.profile.graph, self.profile.certificate
        assert certificate
        state = graph.find(self.root.t, self.root.state)
        lower, upper = proved_bounds(graph, state, self.prior, certificate)
        return lower, upper, float(np.abs(graph.rewards).max())

    def record(self) -> dict[str, Any]:
        return saved.record(self.profile)

    def known_values(self) -> Floats:
        lower, upper = self.profile.corner_bounds()
        gaps = np.array([*map(self.gap, lower, upper)])
        return np.where(gaps <= FINEST_GAP, (lower + upper) / 2, np.nan)

    @property
    def work(self) -> str:
        return f"{self.summary.sizes['stage_lps']:,} stage LPs"

    @property
    def account(self) -> str:
        solved = counted(self.summary.sizes["stage_lps"], "small linear program")
        closing = "raised a lower bound and lowered an upper bound"
        return f"The bounds method {closing}, by solving {solved}."

    def occupancy(self) -> Occupancy:
        from dragpyomo.solving.bounds.play.occupancy import certificate_occupancy  # It loads SciPy.

        certificate = self.profile.certificate
        return certificate_occupancy(self.profile.graph, certificate) if certificate else {}

    def arguments(self) -> dict[str, Any]:
        summary = self.summary
        is_met = summary.stopped is None and summary.target_gap is not None
        reached = float(f"{self.gap(summary.lower, summary.upper):.2g}")
        return super().arguments() | {"gap": summary.target_gap if is_met else reached}

    def resumed(self, history: At, run: Run) -> Equilibrium:
        root = self.position(history)
        return solve(root, self.profile.belief(root), run, self)

    def stage_lp(self, history: At, bound: str) -> pyo.ConcreteModel:
        is_lower = one_of("bound", bound, ["lower", "upper"]) == "lower"
        return self.profile.stage_lp(self.acting(history), DEFENDER if is_lower else ATTACKER)
