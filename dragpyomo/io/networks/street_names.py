"""The column that names each edge's street, and the name in each of its cells."""

from collections.abc import Callable, Iterable, Sequence

from dragpyomo.io.networks import columns, nested
from dragpyomo.io.networks.table import is_spreadsheet_error
from dragpyomo.support.files import composed

_HEADERS = (
    "street_name road_name street name names.primary names_primary names full_name st_name rd_name "
    "osm_name link_name name_1 road"
)


def name_column(
    subject: str,
    headers: Sequence[str],
    chosen: columns.Chosen,
    can_serve: Callable[[int], bool],
) -> int | None:
    """The chosen column, or else the first with a usual header that can serve."""
    if "name" in chosen:
        return columns.find_column(subject, headers, chosen["name"])
    usual = (index for name in _HEADERS.split() for index in columns.matches(headers, name))
    return next(filter(can_serve, usual), None)


def street_names(cells: Iterable[str]) -> list[str]:
    texts = [*map(str, cells)]
    names = {text: composed(_name_in(text)) for text in set(texts)}
    return [names[text] for text in texts]


def _name_in(cell: str) -> str:
    # Overture keeps a record of names, and OSMnx a list for the ways that it merged.
    if cell.startswith(("{'", '{"', '{ "')):
        return nested.entries(cell).get("primary", "")
    if cell.startswith(("['", '["', '[ "', "[nan, ")) and cell.endswith("]"):
        return " / ".join(dict.fromkeys(nested.texts(cell)))
    return "" if is_spreadsheet_error(cell) or cell in ("nan", "NULL", "<Null>", "[]") else cell
