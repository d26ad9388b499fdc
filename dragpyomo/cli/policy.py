"""`policy` and `play`: the equilibrium at one history, and a game against it."""

from argparse import Namespace
from typing import Any

import dragpyomo as drag
from dragpyomo.cli import screen
from dragpyomo.cli.inputs import solution_of, status_of
from dragpyomo.cli.screen import chance, field, number, say, small
from dragpyomo.dynamics.history import history_of
from dragpyomo.game.keys import truth_noun
from dragpyomo.solving.solution import equilibrium_of
from dragpyomo.solving.solve import resume_solution
from dragpyomo.solving.unfinished import caveat, is_unfinished, is_wide
from dragpyomo.support.text import figure
from dragpyomo.support.values import as_whole, checked


def policy(options: Namespace) -> int:
    solution = solution_of(options)
    first = equilibrium_of(solution)
    history = history_of(first.acting(options.history))
    answer = _answer(solution, history)
    if options.gap is not None and answer["gap"] > options.gap and first.is_approximate:
        solution = resume_solution(solution, history, first.settings)
        answer = _answer(solution, history) | {key: answer[key] for key in ("reach", "on_path")}
    if options.json:
        screen.print_json(answer)
        return status_of(solution)
    if remark := caveat(solution):
        say(f"{remark}.{'' if solution.converged else ' This is the play found so far.'}\n")
    equilibrium = equilibrium_of(solution)
    _show(answer, equilibrium.best_moves(equilibrium.position(history)), truth_noun(solution.game))
    return status_of(solution)


def _answer(solution: drag.Solution, history: drag.History) -> dict[str, Any]:
    belief, payoffs = solution.belief(history), solution.move_payoffs(history)
    bounds = solution.bounds_at(history)
    # A solution that has converged at its start can still be rough where play seldom goes.
    is_rough_here = equilibrium_of(solution).is_approximate and is_wide(*bounds)
    answer = {
        "history": str(history),
        "t": history.t,
        "node": history.node,
        "reach": (reach := solution.reach(history)),
        "on_path": reach > 0,
        "belief": belief,
        "attacker": solution.attacker(history),
        "defender": solution.defender(history).to_dict("index"),
        "move_payoffs": payoffs.to_dict("index"),
        "expected_move_payoffs": payoffs @ belief,
        "allocation_payoffs": solution.allocation_payoffs(history).to_dict("index"),
        **bounds._asdict(),
        "converged": solution.converged,
        "unfinished": is_unfinished(solution) or is_rough_here,
    }
    if solution.exact_value is not None:
        answer["exact_attacker"] = solution.exact_attacker(history)
        answer["exact_defender"] = solution.exact_defender(history).to_dict("index")
    return answer


def _show(answer: dict[str, Any], best: list[str], truth: str) -> None:
    field("History", f"{answer['history']}  (t = {answer['t']}, node {answer['node']})")
    on_path = f"on the path, reached with probability {chance(answer['reach'])}"
    play = "this play" if answer["unfinished"] else "equilibrium play"
    field("Status", on_path if answer["on_path"] else f"off the path: {play} never gets here")
    field("Belief", ", ".join(f"{asset}: {chance(p)}" for asset, p in answer["belief"].items()))
    bounds = f"{figure(answer['lower'], 8)} to {figure(answer['upper'], 8)}"
    field("To come", f"{bounds} (gap {small(answer['gap'])})")
    say("\nPayoffs are the Defender's, counted from the start.")
    if answer["unfinished"]:
        say("They are estimates, as the value here is a range. A smaller --gap narrows it.")
    say("\nAttacker")
    size = answer["expected_move_payoffs"].abs().max()
    rows = [
        (
            move,
            chance(p),
            f"({', '.join(figure(round(x, 9), 5) for x in answer['move_payoffs'][move].values())})",
            number(answer["expected_move_payoffs"][move], size),
        )
        for move, p in answer["attacker"].items()
    ]
    screen.table(["move", "probability", f"payoff by {truth}", "expected"], rows, "lrrr")
    if len(best) > 1 and not answer["unfinished"]:
        say(f"  Under this belief the Attacker is indifferent between {' and '.join(best)}.")
    say("\nDefender")
    payoffs = answer["allocation_payoffs"]
    rows = [
        (asset, allocation, chance(p), number(payoffs[asset][allocation], size))
        for asset, row in answer["defender"].items()
        for allocation, p in row.items()
    ]
    screen.table([truth, "allocation", "probability", "payoff"], rows, "llrr")
    if "exact_attacker" in answer:
        _show_fractions(answer)


def _show_fractions(answer: dict[str, Any]) -> None:
    say("\nIn fractions" + " (the LPs' own play, not perfect here)" * (not answer["on_path"]))
    say(f"  Attacker: {screen.mixture(answer['exact_attacker'])}")
    for name, row in answer["exact_defender"].items():
        say(f"  Defender, if {name} is true: {screen.mixture(row)}")


def play(options: Namespace) -> None:
    seed = None if options.seed is None else checked("--seed", as_whole, options.seed)
    drag.play(solution_of(options), options.side, asset=options.asset, seed=seed)
