"""From drawn lines to a network. Their columns and their geometry each tell where they meet."""

from dataclasses import replace

import numpy as np
import shapely

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks import columns, projection
from dragpyomo.io.networks.edge_list import network_of
from dragpyomo.io.networks.join_by_geometry import FROM, TO, join_by_geometry
from dragpyomo.io.networks.join_by_names import are_ends_chosen, join_by_names
from dragpyomo.io.networks.layer import Layer, Roads, choosing, only_lines, with_columns
from dragpyomo.io.networks.line_weights import shared_out, shares_by_length, stated_weights
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.osm_tags import with_tags_spelled_out
from dragpyomo.io.networks.projection import Shapes
from dragpyomo.io.networks.table import Table, cell_text
from dragpyomo.support.arrays import Flags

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
    layer = Layer(with_tags_spelled_out(table), shapes, crs, projection.metres(shapes, crs))
    if not layer.is_drawn().any():
        if is_text and ends:
            return replace(network_of(table, options), crs=crs)
        raise InputError(f"{subject} holds no lines. Export the roads as LineStrings.")
    roads = (
        join_by_names(layer, ends, options, is_text) if ends else join_by_geometry(layer, options)
    )
    is_unweighed = not columns.has_weight(table.headers, options.columns)
    if is_text and is_unweighed and roads.uncut is None:
        network = network_of(roads.layer.table, roads.options)
    else:
        network = _weighed(roads)
    if network.seems_directed and roads.is_cut():
        # A ring cut in two leads from a to b and from b to a, yet is not one road drawn twice.
        drawings = shapely.to_wkb(shapely.normalize(roads.layer.shapes))
        network.seems_directed = len(set(drawings)) < len(drawings)
    used = {role: c for role, c in network.columns.items() if c not in (FROM, TO, _LENGTH)}
    return replace(network, coordinates=roads.points, columns=used, crs=crs, joining=roads.joining)


def _weighed(roads: Roads) -> Network:
    layer, options = roads.layer, roads.options
    whole = roads.uncut or layer
    column = stated_weights(whole.table, whole.shapes, layer.crs, options)
    if roads.is_cut():
        shares = shares_by_length(layer.shapes, roads.features, layer.crs)
        layer = replace(layer, table=shared_out(layer.table, column, shares, options))
    if column is not None:
        return network_of(layer.table, choosing(options, {"weight": column + 1}))
    layer = only_lines(layer, layer.is_drawn())
    lengths, unit = projection.lengths(layer.table.subject, layer.shapes, layer.crs)
    table = with_columns(layer.table, {_LENGTH: [*map(cell_text, lengths.tolist())]})
    warn(f"The weight in {table.subject} is each line's length, in {unit}.")
    return replace(network_of(table, choosing(options, {"weight": len(table.headers)})), unit=unit)


def _end_columns(table: Table, options: Options) -> tuple[int, int] | None:
    if are_ends_chosen(options) or columns.end_names(table.headers, options.columns):
        return columns.end_columns(table.subject, table.headers, options.columns)
    return None


def _is_line(shapes: Shapes) -> Flags:
    with np.errstate(all="ignore"):
        is_finite = np.isfinite(shapely.length(shapes))
    return np.asarray(
        np.isin(shapely.get_type_id(shapes), _LINES) & ~shapely.is_empty(shapes) & is_finite
    )
