"""Time and peak memory of one solve, in a process of its own. It needs Linux."""

import math
import multiprocessing
import os
import re
import time
import warnings
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import dragpyomo as drag
from benchmarks.engines import Engine

MAX_MEGABYTES = 4096
_REPEATS, _REPEAT_SECONDS = 3, 6


class Measurement(NamedTuple):
    seconds: float = math.nan
    megabytes: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    #: Why there is no result, if there is none.
    failure: str = ""


def measure(engine: Engine, game: drag.Game, gap: float, seconds: float) -> Measurement:
    """The best of three runs, or the only run of a slow solve."""
    runs = [_once(engine, game, gap, seconds)]
    while len(runs) < _REPEATS and runs[-1].seconds < _REPEAT_SECONDS:
        runs.append(_once(engine, game, gap, seconds))
    return min(runs)


def _once(engine: Engine, game: drag.Game, gap: float, seconds: float) -> Measurement:
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_work, args=(engine, game, gap, sender))
    worker.start()
    sender.close()
    try:
        receiver.recv()
        deadline = time.monotonic() + seconds
        while not receiver.poll(0.1):
            if time.monotonic() > deadline:
                return Measurement(failure=f"over {seconds:.0f} s")
            if _peak_megabytes(worker.pid) > MAX_MEGABYTES:
                return Measurement(failure=f"over {MAX_MEGABYTES // 1024} GB")
        result: Measurement = receiver.recv()
        worker.join()
        return result
    except EOFError:
        return Measurement(failure="crashed")
    finally:
        worker.kill()
        worker.join()


def _work(engine: Engine, game: drag.Game, gap: float, sender: Connection) -> None:
    warnings.simplefilter("ignore")
    # A tiny solve loads the engine's libraries, which the clock should not count.
    engine(drag.load("paper").replace(horizon=1), gap)
    sender.send("ready")
    started = time.perf_counter()
    try:
        lower, upper = engine(game, gap)
    except MemoryError:
        sender.send(Measurement(failure="out of memory"))
    except drag.DragError as error:
        sender.send(Measurement(failure=str(error)))
    else:
        seconds = time.perf_counter() - started
        sender.send(Measurement(seconds, _peak_megabytes(os.getpid()), lower, upper))


def _peak_megabytes(pid: int | None) -> float:
    peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(peak[1]) / 1024 if peak else 0.0
