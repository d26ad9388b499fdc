"""An answer of the LPs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from dragpyomo.dynamics.edited import EditedDynamics, tree_numbers
from dragpyomo.dynamics.players import ATTACKER, DEFENDER
from dragpyomo.dynamics.tree import Tree
from dragpyomo.evaluation import induction
from dragpyomo.proofs.checker import Proved
from dragpyomo.proofs.tree_checker import check_rows, proved_tree_bounds
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.summary import Summary
from dragpyomo.solving.tree.perfect import PerfectProfile, tables_of
from dragpyomo.solving.tree.tables import TableProfile
from dragpyomo.support.arrays import Floats
from dragpyomo.support.packing import packed
from dragpyomo.support.tolerances import ROUNDING


class TreeEquilibrium(Equilibrium):
    @classmethod
    def of(cls, summary: Summary, tables: TableProfile, settings: Settings) -> Self:
        """The LPs' own play, completed off the path if the settings ask for that."""
        is_perfect = settings.off_path == "perfect" and not tables.may_be_edited
        profile = PerfectProfile(tables, settings.time_limit) if is_perfect else tables
        return cls(summary, profile, settings)

    def proof(self) -> tuple[Proved, Proved, float]:
        tables = tables_of(self.profile)
        lower, upper = proved_tree_bounds(tables.tree, self.prior, tables.strategies)
        if not tables.has_other_edits:
            q = [tables.problem.unit * layer for layer in tables.q]
            check_rows(tables.tree, self.prior, tables.flows, q, upper.bound)
        return lower, upper, tables.tree.scale

    def record(self) -> dict[str, Any]:
        tables = tables_of(self.profile)
        arrays = dict(tables.variables)
        if isinstance(self.dynamics, EditedDynamics):
            arrays["rewards"], arrays["chances"] = tree_numbers(tables.tree)
        off_path = "edited" if tables.may_be_edited else self.settings.off_path
        stored: dict[str, Any] = {"off_path": off_path, "unit": tables.problem.unit}
        stored |= {name: packed(numbers) for name, numbers in arrays.items()}
        if tables.may_be_edited:
            stored["other_edits"] = tables.has_other_edits
        if self.exact:
            stored["exact"] = self.exact.record()
        return stored

    def known_values(self) -> Floats:
        tree = tables_of(self.profile).tree
        return np.array([_greedy_value(tree, certainty) for certainty in np.eye(len(tree.types))])

    @property
    def work(self) -> str:
        return f"{self.summary.sizes['histories']:,} histories"

    @property
    def account(self) -> str:
        return (
            f"Linear programs over all {self.work} gave the answer at once, so there was no "
            "gradual convergence."
        )

    def serves(self, asked: Mapping[str, Any]) -> bool:
        is_by_solver = asked.get("solver", self.summary.solver) == self.summary.solver
        return super().serves(asked) and is_by_solver and "off_path" not in asked

    def under(self, settings: Settings) -> Self:
        return replace(self.of(self.summary, tables_of(self.profile), settings), exact=self.exact)


def _greedy_value(tree: Tree, certainty: Floats) -> float:
    """The value, if grabbing the best reward of each stage is provably optimal, as in (22)."""
    tau = []
    for layer in tree.layers:
        every_move = np.ones(layer.rewards.shape[:2])
        tau.append(layer[DEFENDER].greedy(layer[DEFENDER].meet(every_move, layer.rewards)))
    lower, costs = induction.answered(tree, DEFENDER, tau, certainty)
    sigma = [layer[ATTACKER].greedy(cost) for layer, cost in zip(tree.layers, costs, strict=True)]
    upper = induction.guarantee(tree, ATTACKER, sigma, certainty)
    return lower if upper - lower <= ROUNDING * tree.scale else np.nan
