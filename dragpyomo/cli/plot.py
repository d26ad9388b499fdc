"""`plot`: one picture, in a file."""

import importlib
import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import dragpyomo as drag
from dragpyomo.cli.inputs import game_of, solution_of, solver_settings, status_of
from dragpyomo.cli.screen import say
from dragpyomo.cli.status import Status
from dragpyomo.cli.writing import value_shown_on_failure
from dragpyomo.errors import InputError, warn
from dragpyomo.support.progress import Progress

#: The kinds that draw a solution. The others draw a game.
_OF_A_SOLUTION: dict[str, Callable[[drag.Solution, Namespace], Any]] = {
    "routes": lambda solution, _: drag.plots.equilibrium(solution),
    "plays": lambda solution, _: drag.plots.plays(solution),
    "history": lambda solution, options: drag.plots.history(solution, options.history),
    "decision": lambda solution, options: drag.plots.decision(solution, options.history),
    "tree": lambda solution, _: drag.plots.tree(solution),
}
_KINDS_THAT_TAKE = {
    "history": ["history", "decision"],
    "asset": ["value"],
    "weights": ["map"],
    "chances": ["map"],
}
_CURVE_SETTINGS = ("method", "gap", "time_limit", "max_histories")


def plot(options: Namespace) -> int:
    prepare_picture(options.output, options.width)
    kind = _kind(options)
    solution = solution_of(options) if kind in _OF_A_SOLUTION else None
    if solution:
        with value_shown_on_failure(solution):
            draw = _OF_A_SOLUTION[kind]
            write_picture(lambda: draw(solution, options), options.output, options.width)
    else:
        write_picture(_game_picture(kind, options), options.output, options.width)
    say(f"Wrote {options.output}.")
    return status_of(solution) if solution else Status.DONE


def prepare_picture(path: str, width: float | None = None) -> None:
    """Set Matplotlib to need no display, and refuse a bad path or width before any long work."""
    importlib.import_module("matplotlib").use("Agg")
    from dragpyomo.plots.pages import NARROWEST, WIDEST, check_picture_path

    check_picture_path(path)
    if width is not None and not NARROWEST <= width <= WIDEST:
        raise InputError(
            f"--width: {width:g} will not do. Give {NARROWEST:g} to {WIDEST:g} inches."
        )


def write_picture(draw: Callable[[], Any], path: str, width: float | None = None) -> None:
    """With no `width`, a PNG suits a screen, and a PDF or an SVG one column of a paper."""
    from dragpyomo.plots.pages import COLUMN, page_width, save

    if width is None and Path(path).suffix.lower() != ".png":
        width = COLUMN
    with Progress(enabled=True) as status, page_width(width):
        status.message = "Drawing"
        save(draw(), path)


def add_picture(draw: Callable[[], Any], options: Namespace) -> None:
    """Any --plot. It follows the results, so that a failure to draw or write cannot lose them."""
    if options.plot:
        sys.stdout.flush()
        write_picture(draw, options.plot)
        if not options.json:
            say(f"Wrote {options.plot}.")


def _kind(options: Namespace) -> str:
    implied = "history" if options.history else "map" if options.weights or options.chances else ""
    kind: str = options.kind or implied or "routes"
    for name, kinds in _KINDS_THAT_TAKE.items():
        if getattr(options, name) is not None and kind not in kinds:
            only = " or ".join(kinds)
            raise InputError(f"--{name} applies to --kind {only} only. Drop one of the two.")
    if kind == "decision" and options.history is None:
        raise InputError('--kind decision needs to know where. Add --history, as in "2 3/0 5/0".')
    return kind


def _game_picture(kind: str, options: Namespace) -> Callable[[], Any]:
    game, settings = game_of(options), solver_settings(options)
    if unused := [name for name in settings if kind == "map" or name not in _CURVE_SETTINGS]:
        flags = ", ".join(
            f"--{name.replace('_', '-')}".replace("options", "option") for name in unused
        )
        warn(f"--kind {kind} does not use these solver settings: {flags}.")
    if kind == "map":
        weights, chances = bool(options.weights), bool(options.chances)
        return lambda: drag.plots.game_map(game, weights=weights, chances=chances)
    used = {name: value for name, value in settings.items() if name not in unused}
    return lambda: drag.plots.value(game, options.asset, **used)
