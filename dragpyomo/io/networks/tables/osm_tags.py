"""OpenStreetMap's tags: which ways are streets, and the cells that exports pack tags into."""

from dataclasses import replace

import numpy as np

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.tables import nested
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support.arrays import Flags

_TAGS = ("oneway", "junction", "highway", "name", "layer", "level", "bridge", "tunnel", "area")
_PACKED = ("other_tags", "all_tags", "tags")
#: The values of the highway tag that are no way to travel. Buildings and rivers have none.
_NOT_STREETS = {
    *("", "no", "abandoned", "construction", "disused", "planned", "proposed", "razed"),
    *("platform", "raceway", "rest_area", "services"),
}
#: Values that show a column called highway to be OpenStreetMap's, and not a route's number.
_STREETS = {
    *("motorway", "trunk", "primary", "secondary", "tertiary", "unclassified", "residential"),
    *("living_street", "service", "pedestrian", "track", "path", "footway", "cycleway", "steps"),
}
#: The tags that make a way one-way, unless it says otherwise.
IMPLY_ONE_WAY = {"junction": ("roundabout", "circular"), "highway": ("motorway",)}
_IDS = ("osm_id", "osmid", "osm_way_id", "@id", "other_tags")


def with_tags_spelled_out(table: Table) -> Table:
    """The table with a column for each packed tag that bears on a road. Its own cells prevail."""
    found = {} if table.has_tags_spelled_out else _packed_tags(table)
    if added := [tag for tag in _TAGS if tag in found and not table.find(tag)]:
        table = table.padded().with_columns(dict.fromkeys(added, [""] * len(table.rows)))
    for tag, cells in found.items():
        own = table.column(index := table.find(tag)[0])
        table = table.with_cells(index, {n: cell for n, cell in cells.items() if not own[n]})
    return replace(table, has_tags_spelled_out=True)


def _packed_tags(table: Table) -> dict[str, dict[int, str]]:
    """Each tag's values, by row."""
    found: dict[str, dict[int, str]] = {}
    for index in table.find(*_PACKED):
        for line, cell in table.column(index).items():
            for key, value in nested.entries(cell).items():
                if key in _TAGS:
                    found.setdefault(key, {})[line] = value
    # pandas flattens a nested cell into columns such as "tags.oneway".
    for tag in _TAGS:
        for index in table.find(f"tags.{tag}", f"tags_{tag}"):
            found.setdefault(tag, {}).update((n, c) for n, c in table.column(index).items() if c)
    return found


def is_street(highway: str, area: str) -> bool:
    """An area's way is the outline of a square or a car park."""
    return highway not in _NOT_STREETS and area.casefold() not in ("yes", "true", "1")


def are_streets(table: Table) -> Flags:
    """Which rows of a layer are streets: all, unless it has OpenStreetMap's highway tag."""
    highways, areas = (_cells(table, name) for name in ("highway", "area"))
    if _STREETS.isdisjoint(highways):
        return np.ones(len(highways), dtype=bool)
    is_kept = np.array([*map(is_street, highways, areas)])
    if not is_kept.all():
        warn(
            f"{(~is_kept).sum():,} of the {len(is_kept):,} lines of {table.subject} are left out: "
            "they have no highway tag, or are areas, raceways or not built. To keep one, give it "
            'a highway such as "road".'
        )
    if not is_kept.any():
        raise InputError(f"{table.subject} holds no streets. Export the ways with a highway tag.")
    return is_kept


def has_osm_ids(table: Table) -> bool:
    """Whether the lines are OpenStreetMap's own ways, which share a vertex only at a junction."""
    return bool(table.find(*_IDS)) or any(cell.startswith("way/") for cell in _cells(table, "id"))


def _cells(table: Table, name: str) -> list[str]:
    found = table.find(name)
    return list(table.column(found[0]).values()) if found else [""] * len(table.rows)


def warn_of_remark(subject: str, remark: object) -> None:
    """Overpass answers with what it has so far when it runs out of time or memory."""
    if isinstance(remark, str) and any(word in remark for word in ("error", "timed out")):
        warn(
            f'{subject} may lack streets, since Overpass stopped early: "{remark.strip()[:200]}" '
            "Download it again, with a smaller area or a greater timeout."
        )
