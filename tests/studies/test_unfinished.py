"""A range never looks like one number, and only one that stopped short gets a warning."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

import dragpyomo as drag
from dragpyomo import plots
from dragpyomo.cli.main import main
from dragpyomo.plots.pages import COLUMN, page_width
from dragpyomo.solving.unfinished import is_wide, span
from support import games, tiny

GAME = drag.load("paper").replace(horizon=6)
GAIN = 3.923913


@pytest.fixture(scope="module", params=[{"time_limit": 0}, {"gap": 0.2}], ids=["stopped", "wide"])
def rough(request):
    return drag.solve(GAME, method="bounds", **request.param)


def caveats(axes):
    """For each panel: "warning", "note", or None. A warning is known by both word and colour."""
    found = []
    for ax in np.ravel(axes):
        texts = [text for text in ax.texts if "gap" in text.get_text()]
        is_worded = any("unfinished" in text.get_text().lower() for text in ax.texts)
        assert is_worded == any(len(set(to_rgb(text.get_color()))) > 1 for text in texts)
        found.append("warning" if is_worded else "note" if texts else None)
    plt.close("all")
    return found


@settings(max_examples=20)
@given(games(100), st.sampled_from([{"time_limit": 0}, {"gap": 0.3}]))
def test_every_range_holds_the_finished_figure(game, limit):
    early, exact = drag.solve(game, method="bounds", **limit), drag.solve(game, method="lp")
    deception, gain = drag.value_of_deception(early), drag.value_of_deception(exact).gain
    assert deception.gain_lower - 1e-6 <= gain <= deception.gain_upper + 1e-6
    assert deception.gain_lower <= deception.gain <= deception.gain_upper
    table, finished = drag.compare(early), drag.compare(exact)
    for name in ["value", "exploitability"] if deception.unfinished else ["exploitability"]:
        for figures in (finished[name], table[name]):
            assert figures.between(
                table[f"{name}_lower"] - 1e-6, table[f"{name}_upper"] + 1e-6
            ).all()


def test_python_results_say_so(rough, paper):
    deception, table = drag.value_of_deception(rough), drag.compare(rough)
    assert deception.unfinished and deception.gap == rough.gap > 0.01
    assert deception.ratio_lower < GAIN / 20.6 < deception.ratio_upper
    assert ("unfinished" in repr(deception)) != rough.converged and "% to " in repr(deception)
    assert table["unfinished"].all() and (table["gap"] == rough.gap).all()
    assert not table["exact"].any()
    assert "unfinished" not in repr(drag.value_of_deception(paper))


def test_a_solution_and_its_tables_carry_the_gap(rough, paper):
    for text in (repr(rough), rough._repr_html_()):
        assert ("unfinished" in text) != rough.converged
        assert f"value {span(rough.lower, rough.upper)}, gap {rough.gap:.1e}" in text
    assert "gap" not in repr(paper) + paper._repr_html_()
    for name in ["attacker_table", "defender_table", "belief_table", "likeliest_plays", "simulate"]:
        assert (getattr(rough, name)()["gap"] == rough.gap).all()
        assert "gap" not in getattr(paper, name)()
    for name in ["attacker", "defender", "belief", "move_payoffs", "allocation_payoffs"]:
        assert getattr(rough, name)().attrs == {"gap": rough.gap}
        assert getattr(paper, name)().attrs == {}


def test_an_undefined_ratio_has_no_range():
    game = tiny(edges=[("s", "a"), ("s", "b")], threat=1)
    deception = drag.value_of_deception(drag.solve(game, method="bounds", time_limit=0))
    assert (deception.ratio_lower, deception.ratio_upper) == (None, None)
    assert "undefined" in repr(deception)


PICTURES = {
    "equilibrium": plots.equilibrium,
    "plays": plots.plays,
    "tree": plots.tree,
    "roads": plots.roads,
    "history": lambda solution: plots.history(solution)[0],
    "decision": partial(plots.decision, history="2 3/0"),
}


@pytest.mark.parametrize("width", [None, COLUMN])
@pytest.mark.parametrize("name", PICTURES)
def test_pictures_carry_the_gap_and_warn_only_of_a_stop(name, width, rough):
    with page_width(width):
        assert set(caveats(PICTURES[name](rough))) == {"note" if rough.converged else "warning"}


@pytest.mark.parametrize("name", PICTURES)
def test_pictures_of_one_value_have_no_caveat(name, paper):
    assert not any(caveats(PICTURES[name](paper)))


def test_rough_play_far_from_a_converged_path_is_a_note():
    solution = drag.solve(drag.load("paper-free"), gap=0.01)
    ax = plots.history(solution, "2 1/0 0/1 4/0 6/1 4/0 0/1")[0]
    assert "Play here is rough" in " ".join(text.get_text() for text in ax.texts)
    assert caveats(ax) == ["note"]


def test_the_value_curve_carries_the_gap():
    assert caveats(plots.value(GAME, points=3, method="bounds", time_limit=0)) == ["warning"]
    assert caveats(plots.value(GAME, method="bounds", gap=0.2)) == ["note"]


@pytest.mark.parametrize(
    ("limit", "kind"), [({"gap": 0.2}, "note"), ({"time_limit": 1e-9}, "warning")]
)
def test_studies_warn_only_of_a_stop(limit, kind, capsys, monkeypatch):
    game = drag.load("paper-slip")
    with ThreadPoolExecutor(1) as threads:
        for study in ("sweep", "place"):
            monkeypatch.setattr(drag, study, partial(getattr(drag, study), executor=threads))
        assert caveats(plots.sweep(drag.sweep(game, prior=[0.2, 0.3], **limit))) == [kind]
        assert caveats(plots.sites(game, drag.place(game, "0", [0, 1], **limit))) == [kind]
        (flag,) = (f"--{name.replace('_', '-')}={value}" for name, value in limit.items())
        for words in ("sweep paper-slip --prior 0.2", "place paper-slip --asset 0 --among 0 1"):
            status, text = main([*words.split(), flag]), capsys.readouterr().out.lower()
            assert ("unfinished" in text) == (status == 3) == (kind == "warning")


def test_a_sweep_has_ranges_that_its_file_does_not_store(folder):
    settings = {"method": "bounds", "gap": 0.2, "workers": 1, "output": "out.csv"}
    table, stored = drag.sweep(GAME, prior=[0.2, 1], **settings), pd.read_csv("out.csv")
    assert table["unfinished"].tolist() == [True, False] and "gap" not in stored
    assert table["gain_lower"][0] < GAIN < table["gain_upper"][0]
    ax = plots.sweep(stored, y="gain")
    low, high = ax.collections[0].get_segments()[0][:, 1]
    assert low < GAIN < high and caveats(ax) == ["note"]


@pytest.mark.parametrize("command", ["solve", "compare", "policy", "verify", "sweep --workers 1"])
def test_commands_carry_the_gap(command, capsys):
    def output(*more):
        main([*command.split(), "paper", "--horizon", "6", *more])
        return capsys.readouterr().out

    wide = ["--method", "bounds", "--gap", "0.2"]
    text, result = output(*wide), json.loads(output(*wide, "--json"))
    assert "unfinished" not in text.lower() and "gap" in text and " to " in text
    result = result["rows"][0] if "rows" in result else result
    assert result["unfinished"] is True and result["gap"] > 0.01
    assert "unfinished" not in output().lower()


@pytest.mark.parametrize("command", ["solve", "compare", "policy", "sensitivity", "play", "verify"])
def test_commands_say_unfinished_only_of_a_stop(command, rough, folder, capsys, monkeypatch):
    monkeypatch.setattr("builtins.input", lambda _: "quit")
    rough.save("rough.json")
    main([command, "rough.json", "--time-limit", "0"])
    text = " ".join("".join(capsys.readouterr()).lower().split())
    assert span(rough.lower, rough.upper) in text
    assert ("unfinished" in text) == (not rough.converged)
    assert not rough.converged or ("warning" not in text and "so far" not in text)


def test_play_gives_the_value_as_a_range(capsys, monkeypatch):
    monkeypatch.setattr("builtins.input", lambda _: "0")
    main(["play", "paper-slip", "--as", "defender", "--gap", "0.2", "--seed", "1"])
    assert " to " in " ".join(capsys.readouterr().out.split()).split("game's value is")[1]


@given(st.floats(-1e15, 1e15), st.floats(0, 1e15))
def test_a_range_is_rounded_outwards(lower, width):
    low, high = map(float, span(lower, upper := lower + width).split(" to "))
    noise = 1e-6 * max(abs(lower), abs(upper)) + 1e-300
    assert low <= lower + noise and upper - noise <= high


def test_ranges_read_well():
    assert span(-16.39982, -15.72259) == "-16.40 to -15.72"
    assert span(-1e-17, 4.000000000000001, "%") == "0.00% to 4.00%"
    assert span(1.00001, 1.00003) == "1.000010 to 1.000030"
    assert span(-math.inf, 2) == "-inf to 2"


def test_a_small_value_is_judged_against_its_own_size():
    assert is_wide(1e-6, 1.5e-6) and not is_wide(1, 1 + 1e-6) and not is_wide(0, 1e-15)
