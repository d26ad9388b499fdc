"""The LPs as `.lp` and `.mps` files, and the game as `.efg`."""

import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.opt import ProblemFormat

from dragpyomo.dynamics.base_game import BaseGame
from dragpyomo.formulation.families import PLAYERS, as_index
from dragpyomo.formulation.models import build
from dragpyomo.formulation.problem import Problem
from dragpyomo.interop.efg import efg_text
from dragpyomo.support.files import PathLike, check_writable, replacing, write_text
from dragpyomo.support.text import one_of

# CBC loses names past 100 characters, and Pyomo adds a few of its own.
_MAX_NAME = 80
_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps}
_FLIPPED = (
    "* Not every MPS reader can maximise, so the objective is negated:\n"
    "* flip the sign of the optimum to get the value of the game.\n"
)


def export(
    game: BaseGame, path: PathLike, player: str = "defender", *, max_histories: int | None = None
) -> None:
    """Write a player's LP as `.lp` or `.mps`, or the whole game as `.efg`.

    Parameters
    ----------
    game : Game
        The game to write.
    path : str or path
        The file. Its ending chooses the format, and it is replaced only once it is complete.
    player : {"defender", "attacker"}
        Whose LP to write. An `.efg` file holds both players.
    max_histories : int, optional
        The largest game tree to accept.

    Raises
    ------
    InputError
        If the ending or the player is unknown, or the file cannot be written.
    LimitError
        If the game tree is too large.

    Examples
    --------
    >>> drag.export(drag.load("paper").replace(horizon=4), "defender.lp")
    """
    suffix = one_of("export file type", Path(path).suffix.lower(), [".lp", ".mps", ".efg"])
    one_of("player", player, PLAYERS)
    check_writable(path)
    problem = Problem.of(game, max_histories=max_histories)
    if suffix == ".efg":
        write_text(path, efg_text(game.name, problem.tree.root))
        return
    model = build(player, problem)
    model.name = f"{player}_lp"
    options: dict[str, Any] = {"labeler": _Namer()}
    is_flipped = suffix == ".mps" and player == "defender"
    if suffix == ".mps":
        options["skip_objective_sense"] = True
    if is_flipped:
        model.game_value.set_value(-model.game_value.expr)
        model.game_value.sense = pyo.minimize
    with replacing(path) as scratch:
        model.write(str(scratch), format=_FORMATS[suffix], io_options=options)
        if is_flipped:
            scratch.write_text(_FLIPPED + scratch.read_text())


class _Namer:
    """Names that every solver reads: `z[2 3/0, 0, 1]` becomes `z(2_3.0,0,1)`."""

    def __init__(self) -> None:
        self.uses: Counter[str] = Counter()

    def __call__(self, item: Any) -> str:
        index = ",".join(map(_ascii, as_index(item.index())))
        component = item.parent_component().local_name
        room = _MAX_NAME - len(component)
        # The end of a history says more than its start.
        name = f"{component}({index[-room:]})" if index else component
        self.uses[name] += 1
        return name if self.uses[name] == 1 else f"{name}{self.uses[name]}"


def _ascii(part: object) -> str:
    def spelled(letter: str) -> str:
        if letter.isascii():
            return letter
        words = unicodedata.name(letter, "").split()
        return words[-1].lower() if words[:1] == ["GREEK"] else ""

    text = "".join(map(spelled, unicodedata.normalize("NFKD", str(part))))
    return re.sub(r"[^A-Za-z0-9.]", "_", text.replace("/", ".").replace('"', ""))
