"""An answer of the LPs, from the plain data that was saved."""

from dataclasses import replace
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.edited import tree_numbers
from dragpyomo.dynamics.players import Player
from dragpyomo.errors import CheckError
from dragpyomo.formulation.problem import Problem
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.settings import OFF_PATH, Settings
from dragpyomo.solving.summary import Summary
from dragpyomo.solving.tree.edited import with_numbers
from dragpyomo.solving.tree.equilibrium import TreeEquilibrium
from dragpyomo.solving.tree.tables import EditedProfile, TableProfile
from dragpyomo.support.arrays import Floats
from dragpyomo.support.limits import MAX_MAGNITUDE
from dragpyomo.support.packing import unpacked
from dragpyomo.support.text import listed, one_of
from dragpyomo.support.tolerances import ACCEPTABLE, NEGLIGIBLE
from dragpyomo.support.values import as_flag, as_positive, checked

_KEYS = {"off_path", "unit", "z", "eta", "q"}
_KEYS_OF_EDITS = {"rewards", "chances", "other_edits"}


def restore(
    game: BaseGame, summary: Summary, stored: Any, version: int, settings: Settings
) -> Equilibrium:
    off_path = one_of("off_path", stored["off_path"], [*OFF_PATH, "edited"])
    if strays := stored.keys() - _KEYS - (_KEYS_OF_EDITS if off_path == "edited" else {"exact"}):
        raise CheckError(
            f"An answer whose off_path is {off_path} holds no {listed(sorted(strays))}."
        )
    variables = {name: _finite(stored, name) for name in ("z", "eta", "q")}
    settings = replace(settings, max_histories=max(1, len(variables["q"])))
    problem = Problem.of(game, max_histories=settings.max_histories)
    if len(problem.tree.positions) != summary.sizes["histories"]:
        raise CheckError("The game has other histories than were solved for.")
    if stored.keys() & {"rewards", "chances"}:
        problem = _with_stored_numbers(problem, stored)
    # The unit steers the LPs that complete the play, so it is the game's own that counts.
    problem = problem.well_scaled()
    variables["q"] *= checked("unit", as_positive, stored["unit"]) / problem.unit
    if off_path == "edited":
        tables: TableProfile = EditedProfile(problem, variables, _has_other_edits(summary, stored))
    else:
        tables, settings = TableProfile(problem, variables), replace(settings, off_path=off_path)
    return TreeEquilibrium.of(_narrowed(summary, tables), tables, settings)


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


def _has_other_edits(summary: Summary, stored: dict[str, Any]) -> bool:
    """An older file does not say. Its edits show only if they kept the bounds from the value."""
    claims = np.array([summary.lower, summary.value, summary.upper])
    is_apart = not np.ptp(claims) <= ACCEPTABLE * np.abs(claims).max()
    return checked("other_edits", as_flag, stored.get("other_edits", is_apart))


def _narrowed(summary: Summary, tables: TableProfile) -> Summary:
    """The LPs' bounds are what their strategies earn, so a looser claim gives way to that."""
    lower, upper = map(tables.guarantee, Player)
    if not max(lower - summary.lower, summary.upper - upper) > NEGLIGIBLE * tables.tree.scale:
        return summary
    is_value_inside = summary.lower <= summary.value <= summary.upper
    summary = replace(summary, lower=max(summary.lower, lower), upper=min(summary.upper, upper))
    if is_value_inside and not tables.has_other_edits:
        return replace(summary, value=min(max(summary.value, summary.lower), summary.upper))
    return summary
