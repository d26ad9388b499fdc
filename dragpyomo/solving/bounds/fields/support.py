"""The points that a certificate needs: those that some given ones rest on."""

from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.fields.fields import Fields
from dragpyomo.solving.bounds.kernel import inner_kernel, wide
from dragpyomo.solving.bounds.plays import continuations_in
from dragpyomo.support.arrays import Flags, Floats, Indices


class Cells(NamedTuple):
    """Some of the fields' points, in the order of their beliefs and then their states."""

    state: Indices
    played: Indices
    values: Floats


def support(fields: Fields, is_used: Flags, unit: float) -> tuple[Cells, Indices]:
    """Mark in `is_used`, as [belief, state], all that its marked points rest on.

    Returns those points, and the strategies that they play, which they name by their places there.
    """
    # Only the part of the stack that is written takes memory.
    is_played = np.zeros(len(fields.plays), bool)
    _mark(fields, is_used, is_played, np.empty((is_used.size + 1, 2), np.uint32))
    count = np.count_nonzero(is_used)
    cells = Cells(np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count))
    _list(fields, is_used, unit, is_played.cumsum() - 1, *cells)
    return cells, np.flatnonzero(is_played)


@inner_kernel
def _mark(fields: Fields, is_used: Flags, is_played: Flags, stack: Indices) -> None:
    layout, played, height, one = fields.layout, fields.played, np.uint64(0), np.uint64(1)
    first_child, child = layout.first_child, layout.child
    table, first_signal = layout.table, layout.first_signal
    for belief in range(len(is_used)):
        for state in range(is_used.shape[1]):
            if is_used[belief, state]:
                stack[height, 0], stack[height, 1], height = belief, state, height + one
    strategy, continuations = -1, fields.plays.continuations
    while height:
        height -= one
        belief, state = stack[height, 0], stack[height, 1]
        if played[belief, state] != strategy:
            strategy = wide(played[belief, state])
            continuations, is_played[strategy] = continuations_in(fields.plays, strategy), True
        first = layout.first_branch[layout.first_move[layout.form[state]]]
        for each in continuations:
            row, branch = is_used[np.uint32(each["target"])], first
            for slot in range(first_child[state], first_child[state + np.uint32(1)]):
                is_met, target = True, child[slot]
                if len(first_signal) > 2:
                    signals, branch = table[branch], branch + np.uint32(1)
                    is_met = first_signal[signals] <= each["successor"] < first_signal[signals + 1]
                # Writing in any case spares the processor a guess that it would often get wrong.
                stack[height, 0], stack[height, 1] = each["target"], target
                height += np.uint64(is_met & (not row[target]))
                row[target] |= is_met


@inner_kernel
def _list(
    fields: Fields,
    is_used: Flags,
    unit: float,
    places: Indices,
    states: Indices,
    played: Indices,
    values: Floats,
) -> None:
    count = 0
    for belief in range(len(is_used)):
        row, plays, field = is_used[belief], fields.played[belief], fields.values[belief]
        for state in range(len(row)):
            if row[state]:
                states[count], played[count] = state, places[plays[state]]
                values[count] = unit * field[state]
                count += 1
