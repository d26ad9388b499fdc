"""All that a program can rely on, as facts: names, arguments, attributes, flags and outputs.

Run as a script, it prints them. Each release adds its own as tests/stored/surface-vN.txt.
"""

import contextlib
import inspect
import io
import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyomo.environ as pyo

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.cli.parser import build_parser

GAME = "paper --horizon 4"
JSON_COMMANDS = [
    f"solve {GAME}",
    f"solve {GAME} --method bounds",
    f"policy {GAME} --history 3/0",
    f"compare {GAME}",
    f"crosscheck {GAME}",
    f"verify {GAME}",
    f"inspect {GAME} 18d",
    f"inspect {GAME} z",
    f"sweep {GAME} --threat 10 --workers 1",
    f"solve {GAME} --exact",
    f"policy {GAME} --exact",
    f"describe {GAME}",
    f"sensitivity {GAME}",
    f"place {GAME} --asset 0 --among 3 --workers 1",
    "games",
    "solvers",
]


def callables():
    """Each public function, class and method, by name."""
    items = {name: getattr(drag, name) for name in drag.__all__ if name != "plots"}
    items |= {f"plots.{name}": getattr(drag.plots, name) for name in drag.plots.__all__}
    for name, item in items.items():
        is_error = inspect.isclass(item) and issubclass(item, Exception)
        # Users are handed these two, and never build them.
        if not is_error and name not in ("History", "Solution"):
            yield name, item
        for key, method in inspect.getmembers(item, inspect.isroutine):
            if key[0] != "_" and (getattr(method, "__module__", "") or "").startswith("dragpyomo"):
                yield f"{name}.{key}", method


def arguments():
    for name, function in callables():
        yield f"{name} can be called"
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            where = f" at {place}" if each.kind is each.POSITIONAL_OR_KEYWORD else ""
            yield f"{name} takes {each.name}{where}"
            if each.default is not each.empty:
                yield f"{name} defaults {each.name} to {each.default!r}"


def errors():
    for name in drag.__all__:
        if inspect.isclass(item := getattr(drag, name)) and issubclass(item, Exception):
            yield from (f"{name} is a {base.__name__}" for base in item.__mro__[:-3])


def flags():
    for command, parser in build_parser()._actions[-1].choices.items():
        for action in parser._actions[1:]:
            for flag in action.option_strings or [action.dest]:
                yield f"dragpyomo {command} takes {flag}"
                yield from (f"dragpyomo {command} {flag} may be {c}" for c in action.choices or ())
                if not action.required:
                    yield f"dragpyomo {command} runs without {flag}"


def results():
    """One result of each kind, by the call that gives it."""
    game = drag.load("paper").replace(horizon=4)
    solution, bounded = drag.solve(game), drag.solve(game, method="bounds")
    pair, last = (solution.attacker, solution.defender), game.history("2 3/0 5/0 9/0")
    tables = ["attacker", "defender", "belief", "move_payoffs", "allocation_payoffs", "bounds_at"]
    tables += ["attacker_table", "defender_table", "belief_table", "likeliest_plays", "simulate"]
    with ThreadPoolExecutor(1) as executor:
        swept = drag.sweep(game, threat=[10], executor=executor)
        sites = drag.place(game, "0", ["3"], executor=executor)
    return {f"Solution.{name}": getattr(solution, name)() for name in tables} | {
        "Game": game,
        "History": last,
        "Move": last.legal_moves[0],
        "Edge": game.edges[0],
        "Equation": drag.equation("18d"),
        "SymbolicLP": drag.SymbolicLP(game),
        "Solution": solution,
        "Solution.checks": solution.checks,
        "Solution.sizes": solution.sizes,
        "Solution.times": solution.times,
        "Solution.type_values": solution.type_values,
        "Solution by bounds": bounded,
        "Solution.log by bounds": bounded.log,
        "Solution.sizes by bounds": bounded.sizes,
        "defender_lp": drag.defender_lp(game),
        "attacker_lp": drag.attacker_lp(game),
        "two_stage_lp": drag.two_stage_lp(game, last, game.prior),
        "minimising_lp": drag.minimising_lp(game, last, game.prior),
        "best_response_lp": drag.best_response_lp(game, last, game.prior, solution.attacker),
        "single_stage_lp": drag.single_stage_lp(game.replace(horizon=3), last, game.prior),
        "stage_lp lower": drag.stage_lp(bounded),
        "stage_lp upper": drag.stage_lp(bounded, bound="upper"),
        "baselines": drag.baselines(game),
        "baselines RS-A": drag.baselines(game)["RS-A"],
        "baselines RS-D": drag.baselines(game)["RS-D"],
        "best_response": drag.best_response(game, attacker=solution.attacker),
        "bundled_games": drag.bundled_games(),
        "compare": drag.compare(solution),
        "crosscheck": drag.crosscheck(game, "highs"),
        "equations": {f"({e.number}) {e.name}": e for e in drag.equations()},
        "evaluate": drag.evaluate(game, *pair),
        "inspect rows": drag.inspect(game, "18d"),
        "inspect variables": drag.inspect(game, "z"),
        "payoff_range": drag.payoff_range(game, attacker=solution.attacker),
        "regrets": drag.regrets(game, *pair, solution.belief),
        "simulate": drag.simulate(game, *pair, 2),
        "solvers": drag.solvers(),
        "sweep": swept,
        "place": sites,
        "place.attrs": sites.attrs,
        "Solution.sensitivities": solution.sensitivities(),
        "exploitability": drag.exploitability(game, solution, attacker=solution.attacker),
        "value_curve": drag.value_curve(game),
        "verify": drag.verify(solution),
        "value_of_deception": drag.value_of_deception(solution),
    }


def parts(result):
    if isinstance(result, pd.DataFrame):
        yield from (f"column {name} at {place}" for place, name in enumerate(result.columns))
        yield f"axes {result.index.name}, {result.columns.name}"
    elif isinstance(result, pd.Series):
        yield f"the name {result.name}, by {result.index.name}"
    elif isinstance(result, dict):
        yield from (f"key {key}" for key in result)
    elif isinstance(result, pyo.Block):
        for part in result.component_objects():
            indexed = f" with {part.dim()} indices" if part.is_indexed() else ""
            yield f"{part.ctype.__name__} {part.name}{indexed}"
    else:
        if isinstance(result, tuple):
            yield f"fields {', '.join(result._fields)}"
        names = [name for name in dir(result) if name[0] != "_"]
        yield from (f".{name}" for name in names if not hasattr(tuple, name))


def json_keys(value, path=""):
    if isinstance(value, dict):
        for key, entry in value.items():
            yield f"{path}.{key}"
            yield from json_keys(entry, f"{path}.{key}")
    elif isinstance(value, list) and value:
        yield from json_keys(value[0], f"{path}[]")


def outputs():
    for name, result in results().items():
        yield from (f"{name} has {part}" for part in parts(result))
    for command in JSON_COMMANDS:
        with contextlib.redirect_stdout(io.StringIO()) as text:
            main([*command.split(), "--json"])
        keys = json_keys(json.loads(text.getvalue()))
        yield from (f"dragpyomo {command} --json has {key}" for key in keys)


def facts():
    return {*arguments(), *errors(), *flags(), *outputs()}


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
