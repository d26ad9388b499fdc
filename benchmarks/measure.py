"""Time and peak memory of one solve, in a process of its own. It needs Linux."""

import gc
import math
import multiprocessing
import os
import pickle
import re
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import dragpyomo as drag
from benchmarks.engines import Engine, bounds_within, load_kernels
from dragpyomo.dynamics.base_game import dynamics_of
from dragpyomo.solving.gap import gap_floor, relative_gap

MAX_MEGABYTES = 4096
_REPEATS, _REPEAT_SECONDS = 3, 1
#: How long a search may overrun its own time limit before it is killed.
_GRACE_SECONDS = 30
#: A run in which Numba compiled or loaded kernels for more than this share is done again.
_NUMBA_SHARE = 0.02


class Measurement(NamedTuple):
    seconds: float = math.nan
    megabytes: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    #: Why there is no result, or none at the gap that was asked for.
    failure: str = ""
    is_out_of_time: bool = False
    gap_floor: float = 1.0

    @property
    def gap(self) -> float:
        return relative_gap(self.lower, self.upper, self.gap_floor)


def measure_bounds(
    game: drag.Game, gap: float, seconds: float, threads: int | None = None
) -> Measurement:
    """The bounds method under a time limit, so that a miss still shows the gap that it reached."""
    result = measure(
        partial(bounds_within, seconds, threads=threads), game, gap, seconds + _GRACE_SECONDS
    )
    if result.gap > gap:
        return result._replace(failure="stopped", is_out_of_time=result.seconds >= seconds)
    return result


def measure(engine: Engine, game: drag.Game, gap: float, seconds: float) -> Measurement:
    """The best of three runs, or the only run of a slow solve. Each may take `seconds`."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(engine, pickle.dumps(game), gap, sender))
    worker.start()
    sender.close()
    try:
        while (result := receiver.recv()) is None:
            deadline = time.monotonic() + seconds
            while not receiver.poll(0.1):
                if time.monotonic() > deadline:
                    return Measurement(failure=f"over {seconds:.0f} s", is_out_of_time=True)
                if _peak_megabytes(worker.pid) > MAX_MEGABYTES:
                    return Measurement(failure=f"over {MAX_MEGABYTES // 1024} GB")
        return Measurement(*result)
    except EOFError:
        return Measurement(failure="crashed")
    finally:
        worker.kill()
        worker.join()


def _work(engine: Engine, pickled: bytes, gap: float, sender: Connection) -> None:
    """Sends None as each run starts, and then the result."""
    warnings.simplefilter("ignore")
    # Tiny solves load the engine's libraries and kernels, which the clock should not count.
    engine(drag.load("paper").replace(horizon=1), gap)
    if "numba" in sys.modules:
        load_kernels()
    runs: list[Measurement] = []
    try:
        while not runs or (len(runs) < _REPEATS and runs[-1].seconds < _REPEAT_SECONDS):
            sender.send(None)
            # A game remembers some of the work done on it, so each run has a new copy.
            if run := _once(engine, pickle.loads(pickled), gap):
                runs.append(run)
        sender.send(min(runs)._replace(megabytes=runs[0].megabytes))
    except MemoryError:
        sender.send(Measurement(failure="out of memory"))
    except drag.DragError as error:
        sender.send(Measurement(failure=str(error)))


def _once(engine: Engine, game: drag.Game, gap: float) -> Measurement | None:
    """None if the run had to wait for a kernel."""
    gc.collect()
    with _numba_seconds() as waits:
        started = time.perf_counter()
        lower, upper = engine(game, gap)
        seconds = time.perf_counter() - started
    if sum(waits) > _NUMBA_SHARE * seconds:
        return None
    floor = gap_floor(dynamics_of(game))
    return Measurement(seconds, _peak_megabytes(os.getpid()), lower, upper, gap_floor=floor)


@contextmanager
def _numba_seconds() -> Iterator[list[float]]:
    waits: list[float] = []
    if "numba" not in sys.modules:
        yield waits
        return
    from numba.core.event import install_timer

    with install_timer("numba:compiler_lock", waits.append):
        yield waits


def _peak_megabytes(pid: int | None) -> float:
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(peak[1]) / 1024 if peak else 0.0
