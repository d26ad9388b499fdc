"""Road networks in the TNTP format of Transportation Networks for Research."""

import re
from collections import Counter
from itertools import pairwise
from pathlib import Path

from dragpyomo.errors import InputError, warn
from dragpyomo.io.networks.network import Network, Options
from dragpyomo.io.networks.tables import columns
from dragpyomo.io.networks.tables.edge_list import read_edges
from dragpyomo.io.networks.tables.table import Table
from dragpyomo.support.limits import MAX_COLUMNS, MAX_EDGES, check_size

_STANDARD = "init_node term_node capacity length free_flow_time b power speed toll link_type"
_WEIGHTS = ("free_flow_time", "fftt", "fftime", "length")
_OTHER_FILE = re.compile(r"\A\s*node\w*\s+x|^Origin[ \t]+\d", re.IGNORECASE | re.MULTILINE)
_REMARK = re.compile(r"^~|;[ \t]*+~")


def read(path: Path, options: Options) -> Network:
    """Links are one-way, and the nodes below <FIRST THRU NODE> are zones."""
    subject, chosen = path.name, options.columns
    text = options.read_text(path)
    if _OTHER_FILE.search(text[:2_000]):
        raise InputError(
            f"{subject} holds nodes or trips, not links. Give the _net.tntp file as the network, "
            "and the _node.tntp file as the coordinates."
        )
    metadata, table = _parse(subject, text)
    declared = _count(subject, metadata, "NUMBER OF LINKS", len(table.rows))
    if declared != len(table.rows):
        raise InputError(
            f"{subject} declares {declared:,} links but holds {len(table.rows):,}. "
            "Restore the missing lines, or correct <NUMBER OF LINKS>."
        )
    ends = columns.end_columns(subject, table.headers, chosen)
    weight = columns.weight_column(subject, table.headers, chosen.get("weight"), _WEIGHTS)
    weights = None if weight is None else table.numbers(weight, options.decimal)
    edges = read_edges(table, ends, weights, table.headers[weight or 0])
    network = Network(list(edges.values()), directed=True)
    first = _count(subject, metadata, "FIRST THRU NODE", 1)
    numbered = (node for node in network.all_nodes() if re.fullmatch("[0-9]{1,12}", node))
    network.zones = [node for node in numbered if 0 < int(node) < first]
    network.columns = table.labels({"from": ends[0], "to": ends[1], "weight": weight})
    if weight is not None:
        # The units were often left behind in the header that the file first had.
        original = _names(metadata.get("ORIGINAL HEADER", ""))[weight : weight + 1]
        units = (columns.unit_of(name, ()) for name in [table.headers[weight], *original])
        network.unit = next(filter(None, units), None)
    return network


def _parse(subject: str, text: str) -> tuple[dict[str, str], Table]:
    check_size(subject, "lines", text.count("\n"), MAX_EDGES)
    metadata, headers = {}, _STANDARD.split()
    links: dict[int, str] = {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if tag := re.match(r"<([^>]*)>(.*)", line):
            metadata[" ".join(tag[1].upper().split())] = tag[2].strip()
        elif not links and line and _is_header(names := _names(line)):
            headers = names
        elif link := _REMARK.split(line, maxsplit=1)[0].rstrip("; \t"):
            links[number] = link
    rows = _rows(subject, links)
    # A blank between two headers is a column with no name only if the rows have a cell for it.
    if len(headers) > max(map(len, rows.values()), default=0):
        headers = [name for name in headers if name]
    return metadata, Table(subject, headers, rows)


def _names(line: str) -> list[str]:
    line = line.strip("~; \t")
    return [name.strip() for name in line.split("\t" if "\t" in line else None)]


def _is_header(names: list[str]) -> bool:
    """Any comment may hold the words "from" and "to", but a header has them side by side."""
    named = [name for name in names[:100] if name]
    return any(columns.end_names(pair, {}) for pair in pairwise(named))


def _rows(subject: str, links: dict[int, str]) -> dict[int, list[str]]:
    """Each link's cells. Any run of blanks parts two, unless that leaves a row short of cells."""
    rows = {number: link.split(maxsplit=MAX_COLUMNS) for number, link in links.items()}
    widths = Counter(map(len, rows.values()))
    check_size(subject, "columns", max(widths, default=0), MAX_COLUMNS)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    short = []
    for number, link in links.items():
        if ";" in link:
            raise InputError(f"{subject}, line {number}: text follows a semicolon. Break the line.")
        if len(rows[number]) < usual:
            if link.count("\t") == usual - 1:
                rows[number] = [cell.strip() for cell in link.split("\t")]
            else:
                short.append(number)
    if short:
        warn(
            f"{subject}, line {short[0]} has {len(rows[short[0]])} cells, where most have {usual}. "
            "They were read as the first columns. If another cell is missing, fill it in."
        )
    return rows


def _count(subject: str, metadata: dict[str, str], tag: str, default: int) -> int:
    if tag not in metadata:
        return default
    if not (number := re.match(r"[0-9]{1,12}", metadata[tag].replace(",", ""))):
        raise InputError(f"{subject}: <{tag}> is not followed by a whole number. Give one.")
    return int(number[0])
