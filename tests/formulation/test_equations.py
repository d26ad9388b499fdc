import pkgutil

import pytest

import dragpyomo as drag
from support import tiny

LETTERS = {8: "ab", 10: "ab", 12: "abc", 13: "ab", 17: "abcde", 18: "abcdefg", 19: "ab", 20: "ab"}


def test_the_registry_holds_every_equation_once():
    letters = LETTERS | {21: LETTERS[18]}
    numbers = [f"{n}{letter}" for n in range(1, 24) for letter in letters.get(n, [""])]
    assert [entry.number for entry in drag.equations()] == numbers
    assert all(drag.equation(entry.name) is entry for entry in drag.equations())


@pytest.mark.parametrize("entry", drag.equations(), ids=lambda entry: entry.number)
def test_each_entry_points_to_real_code(entry):
    assert callable(pkgutil.resolve_name(entry.code))
    assert entry.latex.count("{") == entry.latex.count("}")
    assert max(map(len, repr(entry).splitlines())) < 80
    if entry.component:
        model = (drag.defender_lp if entry.number < "2" else drag.attacker_lp)(tiny())
        assert model.component(entry.component).doc.startswith(f"({entry.number})")


def test_lookups():
    assert drag.equation("(18D)").dual == "eta[h, move]"
    assert [entry.number for entry in drag.equations("stage_flow")] == ["18e", "21e"]
    assert len(drag.equations(18)) == 7
    with pytest.raises(drag.InputError, match='Did you mean "stage_flow"'):
        drag.equation("stage_flw")
