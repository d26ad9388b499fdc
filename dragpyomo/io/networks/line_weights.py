"""The weights of drawn lines: a column's, shared out along each line, or else their lengths."""

from dataclasses import replace

import numpy as np
import shapely

from dragpyomo.arrays import Floats
from dragpyomo.errors import warn
from dragpyomo.io.networks import columns, projection
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.projection import Shapes
from dragpyomo.io.networks.table import Table, cell_text
from dragpyomo.text import excerpt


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


def shared_out(table: Table, column: int, shares: Floats, decimal: str | None) -> Table:
    """What is no weight stays as it is, for an error to quote."""
    numbers = table.numbers(column, decimal).values()
    rows = {
        line: [*row[:column], cell_text(number * share), *row[column + 1 :]]
        if isinstance(number, float) and number >= 0
        else row
        for (line, row), number, share in zip(
            table.rows.items(), numbers, shares.tolist(), strict=True
        )
    }
    return replace(table, rows=rows)
