"""A primal simplex for the stage LPs, which have tens of rows and come by the hundred thousand.

It keeps a dense basis inverse, starts from any basis, and prices columns straight from a table.
Nothing here is trusted: every bound is worked out again from the strategy that an LP proposes.
But a saved solution's play depends on how ties fall here, so the arithmetic must keep its order.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from dragpyomo.solving.bounds.kernel import inline_kernel, inner_kernel, kernel
from dragpyomo.solving.bounds.records import CONTINUATION, Continuations
from dragpyomo.support.arrays import Floats, Indices
from dragpyomo.support.tolerances import DUST, ROUNDING

_OPTIMALITY, _SMALLEST_PIVOT, _ARTIFICIAL_COST = 1e-10, 1e-8, 1e3
#: A column's number is (block + 1) * BLOCK + its position there. The fixed columns come first.
BLOCK = 1 << 32
NO_COLUMN = -1
_ENOUGH_COLUMNS = 200


class Program(NamedTuple):
    """Minimise the cost with Ax = rhs, and x ≥ 0 apart from its first `free` entries.

    The cost is one more row of A, after the others. A has the `fixed` columns, and then blocks.
    Block g has a column for each of sizes[g] columns c of `table` from start[g] on. For each k, it
    adds scales[g, k] * table[sources[g, k], c] to row rows[g, k].
    """

    fixed: Floats
    free: int
    table: Floats
    start: Indices
    sizes: Indices
    rows: Indices
    sources: Indices
    scales: Floats
    rhs: Floats
    #: One number. If another thread sets it, the simplex gives up.
    alarm: Indices


@kernel
def blank_program(
    height: int,
    fixed: int,
    free: int,
    table: Floats,
    start: Indices,
    sizes: Indices,
    width: int,
    alarm: Indices,
) -> Program:
    """Zeros for `height` rows, `fixed` columns, and blocks whose columns have `width` entries."""
    shape = (len(start), width)
    rows, sources = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
    columns, scales = np.zeros((fixed, height + 1)), np.zeros(shape)
    return Program(
        columns, free, table, start, sizes, rows, sources, scales, np.zeros(height), alarm
    )


@kernel
def solve(
    lp: Program, basis: Indices, fallback: Indices, tolerance: float
) -> tuple[bool, Floats, Floats, Continuations]:
    """Whether an optimum was found; its fixed variables; its duals; and its other variables.

    Those come as continuations, from a block to a position in it. `basis` is tried first, and
    is left holding the optimal one. `fallback` must be a basis, with the free columns in it.
    """
    height = len(lp.rhs)
    # The inverse by columns, and then the basic variables' values.
    tableau, duals = np.zeros((height + 1, height)), np.zeros(height + 1)
    # If rounding has built up, inverting the last basis afresh usually clears it.
    for attempt in range(5):
        if attempt == 2 or not _invert(lp, basis, tableau, duals):
            for row in range(height):
                basis[row] = fallback[row]
            _invert(lp, basis, tableau, duals)
        is_optimal = _optimise(lp, basis, tableau, duals)
        error, x, others = _read(lp, basis, tableau[height], duals)
        if is_optimal and error < tolerance:
            return True, x, duals, others
        if lp.alarm[0]:
            break
    return False, x, duals, others


@inner_kernel
def _expand(lp: Program, number: int, column: Floats) -> None:
    """Write out the column of that number in full, with its cost last."""
    block = number // BLOCK - 1
    for row in range(len(column)):
        column[row] = lp.fixed[number, row] if block < 0 else 0.0
    if block >= 0:
        at = lp.start[block] + number % BLOCK
        for k in range(lp.rows.shape[1]):
            column[lp.rows[block, k]] += lp.scales[block, k] * lp.table[lp.sources[block, k], at]


@inline_kernel
def _direction(tableau: Floats, duals: Floats, column: Floats, direction: Floats) -> float:
    """Set `direction` to the inverse times a column, and return that column's reduced cost."""
    height = len(direction)
    reduced_cost = column[height]
    for row in range(height):
        direction[row] = 0.0
    for k in range(height):
        entry = column[k]
        if entry != 0:
            reduced_cost -= duals[k] * entry
            for row in range(height):
                direction[row] += entry * tableau[k, row]
    return float(reduced_cost)


@inline_kernel
def _pivot(tableau: Floats, duals: Floats, direction: Floats, at: int, reduced_cost: float) -> None:
    """Update the inverse, the values and the duals for a column that enters in row `at`."""
    height, reciprocal = len(direction), 1 / direction[at]
    for k in range(height + 1):
        factor = tableau[k, at] * reciprocal
        if abs(factor) < DUST and (k < height or factor == 0):
            tableau[k, at] = 0.0
            continue
        for row in range(height):
            tableau[k, row] -= factor * direction[row]
        tableau[k, at] = factor
        if k < height:
            duals[k] += reduced_cost * factor


@kernel
def _invert(lp: Program, basis: Indices, tableau: Floats, duals: Floats) -> bool:
    """Invert a basis by pivoting its columns in. False if they are no basis."""
    height = len(basis)
    wanted = np.zeros(height, np.int64)
    column, direction = np.zeros(height + 1), np.zeros(height)
    for k in range(height):
        for row in range(height):
            tableau[k, row] = 1.0 if row == k else 0.0
        tableau[height, k], duals[k], wanted[k], basis[k] = lp.rhs[k], 0.0, basis[k], NO_COLUMN
    duals[height] = -1.0
    # The sparse columns of the blocks go first, which keeps the inverse sparse for longer.
    for turn in range(2 * height):
        number = wanted[turn % height]
        block = number // BLOCK - 1
        if number < 0 or (block >= 0 and number % BLOCK >= lp.sizes[block]):
            return False
        if (block >= 0) != (turn < height):
            continue
        _expand(lp, number, column)
        reduced_cost = _direction(tableau, duals, column, direction)
        at, largest = -1, _SMALLEST_PIVOT
        for row in range(height):
            if basis[row] == NO_COLUMN and abs(direction[row]) > largest:
                at, largest = row, abs(direction[row])
        if at < 0:
            return False
        _pivot(tableau, duals, direction, at, reduced_cost)
        basis[at] = number
    return True


@kernel
def _optimise(lp: Program, basis: Indices, tableau: Floats, duals: Floats) -> bool:
    """Pivot on from an inverted basis. False if that gives out before no column can enter."""
    height = len(basis)
    x, column, direction = tableau[height], np.zeros(height + 1), np.zeros(height)
    widest = 0
    for size in lp.sizes:
        widest = max(widest, size)
    prices, reduced_costs = np.zeros(len(lp.table)), np.zeros(widest)
    # One costly artificial column lifts every negative variable, so any basis can be a start.
    worst, reduced_cost = -1, _ARTIFICIAL_COST
    for row in range(height):
        if x[row] < -ROUNDING and basis[row] >= lp.free:
            _expand(lp, basis[row], column)
            direction[row], reduced_cost = -1.0, reduced_cost + column[height]
            if worst < 0 or x[row] < x[worst]:
                worst = row
    if worst >= 0:
        _pivot(tableau, duals, direction, worst, reduced_cost)
        basis[worst] = NO_COLUMN
    block = 0
    for _ in range(40 * height + 200):
        number, block = _entering(lp, duals, block, prices, reduced_costs)
        if number == NO_COLUMN:
            return True
        _expand(lp, number, column)
        reduced_cost = _direction(tableau, duals, column, direction)
        at = _leaving(lp.free, basis, x, direction)
        if at < 0 or lp.alarm[0]:
            break
        x[at] = max(x[at], 0.0)
        _pivot(tableau, duals, direction, at, reduced_cost)
        basis[at] = number
    return False


@inner_kernel
def _entering(
    lp: Program, duals: Floats, block: int, prices: Floats, reduced_costs: Floats
) -> tuple[int, int]:
    """A column that lowers the cost, or NO_COLUMN at an optimum; and the block last priced.

    The blocks take turns. Once enough columns have been priced, the best so far will do.
    """
    best, least = NO_COLUMN, -_OPTIMALITY
    for number in range(lp.free, len(lp.fixed)):
        reduced_cost = -_product(duals, lp.fixed, number)
        if reduced_cost < least:
            best, least = number, reduced_cost
    priced = 0
    for _ in range(len(lp.start)):
        if priced > _ENOUGH_COLUMNS and best >= BLOCK:
            break
        block, size = block + 1 if block + 1 < len(lp.start) else 0, 0.0
        for source in range(len(prices)):
            prices[source] = 0.0
        for k in range(lp.rows.shape[1]):
            price = duals[lp.rows[block, k]] * lp.scales[block, k]
            prices[lp.sources[block, k]] -= price
            size += abs(price)
        if size < DUST:  # The duals give this block no weight.
            continue
        # Unsigned indices need no test for wrapping around, so these loops are vectorised.
        start, columns = np.uint64(lp.start[block]), np.uint64(lp.sizes[block])
        for at in range(columns):
            reduced_costs[at] = 0.0
        for source in range(len(prices)):
            price = prices[source]
            if price != 0:
                for at in range(columns):
                    reduced_costs[at] += price * lp.table[source, start + at]
        better, priced = 0, priced + lp.sizes[block]
        for at in range(columns):
            better += reduced_costs[at] < least
        for place in range(lp.sizes[block] if better else 0):
            if reduced_costs[place] < least:
                best, least = (block + 1) * BLOCK + place, reduced_costs[place]
    return best, block


# Reordering cannot change saved play: each fixed column that `best_mixture` prices has one entry.
@partial(inline_kernel, fastmath={"reassoc", "contract"})
def _product(duals: Floats, columns: Floats, number: int) -> float:
    total = 0.0
    for row in range(len(duals)):
        total += duals[row] * columns[number, row]
    return total


@inner_kernel
def _leaving(free: int, basis: Indices, x: Floats, direction: Floats) -> int:
    """Harris's ratio test: of the rows that block at about the same step, the largest pivot."""
    # Selections take the place of branches, which the processor could not predict.
    step, at, largest = np.inf, -1, _SMALLEST_PIVOT
    for row in range(len(x)):
        may_leave = (direction[row] > _SMALLEST_PIVOT) & ((basis[row] < 0) | (basis[row] >= free))
        ratio = (max(x[row], 0.0) + ROUNDING) / direction[row]
        step = min(step, ratio if may_leave else np.inf)
    for row in range(len(x)):
        is_blocking = (x[row] <= step * direction[row]) & ((basis[row] < 0) | (basis[row] >= free))
        if is_blocking & (direction[row] > largest):
            at, largest = row, direction[row]
    return at


@kernel
def _read(
    lp: Program, basis: Indices, x: Floats, duals: Floats
) -> tuple[float, Floats, Continuations]:
    """The largest residual of a row or of strong duality, the fixed variables, and the others."""
    height = len(basis)
    fixed, others, count = np.zeros(len(lp.fixed)), np.zeros(height, CONTINUATION), 0
    column, residuals = np.zeros(height + 1), np.zeros(height + 1)
    for at in range(height):
        residuals[at] -= lp.rhs[at]
        residuals[height] -= duals[at] * lp.rhs[at]
        number = basis[at]
        if number == NO_COLUMN or (x[at] <= 0 and number >= lp.free):
            continue
        _expand(lp, number, column)
        for row in range(height + 1):
            residuals[row] += x[at] * column[row]
        block = number // BLOCK - 1
        if block < 0:
            fixed[number] = x[at]
        else:
            each, count = others[count], count + 1
            each["successor"], each["target"] = block, number % BLOCK
            each["weight"] = x[at]
    error = 0.0
    for residual in residuals:
        error += abs(residual)
    return error, fixed, others[:count]
