"""`crosscheck` and `reproduce`: holding our answers against other solvers, and the paper."""

import math
from argparse import Namespace
from functools import partial
from pathlib import Path

import pandas as pd

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import game_of
from dragpyomo.cli.outputs import prepare_picture, write_picture
from dragpyomo.cli.screen import number, say, small
from dragpyomo.errors import CheckError, InputError
from dragpyomo.studies.comparisons.reproduction import DECISION, DIFFERS, NOTES, paper_solution
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import excerpt, figure

_FIGURES = ("histories", "deception")
_FORMATS = ("pdf", "svg", "png")


def crosscheck(options: Namespace) -> None:
    limit = options.max_histories
    checks = drag.crosscheck(game_of(options), options.solver, max_histories=limit, progress=True)
    failed = checks[~checks["passed"]]
    if options.json:
        screen.print_json({"passed": failed.empty, "checks": checks})
    else:
        _show_residuals(checks)
    if len(failed):
        lines = [f"{r['solver']}, {r['check']}: {r['worst']}" for r in failed.to_dict("records")]
        raise CheckError("\n  ".join(["The cross-check failed. The worst rows:", *lines]))


def _show_residuals(checks: pd.DataFrame) -> None:
    solvers = checks.groupby("solver", sort=False).first()
    cells = {
        (row["solver"], row["check"]): small(row["residual"]) + " FAIL" * (not row["passed"])
        for row in checks.to_dict("records")
    }
    rows = [[c, *(cells.get((s, c), "") for s in solvers.index)] for c in checks["check"].unique()]
    rows.append(["tolerance", *(f"{tolerance:.1e}" for tolerance in solvers["tolerance"])])
    rows.append(["value", *("" if math.isnan(x) else figure(x, 8) for x in solvers["value"])])
    say("Largest residuals, relative to the size of the rewards")
    screen.table(["check", *solvers.index], rows, "l" + "r" * len(solvers))
    if checks["passed"].all():
        say(f"All checks passed on {', '.join(solvers.index)}.")


def reproduce(options: Namespace) -> None:
    solver = options.solver or "highs"
    figures = [] if options.figures is None else _draw_figures(Path(options.figures), solver)
    table = drag.reproduce(solver, progress=True)
    failed = table["quantity"][table["verdict"] == DIFFERS]
    if options.json:
        result = {"passed": failed.empty, "entries": table, "notes": NOTES, "figures": figures}
        screen.print_json(result)
    else:
        rows = [
            (
                row["quantity"],
                figure(row["published"]),
                number(row["ours"], 1),
                "" if math.isnan(row["least"]) else f"{row['least']:.2f} to {row['greatest']:.2f}",
                row["verdict"],
            )
            for row in table.to_dict("records")
        ]
        screen.table(["quantity", "paper", "ours", "all equilibria", "verdict"], rows, "lrrrl")
        for note in NOTES:
            say(f"\n{note}")
        if figures:
            say(f"\nWrote {', '.join(figures)}.")
        else:
            say("\nTo draw the paper's two result figures too, add --figures FOLDER.")
    if len(failed):
        raise CheckError(f"These differ from the paper: {'; '.join(failed)}.")


def _draw_figures(folder: Path, solver: str) -> list[str]:
    """Our versions of the paper's two result figures. Returns the files' paths."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"--figures: cannot make the folder {excerpt(str(folder))}: {error.strerror}. "
            "Choose another."
        ) from None
    paths = {str(folder / f"{name}.{suffix}"): name for name in _FIGURES for suffix in _FORMATS}
    for path in paths:
        prepare_picture(path)
    with Progress(enabled=True) as status:
        status.message = "Solving the paper's game"
        solution = paper_solution(solver)
    pictures = partial(drag.plots.plays, solution), partial(drag.plots.decision, solution, DECISION)
    for path, name in paths.items():
        write_picture(pictures[_FIGURES.index(name)], path)
    return list(paths)
