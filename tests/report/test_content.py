"""What the page says, read from its text with no browser."""

import html
import json
import math
import re
from dataclasses import replace
from unittest.mock import Mock

import pytest

import dragpyomo as drag
from custom_games import Matching
from dragpyomo.cli.main import main
from dragpyomo.report import drawing, formats, plays, studies
from dragpyomo.solving.solution import equilibrium_of
from support import diminishing, tiny


def source(path, id_):
    """The inside of the element with this id, for one that holds no other of its own kind."""
    text = path.read_text(encoding="utf-8")
    found = re.search(rf'<(\w+)[^>]* id="{id_}"[^>]*>(.*?)</\1>', text, re.DOTALL)
    return found and found[2]


def words(path, id_):
    return " ".join(html.unescape(re.sub("<[^>]*>", "", source(path, id_))).split())


def figures(text):
    return [float(x.replace("−", "-")) for x in re.findall(r"−?\d+\.?\d*(?:e-?\d+)?", text)]


def data(path):
    return json.loads(source(path, "data"))


def test_the_top_gives_the_answer(written, paper):
    path = written(paper)
    assert figures(words(path, "value")) == pytest.approx([paper.value] * 3, abs=5e-4)
    assert figures(words(path, "deception")) == [3.924, -20.6, 19.0]
    assert "✓ Verified" in words(path, "verdict")
    for chance in paper.defender().to_numpy().ravel():
        assert f"{chance:.1%}" in words(path, "advice")
    assert "nfinished" not in path.read_text(encoding="utf-8")


def test_no_name_becomes_markup_however_long_it_is(written):
    short, long = '"><img src=x>', f"<img>{'-' * 60}<img>"
    edges = [("s", short), ("s", long)]
    solution = drag.solve(tiny(edges=edges, assets=[short, long], name=short))
    page = written(solution, baselines=True).read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page and "<img" not in page


def test_the_tables_are_the_studies(written, depot):
    path, slopes = written(depot, baselines=True), depot.sensitivities().groupby("kind")["slope"]
    threats = figures(words(path, "threat-slopes"))[1::2]
    assert threats == pytest.approx(slopes.get_group("threat").tolist(), rel=1e-3)
    priors = figures(words(path, "prior-slopes"))[1::2]
    assert priors == pytest.approx((slopes.get_group("prior") / 100).tolist(), rel=1e-3)
    roads = [weight for weight in slopes.get_group("weight") if weight > 1e-9]
    shown = figures(words(path, "road-slopes"))[1::3]
    assert sorted(shown) == pytest.approx(sorted(roads), rel=1e-3)
    for row in drag.compare(depot).itertuples():
        shown = figures(words(path, "baselines").split(row.strategy)[1])[:3]
        assert shown == pytest.approx([row.value, row.best_response, row.exploitability], abs=6e-4)


def test_an_answer_that_reached_a_wide_gap_is_a_range_and_no_failure(written):
    rough = drag.solve(drag.load("paper").replace(horizon=6), method="bounds", gap=0.2)
    path = written(rough, baselines=True)
    lower, upper = figures(words(path, "value"))[:2]
    assert lower <= rough.lower < rough.upper <= upper
    least, most = figures(words(path, "deception"))[:2]
    assert least <= 3.924 <= most
    assert "Range verified" in words(path, "verdict")
    assert "unfinished" not in path.read_text(encoding="utf-8").lower()


def test_an_answer_that_stopped_short_never_looks_final(written):
    path = written(drag.solve(drag.load("paper-slip"), time_limit=0), baselines=True)
    assert "time limit" in words(path, "unfinished")
    for section in ("play", "sensitivities", "baselines", "convergence"):
        assert "Unfinished: value" in words(path, section)


def test_a_false_claim_is_not_called_verified(folder, paper):
    honest = equilibrium_of(paper)
    boast = replace(honest.summary, value=-10.0, lower=-10.0, upper=-10.0)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(drag.CheckError, match="was written"):
        patch.setattr(plays, "MAX_HISTORIES", 5)
        drag.write_report(drag.Solution(paper.game, replace(honest, summary=boast)), "false.html")
    path = folder / "false.html"
    assert "only -16.676" in words(path, "unverified")
    assert "Verified" not in path.read_text(encoding="utf-8")


def test_the_page_holds_all_that_it_needs_to_be_reproduced(written, depot, folder, monkeypatch):
    path, names, reported = written(depot, baselines=True), {}, []
    (folder / "game.toml").write_text(html.unescape(source(path, "game-file")), encoding="utf-8")
    monkeypatch.setattr(drag, "write_report", lambda solution, _: reported.append(solution))
    exec(html.unescape(source(path, "recipe")), names)
    assert reported[0].game == depot.game and reported[0].value == pytest.approx(depot.value)


@pytest.mark.parametrize(
    ("solve", "section", "phrase"),
    [
        (lambda: drag.solve(tiny(), exact=True), "value", "It is exactly"),
        (lambda: drag.solve(tiny(horizon=math.inf)), "game", "Deadline None."),
        (lambda: drag.solve(tiny(horizon=0, prior=[0, 1])), "advice", "runs out of time: 100%"),
        (lambda: drag.solve(tiny(start="a"), method="bounds"), "advice", "over before anyone"),
        (lambda: drag.solve(tiny(reward=diminishing)), "sensitivities", "have no slopes"),
        (lambda: drag.solve_model(drag.defender_lp(tiny())), "edited", "may have been edited"),
        (
            lambda: drag.resume(drag.solve(tiny(), method="bounds"), "s m/a"),
            "baselines",
            "mid-game",
        ),
        (lambda: drag.solve(Matching()), "game", "class Matching"),
    ],
)
def test_unusual_solutions_are_explained(written, solve, section, phrase):
    assert phrase in words(written(solve(), baselines=True), section)


def test_simulated_habits_agree_with_exact_ones(depot, monkeypatch):
    exact = studies.habits(equilibrium_of(depot))
    monkeypatch.setattr(studies, "_HABITS_BUDGET", studies._HABITS_BUDGET._replace(walked=0))
    for sure, rough in zip(exact, studies.habits(equilibrium_of(depot)), strict=True):
        assert (sure.simulated, rough.simulated) == (0, 400)
        for table in ("allocations", "endings"):
            for name, share in getattr(sure, table).items():
                assert getattr(rough, table).get(name, 0) == pytest.approx(share, abs=0.08)


def test_the_stored_play_keeps_to_its_size(slip, monkeypatch):
    monkeypatch.setattr(plays, "MAX_BYTES", 20_000)
    stored = plays.StoredPlay(equilibrium_of(slip))
    assert 15_000 < len(json.dumps(stored.record())) < 30_000 and not stored.is_whole


def test_a_huge_map_is_cut_to_the_roads_near_the_play(monkeypatch):
    monkeypatch.setattr(drawing, "MAX_ROADS", 10)
    road = {"edges": [(k, k + 1) for k in range(100)], "start": 90, "assets": [88, 92]}
    game = tiny(**road, directed=False, coordinates={k: (k + 0.5, 0) for k in range(101)})
    drawn = drawing.map_record(game, ["90"], ["90"])
    starts = [int(x) for x in re.findall(r"M(\d+)", drawn["lines"])]
    assert len(starts) == 10 and min(starts) >= 84_000 and "10 roads" in drawn["notes"][0]


@pytest.mark.parametrize(
    ("share", "text"),
    [
        (0, "0%"),
        (1e-5, "<0.1%"),
        (0.707, "70.7%"),
        (0.9999, ">99.9%"),
        (1, "100%"),
        (12, "1,200.0%"),
    ],
)
def test_only_the_certain_looks_certain(share, text):
    assert formats.percent(share) == text


def test_a_wide_range_keeps_its_digits_and_still_holds():
    assert formats.span(-131.526, 36798.853, finest=0.76) == "−131.53 to 36798.86"


def test_the_command_reads_a_game_or_a_saved_solution(folder):
    (folder / "private").mkdir()
    drag.solve(tiny()).save(saved := folder / "private" / "tiny.json")
    assert main(["report", str(saved), "-o", "private/a.html", "--no-baselines"]) == 0
    path = folder / "private" / "a.html"
    assert words(path, "command") == "dragpyomo report tiny.json --no-baselines --output a.html"
    assert "private" not in path.read_text(encoding="utf-8")
    assert "left out" in words(path, "baselines")
    assert main(["report", "depot", "--horizon", "1", "--prior", "0.6", "-o", "b.html"]) == 0
    assert data(folder / "b.html")["play"]["histories"][0]["belief"][0] == 0.6
    assert "depot --horizon 1 --prior 0.6" in words(folder / "b.html", "command")


@pytest.mark.parametrize(("output", "cause"), [("game.toml", ".html"), ("no/a.html", "folder")])
def test_a_bad_output_is_refused_before_any_work(folder, capsys, output, cause):
    assert main(["report", "no-such-game", "--output", output]) == 2
    assert cause in capsys.readouterr().err and not list(folder.iterdir())


def test_a_file_name_that_is_no_text_is_written(folder):
    drag.write_report(tiny(horizon=0), "a.html", baselines=False, command="caf\udce9.toml")
    assert words(folder / "a.html", "command") == "caf?.toml"


def test_a_failed_report_leaves_the_old_one(folder, monkeypatch):
    (old := folder / "old.html").write_text("old")
    monkeypatch.setattr("os.fsync", Mock(side_effect=OSError(28, "No space left")))
    with pytest.raises(drag.InputError, match="No space left"):
        drag.write_report(tiny(), old, baselines=False)
    assert list(folder.iterdir()) == [old] and old.read_text() == "old"
