from concurrent.futures import ThreadPoolExecutor

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.collections import LineCollection

import dragpyomo as drag
from custom_games import Bidding
from dragpyomo import plots
from support import diminishing, tiny

PAPER = drag.load("paper").replace(horizon=6)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def place(*arguments, **more):
    with ThreadPoolExecutor(1) as threads:
        return drag.place(*arguments, executor=threads, **more)


def words(ax):
    legend = ax.get_legend().get_texts() if ax.get_legend() else []
    return " ".join(text.get_text() for text in [*ax.texts, *legend]).replace("\n", " ")


def test_the_steeper_a_roads_slope_the_thicker_it_is():
    solution, own = drag.solve(PAPER), plt.subplots()[1]
    assert plots.roads(solution, own) is own
    lines = [c for c in own.collections if isinstance(c, LineCollection)][-1]
    edges = solution.sensitivities().query("kind == 'weight' and slope > 0.005")
    at = PAPER.coordinates
    slopes = {frozenset([at[e.source], at[e.target]]): e.slope for e in edges.itertuples()}
    drawn = [slopes.pop(frozenset(map(tuple, ends))) for ends in lines.get_segments()]
    assert not slopes and np.corrcoef(drawn, lines.get_linewidths())[0, 1] == pytest.approx(1)
    assert "Unfinished" not in words(own)


def test_rough_slopes_carry_the_gap():
    assert "gap" in words(plots.roads(drag.solve(PAPER, method="bounds", gap=0.3)))


def test_a_game_in_which_no_road_matters():
    ax = plots.roads(drag.solve(tiny(allocations=[{"name": "idle"}])))
    assert ax.get_title() == "No road matters"


@pytest.mark.parametrize("game", [Bidding(), tiny(reward=diminishing)], ids=["no map", "reward"])
def test_roads_need_weights_with_slopes(game):
    with pytest.raises(drag.InputError, match=r"no map|no slopes"):
        plots.roads(drag.solve(game))


def test_each_site_has_the_colour_of_its_value():
    table = place(PAPER, "0", PAPER.nodes, top=1)
    ax = plots.sites(PAPER, table)
    dots, solved = ax.collections[-2], table.dropna(subset="lower")
    drawn = dict(zip(map(tuple, dots.get_offsets()), dots.get_array(), strict=True))
    assert drawn == {
        PAPER.coordinates[site.node]: (site.lower + site.upper) / 2 for site in solved.itertuples()
    }
    assert f"best: {table['node'][0]}" in words(ax)
    assert f"gap up to {table['gap'].max():.1e}" in words(ax)


def test_sites_need_a_table_of_this_map():
    with pytest.raises(drag.InputError, match="not a table of sites"):
        plots.sites(PAPER, drag.solve(tiny()).sensitivities())
    with pytest.raises(drag.InputError, match='no node "m"'):
        plots.sites(PAPER, place(tiny(), "a", ["m"]))
