"""(18) built in plain lists and handed to highspy: the yardstick, R."""

import highspy
import numpy as np

import dragpyomo as drag
from dragpyomo.dynamics.base_game import dynamics_of


def bare_highs(game: drag.Game) -> float:
    rules, size = dynamics_of(game), len(game.assets)
    block = 1 + size * size  # Each history's columns: ℓ, then z by asset and allocation.
    starts, columns, entries, lower, upper = [0], list[int](), list[float](), [], []

    def add_row(terms: list[tuple[int, float]], low: float, high: float) -> None:
        columns.extend(column for column, _ in terms)
        entries.extend(entry for _, entry in terms)
        starts.append(len(columns))
        lower.append(low)
        upper.append(high)

    # Each history is its time, its place, its parent's first z for its allocation, and P.
    histories = [(0, rules.start, 0, 1.0)]
    for index, (t, place, parent, chance) in enumerate(histories):
        ell, stage = block * index, rules.stage(t, place)
        for asset in range(size):
            flow = [(ell + 1 + asset * size + v, 1.0) for v in range(size)]
            carried = [(parent + asset * size, -chance)] if index else []
            add_row(flow + carried, *[0.0 if index else game.prior[asset]] * 2)
        rows = [
            [(ell, 1.0), *((ell + 1 + k, -r) for k, r in enumerate(rewards) if r)]
            for rewards in stage.rewards.reshape(len(stage.moves), -1).tolist()
        ]
        for move, landing, _, probability, _, ends, _, _ in stage.branches:
            for v in () if ends else range(size):
                rows[move].append((block * len(histories), -1.0))
                histories.append((t + 1, landing, ell + 1 + v, probability))
        for row in rows:
            add_row(row, -np.inf, 0.0)

    highs, count = highspy.Highs(), block * len(histories)
    highs.setOptionValue("output_flag", False)
    floors = np.where(np.arange(count) % block, 0, -np.inf)
    highs.addVars(count, floors, np.full(count, np.inf))
    highs.addRows(
        len(lower),
        np.array(lower),
        np.array(upper),
        len(columns),
        np.array(starts[:-1], np.int32),
        np.array(columns, np.int32),
        np.array(entries),
    )
    highs.changeColCost(0, -1)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise drag.SolverError("bare HiGHS found no optimum")
    return -float(highs.getObjectiveValue())
