"""`sensitivity` and `place`."""

from argparse import Namespace
from typing import Any

import pandas as pd

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import game_of, sites_of, solution_of, solver_settings, status_of
from dragpyomo.cli.outputs import add_picture, prepare_picture
from dragpyomo.cli.parser import Status
from dragpyomo.cli.screen import number, say, small
from dragpyomo.game.keys import type_noun
from dragpyomo.solving.sensitivity import leading_roads
from dragpyomo.solving.unfinished import caveat, is_unfinished, is_wide, span
from dragpyomo.support.text import excerpt, figure, listed
from dragpyomo.support.values import as_whole, checked


def sensitivity(options: Namespace) -> int:
    limit = _checked_limit(options)
    solution = solution_of(options)
    slopes = solution.sensitivities()
    if options.json:
        names = ("value", "lower", "upper", "gap", "converged")
        summary = {name: getattr(solution, name) for name in names}
        screen.print_json({**summary, "unfinished": is_unfinished(solution), "rows": slopes})
    else:
        _show_slopes(solution, slopes, limit)
    add_picture(lambda: drag.plots.roads(solution), options)
    return status_of(solution)


def _show_slopes(solution: drag.Solution, slopes: pd.DataFrame, limit: int | None) -> None:
    say(caveat(solution) or f"Value {number(solution.value)}")
    say("A slope is what the Defender gains for each unit added, while the change is small.")
    for kind, noun in [("threat", "asset"), ("prior", type_noun(solution.game))]:
        say()
        screen.table([noun, kind, "slope"], _slope_cells(slopes[slopes["kind"] == kind]), "lrr")
    roads, edges = leading_roads(slopes), int((slopes["kind"] == "weight").sum())
    if len(shown := roads[:limit]):
        earned = shown["earned"]
        starts, size = _slope_cells(shown), earned.abs().max()
        cells = [[*start, number(x, size)] for start, x in zip(starts, earned, strict=True)]
        say()
        screen.table(["edge", "weight", "slope", "earned there"], cells, "lrrr")
    if edges:
        more = " --limit 0 shows them all."
        say(
            f"\nEdges with a slope: {len(roads):,} of {edges:,}." + more * (len(shown) < len(roads))
        )
    say("Where routes or allocations tie, a slope may differ on the way up and on the way down.")
    if is_unfinished(solution):
        say("These slopes are estimates. To see how far they move, ask for a smaller --gap.")


def _slope_cells(rows: pd.DataFrame) -> list[list[str]]:
    size = rows["slope"].abs().max()
    records = rows.to_dict("records")
    return [[row["name"], figure(row["current"]), number(row["slope"], size)] for row in records]


def place(options: Namespace) -> int:
    limit, game = _checked_limit(options), game_of(options)
    table = drag.place(
        game,
        options.asset,
        sites_of(game, options.among),
        top=options.top,
        workers=options.workers,
        scheduler=options.scheduler,
        progress=True,
        **solver_settings(options),
    )
    best = table[table["status"].isin(["best", "tied"])]
    is_short = bool(table.attrs["interrupted"] or not best["converged"].all())
    if options.json:
        screen.print_json({**table.attrs, "best": [*best["node"]], "rows": table})
    else:
        say(
            "Unfinished, so these are the results so far. " * is_short
            + _verdict(options.asset, best)
            + "\n"
        )
        _show_sites(table, limit)
    add_picture(lambda: drag.plots.sites(game, table), options)
    if (table["status"] == "failed").any():
        return Status.FAILED
    return Status.STOPPED if is_short else Status.DONE


def _verdict(asset: str, best: pd.DataFrame) -> str:
    if best.empty:
        return "The Attacker can reach none of these sites, so none is named the best."
    nodes, value = best["node"].tolist(), _value(best["lower"].max(), best["upper"].max())
    if len(nodes) == 1:
        return f"The best site for asset {excerpt(asset)} is {listed(nodes)}, with value {value}."
    verdict = (
        f"The best site for asset {excerpt(asset)} has value {value}. These {len(nodes):,} could "
        f"not be told apart: {listed(nodes)}."
    )
    if not best["converged"].all():
        return f"{verdict} Some stopped short of the gap."
    is_open = any(map(is_wide, best["lower"], best["upper"], best["gap"]))
    return verdict + " A smaller --gap may separate them." * is_open


def _show_sites(table: pd.DataFrame, limit: int | None) -> None:
    shown = table[:limit].to_dict("records")
    screen.table(["node", "value", "gap", "status", ""], map(_site_cells, shown), "lrrll")
    if len(shown) < len(table):
        say(f"  ... and {len(table) - len(shown):,} more; --limit 0 shows all.")
    if dropped := int(((table["status"] == "worse") & ~table["converged"]).sum()):
        say(
            f"\nSites proved worse before they reached the gap: {dropped:,}. Where their ranges "
            "overlap, their order is not certain. --top N solves the best N in full."
        )
    for note in table["note"][table["status"] == "failed"].unique()[:3]:
        say(f"Failed: {note}")


def _site_cells(site: dict[Any, Any]) -> list[str]:
    note = "" if site["status"] == "failed" else site["note"]
    if site["status"] in ("failed", "skipped", "untried"):
        return [site["node"], "", "", site["status"], note]
    value = _value(site["lower"], site["upper"])
    return [site["node"], value, small(site["gap"]), site["status"], note]


def _value(lower: float, upper: float) -> str:
    return span(lower, upper) if is_wide(lower, upper) else number((lower + upper) / 2)


def _checked_limit(options: Namespace) -> int | None:
    """How many rows to show. Like the picture's path, it is checked before any long work."""
    if options.plot:
        prepare_picture(options.plot)
    return checked("--limit", as_whole, options.limit) or None
