"""Kernels on disk, kernels that call each other, structs, and the wait for Numba."""

import pickle
import runpy
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from dragpyomo.solving.bounds import compiling, kernel
from dragpyomo.solving.bounds.kernel import exchange, fetch_add, raise_to
from dragpyomo.solving.bounds.structs import Struct
from dragpyomo.support.arrays import Floats
from dragpyomo.support.progress import Progress


@pytest.fixture
def cached(tmp_path):
    """Makes a kernel afresh from one file, as a new process would."""
    (path := tmp_path / "small.py").write_text("def twice(x):\n    return 2 * x\n")
    return lambda: kernel.kernel(runpy.run_path(str(path), run_name=__name__)["twice"])


def test_a_kernel_is_compiled_again_once_any_source_has_changed(cached, monkeypatch):
    first, second = cached(), cached()
    assert first(2) == second(2) == 4 and second.stats.cache_hits
    monkeypatch.setattr(kernel, "_sources", lambda: 0)
    assert (third := cached())(2) == 4 and not third.stats.cache_hits


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_anew(cached, suffix):
    (first := cached())(2)
    (file,) = Path(first.stats.cache_path).glob(f"small.*.{suffix}")
    file.write_bytes(b"")
    assert cached()(2) == (third := cached())(2) == 4 and third.stats.cache_hits


def test_a_cached_caller_finds_its_callee_in_a_new_process_even_if_that_was_lost(tmp_path):
    (tmp_path / "pair.py").write_text(
        "from dragpyomo.solving.bounds.kernel import kernel\n"
        "@kernel\ndef twice(x):\n    return 2 * x\n"
        "@kernel\ndef and_one(x):\n    return twice(x) + 1\n"
    )
    script = "from pair import *; print(and_one(3), len(and_one.stats.cache_hits), twice.stats[0])"

    def run():
        command = sys.executable, "-c", script
        return subprocess.check_output(command, cwd=tmp_path, text=True).strip().split(" ", 2)

    *answer, folder = run()
    assert answer == ["7", "0"]
    for file in Path(folder).glob("pair.twice*"):
        file.unlink()
    assert run()[:2] == ["7", "1"]


class Inner(Struct):
    table: Floats


class Outer(Struct):
    inner: Inner
    count: int
    total: float
    is_done: bool


@kernel.kernel
def add_up(outer):
    for row in outer.inner.table:
        outer.count, outer.total, row[0] = outer.count + 1, outer.total + row[-1], 0
    outer.is_done = True


def test_a_kernel_and_python_share_a_struct():
    outer = Outer()
    outer.inner, outer.total = Inner(), 0.5
    for table in np.arange(6.0).reshape(2, 3), np.ones((4, 2)):
        outer.inner.table, expected = (
            table,
            (outer.count + len(table), outer.total + table[:, -1].sum(), True),
        )
        add_up(outer)
        assert (outer.count, outer.total, outer.is_done) == expected and not table[:, 0].any()
    with pytest.raises(TypeError, match="addresses"):
        pickle.dumps(outer)


@kernel.kernel
def contend(cells, times):
    for _ in range(times):
        raise_to(cells, 1, fetch_add(cells, 0, 1))
        while exchange(cells, 2, 1):
            pass
        cells[3] += 1
        exchange(cells, 2, 0)


def test_threads_lose_no_atomic_update():
    contend(cells := np.zeros(4, np.int64), 0)
    threads = [threading.Thread(target=contend, args=(cells, 200_000)) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert cells.tolist() == [600_000, 599_999, 0, 600_000]


def test_compiling_is_announced_and_not_charged_but_loading_is(cached, monkeypatch):
    ticks = iter(range(1_000))
    monkeypatch.setattr(compiling, "time", type("Clock", (), {"monotonic": ticks.__next__}))
    uncharged = []
    for _ in range(2):
        before, progress = compiling._seconds_compiling.get(), Progress()
        with compiling.on_compiling(progress, has_spare_core=False):
            cached()(2)
        uncharged.append((compiling._seconds_compiling.get() - before, progress.message.split()[0]))
    assert uncharged == [(1, "Compiling"), (0, "Starting")]
    monkeypatch.undo()
    assert compiling.search_time() < time.monotonic() - 1


def test_ctrl_c_does_not_wait_for_the_compiler():
    may_end = threading.Event()

    def compile_():
        signal.raise_signal(signal.SIGINT)
        may_end.wait()

    try:
        with pytest.raises(compiling.CompilingInterrupted):
            compiling.waited_for(compile_)
    finally:
        may_end.set()


def test_a_spare_core_is_used_once_and_left_idle(cached, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    with compiling.on_compiling(Progress(), has_spare_core=True):
        cached()(2), cached()(2.0)
    (helper,) = started
    assert helper.poll() is not None


def test_the_spare_core_compiles_for_the_arguments_that_the_search_gives(slip):
    from dragpyomo.solving.bounds.stage import earning, programs

    runpy.run_module("dragpyomo.solving.bounds.stage.ahead", run_name="__main__")
    for each in programs.stage_lp, programs.needed, programs.hull, earning.earned:
        assert len(each.signatures) == 1
