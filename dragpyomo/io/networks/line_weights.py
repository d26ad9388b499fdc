"""The weights of drawn lines: a column's, shared out along each line, or else their lengths."""

from dataclasses import replace

import numpy as np
import shapely

from dragpyomo.errors import warn
from dragpyomo.io.networks import columns, projection
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.projection import Shapes
from dragpyomo.io.networks.reverse_costs import read_costs
from dragpyomo.io.networks.success import read_chances
from dragpyomo.io.networks.table import Table, cell_text
from dragpyomo.support.arrays import Floats
from dragpyomo.support.text import excerpt


def stated_weights(table: Table, shapes: Shapes, crs: str | None, options: Options) -> int | None:
    """The column of weights, unless there is none or the lines' own lengths are better."""
    subject, chosen = table.subject, options.columns.get("weight")
    if not columns.has_weight(table.headers, options.columns):
        return None
    column = columns.weight_column(subject, table.headers, chosen)
    if column is None:
        return None
    header, cells = table.headers[column], list(table.column(column).values())
    is_length = columns.bare_name(header) in ("length", "distance")
    blanks = cells.count("")
    is_all_drawn = not shapely.is_missing(shapes).any()
    if blanks and chosen is None and is_all_drawn and (is_length or 2 * blanks > len(cells)):
        warn(
            f"The column {excerpt(header)} of {subject} is not used, since it is blank for "
            f"{blanks:,} of the {len(cells):,} lines."
        )
        return None
    if (is_length or chosen) and _is_in_degrees(table, column, shapes, crs, options):
        warn(f"The column {excerpt(header)} of {subject} is in degrees.")
        return None
    return column


def _is_in_degrees(
    table: Table, column: int, shapes: Shapes, crs: str | None, options: Options
) -> bool:
    if not projection.is_in_degrees(shapes, crs):
        return False
    is_drawn = ~shapely.is_missing(shapes)
    stated = list(table.subset(is_drawn).numbers(column, options.decimal).values())
    return all(isinstance(number, float) for number in stated) and np.allclose(
        np.array(stated), shapely.length(shapes[is_drawn]), rtol=0.01, atol=1e-6
    )


def shares_by_length(shapes: Shapes, owners: list[int], crs: str | None) -> Floats:
    """Each stretch's share of the feature that it was cut from."""
    if projection.is_in_degrees(shapes, crs):
        lengths = projection.lengths("", shapes, crs)[0]
    else:
        lengths = shapely.length(shapes)
    lengths = np.maximum(lengths, np.finfo(float).tiny)
    return np.asarray(lengths / np.bincount(owners, lengths)[owners])


def shared_out(table: Table, weight: int | None, shares: Floats, options: Options) -> Table:
    """Each stretch gets its share of its line's weight either way, and of its risk of failure."""
    parts = dict(zip(table.rows, shares.tolist(), strict=True))
    costs = read_costs(table, weight, options)
    weights = [weight, costs.column] if costs and costs.weights else [weight]
    for column in (column for column in weights if column is not None):
        # What is no weight stays as it is, for an error to quote, or to close the road.
        numbers = table.numbers(column, options.decimal).items()
        cells = {n: x * parts[n] for n, x in numbers if isinstance(x, float) and x >= 0}
        table = _with_cells(table, column, cells)
    if "success" in options.columns:
        column = columns.find_column(table.subject, table.headers, options.columns["success"])
        whole = 100 if "%" in table.headers[column] else 1
        chances = read_chances(table, column, options.decimal).items()
        cells = {n: whole * chance ** parts[n] for n, chance in chances if chance is not None}
        table = _with_cells(table, column, cells)
    return table


def _with_cells(table: Table, column: int, numbers: dict[int, float]) -> Table:
    rows = {
        n: [*row[:column], cell_text(numbers[n]), *row[column + 1 :]] if n in numbers else row
        for n, row in table.rows.items()
    }
    return replace(table, rows=rows)
