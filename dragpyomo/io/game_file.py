"""Game files: reading, writing, and the ones that come with the package."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from dragpyomo.errors import InputError, Problems
from dragpyomo.game.custom import CustomGame
from dragpyomo.game.fields import NODE_KEYS
from dragpyomo.game.game import FIELDS, Game, require_game, set_crs
from dragpyomo.game.record import stored_record
from dragpyomo.io.linked_files import read_linked_files, with_network
from dragpyomo.io.networks.formats.choice import NETWORK_LIMITS
from dragpyomo.io.networks.network import READING_KEYS, Network
from dragpyomo.io.solution_file import is_solution_file, read_solution_file, stored_game
from dragpyomo.support.files import PathLike, composed, read_text, write_text
from dragpyomo.support.garbage_collection import garbage_collection_paused
from dragpyomo.support.limits import MAX_EDGES, MAX_FILE_MEGABYTES, MAX_NESTING, check_size
from dragpyomo.support.text import command_line, excerpt, listed, printable, suggestion
from dragpyomo.support.values import Checklist

_FORMS = ("grid", "edges", "network")
_GAME_KEYS = [name for name in FIELDS if name != "reward"]
_KEYS_OF_THE_MAP = ("edges", "start", "assets", "grid", "coordinates", "streets", *NODE_KEYS)
_NETWORK_KEYS = ("network", *READING_KEYS)
_NEVER_GAME_FILES = (".bz2", ".geojson", ".gpkg", ".gz", ".shp", ".xlsx", ".xz", ".zip")
_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*+"?|\'[^\'\n]*+\'?|#[^\n]*+', re.S
)
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]*+){{{MAX_NESTING}}}")


def bundled_games() -> dict[str, Path]:
    """The games that come with the package.

    Returns
    -------
    dict of str to pathlib.Path
        Each game's file, by the name that `load` and the commands accept.

    Examples
    --------
    >>> import dragpyomo as drag
    >>> drag.bundled_games()["paper"].name
    'paper.toml'
    """
    package = Path(__file__).parents[1]
    # A wheel holds them in the package, and a checkout beside it.
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return dict(sorted((path.stem, path) for path in folder.glob("*.toml")))


def load(source: PathLike) -> Game:
    """Read a game.

    Parameters
    ----------
    source : str or path
        A bundled game's name, a game file in TOML, or a saved solution. The paths in a game file
        are relative to that file.

    Returns
    -------
    Game

    Raises
    ------
    InputError
        If a file is missing, at fault or open to two readings. The message lists every fault.
    LimitError
        If a file or its map is past a size limit.

    Warns
    -----
    DragWarning
        For each guess that was made, and for whatever looks like a mistake.

    Examples
    --------
    >>> import dragpyomo as drag
    >>> drag.load("paper")
    <Game paper: 14 nodes, 2 assets, horizon 10>
    """
    return load_with_network(source)[0]


@garbage_collection_paused()
def load_with_network(source: PathLike) -> tuple[Game, Network | None]:
    """The game, and what was read from its network file or its table of nodes."""
    path = _find(source)
    if path.suffix.lower() in _NEVER_GAME_FILES:
        raise InputError(f"{path.name} is no game file. {_needs_a_game_file(os.fspath(source))}")
    if is_solution_file(path):
        return require_game(stored_game(path, read_solution_file(path))), None
    settings = _parse(path.name, composed(read_text(path, MAX_FILE_MEGABYTES)))
    checklist = _check_keys(settings)
    fields = {"name": printable(path.stem).replace("\n", " ").strip() or "game"}
    fields |= {key: settings[key] for key in _GAME_KEYS if key in settings}
    has_map, network = sum(form in settings for form in _FORMS) == 1, None
    if has_map:
        network = read_linked_files(path.parent, settings, checklist)
        has_map = network is not None or "network" not in settings
    fields = with_network(fields, network, checklist)
    try:
        game = Game(**fields)  # type: ignore[arg-type]
    except Problems as error:
        # Without a map, whatever names a node would be at fault too.
        follows = () if has_map else _KEYS_OF_THE_MAP
        checklist.problems += [p for p in error.problems if not p.startswith(follows)]
    checklist.close(path.name)
    if network and network.crs and not isinstance(settings.get("coordinates"), dict):
        set_crs(game, network.crs)
    return game, network


def save_game(game: Game, path: PathLike) -> None:
    """Write a game file that needs no other file.

    Parameters
    ----------
    game : Game
        Its whole map is written, even if that came from a network file.
    path : str or path
        The file to write. One that exists is replaced only once the new one is complete.

    Raises
    ------
    InputError
        If the game has a Python reward or is a `CustomGame`, or the file cannot be written.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import dragpyomo as drag
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "mine.toml")
    ...     drag.save_game(drag.load("depot").replace(threat=50), path)
    ...     drag.load(path).threat[0]
    50.0
    """
    if isinstance(game, CustomGame):
        raise InputError("A game file cannot hold a CustomGame. Keep its class in a Python file.")
    if require_game(game).reward is not None:
        raise InputError(
            "A game file cannot hold a Python reward. Save game.replace(reward=None), "
            "and set the reward again after loading."
        )
    write_text(path, game_text(game))


def game_text(game: Game) -> str:
    """The game as TOML, apart from any Python reward."""
    record = stored_record(game)
    record["horizon"] = game.horizon  # Unlike JSON, TOML has inf.
    if "grid" in record:
        record["grid"] += "\n"
    return tomli_w.dumps(record, multiline_strings=True)


def _find(source: PathLike) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{excerpt(source)} is not a game's name or a path. Give one of those.")
    bundled = bundled_games()
    if os.path.isfile(source):
        return Path(source)
    if source in bundled:
        return bundled[str(source)]
    if os.path.exists(source):
        return Path(source)
    nearby = [str(path) for path in Path().glob("*.toml")]
    raise InputError(
        f"{printable(os.fspath(source))} is neither a file nor a bundled game. "
        f"{suggestion(source, [*bundled, *nearby])}"
    )


def _parse(subject: str, text: str) -> dict[str, Any]:
    # Counting marks is far quicker than parsing, and refuses a runaway file at once.
    check_size(subject, "edges", text.count("from =") + text.count("from="), MAX_EDGES)
    check_size(subject, "tables", text.count("{") + text.count("[["), 2 * MAX_EDGES)
    check_size(subject, "entries", text.count(",") + text.count("\n"), 5 * MAX_EDGES)
    too_deep = InputError(f"{subject} nests past the limit of {MAX_NESTING} levels. Flatten it.")
    # tomllib takes quadratic time and memory over a long dotted key.
    if _DEEP_KEY.search(_STRINGS_AND_COMMENTS.sub("", text)):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{subject} is not valid TOML: {error}. {_hint(subject, text)}") from None


def _needs_a_game_file(name: str) -> str:
    return (
        f'A network needs a game file that says network = "{name}". '
        f"Write one with: dragpyomo new --network {command_line(name)}"
    )


def _hint(subject: str, text: str) -> str:
    if subject.lower().endswith(tuple(NETWORK_LIMITS)):
        return _needs_a_game_file(subject)
    if re.search("[\u201c\u201d\u2018\u2019\u00a0]", text):
        return "Replace curly quotes and no-break spaces with plain ones."
    if re.search(r'^\s*network\s*=\s*"[^"\n]*\\', text, re.MULTILINE):
        return "Write paths with forward slashes."
    return "Correct that line, and put names in quotes. `dragpyomo new` writes an example."


def _check_keys(settings: dict[str, Any]) -> Checklist:
    checklist, known = Checklist(), [*_GAME_KEYS, *_NETWORK_KEYS]
    for key in (key for key in settings if key not in known):
        checklist.add(excerpt(key), f"this is not a key. {suggestion(key, known)}")
    forms = [form for form in _FORMS if form in settings]
    if len(forms) != 1:
        found = f"the file has {listed(forms) or 'none'}"
        checklist.add("map", f"{found}. Give exactly one of grid, edges and network.")
    elif forms == ["grid"]:
        for key in ("start", "assets", "nodes", "coordinates"):
            if key in settings:
                checklist.add(key, "a grid shows this itself. Remove the key.")
    if "network" not in settings and not isinstance(settings.get("coordinates"), str):
        for key in (key for key in READING_KEYS if key in settings and key != "decimal"):
            checklist.add(key, "it applies to a network or a table of nodes only. Remove the key.")
    return checklist
