"""`plot` and `report`, whose only result is a file."""

import importlib
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dragpyomo as drag
from dragpyomo.cli.inputs import game_of, solution_of, solver_settings, status_of
from dragpyomo.cli.parser import Status
from dragpyomo.cli.screen import number, say
from dragpyomo.errors import InputError, WriteError, warn
from dragpyomo.solving.unfinished import caveat, is_unfinished
from dragpyomo.support.files import check_writable
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import command_line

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
_CURVE_SETTINGS = ("method", "gap", "threads", "time_limit", "max_histories")
#: What the command on a report leaves out of its flags. `threads` suits one machine only.
_UNQUOTED = ("command", "module", "game", "output", "threads")


def plot(options: Namespace) -> int:
    prepare_picture(options.output, options.width)
    kind = _kind(options)
    solution = solution_of(options) if kind in _OF_A_SOLUTION else None
    if solution:
        with _value_shown_on_failure(solution):
            draw = _OF_A_SOLUTION[kind]
            write_picture(lambda: draw(solution, options), options.output, options.width)
    else:
        write_picture(_game_picture(kind, options), options.output, options.width)
    say(f"Wrote {options.output}.")
    return status_of(solution) if solution else Status.DONE


def report(options: Namespace) -> int:
    if Path(options.output).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--output: {options.output} is not a web page's name. End it in .html.")
    check_writable(options.output)
    solution = solution_of(options)
    with _value_shown_on_failure(solution):
        wanted, command = not options.no_baselines, _command(options)
        drag.write_report(
            solution, options.output, baselines=wanted, command=command, progress=True
        )
    say(f"Wrote {options.output}.")
    return status_of(solution)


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


def _command(options: Namespace) -> str:
    """The command as it was given, but with no folders: the page is for other people."""
    words = ["dragpyomo", "report", Path(options.game).name]
    for name, given in vars(options).items():
        if name in _UNQUOTED or given is None or given is False:
            continue
        for value in given if isinstance(given, list) else [given]:
            words.append(f"--{name.replace('_', '-')}")
            if value is not True:
                text = str(value)
                words.append(text.removesuffix(".0") if isinstance(value, float) else text)
    return command_line(*words, "--output", Path(options.output).name)


@contextmanager
def _value_shown_on_failure(solution: drag.Solution) -> Iterator[None]:
    """A failure to write the file must not lose the answer too."""
    try:
        yield
    except WriteError:
        say(caveat(solution) if is_unfinished(solution) else f"Value {number(solution.value)}")
        raise
