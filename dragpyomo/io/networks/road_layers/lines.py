"""From drawn lines to a network: joined by their columns or their geometry, and then weighed."""

from dataclasses import replace

import numpy as np
import shapely

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.road_layers import projection
from dragpyomo.io.networks.road_layers.joining import FROM, TO, Layer, Roads, join, only_lines
from dragpyomo.io.networks.road_layers.projection import Shapes
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.edge_list import network_of, read_chances
from dragpyomo.io.networks.tables.osm_tags import with_tags_spelled_out
from dragpyomo.io.networks.tables.table import Table, cell_text
from dragpyomo.io.networks.tables.ways import read_costs
from dragpyomo.support.arrays import Flags, Floats
from dragpyomo.support.text import excerpt

_LINES = [shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING]
_LENGTH = "(length of the line)"


def network_of_wkt(table: Table, column: int, options: Options) -> Network:
    texts = np.array([cell or None for cell in table.column(column).values()], dtype=object)
    with np.errstate(all="ignore"):
        shapes = shapely.from_wkt(texts, on_invalid="ignore")
    return network_of_lines(table, shapes, options.crs, options, is_text=True)


def network_of_lines(
    table: Table, shapes: Shapes, crs: str | None, options: Options, is_text: bool = False
) -> Network:
    """A text table with named ends stands without its lines, so it is not weighed by them."""
    subject, ends = table.subject, _end_columns(table, options)
    shapes = np.where(_is_line(shapes), shapes, np.array(None))
    metres = projection.metres(shapes, crs)
    layer = Layer(with_tags_spelled_out(table), shapes, crs, metres, options)
    if not layer.is_drawn().any():
        if is_text and ends:
            return replace(network_of(table, options), crs=crs)
        raise InputError(f"{subject} holds no lines. Export the roads as LineStrings.")
    roads = join(layer, ends, is_text)
    is_unweighed = not columns.has_weight(table.headers, options.columns)
    if is_text and is_unweighed and roads.uncut is None:
        network = network_of(roads.layer.table, roads.layer.options)
    else:
        network = _weighed(roads)
    used = {role: c for role, c in network.columns.items() if c not in (FROM, TO, _LENGTH)}
    return replace(network, coordinates=roads.points, columns=used, crs=crs, joining=roads.joining)


def _weighed(roads: Roads) -> Network:
    layer, options = roads.layer, roads.layer.options
    column = _stated_weights(roads.uncut or layer)
    if roads.is_cut():
        shares = _shares_by_length(layer.shapes, roads.features, layer.crs)
        layer = replace(layer, table=_shared_out(layer.table, column, shares, options))
    if column is not None:
        return network_of(layer.table, options.choosing({"weight": column + 1}))
    layer = only_lines(layer, layer.is_drawn())
    lengths, unit = projection.lengths(layer.table.subject, layer.shapes, layer.crs)
    table = layer.table.with_columns({_LENGTH: map(cell_text, lengths.tolist())})
    warn(f"The weight in {table.subject} is each line's length, in {unit}.")
    return replace(network_of(table, options.choosing({"weight": len(table.headers)})), unit=unit)


def _end_columns(table: Table, options: Options) -> tuple[int, int] | None:
    if options.chooses_ends or options.is_edge_header(table.headers):
        return columns.end_columns(table.subject, table.headers, options.columns)
    return None


def _is_line(shapes: Shapes) -> Flags:
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(shapely.length(shapes))
    is_line = np.isin(shapely.get_type_id(shapes), _LINES)
    return np.asarray(is_line & ~shapely.is_empty(shapes) & is_finite)


def _stated_weights(layer: Layer) -> int | None:
    """The column of weights, unless there is none or the lines' own lengths are better."""
    table, subject, chosen = layer.table, layer.table.subject, layer.options.columns.get("weight")
    has_weight = columns.has_weight(table.headers, layer.options.columns)
    if not has_weight or (column := columns.weight_column(subject, table.headers, chosen)) is None:
        return None
    header, cells = table.headers[column], list(table.column(column).values())
    is_length = columns.bare_name(header) in ("length", "distance")
    blanks, is_all_drawn = cells.count(""), layer.is_drawn().all()
    if blanks and chosen is None and is_all_drawn and (is_length or 2 * blanks > len(cells)):
        warn(
            f"The column {excerpt(header)} of {subject} is not used, since it is blank for "
            f"{blanks:,} of the {len(cells):,} lines."
        )
        return None
    if (is_length or chosen) and _is_in_degrees(layer, column):
        warn(f"The column {excerpt(header)} of {subject} is in degrees.")
        return None
    return column


def _is_in_degrees(layer: Layer, column: int) -> bool:
    if not projection.is_in_degrees(layer.shapes, layer.crs):
        return False
    drawn = layer.subset(layer.is_drawn())
    stated = list(drawn.table.numbers(column, layer.options.decimal).values())
    return all(isinstance(number, float) for number in stated) and np.allclose(
        np.array(stated), shapely.length(drawn.shapes), rtol=0.01, atol=1e-6
    )


def _shares_by_length(shapes: Shapes, owners: list[int], crs: str | None) -> Floats:
    """Each stretch's share of the feature that it was cut from."""
    if projection.is_in_degrees(shapes, crs):
        lengths = projection.lengths("", shapes, crs)[0]
    else:
        lengths = shapely.length(shapes)
    lengths = np.maximum(lengths, np.finfo(float).tiny)
    return np.asarray(lengths / np.bincount(owners, lengths)[owners])


def _shared_out(table: Table, weight: int | None, shares: Floats, options: Options) -> Table:
    """Each stretch gets its share of its line's weight either way, and of its risk of failure."""
    parts = dict(zip(table.rows, shares.tolist(), strict=True))
    costs = read_costs(table, weight, options)
    weights = [weight, costs.column] if costs and costs.weights else [weight]
    for column in (column for column in weights if column is not None):
        # What is no weight stays as it is, for an error to quote, or to close the road.
        numbers = table.numbers(column, options.decimal).items()
        cells = {n: cell_text(x * parts[n]) for n, x in numbers if isinstance(x, float) and x >= 0}
        table = table.with_cells(column, cells)
    if "success" in options.columns:
        column = table.index(options.columns["success"])
        whole = 100 if "%" in table.headers[column] else 1
        chances = read_chances(table, column, options.decimal).items()
        cells = {n: cell_text(whole * chance ** parts[n]) for n, chance in chances}
        table = table.with_cells(column, cells)
    return table
