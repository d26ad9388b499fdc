"""Whatever is changed in a saved solution, it is refused cleanly, or all that it says is true."""

import json
import math
import os
import random
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.support.packing import packed, unpacked
from forgery import forged, loosened, places, signed, with_array
from support import PAPER_VALUE, ROOT, earned, tiny

FORGED = Path(__file__).with_name("forged")
ROUNDS = int(os.environ.get("FORGERY_ROUNDS", 1))
SLACK = 1e-3


def with_doubled_rewards():
    model = drag.defender_lp(tiny(), parameters=True)
    model.R.store_values({index: 2 * r for index, r in model.R.extract_values().items()})
    return drag.solve_model(model)


HONEST = {
    "perfect": lambda: drag.solve(tiny()),
    "exact": lambda: drag.solve(tiny(), exact=True, off_path="uniform"),
    "edited": with_doubled_rewards,
    "bounds": lambda: drag.solve(tiny(), method="bounds"),
    "no deadline": lambda: drag.solve(tiny(horizon=math.inf, sight=0.5), gap=1e-2),
    "mid-game": lambda: drag.resume(drag.solve(tiny(horizon=3), method="bounds"), "s m/b@s"),
}


def content_of(solution):
    solution.save("honest.json")
    return json.loads(Path("honest.json").read_text())


def opened(content):
    Path("forged.json").write_text(signed(content))
    return drag.load_solution("forged.json")


@cache
def true_value(game, history, belief):
    return drag.value_at(game, history, belief)


def assert_true(solution, proved):
    """Hold all that a verified solution says against separate solves and best responses."""
    game, start, belief = solution.game, str(solution.start), solution.belief().to_numpy()
    if solution.edited:
        assert "edited model" in repr(solution) and "edited model" in solution.notes[0]
        return
    value, room = true_value(game, start, tuple(belief)), SLACK * max(1, *game.threat) / 20
    for lower, upper in [
        proved[:2],
        (solution.lower, solution.upper),
        *solution.log.values[:, 1:3],
    ]:
        assert lower - room <= value <= upper + room
    deception = drag.value_of_deception(solution)
    known = [true_value(game, start, tuple(corner)) for corner in np.eye(len(belief))]
    assert [*deception.type_values] == pytest.approx(known, abs=room)
    assert deception.gain_lower - room <= value - belief @ known <= deception.gain_upper + room
    assert deception.unfinished or solution.value == pytest.approx(value, abs=room)
    assert (solution.type_values >= np.array(known) - room).all()
    if solution.start.t:
        return
    assert belief == pytest.approx(game.prior)
    if game.horizon < math.inf:
        guaranteed, conceded = earned(solution)
        assert proved.lower - room <= guaranteed and conceded <= proved.upper + room
        best = drag.best_response(game, attacker=solution.attacker).strategy
        earnings = drag.evaluate(game, solution.attacker, best).type_values
        assert (earnings <= solution.type_values + room).all()
        assert solution.method == "bounds" or (earnings >= solution.type_values - room).all()


def passes(content):
    """Whether the file is verified. It is then true. In any case it raises only our own errors."""
    try:
        solution = opened(content)
    except drag.DragError:
        return False
    try:
        proved = drag.verify(solution)
    except drag.DragError:
        with suppress(drag.DragError), warnings.catch_warnings(action="ignore"):
            repr(solution), solution.likeliest_plays(), solution.type_values
        return False
    assert_true(solution, proved)
    return True


@pytest.mark.parametrize("kind", [*HONEST, "version 1"])
def test_any_changed_field_is_refused_or_harmless(folder, kind):
    if kind in HONEST:
        honest = content_of(HONEST[kind]())
    else:
        honest = json.loads((ROOT / "tests/stored/solution-v1-bounds.json").read_text())
    draws, loose, outcomes = random.Random(kind), loosened(honest, 50), []
    assert passes(honest) and passes(loose)
    for path in [*places(honest)] * ROUNDS:
        # The strategies are where a false number can hide, so they get the most tries.
        is_strategy = path[0] == "strategies"
        for content in [honest, loose, loose, loose] if is_strategy else [honest]:
            if kind in HONEST or (is_strategy and content is honest):
                outcomes.append(passes(forged(content, path, draws)))
    assert False in outcomes and (True in outcomes or kind not in HONEST)


def test_the_judge_of_forgeries_can_fail(folder):
    content = content_of(HONEST["bounds"]())
    boast = with_array(content, "attack", "promise", lambda promises: promises - 5)
    with pytest.raises(AssertionError):
        assert_true(opened(boast), drag.verify(opened(content)))


def said(capsys, *arguments):
    return main([*map(str, arguments)]), " ".join("".join(capsys.readouterr()).split())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("other-rewards", 'off_path is perfect holds no "chances", "rewards"'),
        ("late-origin", "does not lead to 2"),
        ("raised-corners", "inequality (L) fails by 2"),
    ],
)
def test_a_false_file_is_refused(folder, capsys, name, cause):
    status, text = said(capsys, "verify", FORGED / f"{name}.json")
    assert status == 1 and cause in text and "Proved" not in text
    assert main(["verify", str(FORGED / f"{name}.json"), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["passed"] is False
    assert main(["report", str(FORGED / f"{name}.json"), "-o", "page.html", "--no-baselines"]) == 1


@pytest.mark.parametrize("name", ["wide-claim", "huge-unit"])
def test_what_is_shown_and_played_is_what_was_proved(name):
    solution = drag.load_solution(FORGED / f"{name}.json")
    figures = [*drag.verify(solution)[:2], solution.value, solution.upper, *earned(solution)]
    assert figures == pytest.approx([PAPER_VALUE] * 6)


def test_a_belief_in_mid_game_is_printed(folder, capsys):
    status, text = said(capsys, "verify", FORGED / "other-belief.json")
    assert status == 0 and "under the belief (0: 0.99, 1: 0.01)" in text and "Not proved" in text
    drag.write_report(drag.load_solution(FORGED / "other-belief.json"), "page.html")
    assert "<bdi>0</bdi>: 99.0%" in Path("page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("side", "name", "shift"), [("defence", "value", [[2.0]]), ("attack", "promise", [[-2.0, 0]])]
)
def test_a_loose_claim_does_not_shelter_a_false_figure(folder, side, name, shift):
    content = loosened(content_of(HONEST["bounds"]()), 50)
    content = with_array(content, side, name, lambda array: array + np.squeeze(shift))
    with pytest.raises(drag.CheckError, match="single types and later states are not proved"):
        drag.verify(opened(content))


def test_a_false_log_is_refused(folder):
    content = content_of(HONEST["bounds"]())
    content["report"]["log"][0][1] = 100.0
    with pytest.raises(drag.CheckError, match="A lower bound in its log is given as 100"):
        drag.verify(opened(content))


def test_a_rare_types_payoff_cannot_be_raised(folder):
    content = content_of(drag.solve(tiny(prior=[0.0005, 0.9995])))
    q = unpacked(content["strategies"]["q"])
    q[[0, 2, 4]] += [0.2, 0.1, 0.1]  # Its q at the start, and after the first move.
    content["strategies"]["q"] = packed(q)
    with pytest.raises(drag.CheckError, match="q is not what each type can earn"):
        drag.verify(opened(content))


def test_play_off_the_path_is_checked_as_it_is_played(monkeypatch):
    from dragpyomo.solving.tree.perfect import PerfectProfile

    solution, honest = drag.solve(drag.load("paper").replace(horizon=6)), PerfectProfile.defender

    def careless(self, position, type_):
        return np.eye(2)[1 - type_] if position.t else honest(self, position, type_)

    monkeypatch.setattr(PerfectProfile, "defender", careless)
    with pytest.raises(drag.CheckError, match="Its play off the path gives only"):
        drag.verify(solution)


def test_the_defender_keeps_its_guarantee_whatever_the_simplex_says(monkeypatch):
    from dragpyomo.solving.bounds.stage import programs

    solution = drag.solve(drag.load("paper").replace(horizon=6), method="bounds")
    solve = programs.best_mixture
    monkeypatch.setattr(programs, "best_mixture", lambda *lp: solve(*lp)._replace(is_optimal=False))
    assert earned(solution)[0] >= solution.lower - 1e-9


def test_a_gap_that_was_not_reached_is_not_called_reached(folder):
    content = content_of(drag.solve(drag.load("paper-slip"), gap=0.1))
    content["report"]["target_gap"] = 1e-9
    assert not opened(content).converged
