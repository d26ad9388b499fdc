"""Files whose suffix names no format that is read: what they are, and how to convert them."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import NoReturn

from dragpyomo.errors import InputError
from dragpyomo.support.text import excerpt

_THEN_NETWORKX = "and pass it to drag.Game.from_networkx. Or export it from Gephi as GraphML."
_OGR = "ogr2ogr roads.gpkg FILE"
_ADVICE = {
    suffix: advice
    for suffixes, advice in {
        ".pbf": "is binary. Convert it: osmium cat FILE.osm.pbf -o FILE.osm.bz2",
        ".xls .xlsb .ods .numbers": "is not in a format that can be read. "
        "Save it as .xlsx or .csv.",
        ".gml": f"is GML, which is not read. Load a graph with networkx.read_gml, {_THEN_NETWORKX} "
        f"Convert a GIS layer: {_OGR}",
        ".dot .gv": "is Graphviz's DOT, which is not read. Load it with "
        f"networkx.nx_pydot.read_dot, {_THEN_NETWORKX}",
        ".gexf": f"is GEXF, which is not read. Load it with networkx.read_gexf, {_THEN_NETWORKX}",
        ".net": "is not in a format that can be read. If it is Pajek's, load it with "
        f"networkx.read_pajek, {_THEN_NETWORKX}",
        ".kml .kmz .gpx .fgb .gdb .tab .mif .dxf": "is a GIS format that is not read. Export it "
        f"from your GIS as a GeoPackage, or run: {_OGR}",
        ".parquet .geoparquet .feather": "is not in a format that can be read. Load it with pandas "
        "or GeoPandas, and save it as .csv or .gpkg.",
        ".dbf .shx .prj .cpg": "is only a part of a shapefile. Give the .shp file.",
    }.items()
    for suffix in suffixes.split()
}
#: By the name of an XML file's outermost element.
_XML_ADVICE = {
    "net": "is a SUMO network, which is not read. For each edge of sumolib.net.readNet(FILE)"
    ".getEdges(), write getFromNode().getID(), getToNode().getID() and getLength() to a CSV file "
    "under the header from,to,length. Then set directed = true.",
    "edges": "holds SUMO's plain edges, which are not read. Convert them to CSV: "
    'pandas.read_xml(FILE, parser="etree", dtype=str).to_csv("edges.csv"). '
    "Then set directed = true.",
    "network": "is a MATSim network, which is not read. Convert it to CSV: pandas.read_xml(FILE, "
    'xpath=".//link", parser="etree", dtype=str).to_csv("links.csv"). Then set directed = true.',
    "gexf": _ADVICE[".gexf"],
}
_ROOT = re.compile(r"<!--.*?(?:-->|\Z)|<(?:\w+:)?(\w+)", re.DOTALL)


def refuse_suffix(name: str, known: Collection[str]) -> NoReturn:
    suffix = Path(name).suffix.lower()
    if suffix in _ADVICE:
        raise InputError(f"{name} {_ADVICE[suffix]}")
    raise InputError(
        f"{name}: the file type {excerpt(suffix)} is unknown. Rename or convert the file to one "
        f"of {', '.join(known)}. Each may be compressed as .gz, .bz2, .xz or .zip."
    )


def suffix_of_xml(path: Path) -> str:
    """The usual suffix for what an .xml file holds."""
    with path.open("rb") as file:
        # With its zero bytes gone, UTF-16 shows its tags too.
        opening = file.read(100_000).replace(b"\0", b"").decode("latin-1")
    root = next(filter(None, _ROOT.findall(opening)), "")
    if root in ("osm", "graphml"):
        return f".{root}"
    usual = "is XML, but neither OpenStreetMap's nor GraphML. Export it as one of those, or as CSV."
    raise InputError(f"{path.name} {_XML_ADVICE.get(root, usual)}")
