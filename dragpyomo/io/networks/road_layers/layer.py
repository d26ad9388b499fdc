"""A table with a drawn line for each row, before and after the lines are joined."""

from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from dragpyomo.errors import warn
from dragpyomo.game.graph import Point
from dragpyomo.io.networks.network import Options
from dragpyomo.io.networks.road_layers.junctions import Stretches, cut_at_junctions
from dragpyomo.io.networks.road_layers.levels import levels_of
from dragpyomo.io.networks.road_layers.projection import Shapes
from dragpyomo.io.networks.tables.osm_tags import has_osm_ids
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support.arrays import Flags, Floats, Indices
from dragpyomo.support.text import listed


@dataclass(frozen=True)
class Layer:
    table: Table
    #: Each row's line, or None.
    shapes: Shapes
    crs: str | None
    #: The size of a unit of x and of y.
    metres: Floats
    options: Options

    def subset(self, is_kept: Flags) -> "Layer":
        return replace(self, table=self.table.subset(is_kept), shapes=self.shapes[is_kept])

    def is_drawn(self) -> Flags:
        return np.asarray(~shapely.is_missing(self.shapes))


@dataclass(frozen=True)
class Roads:
    """A layer with a row for each edge, whose options point to its ends."""

    layer: Layer
    points: dict[str, Point]
    joining: str
    #: If the lines were cut at junctions, the features, and the one that each row came from.
    uncut: Layer | None = None
    features: list[int] = field(default_factory=list)

    def is_cut(self) -> bool:
        return self.uncut is not None and len(self.features) > len(self.uncut.shapes)


def only_lines(layer: Layer, is_kept: Flags) -> Layer:
    if not is_kept.all():
        warn(
            f"Only lines are read, which leaves out {(~is_kept).sum():,} of the "
            f"{len(is_kept):,} features of {layer.table.subject}."
        )
    return layer.subset(is_kept)


def cut_layer(
    layer: Layer, parts: Shapes, features: Indices, is_road: Flags
) -> tuple[Stretches, str]:
    """The stretches, and what told the lines' levels."""
    levels = levels_of(layer.table)
    source = listed(levels.headers) if levels.headers else "their Z coordinates"
    is_noded = has_osm_ids(layer.table)
    return cut_at_junctions(parts, is_road, levels.of(features), layer.metres, is_noded), source


def merged_parts(shapes: Shapes, directed: bool = True) -> Shapes:
    """The shapes, with a feature's parts made one where they follow each other."""
    is_multiple = shapely.get_num_geometries(shapes) > 1
    merged = shapes.copy()
    merged[is_multiple] = shapely.line_merge(shapes[is_multiple], directed=directed)
    return np.where(shapely.is_empty(merged), shapes, merged)


def parts_of(shapes: Shapes) -> tuple[Shapes, Indices]:
    parts, features = shapely.get_parts(shapes, return_index=True)
    return parts[~shapely.is_empty(parts)], features[~shapely.is_empty(parts)]


def tips_of(shapes: Shapes) -> list[Point]:
    """Each line's first and last point, in turn."""
    counts = shapely.get_num_coordinates(shapes)
    tips = np.cumsum(counts)[:, None] - np.column_stack([counts, np.ones_like(counts)])
    return [(x, y) for x, y in shapely.get_coordinates(shapes)[tips.ravel()].tolist()]
