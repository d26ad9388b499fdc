"""`games` and `solvers`: what there is to start from."""

import warnings
from argparse import Namespace

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.screen import say
from dragpyomo.errors import DragWarning
from dragpyomo.support.text import count


def games(options: Namespace) -> None:
    entries = []
    for name, path in drag.bundled_games().items():
        with warnings.catch_warnings(action="ignore", category=DragWarning):
            game = drag.load(path)
        summary = path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        entries.append((name, len(game.assets), game.count_histories(), summary))
    headers = ["name", "assets", "histories", "description"]
    if options.json:
        screen.print_json({"games": [dict(zip(headers, entry, strict=True)) for entry in entries]})
    else:
        screen.table(headers, [(n, k, count(size), text) for n, k, size, text in entries], "lrrl")


def solvers(options: Namespace) -> None:
    table = drag.solvers()
    if options.json:
        screen.print_json({"solvers": table})
        return
    rows = []
    for name, is_there, version, install in table.itertuples(index=False):
        ways = install.replace("; ", "\nor ")
        rows.append((name, f"installed, {version}" if is_there else f"missing; {ways}"))
    screen.table(["solver", "status"], rows, "ll")
    say("\nAny other Pyomo LP solver can be named with --solver.")
