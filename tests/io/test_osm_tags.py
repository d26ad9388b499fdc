import pytest

from dragpyomo.io.networks.tables.osm_tags import with_tags_spelled_out
from dragpyomo.io.networks.tables.table import Table


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("other_tags", r'''"note"=>"\"oneway\"=>\"no\"","name"=>"L'Été","oneway"=>"-1"'''),
        ("other_tags", """"name"=>"L'Été","oneway"=>"-1","note"=>"cut off by a shapef"""),
        ("tags", r"""{"lanes": 2, "name": "L'\u00c9t\u00e9", "oneway": -1, "area": null}"""),
        ("tags", """{'oneway:bicycle': 'no', 'name': "L'Été", 'oneway': '-1', 'area': None}"""),
        ("Tags", """[('name', "L'Été"), ('oneway', '-1')]"""),
    ],
)
def test_packed_tags_become_columns_once(header, cell):
    table = with_tags_spelled_out(Table("t", [header], {1: [cell], 2: []}))
    assert table.headers == [header, "oneway", "name"]
    assert table.rows == {1: [cell, "-1", "L'Été"], 2: ["", "", ""]}
    assert with_tags_spelled_out(table) == table


def test_a_tag_fills_only_the_blanks_of_its_own_column():
    rows = {1: ["no", '"oneway"=>"yes"'], 2: ["", '"oneway"=>"yes"']}
    table = with_tags_spelled_out(Table("t", ["ONEWAY", "other_tags"], rows))
    assert table.column(0) == {1: "no", 2: "yes"}
    assert len(table.headers) == 2
