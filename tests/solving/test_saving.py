import json
from pathlib import Path

import pytest

import dragpyomo as drag
from dragpyomo.solving.bounds import run
from dragpyomo.solving.bounds.search.descent import Descent
from support import ROOT, all_histories, answers, awkward, diminishing, earned, rising, tiny

STORED = ROOT / "tests" / "stored"


@pytest.mark.parametrize(
    "settings",
    [{}, {"off_path": "uniform"}, {"method": "bounds"}, {"method": "bounds", "gap": 0.05}],
    ids=str,
)
def test_a_loaded_solution_answers_as_the_original_does(folder, settings):
    for game in [awkward(), drag.load("depot").replace(horizon=3, prior=[0.6, 0.4, 0])]:
        solution, histories = drag.solve(game, **settings), all_histories(game)
        solution.save("out.json")
        loaded = drag.load_solution("out.json")
        assert loaded.game == game == drag.load("out.json")
        assert answers(loaded, histories[::-1]) == answers(solution, histories)
        assert repr(loaded) == repr(solution) and loaded.times == solution.times
        assert loaded.log.equals(solution.log) and loaded.checks.equals(solution.checks)


@pytest.mark.parametrize("method", ["lp", "bounds"])
def test_files_of_format_version_1_stay_readable(method):
    solution = drag.load_solution(STORED / f"solution-v1-{method}.json")
    expected = json.loads((STORED / "solution-v1-answers.json").read_text())[method]
    assert (solution.method, solution.game.assets) == (method, ("fuel", "radar", "hangar"))
    assert [solution.lower, solution.upper] == expected["bounds"]
    assert solution.attacker().to_dict() == pytest.approx(expected["opening"], abs=1e-6)
    guaranteed, conceded = earned(solution)
    assert solution.lower - 1e-7 <= guaranteed and conceded <= solution.upper + 1e-7


def test_a_stopped_run_resumes_from_its_file(folder):
    drag.solve(drag.load("paper-slip"), gap=1e-2).save("out.json")
    loaded = drag.load_solution("out.json")
    resumed = drag.resume(loaded, gap=1e-6)
    assert resumed.gap <= 1e-6 < loaded.gap
    assert resumed.value == pytest.approx(-16.364391, abs=2e-5)
    assert resumed.log[: len(loaded.log)].equals(loaded.log)
    assert drag.resume(resumed).sizes["stage_lps"] == resumed.sizes["stage_lps"]


def test_a_killed_run_leaves_a_checkpoint(folder, monkeypatch):
    step = Descent._step

    def killed(self, target):
        if self.stage_lps > 30 and Path("out.json").exists():
            raise SystemExit
        step(self, target)

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(run, "_CHECKPOINT_SECONDS", 0)
        patch.setattr(Descent, "_step", killed)
        drag.solve(drag.load("paper-slip"), checkpoint="out.json")
    saved = drag.load_solution("out.json")
    assert not saved.converged and saved.sizes["stage_lps"]
    assert drag.resume(saved).value == pytest.approx(-16.364391, abs=2e-5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-200], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "[" * 100_000, "not a saved solution"),
        (lambda text: '{"value": 3}', "not a dragpyomo solution"),
        (lambda text: text.replace('"version":2', '"version":3'), "upgrade dragpyomo"),
        (lambda text: text.replace('"horizon":2', '"horizon":3'), "damaged or edited"),
    ],
)
def test_a_bad_file_gets_a_clear_error(folder, damage, message):
    drag.solve(tiny()).save(path := folder / "out.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(drag.InputError, match=message):
        drag.load_solution(path)


def test_a_file_survives_being_reformatted(folder):
    drag.solve(tiny()).save(path := folder / "out.json")
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2), "utf-16")
    assert drag.load_solution(path).value == drag.solve(tiny()).value


def test_a_python_reward_must_be_supplied_again(folder):
    solution = drag.solve(tiny(reward=diminishing))
    with pytest.warns(drag.DragWarning, match="cannot be stored"):
        solution.save("out.json")
    with pytest.raises(drag.InputError, match="reward="):
        drag.load_solution("out.json")
    with pytest.raises(drag.InputError, match="not the reward"):
        drag.load_solution("out.json", reward=rising)
    histories = all_histories(solution.game)
    loaded = drag.load_solution("out.json", reward=diminishing)
    assert answers(loaded, histories) == answers(solution, histories)


def test_a_failed_write_leaves_the_old_file(folder, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (folder / "out.json").write_text("precious")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(drag.InputError, match="No space left"):
        drag.solve(tiny()).save("out.json")
    assert [path.read_text() for path in folder.iterdir()] == ["precious"]
