"""The way in for reinforcement learning. PettingZoo is loaded only when it is asked for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dragpyomo.dynamics.base_game import BaseGame, start_of
from dragpyomo.errors import InputError
from dragpyomo.support.extras import require_extra
from dragpyomo.support.values import as_flag, as_whole, checked

if TYPE_CHECKING:
    from dragpyomo.interop.environment import Environment

_USUAL_MEMORY, _MOST_MEMORY = 32, 10_000


def parallel_env(
    game: BaseGame,
    *,
    memory: int | None = None,
    stage_rewards: bool = False,
    max_stages: int = 1000,
) -> Environment:
    """The game as a PettingZoo `ParallelEnv`, for the agents "attacker" and "defender".

    An action is a position in the history's `legal_moves` or `legal_allocations`. One that is
    masked out counts modulo the number of legal ones. An observation is a dict of that
    `action_mask` and an `observation` of whole numbers: the stage, the state, the remembered steps
    and, for the Defender alone, the type. Each info holds the public `history`.

    `env.strategy(agent, policy)` turns `policy(observation)`, which returns an action or a
    probability for each, into a strategy for `exploitability`, `evaluate` or `simulate`. If the
    game tree is too large to build, `exploitability` needs `memory=0`.

    Parameters
    ----------
    game : Game or CustomGame
        What to play.
    memory : int, optional
        How many of the latest steps an observation holds. The default is all, up to 32.
    stage_rewards : bool
        Whether to pay each stage's reward at once. By default the whole payoff comes at the end,
        because a stage's reward would tell the Attacker the type. Rewards come discounted.
    max_stages : int
        In a game with no deadline, the number of stages after which an episode is truncated.

    Returns
    -------
    pettingzoo.ParallelEnv

    Raises
    ------
    InputError
        If the `learning` extra is not installed, or the game ends at once.
    LimitError
        If the game has more than 1,000,000 states.

    Examples
    --------
    >>> env = drag.parallel_env(drag.load("paper"), memory=1)
    >>> observations, infos = env.reset(seed=0)
    >>> observations, rewards, ended, truncated, infos = env.step({"attacker": 1, "defender": 0})
    >>> infos["attacker"]["history"], observations["attacker"]["observation"].tolist()
    (2 3/0, [1, 2, 1, 2, 1])
    """
    root = start_of(game)
    require_extra("parallel_env", "learning")
    if root.ended:
        raise InputError("The game ends at once, so there is nothing to learn. Move its start.")
    from dragpyomo.interop.environment import Environment

    remembered = min(root.dynamics.horizon, _USUAL_MEMORY) if memory is None else memory
    return Environment(
        root,
        checked("memory", as_whole, remembered, 0, _MOST_MEMORY),
        checked("stage_rewards", as_flag, stage_rewards),
        checked("max_stages", as_whole, max_stages, 1),
    )
