"""The commands, their options and their exit statuses."""

import argparse
from collections.abc import Mapping
from enum import IntEnum
from typing import Any, NoReturn

from dragpyomo import __version__
from dragpyomo.errors import warn
from dragpyomo.support.text import excerpt, suggestion, wrapped

_PLAYERS = ["defender", "attacker"]
_OPTIONS: dict[str, dict[str, Any]] = {
    "game": {"metavar": "GAME", "help": "a bundled game's name, a game file or a saved solution"},
    "--horizon": {"type": float, "metavar": "T", "help": "use this horizon; inf for no deadline"},
    "--prior": {"metavar": "P", "help": "use this prior: 0.2/0.8, or the first asset's alone"},
    "--threat": {"metavar": "M", "help": "use this threat; or one per asset, as 30/45"},
    "--max-histories": {"type": int, "metavar": "N", "help": "the largest game tree to build"},
    "--solver": {"metavar": "S", "help": "highs (default), glpk, cbc, or another Pyomo LP solver"},
    "--option": {"action": "append", "metavar": "KEY=VALUE", "help": "a solver option; repeatable"},
    "--method": {"choices": ["auto", "lp", "bounds"], "help": "auto (default) picks by size"},
    "--gap": {
        "type": float,
        "metavar": "G",
        "help": "the relative gap for bounds (default 1e-6; 1e-3 with no deadline)",
    },
    "--threads": {
        "type": int,
        "metavar": "N",
        "help": "threads for bounds (default: one a core, up to 8; 1 in sweep and place)",
    },
    "--time-limit": {"type": float, "metavar": "SECONDS", "help": "stop solving after this long"},
    "--memory-limit": {"type": float, "metavar": "MB", "help": "the most memory for bounds (2048)"},
    "--off-path": {
        "choices": ["perfect", "uniform"],
        "help": "the LPs' play off the path (perfect)",
    },
    "--exact": {"action": "store_true", "default": None, "help": "answer in proved fractions"},
    "--history": {"metavar": "H", "help": 'a history, such as "2 3/0 5/0"'},
    "--seed": {"type": int, "metavar": "N", "help": "the seed of the random draws"},
    "--workers": {"type": int, "metavar": "N", "help": "local processes (default: one a core)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run on this Dask cluster"},
    "--json": {"action": "store_true", "help": "print JSON, for scripts"},
}
_GAME = "game --horizon --prior --threat"
_TREE = f"{_GAME} --max-histories"
_SOLVER = "--solver --option --method --gap --threads --time-limit"
_SOLVE = f"{_TREE} {_SOLVER} --memory-limit --off-path"
_HEADINGS = {"the game": _GAME.split(), "how to solve it": [*_SOLVE.split(), "--exact"]}
#: The options that say what a command is about. A second one is no override, but a mistake.
_SUBJECTS = ("asset", "history", "kind", "network", "coordinates")
_TASKS = {
    "Set up a game": "games new describe",
    "Solve it, and see the play": "solve policy play plot report",
    "Study it": "compare sensitivity place sweep",
    "Check an answer": "verify crosscheck reproduce",
    "Work with the LPs": "equations inspect export solvers",
}
_EPILOG = """\
Start with:      dragpyomo solve paper
For its options: dragpyomo COMMAND --help

Exit status: 0 done, 1 a solver or a check failed, 2 bad input, a limit or a
failed write, 3 stopped before the gap was reached, 130 interrupted."""


class Status(IntEnum):
    DONE = 0
    #: A solver, a check or the program itself failed.
    FAILED = 1
    #: The input, an option or the installation is at fault, a write failed, or a limit was passed.
    REFUSED = 2
    #: Stopped before the gap was reached. The bounds printed still hold.
    STOPPED = 3
    INTERRUPTED = 130


class _Single(argparse.Action):
    """Stores an option's value, and never drops an earlier one in silence."""

    is_given = False

    def __call__(self, parser: Any, options: Any, value: Any, flag: str | None = None) -> None:
        if self.is_given and value != getattr(options, self.dest):
            if self.dest in _SUBJECTS:
                parser.error(f"{flag} is given twice. Give one, and run again for the other.")
            # A script may well override a setting by adding it again.
            warn(f"{flag} is given more than once, and only the last counts.")
        self.is_given = True
        setattr(options, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.register("action", None, _Single)

    def error(self, message: str) -> NoReturn:
        self.exit(Status.REFUSED, wrapped(f"Error: {message}\nSee {self.prog} --help.") + "\n")

    def parse_known_args(self, *arguments: Any, **more: Any) -> Any:
        """Refuse what is left over here, where the command and its options are known."""
        for action in self._actions:
            if isinstance(action, _Single):
                action.is_given = False
        options, unknown = super().parse_known_args(*arguments, **more)
        if flags := [word.partition("=")[0] for word in unknown if word.startswith("-")]:
            valid = [flag for flag in self._option_string_actions if flag.startswith("--")]
            self.error(f"{excerpt(flags[0])} is not an option here. {suggestion(flags[0], valid)}")
        if unknown:
            self.error(f"{excerpt(unknown[0])} is one argument too many. Quote any with spaces.")
        return options, unknown

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            raise argparse.ArgumentError(
                action, f"{value!r} is unknown. {suggestion(value, action.choices)}"
            )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dragpyomo",
        usage="%(prog)s [-h] [--version] COMMAND ...",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dragpyomo {__version__}")
    commands = parser.add_subparsers(
        prog="dragpyomo", dest="command", metavar="COMMAND", help=argparse.SUPPRESS
    )

    def command(name: str, module: str, summary: str, shared: str = "") -> Any:
        sub = commands.add_parser(name, description=summary, allow_abbrev=False)
        sub.set_defaults(module=module)
        groups = {title: sub.add_argument_group(title) for title in _HEADINGS}
        for option in shared.split():
            group = next((groups[title] for title in groups if option in _HEADINGS[title]), sub)
            group.add_argument(option, **_OPTIONS[option])
        return sub.add_argument

    add = command(
        "solve", "solving", "find the value and the equilibrium", f"{_SOLVE} --exact --json"
    )
    add("--no-crosscheck", action="store_true", help="solve the Defender LP alone")
    add("--save", metavar="FILE", help="save the solution, during long runs too")

    command("describe", "describe", "show what was read, before any solve", f"{_TREE} --json")

    command(
        "policy", "policy", "show the play at one history", f"{_SOLVE} --exact --history --json"
    )

    add = command("play", "policy", "take one side against the equilibrium", f"{_SOLVE} --seed")
    add("--as", dest="side", choices=_PLAYERS, default="attacker", help="your side (attacker)")
    add("--asset", metavar="A", help="the type or true asset (default: drawn from the prior)")

    add = command(
        "compare", "studies", "set the baselines against the equilibrium", f"{_SOLVE} --seed --json"
    )
    add("--plays", type=int, default=2000, metavar="N", help="plays where it must simulate (2000)")

    add = command("plot", "outputs", "draw a picture", f"{_SOLVE} --history")
    add("--output", "-o", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    kinds = ["routes", "plays", "history", "decision", "tree", "value", "map"]
    add("--kind", choices=kinds, help="default: routes, or history if one is given")
    add("--asset", metavar="A", help="the asset whose prior the value plot varies")
    add("--weights", action="store_true", default=None, help="show the weights on the map")
    add("--chances", action="store_true", default=None, help="show the chance moves on the map")
    add(
        "--width", type=float, metavar="INCHES", help="default: 3.4, one column, unless it is a PNG"
    )

    add = command("report", "outputs", "write one web page about a solution", f"{_SOLVE} --exact")
    add("--output", "-o", required=True, metavar="FILE", help="an .html file")
    add("--no-baselines", action="store_true", help="leave out the comparison, which can be slow")

    shared = f"game {_SOLVER} --json --workers --scheduler"
    add = command("sweep", "studies", "solve over ranges of parameters", shared)
    ranges = "values such as 1,2,5 or FIRST:LAST:STEP"
    add("--prior", nargs="+", metavar="P", help=f"the first asset's prior: {ranges}; or 0.2/0.8")
    add("--threat", nargs="+", metavar="M", help=f"{ranges}; or one per asset, as 30/45")
    add("--horizon", nargs="+", dest="horizons", metavar="T", help=f"{ranges}; or inf")
    add("--start", nargs="+", metavar="NODE", help="nodes, with spaces between")
    others = "any other key, as in sight=0:1:0.25 or decoys_end=true,false; repeatable"
    add("--vary", action="append", default=[], metavar="KEY=VALUES", help=others)
    add("--output", "-o", metavar="FILE", help="a CSV file to fill, or to resume")
    add("--plot", metavar="FILE", help="draw the results in a .png, .svg or .pdf file")
    picture = "also draw it in a .png, .svg or .pdf file"
    summary = "show which threats, priors and roads matter most"
    add = command("sensitivity", "advice", summary, f"{_SOLVE} --json")
    add("--limit", type=int, default=10, metavar="N", help="show this many edges (10; 0 for all)")
    add("--plot", metavar="FILE", help=picture)

    shared = f"{_GAME} {_SOLVER} --memory-limit --json --workers --scheduler"
    add = command("place", "advice", "rank the sites for an asset", shared)
    add("--asset", required=True, metavar="A", help="the asset to move")
    sites = "nodes, or positions such as lat=42.01,lon=20.97, with spaces between (default: all)"
    add("--among", action="extend", nargs="+", metavar="NODE", help=sites)
    add("--top", type=int, default=3, metavar="N", help="solve this many of the best in full (3)")
    add("--limit", type=int, default=15, metavar="N", help="show this many sites (15; 0 for all)")
    add("--plot", metavar="FILE", help=picture)
    add = command(
        "verify", "verify", "prove a solution's bounds, with no solver", f"{_SOLVE} --json"
    )
    add("--tolerance", type=float, metavar="X", help="the largest regret that passes")

    command(
        "crosscheck", "checks", "check the LPs' duals on every solver", f"{_TREE} --solver --json"
    )
    add = command("reproduce", "checks", "recompute the paper's numbers", "--solver --json")
    add("--figures", metavar="FOLDER", help="also draw its two result figures, as PDF, SVG and PNG")

    add = command("equations", "formulation", "list the paper's equations, or show one")
    add("name", nargs="?", metavar="NUMBER_OR_NAME", help="such as 18d or stage_optimality")
    add("--latex", action="store_true", help="print LaTeX")

    add = command(
        "inspect",
        "formulation",
        "show an LP's rows with slacks and duals",
        f"{_TREE} --solver --history --json",
    )
    add("name", metavar="NUMBER_OR_NAME", help="such as 18d, stage_optimality, or the variable z")
    add("--player", choices=_PLAYERS, help="whose LP a name means (defender)")
    add("--time", "-t", type=int, metavar="T", help="only this stage")
    add("--asset", metavar="A", help="only this true asset")
    add("--binding", action="store_true", help="only rows with no slack")
    add("--reached", action="store_true", help="only histories that play reaches")
    add("--limit", type=int, metavar="N", help="show this many (10; 0 or --json for all)")

    add = command("export", "formulation", "write an LP or the game for other programs", _TREE)
    add("file", metavar="FILE", help="a .lp, .mps or .efg file")
    add("--player", choices=_PLAYERS, default="defender", help="whose LP (defender)")

    add = command("new", "new_game", "write a game file to start from, on your own map if you like")
    add("file", nargs="?", default="game.toml", metavar="FILE", help="default: game.toml")
    add("--network", metavar="FILE", help="set the game on this map")
    add("--coordinates", metavar="FILE", help="the map's table of nodes, with x and y")
    add("--set", action="append", metavar="KEY=VALUE", help="how to read it: columns.weight=time")
    command("games", "catalogue", "list the bundled games", "--json")
    command("solvers", "catalogue", "list the solvers, and how to install them", "--json")
    parser.description = _overview(commands.choices)
    return parser


def _overview(commands: Mapping[str, argparse.ArgumentParser]) -> str:
    lines = ["Solve and study the Deceptive Resource Allocation Game."]
    for task, names in _TASKS.items():
        lines.append(f"\n{task}:")
        lines += [f"  {name:13}{commands[name].description}" for name in names.split()]
    return "\n".join(lines)
