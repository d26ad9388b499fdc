"""Best responses in a game whose tree is too large to build."""

from collections.abc import Callable
from dataclasses import replace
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
from dragpyomo.evaluation.fixed import FalseClaim, Fixed
from dragpyomo.evaluation.functions import Dependence, Strategy, StrategyFunction, as_function
from dragpyomo.evaluation.memories import Memories
from dragpyomo.evaluation.payoffs import BestResponse
from dragpyomo.evaluation.profile import Profile
from dragpyomo.evaluation.state_response import StateResponse
from dragpyomo.game.custom import CustomGame
from dragpyomo.game.record import custom_record
from dragpyomo.solving.equilibrium import Equilibrium
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.solution import Solution, equilibrium_of, require_whole_game
from dragpyomo.solving.solve import solve_from

_ANY_GAP = 1e100
# More states than this are sure to pass the memory limit, if each has a stage of its own.
_STATES_A_MEGABYTE = 350


def large_response(game: BaseGame, strategy: Strategy, settings: Settings) -> BestResponse:
    """The answer to a strategy. A LimitError says why there is none."""
    dynamics = dynamics_of(game)
    if isinstance(strategy.solution, Solution):
        return _to_solution(game, strategy.player, strategy.solution)
    if not dynamics.is_markov:
        raise LimitError("With no tree, the reward must not depend on the history.")
    # A function cannot say what it depends on, so it is tried with as little as possible.
    for claim in (Dependence.STATE, Dependence.STATE_AND_TIME):
        try:
            return _to_fixed(Fixed(dynamics, replace(strategy, depends_on=claim)), settings)
        except FalseClaim as false:
            if false.reads_past:
                break
    raise LimitError(
        "With no tree, a strategy may read only the history's node, state, t, legal_moves and "
        "legal_allocations, and this one reads more."
    )


def _to_solution(game: BaseGame, player: Player, solution: Solution) -> BestResponse:
    """Each of a solution's strategies is held to its bound, and the other holds it to the other."""
    if not equilibrium_of(solution).is_approximate or not _is_same(solution.game, game):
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


def _to_fixed(fixed: Fixed, settings: Settings) -> BestResponse:
    responder = fixed.strategy.player.opponent
    if fixed.with_time and not fixed.has_deadline:
        raise LimitError("With no deadline, a strategy or a reward must not read the time.")
    if fixed.with_time and responder is ATTACKER:
        _refuse_too_many_times(fixed.original, settings)
    graph = _graph(fixed, settings)
    only_action = np.ones((1, len(fixed.types_of(responder.opponent))))
    try:
        response = StateResponse(graph, responder, lambda _: only_action)
    except LimitError:
        if responder is DEFENDER:
            raise
        return _bounded(fixed, settings)
    if responder is DEFENDER:
        strategy = _by_state(fixed, response)
    else:
        strategy = _in_original(fixed, _by_belief(fixed, response), settings)
    return BestResponse(response.value, strategy, response.value, response.value)


def _by_state(fixed: Fixed, response: StateResponse) -> StrategyFunction:
    """The Defender has nothing to learn, so it does not matter how play came to a state."""

    def allocate(at: Position, type_: int) -> str:
        node = response.node_of.get(fixed.state_of(at))
        return at.stage.allocations[0 if node is None else response.action(at.t, node, type_)]

    return as_function(fixed.original, DEFENDER, allocate)


def _by_belief(fixed: Fixed, response: StateResponse) -> Callable[[Position], str | None]:
    def step(node: int | None, outcome: Outcome, _: Position) -> int | None:
        return None if node is None else response.after(node, outcome)

    nodes = Memories[int | None](Position(fixed), 0, step)

    def move(at: Position) -> str | None:
        node = nodes[at]
        return None if node is None else at.stage.moves[response.action(at.t, node, SOLE)]

    return move


def _graph(dynamics: Dynamics, settings: Settings) -> StateGraph:
    try:
        return StateGraph(Position(dynamics), settings.memory_limit)
    except LimitError:
        raise _too_large(settings) from None


def _refuse_too_many_times(dynamics: Dynamics, settings: Settings) -> None:
    """By a quick lower bound on the states before the deadline that a fixed Defender leads to."""
    if dynamics.is_stationary:
        graph = _graph(dynamics, settings)
        # If no allocation closes a branch, the Attacker can get to every state of the game.
        is_open = graph.passage.min(2).any(1).all()
        if is_open and graph.first_of_layer[-2] > _STATES_A_MEGABYTE * settings.memory_limit:
            raise _too_large(settings)


def _too_large(settings: Settings) -> LimitError:
    return LimitError(
        f"The states that this strategy leads to take more than {settings.memory_limit:,g} MB. "
        "One that does not read the time leads to far fewer."
    )


def _bounded(fixed: Fixed, settings: Settings) -> BestResponse:
    """The Attacker's problem is a game in which the Defender has no choice, so bound its value."""
    found = _by_bounds(fixed, settings)
    lower, upper = found.summary.lower, found.summary.upper
    return BestResponse(lower, _in_original(fixed, found.profile.attacker, settings), lower, upper)


def _by_bounds(dynamics: Dynamics, settings: Settings) -> Equilibrium:
    prior = dynamics.prior_of(DEFENDER)
    return solve_from(Position(dynamics), prior, replace(settings, method="bounds"))


def _in_original(
    fixed: Fixed, policy: Callable[[Position], Any], settings: Settings
) -> StrategyFunction:
    """An Attacker's policy for `fixed`, as a strategy in the game that it was made from.

    The policy gives None where the fixed Defender cannot have led. Another Defender can.
    """

    def step(before: Position | None, outcome: Outcome, child: Position) -> Position | None:
        alike = before.stage.matching(outcome.branch.move, outcome.signal) if before else []
        same = [o for o in alike if o.branch.state == fixed.state_of(child)]
        return before.after(same[0]) if before and same else None

    twins = Memories[Position | None](Position(fixed.original), Position(fixed), step)

    @cache
    def way_out() -> Profile:
        """The bounds method's first strategy, which ends the game against any Defender."""
        return _by_bounds(fixed.original, settings.follow_up(gap=_ANY_GAP)).profile

    def move(at: Position, _: int) -> Any:
        if (twin := twins[at]) is not None and (choice := policy(twin)) is not None:
            return choice
        must_end = not fixed.has_deadline and fixed.discount == 1
        return way_out().attacker(at) if must_end else at.stage.moves[0]

    return as_function(fixed.original, ATTACKER, move)
