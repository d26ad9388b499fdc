"""From a command's arguments to the game or the solution that they name."""

import math
import re
import tomllib
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

import dragpyomo as drag
from dragpyomo.cli.parser import Status
from dragpyomo.errors import InputError, ShortHorizonWarning, warn
from dragpyomo.io.solution_file import is_solution_file
from dragpyomo.solving.settings import Settings
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.solve import resume_solution, solve_game
from dragpyomo.studies.sweeps.sweep_plan import prior_with
from dragpyomo.support.files import keeping_the_answer
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import as_probability, checked

_POSITION = re.compile(r"\s*(\{|\w+\s*=)")


def game_of(options: Namespace) -> drag.Game:
    with Progress(enabled=True) as status:
        status.message = "Reading the game"
        with horizon_overruled(options.horizon is not None):
            game = drag.load(options.game)
        return as_asked(game, options)


@contextmanager
def horizon_overruled(is_overruled: bool) -> Iterator[None]:
    """While a file is read, say nothing about a horizon that --horizon is going to replace."""
    with warnings.catch_warnings():
        if is_overruled:
            warnings.simplefilter("ignore", ShortHorizonWarning)
        yield


def as_asked(game: drag.Game, options: Namespace) -> drag.Game:
    """The game with whichever of --horizon, --prior and --threat were given."""
    changes: dict[str, Any] = {} if options.horizon is None else {"horizon": options.horizon}
    if options.prior is not None:
        changes["prior"] = prior = _numbers("--prior", options.prior)
        if isinstance(prior, float):
            changes["prior"] = prior_with(game, checked("--prior", as_probability, prior))
    if options.threat is not None:
        changes["threat"] = _numbers("--threat", options.threat)
    return game.replace(**changes) if changes else game


def _numbers(option: str, word: str) -> float | list[float]:
    try:
        return [*map(float, word.split("/"))] if "/" in word else float(word)
    except ValueError:
        raise InputError(
            f"{option}: cannot read {excerpt(word)}. Write one number, or one for each asset with "
            "slashes between, as in 0.2/0.8."
        ) from None


def solver_settings(options: Namespace) -> dict[str, Any]:
    """The arguments of `solve` that the user gave."""
    settings = {field.name: getattr(options, field.name, None) for field in fields(Settings)}
    if pairs := getattr(options, "option", None):
        settings["options"] = {key: value for key, _, value in (p.partition("=") for p in pairs)}
    return {name: value for name, value in settings.items() if value is not None}


def solution_of(options: Namespace, resume: bool = False, **more: Any) -> drag.Solution:
    """A saved solution serves as it is, unless the options ask for another one."""
    asked: dict[str, Any] = solver_settings(options) | more | {"progress": True}
    if not is_solution_file(options.game):
        game = game_of(options)
        game.history(getattr(options, "history", None))  # A mistyped one should not cost a solve.
        return solve_game(game, Settings(**asked))
    with Progress(enabled=True) as status:
        status.message = "Reading the solution"
        saved = drag.load_solution(options.game)
        game = as_asked(saved.game, options)
    if game != saved.game or not (found := equilibrium_of(saved)).serves(asked):
        return solve_game(game, Settings(**asked))
    settings = replace(found.settings, **asked)
    is_short = (resume and not saved.converged) or saved.gap > asked.get("gap", math.inf)
    if found.is_approximate and is_short:
        return resume_solution(saved, None, settings)
    if settings.checkpoint:
        with keeping_the_answer():
            saved.save(settings.checkpoint)
    return Solution(game, found.under(settings))


def status_of(solution: drag.Solution) -> Status:
    if solution.converged:
        return Status.DONE
    warn(f"Stopped at a gap of {solution.gap:.1e}: {solution.stopped}. The bounds still hold.")
    return Status.STOPPED


def sites_of(game: drag.Game, words: list[str] | None) -> list[Any] | None:
    """Nodes, and positions such as lat=1,lon=2. A node's name is never taken for a position."""
    if words is None:
        return None
    nodes = set(game.nodes)
    return [
        word if word in nodes or not _POSITION.match(word) else _position(word) for word in words
    ]


def _position(word: str) -> Any:
    table = word if word.lstrip().startswith("{") else f"{{{word}}}"
    try:
        return tomllib.loads(f"site = {table}")["site"]
    except (ValueError, RecursionError):
        raise InputError(
            f"--among: cannot read {excerpt(word)}. Write a position with no spaces, as "
            'lat=42.01,lon=20.97 or x=3,y=4, or in quotes, as "{ lat = 42.01, lon = 20.97 }".'
        ) from None
