"""Nothing above `solving/` asks which method made an answer."""

import re
from pathlib import Path

import pytest

import dragpyomo as drag

PACKAGE = Path(drag.__file__).parent
ASKING = re.compile(
    r"""method["\]]* *(==|!=|(not )?in\b)|(==|!=) *["'](lp|bounds)["']"""
    r"|solving(\.| import .*\b)(bounds|tree|exact)\b"
)
# Their subject is the paper's LPs themselves, and no solution.
ABOUT_THE_LPS = PACKAGE / "studies" / "lps"


@pytest.mark.parametrize(
    "line",
    [
        'if solution.method != "bounds":',
        '{% if solution.method == "lp" %}',
        'is_exact = table.attrs["method"] in EXACT',
        "from dragpyomo.solving.tree.run import TreeRun",
        "from dragpyomo.solving import gap, bounds",
    ],
)
def test_each_way_of_asking_is_seen(line):
    assert ASKING.search(line)


def test_no_code_above_solving_names_a_method_or_imports_its_package():
    asking = [
        f"{path.relative_to(PACKAGE)}: {line.strip()}"
        for layer in ("studies", "plots", "report", "cli")
        for path in (PACKAGE / layer).rglob("*")
        if path.suffix in (".py", ".html") and ABOUT_THE_LPS not in path.parents
        for line in path.read_text(encoding="utf-8").splitlines()
        if ASKING.search(line)
    ]
    assert asking == []
