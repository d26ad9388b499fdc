"""Every number in the paper's experiments, beside ours."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import pandas as pd

from dragpyomo.formulation.models import Problem
from dragpyomo.io.game_file import bundled_games, load
from dragpyomo.progress import Progress
from dragpyomo.solving.solution import Solution
from dragpyomo.solving.solve import solve
from dragpyomo.solving.solvers import Solver
from dragpyomo.strategies.baselines import baselines
from dragpyomo.studies.compare import compare
from dragpyomo.studies.deception import value_of_deception
from dragpyomo.studies.ranges import OptimalFace, Range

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
_VARYING = {"RS-A": "defender", "LPSP-A": "defender", "RS-D": "attacker"}
_KNOWN_DIFFERENCE = "Table I: RS-A"
_DECISION = "2 3/0 5/0 9/0"


class Entry(NamedTuple):
    """`published` is text, since its last digit says how close a match must be."""

    quantity: str
    published: str
    ours: float
    span: Range | None = None

    def verdict(self) -> str:
        # Whole numbers are exact, but for the percentage.
        exponent = int(Decimal(self.published.rstrip("%")).as_tuple().exponent)
        slack = 0.5 * 10.0**exponent if exponent or "%" in self.published else 1e-4
        least, greatest = self.span or (self.ours, self.ours)
        if least - slack <= float(self.published.rstrip("%")) <= greatest + slack:
            return "within range" if self.span else "matches"
        return "outside (known)" if self.quantity == _KNOWN_DIFFERENCE else DIFFERS


def reproduce(solver: str = "highs", progress: bool = False) -> pd.DataFrame:
    """A row for each published number, with our value and a verdict.

    Where the number depends on which equilibrium a solver returns, `least` and `greatest` give
    its range over all of them, and the verdict is on that range.
    """
    with Progress(progress) as status:
        status.message = "Solving the paper's game"
        solution = solve(load(bundled_games()["paper"]), solver, "lp")
        entries = [*_from_the_text(solution), *_from_the_tables(solution, status)]
    rows = [
        (
            e.quantity,
            float(e.published.rstrip("%")),
            e.ours,
            *(e.span or [math.nan] * 2),
            e.verdict(),
        )
        for e in entries
    ]
    columns = ["quantity", "published", "ours", "least", "greatest", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def _from_the_text(solution: Solution) -> Iterator[Entry]:
    deception, assets = value_of_deception(solution), solution.game.assets
    yield Entry("value", "-16.68", solution.value)
    for asset, published in zip(assets, ["-19", "-21"], strict=True):
        yield Entry(f"full information, type {asset}", published, deception.type_values[asset])
    yield Entry("full information", "-20.6", deception.full_information)
    yield Entry("gain", "3.92", deception.gain)
    yield Entry("value of deception, %", "19%", 100 * (deception.ratio or 0))
    opening = solution.defender().to_numpy().ravel()
    for index, published in enumerate(["0.71", "0.29", "0.16", "0.84"]):
        yield Entry(f"t=0: type {index // 2} allocates {index % 2}", published, opening[index])
    for history in solution.game.history(_DECISION).path[1:]:
        yield Entry(f"t={history.t}: belief in asset 0", "0.53", solution.belief(history)["0"])
        for asset, chance in zip(assets, solution.defender(history)["0"], strict=True):
            yield Entry(f"t={history.t}: type {asset} allocates 0", "1", chance)
    payoffs = solution.move_payoffs(_DECISION)
    for direction, move, row in [("left", "8", ["-19", "1"]), ("up", "13", ["4", "-25"])]:
        for asset, published in zip(assets, row, strict=True):
            yield Entry(f"node 9 {direction}, type {asset}", published, payoffs[asset][move])


def _from_the_tables(solution: Solution, progress: Progress) -> Iterator[Entry]:
    table, strategies = compare(solution).set_index("strategy"), baselines(solution.game)
    problem, faces = Problem.of(solution.game), {}
    for name, published in _TABLES.items():
        span = None
        if opponent := _VARYING.get(name):
            progress.message = f"Finding the range of {name} over all equilibria"
            if opponent not in faces:
                faces[opponent] = OptimalFace(problem, opponent, Solver(solution.solver))
            span = faces[opponent].payoff_range(strategies[name])
        heading = "Table I" if name.endswith("A") else "Table II"
        yield Entry(f"{heading}: {name}", published, table["value"][name], span)
    for name, published in [("HPSP-A", "-16"), ("TC-D", "-20.6")]:
        yield Entry(f"best response to {name}", published, table["best_response"][name])
