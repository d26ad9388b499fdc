"""An answer of the LPs as plain data, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.edited import EditedDynamics, tree_numbers
from dragpyomo.dynamics.players import Player
from dragpyomo.errors import CheckError
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.report import Report
from dragpyomo.solving.tree.edited import with_numbers
from dragpyomo.solving.tree.perfect import PerfectProfile, tables_of
from dragpyomo.solving.tree.run import well_scaled
from dragpyomo.solving.tree.tables import EditedProfile, TableProfile
from dragpyomo.support import values
from dragpyomo.support.arrays import Floats
from dragpyomo.support.limits import MAX_MAGNITUDE
from dragpyomo.support.packing import packed, unpacked
from dragpyomo.support.text import listed, one_of
from dragpyomo.support.tolerances import ACCEPTABLE, NEGLIGIBLE
from dragpyomo.support.values import checked

_OFF_PATH = {PerfectProfile: "perfect", TableProfile: "uniform", EditedProfile: "edited"}
_KEYS = {"off_path", "unit", "z", "eta", "q"}
_KEYS_OF_EDITS = {"rewards", "chances", "other_edits"}


def record(equilibrium: Equilibrium) -> dict[str, Any]:
    profile, tables = equilibrium.profile, tables_of(equilibrium.profile)
    arrays = dict(tables.variables)
    if isinstance(profile.root.dynamics, EditedDynamics):
        arrays["rewards"], arrays["chances"] = tree_numbers(tables.tree)
    stored: dict[str, Any] = {"off_path": _OFF_PATH[type(profile)], "unit": tables.problem.unit}
    stored |= {name: packed(numbers) for name, numbers in arrays.items()}
    if profile.may_be_edited:
        stored["other_edits"] = profile.has_other_edits
    if equilibrium.exact:
        stored["exact"] = equilibrium.exact.record()
    return stored


def restored(game: BaseGame, report: Report, stored: dict[str, Any]) -> Equilibrium:
    off_path = one_of("off_path", stored["off_path"], _OFF_PATH.values())
    if strays := stored.keys() - _KEYS - (_KEYS_OF_EDITS if off_path == "edited" else {"exact"}):
        raise CheckError(
            f"An answer whose off_path is {off_path} holds no {listed(sorted(strays))}."
        )
    variables = {name: _finite(stored, name) for name in ("z", "eta", "q")}
    problem = Problem.of(game, max_histories=max(1, len(variables["q"])))
    if len(problem.tree.positions) != report.sizes["histories"]:
        raise CheckError("The game has other histories than were solved for.")
    if stored.keys() & {"rewards", "chances"}:
        problem = _with_stored_numbers(problem, stored)
    # The unit steers the LPs that complete the play, so it is the game's own that counts.
    problem = well_scaled(problem)
    variables["q"] *= checked("unit", values.as_positive, stored["unit"]) / problem.unit
    if off_path == "edited":
        tables: TableProfile = EditedProfile(problem, variables, _has_other_edits(report, stored))
    else:
        tables = TableProfile(problem, variables)
    profile = PerfectProfile(tables) if off_path == "perfect" else tables
    return Equilibrium(_narrowed(report, tables), profile)


def _finite(stored: dict[str, Any], name: str) -> Floats:
    if not (np.abs(numbers := unpacked(stored[name])) <= MAX_MAGNITUDE**2).all():
        raise CheckError(f"Its `{name}` holds a number that is out of range.")
    return numbers


def _with_stored_numbers(problem: Problem, stored: dict[str, Any]) -> Problem:
    rewards, chances = _finite(stored, "rewards"), _finite(stored, "chances")
    sizes = [len(numbers) for numbers in tree_numbers(problem.tree)]
    if [len(rewards), len(chances)] != sizes or (chances < 0).any():
        raise CheckError("Its `rewards` or `chances` are not those of a model of this game.")
    return with_numbers(problem, rewards, chances)


def _has_other_edits(report: Report, stored: dict[str, Any]) -> bool:
    """An older file does not say. Its edits show only if they kept the bounds from the value."""
    claims = np.array([report.lower, report.value, report.upper])
    is_apart = not np.ptp(claims) <= ACCEPTABLE * np.abs(claims).max()
    return checked("other_edits", values.as_flag, stored.get("other_edits", is_apart))


def _narrowed(report: Report, tables: TableProfile) -> Report:
    """The LPs' bounds are what their strategies earn, so a looser claim gives way to that."""
    lower, upper = map(tables.guarantee, Player)
    if not max(lower - report.lower, report.upper - upper) > NEGLIGIBLE * tables.tree.scale:
        return report
    is_value_inside = report.lower <= report.value <= report.upper
    report = replace(report, lower=max(report.lower, lower), upper=min(report.upper, upper))
    if is_value_inside and not tables.has_other_edits:
        return replace(report, value=min(max(report.value, report.lower), report.upper))
    return report
