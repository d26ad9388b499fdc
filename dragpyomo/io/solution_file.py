"""The envelope of a saved solution: its format, its version, and the game inside it."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np

from dragpyomo.dynamics.edited import edit_notice
from dragpyomo.errors import InputError, Problems, silenced, warn
from dragpyomo.game.custom import CustomGame
from dragpyomo.game.game import Game, known_fields
from dragpyomo.game.record import custom_record, recognised, reward_sample, stored_record
from dragpyomo.game.rewards import MarkovReward, Reward
from dragpyomo.support.files import PathLike, read_text, write_text
from dragpyomo.support.text import excerpt
from dragpyomo.support.tolerances import NEGLIGIBLE

FORMAT, VERSION = "dragpyomo-solution", 2
MAX_MEGABYTES = 2048


def is_solution_file(path: PathLike) -> bool:
    """Whether a file is JSON, by its name or its first byte. No game file starts with a brace."""
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with Path(path).open("rb") as file:
        return Path(path).suffix.lower() == ".json" or file.read(1) == b"{"


def write_solution_file(path: PathLike, game: Any, body: dict[str, Any]) -> None:
    whole = {"format": FORMAT, "version": VERSION, **_game_content(game), **body}
    write_text(path, _dumps({**whole, "sha256": _digest(whole)}) + "\n")


def _game_content(game: Any) -> dict[str, Any]:
    if isinstance(game, CustomGame):
        warn("A CustomGame's code cannot be stored. Pass it to load_solution(path, game=...).")
        return {"game": custom_record(game), "reward": None}
    if game.reward is not None:
        warn("A Python reward cannot be stored. Pass it to load_solution(path, reward=...).")
    markov = isinstance(game.reward, MarkovReward)
    reward = game.reward and {"markov": markov, "sample": reward_sample(game)}
    return {"game": stored_record(game), "reward": reward}


def read_solution_file(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_MEGABYTES)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is cut short, or is not a saved solution ({error}). "
            "Restore it, or solve and save again."
        ) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a dragpyomo solution. Give a file that --save wrote.")
    if content.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"{path} has format version {excerpt(content.get('version'))}, and this release reads "
            f"versions 1 to {VERSION}. If the file is newer, upgrade dragpyomo."
        )
    # The bounds are only as good as the numbers behind them, so damage must not pass.
    if content.pop("sha256", None) != _digest(content):
        raise InputError(f"{path} was damaged or edited. Restore it, or solve and save again.")
    return content


def stored_game(
    path: Path, content: dict[str, Any], reward: Reward | None = None, custom: object = None
) -> Game | CustomGame:
    """The game in a file. A Python `reward`, or the `custom` game, must be the one it was."""
    try:
        held = content["strategies"]
        if notice := edit_notice("rewards" in held, bool(held.get("other_edits"))):
            warn(notice)
        if "class" in content["game"]:
            return recognised(str(path), content["game"], custom)
        if custom is not None:
            raise InputError(f"{path} holds its own game. Drop game=.")
        return _map_game(path, content, reward)
    except Problems as error:
        raise Problems(f"The game in {path}", error.problems) from None
    except InputError:
        raise
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} lacks its game or its strategies. Restore it, or solve and save again."
        ) from error


def _map_game(path: Path, content: dict[str, Any], reward: Reward | None) -> Game:
    stored = content["reward"]
    if stored and reward is None:
        raise InputError(
            f"{path} was solved with a Python reward, which a file cannot hold. "
            "Open it in Python with drag.load_solution(path, reward=...)."
        )
    if reward is not None and not stored:
        raise InputError(f"{path} was solved with the standard reward. Drop reward=.")
    if reward and stored["markov"] and not isinstance(reward, MarkovReward):
        reward = MarkovReward(reward)
    with silenced():
        game = Game(**known_fields(content["game"]), reward=reward)
    sample = (reward_sample(game) or []) if stored else []
    if stored and not np.allclose(sample, stored["sample"], rtol=NEGLIGIBLE, atol=0):
        raise InputError(f"This is not the reward that {path} was solved with. Pass that one.")
    return game


def _dumps(content: object) -> str:
    return json.dumps(content, separators=(",", ":"))


def _digest(content: object) -> str:
    """Spacing does not count, but the order of keys does: it is the order of the tree."""
    return hashlib.sha256(_dumps(content).encode()).hexdigest()
