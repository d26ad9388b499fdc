"""`compare` and `sweep`."""

import math
import re
import tomllib
from argparse import Namespace
from decimal import Decimal, DecimalException
from typing import Any

import pandas as pd

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import horizon_overruled, solution_of, solver_settings, status_of
from dragpyomo.cli.outputs import add_picture, prepare_picture
from dragpyomo.cli.parser import Status
from dragpyomo.cli.screen import number, say, small, unsaved_told_last
from dragpyomo.errors import InputError
from dragpyomo.game.game import FIELDS
from dragpyomo.solving.unfinished import caveat, is_unfinished, is_wide, percent_span, span
from dragpyomo.studies.sweeps.sweep_plan import VARIANTS
from dragpyomo.support.text import excerpt, figure, one_of
from dragpyomo.support.values import stored_horizon

_TITLES = {
    "attacker": "Table I: Attacker strategies against the equilibrium Defender",
    "defender": "Table II: Defender strategies against the equilibrium Attacker",
}
_OWN_BOUNDS = {"LP-A": "≤ ", "LP-D": "≥ "}
_MAX_RANGE = 100_000


def compare(options: Namespace) -> int:
    solution = solution_of(options)
    table = drag.compare(solution, plays=options.plays, seed=options.seed or 0, progress=True)
    unfinished = is_unfinished(solution)
    if options.json:
        bounds = {name: getattr(solution, name) for name in ("lower", "upper", "gap", "converged")}
        result = {"value": solution.value, **bounds, "unfinished": unfinished, "rows": table}
        screen.print_json(result)
        return status_of(solution)
    size, found = table["value"].abs().max(), "as found" if solution.converged else "so far"
    for player, title in _TITLES.items():
        say(title)
        rows = table[table["player"] == player].to_dict("records")
        if unfinished:
            say(caveat(solution))
            headers = ["name", "payoff", found, "if exploited", "exploitability"]
            screen.table(headers, [_open_comparison(row, size) for row in rows], "lrrrr")
        else:
            headers = ["name", "play", "payoff", "if exploited", "exploitability"]
            screen.table(headers, [_comparison(row, size) for row in rows], "llrrr")
        say()
    say("Payoffs are the Defender's. Exploited means met by a best response.")
    if unfinished:
        say(f"Each range is proved. {found.capitalize()} means against this solution's strategy.")
    if table["simulated"].any():
        say(f"± is a 95% confidence interval from up to {options.plays:,} simulated plays.")
    if unfinished:
        say("\n" + "; ".join(table["strategy"] + ": " + table["description"]) + ".")
    return status_of(solution)


def _comparison(row: dict[Any, Any], size: float) -> list[str]:
    figures = [
        span(row[f"{n}_lower"], row[f"{n}_upper"]) if _is_bounded(row) else number(row[n], size)
        for n in ("best_response", "exploitability")
    ]
    return [row["strategy"], row["description"], _payoff(row, size), *figures]


def _open_comparison(row: dict[Any, Any], size: float) -> list[str]:
    bound = _OWN_BOUNDS.get(row["strategy"], "")
    return [
        row["strategy"],
        span(row["value_lower"], row["value_upper"]),
        "" if bound else _payoff(row, size),
        (bound or "≥ " * _is_bounded(row)) + number(row["best_response"], size),
        span(row["exploitability_lower"], row["exploitability_upper"]),
    ]


def _is_bounded(row: dict[Any, Any]) -> bool:
    """Whether a baseline's best response is known only by bounds that are far apart."""
    lower, upper = row["best_response_lower"], row["best_response_upper"]
    return row["strategy"] not in _OWN_BOUNDS and is_wide(lower, upper)


def _payoff(row: dict[Any, Any], size: float) -> str:
    margin = f" ± {figure(float(figure(row['margin'], 2)))}" if row["simulated"] else ""
    return number(row["value"], size) + margin


def sweep(options: Namespace) -> int:
    if options.plot:
        prepare_picture(options.plot)
    with horizon_overruled(options.horizons is not None):
        game = drag.load(options.game)
    with unsaved_told_last() as unsaved:
        table = drag.sweep(
            game,
            **_axes(options),
            output=options.output,
            workers=options.workers,
            scheduler=options.scheduler,
            progress=True,
            **solver_settings(options),
        )
        if options.json:
            horizons = [*map(stored_horizon, table["horizon"])]
            screen.print_json({"rows": table.assign(horizon=horizons)})
        else:
            _show_sweep(table)
            if options.output and not unsaved:
                say(f"Wrote {options.output}.")
        add_picture(lambda: drag.plots.sweep(table), options)
    if table["error"].any():
        return Status.FAILED
    return Status.DONE if table["converged"].all() else Status.STOPPED


def _axes(options: Namespace) -> dict[str, Any]:
    axes = {
        "prior": _values("--prior", options.prior),
        "threat": _values("--threat", options.threat),
        "horizon": _values("--horizon", options.horizons),
        "start": options.start,
    }
    for key, _, text in (setting.partition("=") for setting in options.vary):
        if axes.get(key := one_of("--vary", key.strip(), [*FIELDS, VARIANTS])) is not None:
            raise InputError(f"--vary: {key} is swept twice. Give all its values together.")
        try:
            axes[key] = tomllib.loads(f"values = [{text}]")["values"]
        except (ValueError, RecursionError):
            if not re.fullmatch(r"([-+.,:/\de]|inf)+", text):
                raise InputError(
                    f"--vary {key}: cannot read {excerpt(text)}. Write each value as in a game "
                    "file, with commas between, or a range as FIRST:LAST:STEP."
                ) from None
            axes[key] = _values(f"--vary {key}", [text])
    return axes


def _values(option: str, words: list[str] | None) -> list[Any] | None:
    """Numbers from words such as 1,2,5 and 0:1:0.1, or lists from words such as 0.2/0.8."""
    if words is None:
        return None
    found: list[Any] = []
    for word in ",".join(words).split(","):
        try:
            if ":" in word:
                found += _range(*map(Decimal, word.split(":")))
            else:
                found.append([*map(float, word.split("/"))] if "/" in word else float(word))
        except (ValueError, TypeError, DecimalException, OverflowError):
            raise InputError(
                f"{option}: cannot read {excerpt(word)}. Write numbers as 1,2,5, or a rising range "
                f"of at most {_MAX_RANGE:,} as FIRST:LAST:STEP."
            ) from None
    return found


def _range(first: Decimal, last: Decimal, step: Decimal = Decimal(1)) -> list[float]:
    if not 0 <= (last - first) / step < _MAX_RANGE:
        raise ValueError
    return [float(first + index * step) for index in range(int((last - first) / step) + 1)]


def _show_sweep(table: pd.DataFrame) -> None:
    inputs = [name for name in table.loc[:, :"value"].columns[:-1] if table[name].nunique() > 1]
    size = table["value"].abs().max()
    is_open = any(table["unfinished"] & (table["error"] == ""))
    rows = [
        [_input_cell(row[name]) for name in inputs] + [*_sweep_results(row, size, is_open)]
        for row in table.to_dict("records")
    ]
    results = ["value", "gap", "VoD"] if is_open else ["value", "lower", "upper", "VoD"]
    headers = [*map(str, inputs), *results]
    screen.table([*headers, ""], rows, "r" * len(headers) + "l")
    for error in table["error"][table["error"] != ""].unique()[:3]:
        say(f"Failed: {error}")


def _input_cell(entry: object) -> object:
    if not isinstance(entry, float):
        return entry
    return "" if math.isnan(entry) else figure(entry, 6 if entry.is_integer() else 4)


def _sweep_results(row: dict[Any, Any], size: float, with_gap: bool) -> list[str]:
    if row["error"]:
        return [""] * (3 if with_gap else 4) + ["failed"]
    if row["unfinished"]:
        ratio = percent_span(row["value_of_deception_lower"], row["value_of_deception_upper"])
        status = "" if row["converged"] else "unfinished"
        return [span(row["lower"], row["upper"]), small(row["gap"]), ratio, status]
    bounds = [small(row["gap"])] if with_gap else [number(row[n], size) for n in ("lower", "upper")]
    return [number(row["value"], size), *bounds, screen.percentage(row["value_of_deception"]), ""]
