"""Best responses in a game whose tree is too large to build."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, SOLE, Player
from dragpyomo.dynamics.position import Position
from dragpyomo.dynamics.rules import Dynamics
from dragpyomo.dynamics.stage import Outcome
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.errors import LimitError
from dragpyomo.evaluation.fixed import Fixed
from dragpyomo.evaluation.functions import StrategyFunction, as_function
from dragpyomo.evaluation.lineage import Lineage
from dragpyomo.evaluation.payoffs import BestResponse
from dragpyomo.evaluation.profile import Profile
from dragpyomo.evaluation.state_response import StateResponse
from dragpyomo.evaluation.strategy import Dependence, FalseClaim, Strategy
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
    game: BaseGame, strategy: Strategy, gap: float, time_limit: float | None
) -> BestResponse:
    """The answer to a strategy. A LimitError says why there is none."""
    dynamics = dynamics_of(game)
    if isinstance(strategy.solution, Solution):
        return _to_solution(game, strategy.player, strategy.solution)
    if not dynamics.is_markov:
        raise LimitError("With no tree, the reward must not depend on the history.")
    # A function cannot say what it depends on, so it is tried with as little as possible.
    for claim in (Dependence.STATE, Dependence.STATE_AND_TIME):
        try:
            return _to_fixed(Fixed(dynamics, replace(strategy, depends_on=claim)), gap, time_limit)
        except FalseClaim as false:
            if false.reads_past:
                break
    raise LimitError(
        "With no tree, a strategy may read only the history's node, state, t, legal_moves and "
        "legal_allocations, and this one reads more."
    )


def _to_solution(game: BaseGame, player: Player, solution: Solution) -> BestResponse:
    """Each of a solution's strategies is held to its bound, and the other holds it to the other."""
    if solution.method != "bounds" or not _is_same(solution.game, game):
        raise LimitError("With no tree, a solution must be one by bounds, of this very game.")
    require_whole_game(solution)
    lower, upper = solution.lower, solution.upper
    if player is ATTACKER:
        return BestResponse(upper, solution.defender, lower, upper)
    return BestResponse(lower, solution.attacker, lower, upper)


def _is_same(game: BaseGame, other: BaseGame) -> bool:
    """A reopened `CustomGame` is another object, and is known by its rules."""
    if game is not other and isinstance(game, CustomGame) and isinstance(other, CustomGame):
        return custom_record(game) == custom_record(other)
    return game == other


def _to_fixed(fixed: Fixed, gap: float, time_limit: float | None) -> BestResponse:
    responder = fixed.strategy.player.opponent
    if fixed.with_time and not fixed.has_deadline:
        raise LimitError("With no deadline, a strategy or a reward must not read the time.")
    if (
        fixed.with_time
        and responder is ATTACKER
        and _fewest_timed_states(fixed.original) > _MOST_STATES
    ):
        raise LimitError(_TOO_LARGE)
    graph, only_action = _graph(fixed), np.ones((1, len(fixed.types_of(responder.opponent))))
    try:
        response = StateResponse(graph, responder, lambda _: only_action)
    except LimitError:
        return _bounded(fixed, gap, time_limit)
    play = _by_belief if responder is ATTACKER else _by_state
    return BestResponse(response.value, play(fixed, response), response.value, response.value)


def _by_state(fixed: Fixed, response: StateResponse) -> StrategyFunction:
    """The Defender has nothing to learn, so it does not matter how play came to a state."""

    def allocate(at: Position, type_: int) -> str:
        node = response.node_of.get(fixed.state_of(at))
        return at.stage.allocations[0 if node is None else response.action(at.t, node, type_)]

    return as_function(fixed.original, DEFENDER, allocate)


def _by_belief(fixed: Fixed, response: StateResponse) -> StrategyFunction:
    def step(node: int | None, outcome: Outcome, _: Position) -> int | None:
        return (
            None
            if node is None or outcome.successor is None
            else response.after(node, outcome.successor)
        )

    nodes = Lineage[int | None](Position(fixed), 0, step)

    def move(at: Position) -> str | None:
        node = nodes[at]
        return None if node is None else at.stage.moves[response.action(at.t, node, SOLE)]

    return _in_original(fixed, move)


def _graph(dynamics: Dynamics) -> StateGraph:
    try:
        return StateGraph(Position(dynamics), _MEGABYTES)
    except LimitError:
        raise LimitError(_TOO_LARGE) from None


def _fewest_timed_states(dynamics: Dynamics) -> int:
    """A quick lower bound on the states before the deadline that a fixed Defender leads to."""
    if not dynamics.is_stationary:
        return 0
    graph = _graph(dynamics)
    # If no allocation closes a branch, the Attacker can get to every state of the game.
    return int(graph.first_of_layer[-2]) if graph.passage.min(2).any(1).all() else 0


def _bounded(fixed: Fixed, gap: float, time_limit: float | None) -> BestResponse:
    """The Attacker's problem is a game in which the Defender has no choice, so bound its value."""
    solution = solve(_GameOf(fixed), method="bounds", gap=gap, time_limit=time_limit)
    strategy = _in_original(fixed, equilibrium_of(solution).profile.attacker)
    return BestResponse(solution.lower, strategy, solution.lower, solution.upper)


def _in_original(fixed: Fixed, policy: Callable[[Position], Any]) -> StrategyFunction:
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

    def move(at: Position, _: int) -> Any:
        if (twin := twins[at]) is not None and (choice := policy(twin)) is not None:
            return choice
        must_end = not fixed.has_deadline and fixed.discount == 1
        return way_out().attacker(at) if must_end else at.stage.moves[0]

    return as_function(fixed.original, ATTACKER, move)


@dataclass(frozen=True)
class _GameOf(BaseGame):
    """Some dynamics, in the form that `solve` takes."""

    dynamics: Dynamics
    name: str = "best response"

    def replace(self, **changes: Any) -> _GameOf:
        raise TypeError("These dynamics have no fields to change.")

    def _build_dynamics(self) -> Dynamics:
        return self.dynamics
