"""Every number in the paper's experiments, beside ours."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from dragpyomo.evaluation.baselines import baselines
from dragpyomo.formulation.families import PLAYERS
from dragpyomo.formulation.problem import Problem
from dragpyomo.io.game_file import bundled_games, load
from dragpyomo.solving.solution import Solution, equilibrium_of
from dragpyomo.solving.solve import solve
from dragpyomo.studies.comparisons.compare import compare
from dragpyomo.studies.comparisons.deception import value_of_deception
from dragpyomo.studies.lps.ranges import OptimalFace, Range
from dragpyomo.support.progress import Progress

DIFFERS = "DIFFERS"
NOTES = (
    "The paper's source lacks its figures, so the map is reconstructed from the numbers in its "
    "text. The published value also needs a rule that the text does not state: the Attacker may "
    "not turn straight back. With free movement (paper-free) the value is -16.694.",
    "RS-A is not reproduced: -8.32 lies outside its range over all equilibria of this map.",
)
_TABLES = {
    "LP-A": "-16.68",
    "RS-A": "-8.32",
    "HPSP-A": "-16.68",
    "LPSP-A": "-0.85",
    "LP-D": "-16.68",
    "RS-D": "-16.85",
    "TC-D": "-16.68",
    "TO-D": "-16.88",
    "C0-D": "-16.80",
    "C1-D": "-16.76",
}
# The tests show that the other entries are the same in every equilibrium.
_VARYING = ("RS-A", "LPSP-A", "RS-D")
_KNOWN_DIFFERENCE = "Table I: RS-A"
#: The history at which the paper shows the deception, its ĥ₃.
DECISION = "2 3/0 5/0 9/0"
_CHOICES = [("left", "8", ("-19", "1")), ("up", "13", ("4", "-25"))]


class Entry(NamedTuple):
    """`published` is text, since its last digit says how close a match must be."""

    quantity: str
    published: str
    ours: float
    span: Range | None = None

    @property
    def number(self) -> float:
        return float(self.published.rstrip("%"))

    def verdict(self) -> str:
        # Whole numbers are exact, but for the percentage.
        exponent = int(Decimal(self.published.rstrip("%")).as_tuple().exponent)
        slack = 0.5 * 10.0**exponent if exponent or "%" in self.published else 1e-4
        least, greatest = self.span or (self.ours, self.ours)
        if least - slack <= self.number <= greatest + slack:
            return "within range" if self.span else "matches"
        return "outside (known)" if self.quantity == _KNOWN_DIFFERENCE else DIFFERS


def reproduce(solver: str = "highs", *, progress: bool = False) -> pd.DataFrame:
    """Every number in the paper's experiments, beside the one computed here.

    Parameters
    ----------
    solver : str
        "highs", or the name of any LP solver that Pyomo can call.
    progress : bool
        Whether to show progress on standard error.

    Returns
    -------
    pandas.DataFrame
        A row for each `quantity`, with `published`, `ours` and a `verdict`. Where the number
        depends on which equilibrium a solver returns, `least` and `greatest` give its range over
        all of them, and the verdict is on that range.

    Raises
    ------
    InputError
        If the solver is not installed.
    SolverError
        If it finds no optimum.

    Examples
    --------
    >>> drag.reproduce().set_index("quantity")["verdict"]["value"]
    'matches'
    """
    with Progress(progress) as status:
        status.message = "Solving the paper's game"
        solution = paper_solution(solver)
        status.message = "Finding the set of all equilibria"
        problem, settings = Problem.of(solution.game), equilibrium_of(solution).settings
        faces = {player: OptimalFace(problem, player, settings) for player in PLAYERS}
        status.message = "Finding ranges over all equilibria"
        entries = [*_values(solution), *_opening(solution)]
        entries += [*_decision(solution, faces["defender"]), *_tables(solution, faces)]
    rows = [
        (e.quantity, e.number, e.ours, *(e.span or [math.nan] * 2), e.verdict()) for e in entries
    ]
    columns = ["quantity", "published", "ours", "least", "greatest", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def paper_solution(solver: str) -> Solution:
    return solve(load(bundled_games()["paper"]), solver, "lp")


def _values(solution: Solution) -> Iterator[Entry]:
    deception = value_of_deception(solution)
    yield Entry("value", "-16.68", solution.value)
    for asset, published in zip(solution.game.assets, ["-19", "-21"], strict=True):
        yield Entry(f"full information, type {asset}", published, deception.type_values[asset])
    yield Entry("full information", "-20.6", deception.full_information)
    yield Entry("gain", "3.92", deception.gain)
    yield Entry("value of deception, %", "19%", 100 * (deception.ratio or 0))


def _opening(solution: Solution) -> Iterator[Entry]:
    opening = solution.defender().to_numpy().ravel()
    for index, published in enumerate(["0.71", "0.29", "0.16", "0.84"]):
        yield Entry(f"t=0: type {index // 2} allocates {index % 2}", published, opening[index])
    for history in solution.game.history(DECISION).path[1:-1]:
        yield Entry(f"t={history.t}: belief in asset 0", "0.53", solution.belief(history)["0"])
        supplied = solution.defender(history)["0"]
        for asset, chance in zip(solution.game.assets, supplied, strict=True):
            yield Entry(f"t={history.t}: type {asset} allocates 0", "1", chance)


def _decision(solution: Solution, face: OptimalFace) -> Iterator[Entry]:
    """At node 9 the Defender has many optimal policies, and each move's payoff varies with them."""
    h = solution.game.history(DECISION)
    yield Entry("t=3: belief in asset 0", "0.53", solution.belief(h)["0"])
    engine = equilibrium_of(solution)
    tau, payoffs = solution.defender(h)["0"], engine.payoffs(at := engine.position(h))
    for k, asset in enumerate(solution.game.assets):
        mass = solution.game.prior[k] * solution.reach(h, asset)
        span = face.range(face.model.z[h, asset, "0"] / mass)
        yield Entry(f"t=3: type {asset} allocates 0", "1", tau[asset], span)
        for direction, move, published in _CHOICES:
            by_allocation = payoffs[at.stage.move_index[move], k]
            ours, *ends = (float(by_allocation @ [p, 1 - p]) for p in (tau[asset], *span))
            quantity = f"t=3: type {asset}, going {direction}"
            yield Entry(quantity, published[k], ours, Range(*sorted(ends)))


def _tables(solution: Solution, faces: dict[str, OptimalFace]) -> Iterator[Entry]:
    table, strategies = compare(solution).set_index("strategy"), baselines(solution.game)
    for name, published in _TABLES.items():
        heading, opponent = ("I", "defender") if name.endswith("A") else ("II", "attacker")
        span = faces[opponent].payoff_range(strategies[name]) if name in _VARYING else None
        yield Entry(f"Table {heading}: {name}", published, table["value"][name], span)
    for name, published in [("HPSP-A", "-16"), ("TC-D", "-20.6")]:
        yield Entry(f"best response to {name}", published, table["best_response"][name])
