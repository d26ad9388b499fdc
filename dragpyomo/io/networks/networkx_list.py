"""Edge lists as NetworkX's `write_edgelist` writes them: two nodes, then a dict."""

import ast
import io
import re
import warnings
from typing import Any

from dragpyomo.errors import InputError
from dragpyomo.io.networks.table import Table, cell_text
from dragpyomo.support.limits import MAX_CELLS, MAX_COLUMNS, MAX_EDGES, check_size

#: A grid's nodes are pairs, such as (0, 1).
_NODE = r"(\([-\d, ]++\)(?=[ \t,])|[^\s,]++)[ \t,]++"
_ROW = re.compile(rf"{_NODE}{_NODE}(\{{(?:'.{{0,100000}})?\}})")
_FIRST_ROW = re.compile(r"^[^#\n].*", re.MULTILINE)


class _PlainNumbers(ast.NodeTransformer):
    """Turns what NumPy prints, such as np.float64(5.0), np.True_ and inf, into plain values."""

    def visit_Call(self, node: ast.Call) -> Any:
        is_scalar = ast.unparse(node.func).startswith(("np.", "numpy.")) and len(node.args) == 1
        return self.visit(node.args[0]) if is_scalar else node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        return ast.Constant(node.attr == "True_") if node.attr in ("True_", "False_") else node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return ast.Constant(float(node.id)) if node.id in ("inf", "nan") else node


def is_networkx_list(text: str) -> bool:
    first = _FIRST_ROW.search(text)
    return bool(first and _ROW.fullmatch(first[0].strip()))


def read_networkx_list(subject: str, text: str) -> Table:
    """The table whose columns are the ends, then the dicts' keys."""
    check_size(subject, "lines", text.count("\n"), MAX_EDGES)
    lines = enumerate(map(str.strip, io.StringIO(text)), 1)
    edges = {n: _edge(f"{subject}, line {n}", line) for n, line in lines if line[:1] not in "#"}
    keys = list({key: None for _, _, data in edges.values() for key in data})
    check_size(subject, "columns", len(keys), MAX_COLUMNS)
    check_size(subject, "cells", len(keys) * len(edges), MAX_CELLS)
    rows = {
        number: [source, target, *(data.get(key, "") for key in keys)]
        for number, (source, target, data) in edges.items()
    }
    return Table(subject, ["from", "to", *keys], rows)


def _edge(place: str, line: str) -> tuple[str, str, dict[str, str]]:
    if row := _ROW.fullmatch(line):
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = _PlainNumbers().visit(ast.parse(row[3], mode="eval"))
            data: dict[Any, Any] = ast.literal_eval(tree)
            source, target = (re.sub(r"[() ]", "", n) if " " in n else n for n in (row[1], row[2]))
            return source, target, {str(key): cell_text(value) for key, value in data.items()}
        except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
            pass
    raise InputError(
        f"{place}: this is not two nodes and a dict of plain values. "
        "Write it as in: a b {'weight': 2.5}"
    )
