"""`equations`, `inspect` and `export`: the formulation, to read or to take elsewhere."""

import math
from argparse import Namespace
from typing import Any

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import game_of
from dragpyomo.cli.screen import say
from dragpyomo.support.progress import Progress
from dragpyomo.support.text import figure

_DEFAULT_LIMIT = 10


def equations(options: Namespace) -> None:
    found = drag.equations(options.name)
    if options.latex:
        for entry in found:
            print(f"\\begin{{equation}}\n{entry.latex}\n\\tag{{{entry.number}}}\n\\end{{equation}}")
    elif options.name is None:
        rows = [(f"({entry.number})", entry.name, entry.dual or "") for entry in found]
        screen.table(["number", "name", "its duals are"], rows, "lll")
        say("\nShow one with: dragpyomo equations 18d")
    else:
        print("\n\n".join(map(repr, found)))


def inspect(options: Namespace) -> None:
    default = None if options.json else _DEFAULT_LIMIT
    with Progress(enabled=True) as status:
        status.message = "Solving the LP"
        table = drag.inspect(
            game_of(options),
            options.name,
            player=options.player,
            history=options.history,
            t=options.time,
            asset=options.asset,
            binding=options.binding,
            reached=options.reached,
            limit=default if options.limit is None else options.limit or None,
            solver=options.solver or "highs",
            max_histories=options.max_histories,
        )
    if options.json:
        screen.print_json({**table.attrs, "rows": table})
        return
    for row in table.to_dict("records"):
        _show_row(row)
    if rest := table.attrs["matches"] - len(table):
        say(f"... and {rest:,} more. Narrow it with --history or --reached; --limit 0 shows all.")
    elif table.empty:
        say("Nothing matches. Loosen the filters, or try the equation for another stage.")
    if not table.attrs["solved"] and not table.empty:
        say("The game tree is too large to solve, so there are no values, slacks or duals.")


def _show_row(row: dict[Any, Any]) -> None:
    if "algebra" not in row:
        say(row["name"] + f" = {figure(row['value'])}" * (not math.isnan(row["value"])))
        return
    say(f"({row['equation']}) {row['name']}")
    say(f"  {row['algebra']}")
    names = ["value"] if "value" in row else ["activity", "slack", "dual"]
    if math.isnan(row[names[0]]):
        say(f"  its dual is {row['dual_is']}\n" if row.get("dual_is") else "")
        return
    figures = ", ".join(f"{name} {figure(round(row[name], 12))}" for name in names)
    say(f"  {figures}{' = ' + row['dual_is'] if row.get('dual_is') else ''}\n")


def export(options: Namespace) -> None:
    drag.export(game_of(options), options.file, options.player, max_histories=options.max_histories)
    say(f"Wrote {options.file}.")
