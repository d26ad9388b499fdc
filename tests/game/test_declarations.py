"""`Game`'s arguments, its docstring and the manual all follow the declared keys."""

import inspect
import pickle
import re
from pathlib import Path

import pytest

import dragpyomo as drag
from dragpyomo.game.fields import GRAPH_FIELDS
from dragpyomo.game.game import FIELDS
from dragpyomo.game.keys import KEYS, stakes_of
from dragpyomo.io.networks.network import READING_KEYS

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "game-files.md"
ENTRIES = dict(re.findall(r"^(\w+) : (.*)", inspect.getdoc(drag.Game).split("Attributes")[0], re.M))


def defaults_under(heading):
    """The last cell of each key's row, in the table of one section."""
    section = PAGE.read_text(encoding="utf-8").split(f"\n## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \|.*\| (.*) \|$", section, re.M)
    return {name: default for names, default in rows for name in re.findall(r"`(\w+)`", names)}


def test_each_argument_is_declared_or_gives_the_map():
    assert set(FIELDS) == {*KEYS, *GRAPH_FIELDS, "grid", "streets", "start", "assets"}
    assert set(ENTRIES) == set(FIELDS)
    parameters = inspect.signature(drag.Game).parameters
    assert {name: parameters[name].default for name in KEYS} == {
        name: key.default for name, key in KEYS.items()
    }


def test_the_manual_lists_each_key_in_the_right_table():
    variants = [name for name, key in KEYS.items() if key.phrase]
    assert list(defaults_under("Keys that change the rules")) == variants
    others = {*FIELDS, *READING_KEYS} - {*variants, "reward", "grid", "edges"}
    assert set(defaults_under("Keys")) == others


@pytest.mark.parametrize("name", [n for n, k in KEYS.items() if isinstance(k.default, float | int)])
def test_the_stated_defaults_are_the_declared_ones(name):
    default = KEYS[name].default
    written = str(default) if isinstance(default, bool) else f"{default:g}"
    assert ENTRIES[name].endswith(f", default {written}")
    in_manual = defaults_under("Keys") | defaults_under("Keys that change the rules")
    assert in_manual[name].strip("`") == written.lower()


def test_a_pickle_that_holds_the_stakes_as_one_still_opens():
    game, old = drag.load("paper-menu"), object.__new__(drag.Game)
    state = {key: x for key, x in vars(game).items() if key not in ("_types", "_allocations")}
    vars(old).update(state, _stakes=stakes_of(game), _dynamics="of another shape")
    opened = pickle.loads(pickle.dumps(old))
    assert opened == game and opened.count_histories() == game.count_histories()
