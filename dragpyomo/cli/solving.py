"""`solve`: one screen with the value, the checks, the opening and the likeliest plays."""

import math
import sys
from argparse import Namespace
from itertools import groupby
from typing import Any

import pandas as pd

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import solution_of, status_of
from dragpyomo.cli.screen import chance, field, mixture, number, say, small, unsaved_told_last
from dragpyomo.dynamics.base_game import dynamics_of
from dragpyomo.dynamics.notation import quoted
from dragpyomo.errors import SolverError
from dragpyomo.game.keys import allocating, variant_phrases
from dragpyomo.io.solution_file import is_solution_file
from dragpyomo.solving.solution import equilibrium_of
from dragpyomo.solving.unfinished import is_unfinished, percent_span, span
from dragpyomo.studies.comparisons.deception import Deception
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import command_line, counted, figure, printable

_SUMMARY = (
    "value lower upper gap method solver solver_version converged stopped edited sizes times notes"
)
_OF_DECEPTION = {
    "full_information": "full_information",
    "gain": "gain",
    "gain_lower": "gain_lower",
    "gain_upper": "gain_upper",
    "value_of_deception": "ratio",
    "value_of_deception_lower": "ratio_lower",
    "value_of_deception_upper": "ratio_upper",
}
_LONGEST_LISTING = 8
_LONGER_SECONDS = 600


def solve(options: Namespace) -> int:
    with unsaved_told_last() as unsaved:
        crosscheck = not options.no_crosscheck
        solution = solution_of(options, resume=True, crosscheck=crosscheck, checkpoint=options.save)
        _show(solution, options.json, saved=None if unsaved else options.save)
        if is_solution_file(options.game) and not options.json:
            say("\nWhat a saved solution says is taken on trust. `dragpyomo verify` checks it.")
        return status_of(solution)


def _show(solution: drag.Solution, as_json: bool, saved: str | None) -> None:
    if not as_json:
        # The rest takes seconds on a city, and must not hold up the bounds or lose them to Ctrl-C.
        _show_value(solution)
        sys.stdout.flush()
    with Progress(enabled=True) as status:
        status.message = "Working out what deception gains"
        deception, obstacle = _deception(solution)
        status.message = "Finding the likeliest plays"
        plays = solution.likeliest_plays()
    if as_json:
        screen.print_json(_summary(solution, deception, plays))
        return
    if deception:
        _show_deception(deception)
    else:
        field("Deception", obstacle)
    _show_method(solution)
    if not solution.start.ended:
        _show_play(solution, plays)
    if saved:
        say(f"\nSaved to {saved}.")
    if is_unfinished(solution):
        _show_way_on(solution, saved)


def _deception(solution: drag.Solution) -> tuple[Deception | None, str]:
    """What deception gains, or else why that is not known."""
    if equilibrium_of(solution).profile.has_other_edits:
        return None, "unknown, since full information cannot follow the model's edits"
    try:
        return drag.value_of_deception(solution), ""
    except SolverError as error:
        return None, f"unknown. {error}"


def _summary(
    solution: drag.Solution, deception: Deception | None, plays: pd.DataFrame
) -> dict[str, Any]:
    return {
        "game": solution.game.name,
        **{name: getattr(solution, name) for name in _SUMMARY.split()},
        "exact_value": solution.exact_value,
        "type_values": solution.type_values,
        **{key: deception and getattr(deception, name) for key, name in _OF_DECEPTION.items()},
        "unfinished": is_unfinished(solution),
        "checks": solution.checks,
        "likeliest_plays": plays,
    }


def _show_value(solution: drag.Solution) -> None:
    game, value, is_range = solution.game, solution.value, is_unfinished(solution)
    assets = counted(len(game.assets), "asset")
    horizon = screen.deadline(game.horizon)
    say(f"{game.name}: {counted(len(game.nodes), 'node')}, {assets}, {horizon}\n")
    if changed_rules := variant_phrases(game):
        field("Rules", "; ".join(changed_rules))
    start = f" still to come at history {solution.start}" if solution.start.t else ""
    if is_range:
        mark = "" if solution.converged else " (unfinished)"
        field("Value", f"{span(solution.lower, solution.upper)}{start}{mark}")
    else:
        field("Value", number(value) + start)
    if solution.exact_value is not None:
        field("Exactly", screen.exactly(solution.exact_value))
    bounds = f"{figure(solution.lower, 10)} to {figure(solution.upper, 10)}"
    field("Bounds", f"{bounds} (gap {small(solution.gap)})")
    if solution.stopped:
        field("Stopped", solution.stopped)
    at_most = "at most " * is_range
    types = (f"{name}: {at_most}{number(x, value)}" for name, x in solution.type_values.items())
    field("By type", ", ".join(types))


def _show_method(solution: drag.Solution) -> None:
    engine, work = f"{solution.solver} {solution.solver_version}", equilibrium_of(solution).work
    field(
        "Method", f"{solution.method} on {engine}: {work}, {solution.times.get('total', 0):.1f} s"
    )
    if solution.exact_value is not None:
        field("Checks", "proved: (18) and (21) hold in rational arithmetic, with equal objectives")
    elif len(checks := solution.checks):
        kinds = "duals both ways, best responses" if len(checks) > 1 else "best responses only"
        field("Checks", f"passed: {kinds} (residuals to {small(checks['residual'].max())})")
    for note in solution.notes:
        field("Note", note)


def _show_deception(deception: Deception) -> None:
    if deception.unfinished:
        gain = span(deception.gain_lower, deception.gain_upper)
        ratio = percent_span(deception.ratio_lower, deception.ratio_upper)
    else:
        gain = number(deception.gain, deception.value)
        ratio = screen.percentage(math.nan if deception.ratio is None else deception.ratio)
    known = number(deception.full_information)
    field("Deception", f"gains {gain} over full information ({known}); VoD {ratio}")


def _show_play(solution: drag.Solution, plays: pd.DataFrame) -> None:
    so_far = "" if solution.converged else f" (unfinished, gap {small(solution.gap)})"
    say(f"\nOpening play, at node {solution.start.node}{so_far}")
    has_fractions = solution.exact_value is not None
    attacker = solution.exact_attacker() if has_fractions else solution.attacker()
    defender = solution.exact_defender() if has_fractions else solution.defender()
    say(f"  Attacker moves to {mixture(attacker)}")
    for asset, row in defender.iterrows():
        say(f"  If {asset} is true, Defender {allocating(solution.game)} {mixture(row)}")
    say(f"\nLikeliest plays{so_far}")
    seen = "allocations" if dynamics_of(solution.game).shows_allocations else "signals"
    rows = [
        (chance(p["probability"]), p["asset"], _route(p["route"]), _runs(p[seen]), p["outcome"])
        for p in plays.to_dict("records")
    ]
    screen.table(["chance", "true", "route", seen, "ends on"], rows, "rllll")


def _show_way_on(solution: drag.Solution, saved: str | None) -> None:
    """The gap that the search ended at, and the options that would take it further."""
    stopped = solution.stopped
    if stopped is None:
        more = f"--gap {10 ** math.floor(math.log10(solution.gap / 3)):.0e}"
    elif "memory" in stopped:
        more = "--memory-limit MB"
    elif "stalled" in stopped:
        return
    else:
        more = f"--time-limit {max(_LONGER_SECONDS, 5 * solution.times.get('total', 0)):.0f}"
    aim = "short of" if stopped else "within"
    reached = f"\nThe gap is {small(solution.gap)}, {aim} the search's aim."
    if saved:
        say(f"{reached} To go on from here, run:")
        command = command_line("dragpyomo", "solve", saved, *more.split(), "--save", saved)
        print(printable(f"  {command}"))
    else:
        say(
            f"{reached} To narrow it, run again with {more}. If you add --save FILE, then "
            "solving that file goes on from where the run ended."
        )


def _route(nodes: tuple[str, ...]) -> str:
    words = [quoted(node) for node in nodes]
    if len(text := " ".join(words)) <= 28 or len(words) <= 3:
        return text
    return f"{words[0]} ({len(words) - 2} more) {words[-1]}"


def _runs(allocations: tuple[str, ...]) -> str:
    if len(text := " ".join(map(quoted, allocations))) <= 2 * _LONGEST_LISTING:
        return text
    runs = [(quoted(name), len(list(run))) for name, run in groupby(allocations)]
    words = [name if length == 1 else f"{name}×{length}" for name, length in runs]
    return " ".join(words if len(words) <= 5 else [*words[:4], "..."])
