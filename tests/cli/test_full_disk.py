"""A file that cannot be written never costs the answer, or the file that was there."""

import errno
import json
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

import dragpyomo as drag
from dragpyomo.cli.main import main
from dragpyomo.solving.bounds import run as search
from support import PAPER_VALUE

GAME = "paper --horizon 6"


@pytest.fixture
def disk(folder, monkeypatch):
    """Full once it has taken `room` more files. Studies run in this process."""
    state = {"room": 0, "refused": 0}

    def fsync(_):
        if state["room"] <= 0:
            state["refused"] += 1
            raise OSError(errno.ENOSPC, "No space left on device")
        state["room"] -= 1

    monkeypatch.setattr(os, "fsync", fsync)
    with ThreadPoolExecutor(1) as threads:
        for study in ("sweep", "place"):
            monkeypatch.setattr(drag, study, partial(getattr(drag, study), executor=threads))
        yield state


@pytest.mark.parametrize(
    "words",
    [
        f"solve {GAME} --save old.json",
        f"solve {GAME} --method bounds --gap 1e-8 --save old.json",
        f"sensitivity {GAME} --plot old.svg",
        f"place {GAME} --asset 0 --among HOME --plot old.svg",
        f"sweep {GAME} --plot old.svg",
        f"plot {GAME} --output old.svg",
        f"report {GAME} --no-baselines --output old.html",
    ],
)
def test_the_answer_is_printed_and_then_the_error(words, disk, folder, capsys):
    words = words.replace("HOME", drag.load("paper").asset_nodes[0]).split()
    (old := folder / words[-1]).write_text("mine")
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert "-16.676" in out and "Saved" not in out and "Wrote" not in out
    assert "Error: " in err and "No space left on device" in " ".join(err.split())
    assert [*folder.iterdir()] == [old] and old.read_text() == "mine"


def test_json_stays_whole_and_a_saved_answer_is_still_shown(disk, capsys):
    disk["room"] = 1
    assert main(f"solve {GAME} --save first.json".split()) == 0
    capsys.readouterr()
    assert main(["solve", "first.json", "--save", "second.json", "--json"]) == 2
    assert json.loads(capsys.readouterr().out)["value"] == pytest.approx(PAPER_VALUE)


def test_a_sweep_outlives_its_file_and_resumes_from_it(disk, capsys):
    words = f"sweep {GAME} --prior 0.2,0.3,0.5 --output out.csv".split()
    disk["room"] = 2
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert "-16.676" in out and "-10.266" in out and "Wrote" not in out and "not saved" in err
    disk["room"] = 100
    assert main(words) == 0 and "Wrote out.csv" in capsys.readouterr().out


def test_a_stopped_run_is_not_told_to_resume_from_a_lost_file(disk, capsys):
    assert main(["solve", "paper-slip", "--time-limit", "0", "--save", "s.json"]) == 2
    out, err = capsys.readouterr()
    assert "Bounds" in out and "s.json" not in out and "Stopped at a gap" in err


@pytest.fixture
def eager_checkpoints(monkeypatch):
    monkeypatch.setattr(search, "_CHECKPOINT_SECONDS", -1)
    monkeypatch.setattr(search, "_CHECKPOINT_SHARE", -1)


def test_failed_checkpoints_end_no_search_and_lose_no_answer(disk, folder, eager_checkpoints):
    with pytest.warns(drag.DragWarning) as caught:
        solution = drag.solve(drag.load("paper"), method="bounds", checkpoint="s.json")
    assert solution.converged and solution.value == pytest.approx(PAPER_VALUE, abs=1e-4)
    first, last = (str(warning.message) for warning in caught)
    assert "search goes on" in first and "not saved" in last
    assert disk["refused"] > 2 and not [*folder.iterdir()]


def test_a_disk_that_recovers_is_no_error(folder, monkeypatch, capsys, eager_checkpoints):
    faults = [OSError(errno.ENOSPC, "No space left on device")]

    def fsync(_):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    assert main(f"solve {GAME} --method bounds --save s.json".split()) == 0
    assert "A checkpoint failed" in capsys.readouterr().err
    assert drag.load_solution("s.json").converged


@pytest.mark.parametrize("name", ["x" * 300 + ".json", "a\0.json", 5])
def test_a_hopeless_name_is_refused_before_the_work(name, folder):
    with pytest.raises(drag.InputError, match=r"Check the path|not a path"):
        drag.solve(drag.load("paper"), checkpoint=name)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a file's size")
@pytest.mark.parametrize("name", ["map.pdf", "map.png", "map.svg"])
def test_a_picture_that_is_cut_off_leaves_nothing(name, folder):
    import resource

    picture, limits = (
        drag.plots.game_map(drag.load("paper")),
        resource.getrlimit(resource.RLIMIT_FSIZE),
    )
    drag.plots.save(picture, name)  # Whatever Matplotlib caches is written before the limit.
    (folder / name).unlink()
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        with pytest.raises(drag.InputError, match=f"Cannot write {name}"):
            drag.plots.save(picture, name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not [*folder.iterdir()]
