"""`compare`, `plot` and `sweep`."""

import importlib
from argparse import Namespace
from types import ModuleType

import pandas as pd

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import game_of, solution_of, solver_settings, status_of, sweep_values
from dragpyomo.cli.screen import number, say
from dragpyomo.cli.status import Status
from dragpyomo.errors import InputError, warn
from dragpyomo.progress import Progress
from dragpyomo.text import figure

_TITLES = {
    "attacker": "Table I: Attacker strategies against the equilibrium Defender",
    "defender": "Table II: Defender strategies against the equilibrium Attacker",
}


def compare(options: Namespace) -> int:
    solution = solution_of(options)
    table = drag.compare(solution, plays=options.plays, seed=options.seed or 0, progress=True)
    if options.json:
        screen.print_json({"value": solution.value, "rows": table})
        return status_of(solution)
    size = table["value"].abs().max()
    for player, title in _TITLES.items():
        say(title)
        rows = [
            (
                row["strategy"],
                row["description"],
                number(row["value"], size)
                + ("" if row["exact"] else f" ± {figure(row['margin'], 2)}"),
                number(row["best_response"], size),
                number(row["exploitability"], size),
            )
            for row in table[table["player"] == player].to_dict("records")
        ]
        screen.table(["name", "play", "payoff", "if exploited", "exploitability"], rows, "llrrr")
        say()
    say("Payoffs are the Defender's. Exploited means met by a best response.")
    if not table["exact"].all():
        say(f"± is a 95% confidence interval from {options.plays:,} simulated plays.")
    return status_of(solution)


def plot(options: Namespace) -> int:
    style = _picture_style(options.output)
    kind = options.kind or ("history" if options.history else "routes")
    for name, only in [("history", "history"), ("asset", "value")]:
        if getattr(options, name) is not None and kind != only:
            raise InputError(f"--{name} applies to --kind {only} only. Drop one of the two.")
    solution = None if kind in ("value", "map") else solution_of(options)
    if solution is None and solver_settings(options):
        warn(f"--kind {kind} takes no solver settings, so yours are not used.")
    with Progress(enabled=True) as status:
        status.message = "Drawing"
        if solution is None:
            game = game_of(options)
            axes = (
                drag.plots.game_map(game)
                if kind == "map"
                else drag.plots.value(game, options.asset)
            )
        elif kind == "history":
            axes = drag.plots.history(solution, options.history)
        else:
            axes = drag.plots.tree(solution) if kind == "tree" else drag.plots.equilibrium(solution)
        style.save(axes, options.output)
    say(f"Wrote {options.output}.")
    return status_of(solution) if solution else Status.DONE


def sweep(options: Namespace) -> int:
    style = _picture_style(options.plot) if options.plot else None
    table = drag.sweep(
        drag.load(options.game),
        prior=sweep_values("--prior", options.prior),
        threat=sweep_values("--threat", options.threat),
        horizon=sweep_values("--horizon", options.horizons),
        start=options.start,
        output=options.output,
        workers=options.workers,
        scheduler=options.scheduler,
        progress=True,
        **solver_settings(options),
    )
    if style:
        style.save(drag.plots.sweep(table), options.plot)
    if options.json:
        screen.print_json({"rows": table})
    else:
        _show_sweep(table)
        for path in filter(None, [options.output, options.plot]):
            say(f"Wrote {path}.")
    if table["error"].any():
        return Status.FAILED
    return Status.DONE if table["converged"].all() else Status.STOPPED


def _show_sweep(table: pd.DataFrame) -> None:
    inputs = [name for name in table.loc[:, :"start"] if table[name].nunique() > 1]
    size = table["value"].abs().max()
    rows = [
        (
            *(row[name] if name == "start" else figure(row[name], 4) for name in inputs),
            *(number(row[name], size) for name in ("value", "lower", "upper")),
            "" if row["error"] else screen.percentage(row["value_of_deception"]),
            "failed" if row["error"] else "" if row["converged"] else "stopped",
        )
        for row in table.to_dict("records")
    ]
    headers = [*map(str, inputs), "value", "lower", "upper", "VoD", ""]
    screen.table(headers, rows, "r" * (len(inputs) + 4) + "l")
    for error in table["error"][table["error"] != ""].unique()[:3]:
        say(f"Failed: {error}")


def _picture_style(path: str) -> ModuleType:
    """Matplotlib, set to need no display, once the path is known to be usable."""
    importlib.import_module("matplotlib").use("Agg")
    from dragpyomo.plots import style

    style.check_picture_path(path)
    return style
