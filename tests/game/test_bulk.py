"""The checks of many values at once pass nothing that the checks of single values would change."""

import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import dragpyomo as drag
from dragpyomo.io.networks.tables.numbers import plain_numbers, read_number
from dragpyomo.support import bulk, values

PAIRS = [
    (bulk.are_names, values.as_name, "gate"),
    (bulk.are_numbers, values.as_number, -2.5),
    (bulk.are_weights, values.as_weight, 0.0),
]


@pytest.mark.parametrize(("are_valid", "convert", "valid"), PAIRS)
@given(st.text(max_size=3) | st.floats() | st.integers() | st.booleans() | st.none())
@example(" ")
@example("a\u202e")
@example("a" * 1001)
@example(-0.0)
@example(1e101)
@example(math.nan)
def test_what_passes_in_bulk_passes_singly(are_valid, convert, valid, value):
    assert are_valid([valid, valid])
    if are_valid([valid, value]):
        assert repr(convert(value)) == repr(value)


@given(st.text("01.eE+-_, n", max_size=5))
def test_plain_numbers_are_read_as_any_others(text):
    assert plain_numbers(["1.5", "-2e1"]) == [1.5, -20]
    assert plain_numbers([text]) in (None, [read_number(text, ".")])


@pytest.mark.parametrize(
    ("edge", "point", "message"),
    [
        (drag.Edge("a", "b", -1.0), (0.0, 0.0), "edge 1, weight"),
        (drag.Edge("a", "b\n", 1.0), (0.0, 0.0), "edge 1, to"),
        (drag.Edge("a", "b", 1.0, (("b", 0.5),)), (0.0, 0.0), "sum to 0.5"),
        (drag.Edge("a", "b", 1.0), (0.0, math.nan), "coordinates: nan"),
    ],
)
def test_ready_made_edges_and_points_are_still_checked(edge, point, message):
    rules = {"start": "a", "assets": ["b"], "prior": [1], "threat": 1, "horizon": 1}
    with pytest.raises(drag.InputError, match=message):
        drag.Game(edges=[edge], coordinates={"a": point}, **rules)
