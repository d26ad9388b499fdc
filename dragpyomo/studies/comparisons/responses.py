"""Best responses and exploitability, in a game of any size."""

import math
from typing import Any, Self

from dragpyomo.dynamics.base_game import BaseGame, dynamics_of, start_of
from dragpyomo.dynamics.tree import Tree, history_limit, tree_size
from dragpyomo.errors import InputError, LimitError, warn
from dragpyomo.evaluation.functions import Strategy, StrategyFunction, strategy_of
from dragpyomo.evaluation.payoffs import BestResponse, the_one_given, tree_response
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.solution import Solution, require_whole_game
from dragpyomo.solving.unfinished import span, value_bounds
from dragpyomo.support.values import as_nonnegative, as_number, checked

_GAP, _SECONDS = 1e-6, 60


class Loss(float):
    """An exploitability. It lies between `lower` and `upper`, and as a number it is `upper`."""

    lower: float
    upper: float

    def __new__(cls, lower: float, upper: float) -> Self:
        loss = super().__new__(cls, upper)
        loss.lower, loss.upper = lower, upper
        return loss

    @property
    def exact(self) -> bool:
        """Whether the number is the loss itself, rather than a bound on it."""
        return self.lower == self.upper

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.lower, self.upper


def best_response(
    game: BaseGame,
    *,
    attacker: StrategyFunction | None = None,
    defender: StrategyFunction | None = None,
    max_histories: int | None = None,
    gap: float = _GAP,
    time_limit: float | None = _SECONDS,
    threads: int | None = None,
) -> BestResponse:
    """The other player's best strategy against a given one.

    On the game tree, the answer is exact and pure, and ties go to the first action. If the tree is
    too large, or the game has no deadline, the strategy must be one of two kinds:

    - One that reads no more of the history than `node`, `state`, `t`, `legal_moves` and
      `legal_allocations`. The answer is exact, unless a Defender leads to very many beliefs.
    - `attacker` or `defender` of a solution by bounds. The answer is that solution's bounds.

    Parameters
    ----------
    game : Game
        The game.
    attacker, defender : callable, optional
        Exactly one strategy, in a form that `evaluate` takes.
    max_histories : int, optional
        The largest game tree to build.
    gap, time_limit : float
        Where bounds must be searched for: the relative gap, and the seconds, at which to stop.
    threads : int, optional
        For that search, as in `solve`.

    Returns
    -------
    BestResponse
        The `strategy`, and as `value` the Defender's payoff when it is played. Unless that is
        `exact`, it lies between `lower` and `upper`, and `value` is the worse for the given player.

    Raises
    ------
    InputError
        If both strategies are given or neither, or the strategy fails at some history.
    LimitError
        If the game tree is too large, and the strategy is of neither kind.

    Warns
    -----
    DragWarning
        If there are only bounds, or if play need not end.

    Examples
    --------
    >>> truthful = lambda history, asset: asset
    >>> round(drag.best_response(drag.load("paper"), defender=truthful).value, 3)
    -20.6
    >>> drag.best_response(drag.load("paper-slip"), defender=truthful).exact
    True
    """
    response = _respond_to(game, attacker, defender, max_histories, gap, time_limit, threads)
    if not response.exact:
        bounds = span(response.lower, response.upper)
        warn(f"Only bounds are known in a game this large: a best response gives {bounds}.")
    return response


def exploitability(
    game: BaseGame,
    value: float | Solution,
    *,
    attacker: StrategyFunction | None = None,
    defender: StrategyFunction | None = None,
    max_histories: int | None = None,
    gap: float = _GAP,
    time_limit: float | None = _SECONDS,
    threads: int | None = None,
) -> Loss:
    """How much worse than the game's `value` a strategy does against a best response.

    Parameters
    ----------
    game : Game
        The game.
    value : float or Solution
        The game's value. Give a solution to have its bounds allowed for.
    attacker, defender, max_histories, gap, time_limit, threads
        As for `best_response`.

    Returns
    -------
    float
        The strategy's loss, which is 0 if it is optimal. It has the attributes `lower`, `upper`
        and `exact`. Where only bounds are known, the number itself is the upper one.

    Raises
    ------
    InputError
        If both strategies are given or neither, the strategy fails at some history, or the solution
        starts in mid-game or is of an edited model.
    LimitError
        If `best_response` cannot answer the strategy in so large a game.

    Warns
    -----
    DragWarning
        If there are only bounds, or if play need not end.

    Examples
    --------
    >>> game = drag.load("paper").replace(horizon=6)
    >>> truthful = lambda history, asset: asset
    >>> round(drag.exploitability(game, drag.solve(game).value, defender=truthful), 3)
    3.924
    """
    if isinstance(value, Solution):
        require_whole_game(value)
        if value.edited:
            raise InputError(
                "value: this solution is of an edited model, so its value need not be the game's. "
                "Give drag.solve(game)."
            )
        least, most = value_bounds(value)
    else:
        least = most = checked("value", as_number, value)
    response = _respond_to(game, attacker, defender, max_histories, gap, time_limit, threads)
    if defender is None:
        lower, upper = response.lower - most, response.upper - least
    else:
        lower, upper = least - response.upper, most - response.lower
    if lower < upper:
        lower = min(max(lower, 0.0), upper)  # No strategy does better than the value.
        warn(f"Only bounds are known: the exploitability is {span(lower, upper)}.")
    return Loss(lower, upper)


def _respond_to(
    game: BaseGame,
    attacker: StrategyFunction | None,
    defender: StrategyFunction | None,
    max_histories: int | None,
    gap: float,
    time_limit: float | None,
    threads: int | None,
) -> BestResponse:
    player, function = the_one_given(attacker, defender)
    gap = checked("gap", as_nonnegative, gap)
    settings = Settings(
        max_histories=max_histories, gap=gap, time_limit=time_limit, threads=threads
    )
    return respond(game, strategy_of(dynamics_of(game), player, function), settings)


def respond(game: BaseGame, strategy: Strategy, settings: Settings) -> BestResponse:
    """`best_response`, which leaves it to the caller to speak of bounds."""
    root = start_of(game)
    no_tree = "With no deadline there is no tree. For any strategy at all, give a short horizon."
    if root.ended:
        return tree_response(Tree(start_of(game.replace(horizon=0))), strategy)
    if root.dynamics.has_deadline:
        limit = history_limit(root, settings.max_histories)
        if (size := tree_size(root, limit)).histories <= limit:
            return tree_response(Tree(root, limit), strategy)
        no_tree = (
            f"The game tree has {size}, and the limit is {limit:,}. To work on the tree, lower "
            "the horizon, or raise --max-histories (max_histories=)."
        )
    # SciPy is slow to load.
    from dragpyomo.studies.comparisons.large_responses import large_response

    try:
        response = large_response(game, strategy, settings)
    except LimitError as error:
        raise LimitError(f"{error} {no_tree}") from None
    if math.isinf(response.value):
        warn("Against this strategy play need not end, so with no deadline it has no payoff.")
    return response
