"""Best responses in a game whose tree is too large to build."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.history import History, acting_position
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Outcome
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.best_course import BestCourse
from dragpyomo.evaluation.lineage import Lineage
from dragpyomo.evaluation.one_player import (
    Believing,
    FixedAttacker,
    FixedDefender,
    TooManyBeliefs,
)
from dragpyomo.evaluation.pastless import ReadsPast, ReadsTime
from dragpyomo.evaluation.payoffs import BestResponse
from dragpyomo.evaluation.policies import Strategy, attacker_policy, defender_policy
from dragpyomo.evaluation.profile import Profile
from dragpyomo.game.custom import CustomGame
from dragpyomo.game.custom_record import custom_record
from dragpyomo.solving.solution import Solution, equilibrium_of, require_whole_game
from dragpyomo.solving.solve import solve

_MEGABYTES, _ANY_GAP = 2048, 1e100
# More states than this are sure to pass that memory, if each has a stage of its own.
_MOST_STATES = 720_000
_TOO_LARGE = (
    f"The states that this strategy leads to take more than {_MEGABYTES:,} MB. One that does not "
    "read the time leads to far fewer."
)


def large_response(
    game: BaseGame, role: str, strategy: Strategy, gap: float, time_limit: float | None
) -> BestResponse:
    """The answer to the strategy of the player in `role`. A LimitError says why there is none."""
    dynamics = dynamics_of(game)
    solution = getattr(strategy, "__self__", None)
    if isinstance(solution, Solution) and strategy == getattr(solution, role):
        return _to_solution(game, role, solution)
    if not dynamics.is_markov:
        raise LimitError("With no tree, the reward must not depend on the history.")

    def answer(with_time: bool) -> BestResponse:
        if with_time and not dynamics.has_deadline:
            raise LimitError("With no deadline, a strategy or a reward must not read the time.")
        if role == "attacker":
            policy = attacker_policy(dynamics, strategy)
            return _to_attacker(FixedAttacker(dynamics, policy, with_time))
        if with_time and _fewest_timed_states(dynamics) > _MOST_STATES:
            raise LimitError(_TOO_LARGE)
        fixed = FixedDefender(dynamics, defender_policy(dynamics, strategy), with_time)
        try:
            return _to_defender(fixed)
        except TooManyBeliefs:
            return _bounded(fixed, gap, time_limit)

    try:
        try:
            return answer(with_time=not dynamics.is_stationary)
        except ReadsTime:
            return answer(with_time=True)
    except ReadsPast:
        raise LimitError(
            "With no tree, a strategy may read only the history's node, state, t, legal_moves and "
            "legal_allocations, and this one reads more."
        ) from None


def _to_solution(game: BaseGame, role: str, solution: Solution) -> BestResponse:
    """Each of a solution's strategies is held to its bound, and the other holds it to the other."""
    if solution.method != "bounds" or not _is_same(solution.game, game):
        raise LimitError("With no tree, a solution must be one by bounds, of this very game.")
    require_whole_game(solution)
    lower, upper = solution.lower, solution.upper
    if role == "attacker":
        return BestResponse(upper, solution.defender, lower, upper)
    return BestResponse(lower, solution.attacker, lower, upper)


def _is_same(game: BaseGame, other: BaseGame) -> bool:
    """A reopened `CustomGame` is another object, and is known by its rules."""
    if game is not other and isinstance(game, CustomGame) and isinstance(other, CustomGame):
        return custom_record(game) == custom_record(other)
    return game == other


def _to_attacker(fixed: FixedAttacker) -> BestResponse:
    graph = _graph(fixed)
    courses = [BestCourse(graph, type_, maximise=True) for type_ in range(len(fixed.types))]

    def allocate(history: History, asset: str) -> str:
        at = acting_position(fixed.original, history)
        best = courses[fixed.type_index[asset]].action(at.t, fixed.state_of(at))
        return at.stage.allocations[best]

    totals = np.array([course.total for course in courses])
    value = float(totals[(prior := np.array(fixed.prior)) > 0] @ prior[prior > 0])
    return BestResponse(value, allocate, value, value)


def _to_defender(fixed: FixedDefender) -> BestResponse:
    believing = Believing(fixed)
    course = BestCourse(_graph(believing), 0, maximise=False)

    def move(at: Position) -> str | None:
        state = believing.state_of(at)
        return None if state is None else at.stage.moves[course.action(at.t, state)]

    return BestResponse(course.total, _in_original(fixed, move), course.total, course.total)


def _graph(dynamics: Dynamics) -> StateGraph:
    try:
        return StateGraph(Position(dynamics), _MEGABYTES)
    except TooManyBeliefs:
        raise
    except LimitError:
        raise LimitError(_TOO_LARGE) from None


def _fewest_timed_states(dynamics: Dynamics) -> int:
    """A quick lower bound on the states before the deadline that a fixed Defender leads to."""
    if not dynamics.is_stationary:
        return 0
    graph = _graph(dynamics)
    # If no allocation closes a branch, the Attacker can get to every state of the game.
    return int(graph.first_of_layer[-2]) if graph.passage.min(2).any(1).all() else 0


def _bounded(fixed: FixedDefender, gap: float, time_limit: float | None) -> BestResponse:
    """The Attacker's problem is a game in which the Defender has no choice, so bound its value."""
    solution = solve(_GameOf(fixed), method="bounds", gap=gap, time_limit=time_limit)
    strategy = _in_original(fixed, equilibrium_of(solution).profile.attacker)
    return BestResponse(solution.lower, strategy, solution.lower, solution.upper)


def _in_original(fixed: FixedDefender, policy: Callable[[Position], Any]) -> Strategy:
    """An Attacker's policy for `fixed`, as a strategy in the game that it was made from.

    The policy gives None where the fixed Defender cannot have led. Another Defender can.
    """

    def step(before: Position | None, outcome: Outcome, child: Position) -> Position | None:
        alike = before.stage.matching(outcome.branch.move, outcome.signal) if before else []
        same = [o for o in alike if o.branch.state == fixed.state_of(child)]
        return before.after(same[0]) if before and same else None

    twins = Lineage[Position | None](Position(fixed.original), Position(fixed), step)

    @cache
    def way_out() -> Profile:
        """The bounds method's first strategy, which ends the game against any Defender."""
        return equilibrium_of(solve(_GameOf(fixed.original), gap=_ANY_GAP)).profile

    def attacker(history: History) -> Any:
        at = acting_position(fixed.original, history)
        if (twin := twins[at]) is not None and (choice := policy(twin)) is not None:
            return choice
        must_end = not fixed.has_deadline and fixed.discount == 1
        return way_out().attacker(at) if must_end else at.stage.moves[0]

    return attacker


@dataclass(frozen=True)
class _GameOf(BaseGame):
    """Some dynamics, in the form that `solve` takes."""

    dynamics: Dynamics
    name: str = "best response"

    def replace(self, **changes: Any) -> _GameOf:
        raise TypeError("These dynamics have no fields to change.")

    def _build_dynamics(self) -> Dynamics:
        return self.dynamics
