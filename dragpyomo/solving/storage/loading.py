"""Opening a saved solution."""

from pathlib import Path

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.game.rewards import Reward
from dragpyomo.io.solution_file import read_solution_file, stored_game
from dragpyomo.solving.solution import Solution
from dragpyomo.solving.storage import saving
from dragpyomo.support.files import PathLike


def load_solution(
    path: PathLike, reward: Reward | None = None, *, game: BaseGame | type[BaseGame] | None = None
) -> Solution:
    """Read a solution that `Solution.save` or a checkpoint wrote.

    Parameters
    ----------
    path : str or path
        The file.
    reward : callable, optional
        The game's Python reward, if it had one. A file holds no code.
    game : CustomGame or its class, optional
        The game, if it was one of your own. Its prior, horizon and discount come from the file.

    Returns
    -------
    Solution

    Raises
    ------
    InputError
        If the file is missing or damaged, or `reward` or `game` is not the one that was solved for.
    CheckError
        If its strategies do not fit its game, or its exact answer is not proved.

    Warns
    -----
    DragWarning
        If it is the answer to an edited model, and not to the game in the file.

    Examples
    --------
    >>> _ = drag.solve(drag.load("paper").replace(horizon=6), checkpoint="paper.json")
    >>> drag.load_solution("paper.json").game.horizon
    6
    """
    content = read_solution_file(Path(path))
    stored = stored_game(Path(path), content, reward, game)
    return Solution(stored, saving.restore(path, stored, content))
