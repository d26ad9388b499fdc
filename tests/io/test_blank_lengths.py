"""Lengths that a table leaves blank."""

import pytest

import dragpyomo as drag

LINKS = "from_node_id,to_node_id,length\n1,2,364\n2,3,\n2,4,\n"


def test_a_blank_length_is_measured_in_the_unit_of_the_others(load_map, tmp_path):
    nodes = "node_id,x_coord,y_coord\n1,9,59.999\n2,9,60\n3,9.001,60\n4,9,60.002\n"
    (tmp_path / "nodes.csv").write_text(nodes)
    with pytest.warns(drag.DragWarning, match="straight line"):
        game = load_map("a.csv", LINKS, coordinates='"nodes.csv"')
    assert [edge.weight for edge in game.edges] == pytest.approx([364, 182, 728], rel=1e-3)


def test_with_no_table_of_nodes_the_user_is_told_to_name_one(load_map):
    with pytest.raises(drag.InputError, match=r"line 3.* table of nodes"):
        load_map("a.csv", LINKS)
