"""The paper's Tables I and II, for any game."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import pandas as pd

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.dynamics.players import ATTACKER, DEFENDER, Player
from dragpyomo.dynamics.state_graph import StateGraph
from dragpyomo.dynamics.tree import Tree
from dragpyomo.errors import LimitError, warn
from dragpyomo.evaluation.baselines import baselines, player_of
from dragpyomo.evaluation.distribution import Budget, play_distribution
from dragpyomo.evaluation.functions import Strategy, StrategyFunction, strategy_of
from dragpyomo.evaluation.payoffs import tree_response
from dragpyomo.evaluation.state_response import StateResponse
from dragpyomo.solving.solution import Solution, equilibrium_of, require_a_game, require_whole_game
from dragpyomo.solving.unfinished import is_unfinished, value_bounds
from dragpyomo.studies.comparisons.deception import as_solution
from dragpyomo.studies.comparisons.responses import respond
from dragpyomo.support.progress import Progress
from dragpyomo.support.tolerances import ACCEPTABLE
from dragpyomo.support.values import as_table, as_whole, checked

_EXACT_HISTORIES = 10_000
# A random walk over a city takes thousands of steps, so it gets fewer plays than were asked for.
_HISTORIES_A_PLAY = 50
# With no deadline it can take far more, so there the budget is tighter, and long plays are refused.
_OPEN_ENDED_HISTORIES_A_PLAY = 5
_LONGEST_PLAY = 2_000
# A baseline is a plain array, so far more of its beliefs can be followed than of a function's.
_SPARE_NODES = 500_000
_SECONDS = 10
_UNKNOWN = (math.nan, math.nan)
#: A strategy's player, name and description, and the strategy.
_Entrant = tuple[Player, str, str, StrategyFunction]


class _Row(NamedTuple):
    player: Player
    strategy: str
    description: str
    value: float
    margin: float
    simulated: bool
    #: Bounds on the payoff against a best response.
    responses: tuple[float, float]


def compare(
    subject: BaseGame | Solution,
    *,
    attackers: Mapping[str, StrategyFunction] | None = None,
    defenders: Mapping[str, StrategyFunction] | None = None,
    plays: int = 2000,
    seed: int = 0,
    progress: bool = False,
) -> pd.DataFrame:
    """Each baseline against the other player's equilibrium strategy, and against a best response.

    Parameters
    ----------
    subject : Game or Solution
        A game is solved first.
    attackers, defenders : dict, optional
        Your own strategies by name, to list after the baselines. On a large game they should be of
        a kind that `best_response` takes.
    plays, seed : int
        How many plays to simulate, and from which seed, where a pair reaches too many histories.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each `strategy`, with its `player` and `description`. Payoffs are the Defender's.

        - `value` ± `margin` is the payoff against the solution's strategy. If it is `simulated`,
          that is a 95% confidence interval. It is `exact` unless it is simulated or the solution
          is `unfinished`: stopped early, or left with a wide `gap`.
        - `value_lower` and `value_upper` enclose the payoff. If the solution is unfinished, they
          hold against every equilibrium strategy, as well as against the one found so far.
        - `best_response` is the payoff against a best response. It lies between
          `best_response_lower` and `best_response_upper`, and is the worse of those for the row's
          player. They differ for the solution's own strategies, LP-A and LP-D, and for a Defender
          that leads to very many beliefs.
        - `exploitability` is its distance from the game's value. It lies between
          `exploitability_lower` and `exploitability_upper`.

    Raises
    ------
    InputError
        If the solution starts in mid-game or is of a model whose constraints or objective were
        edited, or `plays` or `seed` is not a whole number.

    Warns
    -----
    DragWarning
        For a baseline that has no meaning in this game, and for a figure that is left out as NaN.

    Examples
    --------
    >>> table = drag.compare(drag.load("paper").replace(horizon=6)).set_index("strategy")
    >>> print(table["exact"].all(), round(table["value"]["LP-D"], 3))
    True -16.676
    """
    plays, seed = checked("plays", as_whole, plays, 2), checked("seed", as_whole, seed)
    yours = _named(ATTACKER, attackers) + _named(DEFENDER, defenders)
    return _table(as_solution(subject), yours, plays, seed, progress)


def compare_by_ranges(solution: Solution) -> pd.DataFrame:
    """As `compare` on an unfinished solution, with no `value`. The ranges cost far less."""
    return _table(solution, [], plays=0, seed=0, progress=False)


def _table(
    solution: Solution, yours: list[_Entrant], plays: int, seed: int, progress: bool
) -> pd.DataFrame:
    require_whole_game(solution)
    require_a_game(solution, "the baselines and their best responses")
    known = baselines(solution.game).items()
    others: list[_Entrant] = [(player_of(b), name, b.description, b) for name, b in known]
    judge, rows = _Judge(solution, plays, seed), _own_rows(solution)
    with Progress(progress) as status:
        for player, name, description, function in [*others, *yours]:
            status.message = f"Evaluating {name}"
            rows.append(judge.row(player, name, description, function))
    table = pd.DataFrame([_with_ranges(row, solution) for row in rows])
    return table.sort_values("player", kind="stable", ignore_index=True)


def _own_rows(solution: Solution) -> list[_Row]:
    """The solution's two strategies, of which its bounds say all that is known."""
    lower, upper, (least, most) = solution.lower, solution.upper, value_bounds(solution)
    alike = "the solution", solution.value, (upper - lower) / 2, False
    return [
        _Row(ATTACKER, "LP-A", *alike, (min(least, upper), upper)),
        _Row(DEFENDER, "LP-D", *alike, (lower, max(most, lower))),
    ]


class _Judge:
    """Plays strategies against a solution's own, and against best responses."""

    def __init__(self, solution: Solution, plays: int, seed: int) -> None:
        self._solution, self._plays, self._seed = solution, plays, seed
        self._engine = engine = equilibrium_of(solution)
        self._histories = solution.sizes.get("histories")
        has_states = engine.dynamics.is_markov and not engine.root.ended
        self._graph = StateGraph(engine.root) if has_states else None

    def row(self, player: Player, name: str, description: str, function: StrategyFunction) -> _Row:
        strategy = strategy_of(self._engine.dynamics, player, function)
        try:
            responses = self._against_best_response(strategy)
        except LimitError as error:
            warn(f"The best response to {name} is left out. {error}")
            responses = _UNKNOWN
        if math.inf in responses:
            warn(f"{name} may never end the game, so with no deadline it has no payoff.")
            return _Row(player, name, description, math.nan, math.nan, False, _UNKNOWN)
        try:
            return _Row(player, name, description, *self._payoff(strategy), responses)
        except LimitError as error:
            warn(f"The payoff of {name} is left out. {error}")
            return _Row(player, name, description, math.nan, math.nan, False, responses)

    def _payoff(self, strategy: Strategy) -> tuple[float, float, bool]:
        """The payoff, its margin, and whether it had to be simulated. With no plays it is NaN."""
        if not self._plays:
            return math.nan, math.nan, False
        each, longest = _HISTORIES_A_PLAY, math.inf
        if not self._engine.dynamics.has_deadline:
            each, longest = _OPEN_ENDED_HISTORIES_A_PLAY, _LONGEST_PLAY
        walked = self._histories or _EXACT_HISTORIES
        budget = Budget(walked, self._plays, each * self._plays, longest)
        changed: dict[str, Any] = {strategy.player: strategy}
        pair = self._engine.pair._replace(**changed)
        found = play_distribution(pair, self._engine.prior, budget, self._seed)
        return *found.payoff(), found.samples > 0

    def _against_best_response(self, strategy: Strategy) -> tuple[float, float]:
        solution, responder = self._solution, strategy.player.opponent
        if self._graph and strategy.table:  # One graph serves all the baselines.
            with suppress(LimitError):
                known = StateResponse(self._graph, responder, strategy.table, _SPARE_NODES).value
                return known, known
        if solution.edited:  # Its rewards and chances are in its own tree, and not in its game.
            known = tree_response(Tree(self._engine.root, self._histories), strategy).value
            return known, known
        # Bounds much sharper than the solution's own would not be worth their time.
        own, seconds = self._engine.settings, max(solution.times.get("total", 0), _SECONDS)
        settings = own.follow_up(
            max_histories=self._histories or own.max_histories,
            gap=max(solution.gap, ACCEPTABLE),
            time_limit=min(seconds, own.time_limit or seconds),
        )
        response = respond(solution.game, strategy, settings)
        return response.lower, response.upper


def _named(player: Player, strategies: object) -> list[_Entrant]:
    wanted = "a dict of strategies by name"
    table = checked(f"{player}s", as_table, strategies or {}, wanted)
    return [(player, name, "your own", strategy) for name, strategy in table.items()]


def _with_ranges(row: _Row, solution: Solution) -> dict[str, object]:
    """The row, and how much of it the solution's bounds leave open."""
    (lower, upper), (low, high) = value_bounds(solution), row.responses
    worst = high if row.player is ATTACKER else low
    unfinished = is_unfinished(solution)
    # No strategy beats the opponent's guarantee, or fares worse than against a best response.
    if row.player is ATTACKER:
        payoffs, losses = (lower, worst), (low - upper, high - lower)
    else:
        payoffs, losses = (worst, upper), (lower - high, upper - low)
    if math.isnan(worst):
        payoffs = (lower, math.inf) if row.player is ATTACKER else (-math.inf, upper)
    if not unfinished:
        payoffs = (row.value - row.margin, row.value + row.margin)
    least, most = (max(loss, 0.0) for loss in losses)
    estimate = abs(worst - solution.value)
    return {
        "player": row.player.value,
        "strategy": row.strategy,
        "description": row.description,
        "value": row.value,
        "margin": row.margin,
        "exact": not (row.simulated or unfinished or math.isnan(row.value)),
        "best_response": worst,
        "exploitability": min(estimate, most) if unfinished else estimate,
        "simulated": row.simulated,
        "value_lower": min(payoffs),
        "value_upper": max(payoffs),
        "best_response_lower": low,
        "best_response_upper": high,
        "exploitability_lower": least,
        "exploitability_upper": most,
        "gap": solution.gap,
        "unfinished": unfinished,
    }
