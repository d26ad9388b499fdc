"""Running independent tasks so that a worker's death costs its own task and no other."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from typing import Any

import loky
from loky.backend.utils import kill_process_tree

from dragpyomo.errors import DragError, InputError, SolverError, warn
from dragpyomo.support.extras import require_extra
from dragpyomo.support.text import excerpt
from dragpyomo.support.values import as_whole, checked

Task = Callable[[Any], Any]
#: A task's key, with what it returned or the exception that ended it.
Results = Iterator[tuple[int, Any]]
Runner = Callable[[Task, Mapping[int, Any]], Results]

_CONNECT_SECONDS = 10
_DIED = "The worker died, perhaps for lack of memory."
_FOREIGN_EXECUTOR = (
    "executor: its futures are not those of concurrent.futures. Give a "
    "concurrent.futures.Executor. For a Dask client, give scheduler=client.scheduler.address."
)


@contextmanager
def task_runner(
    workers: int | None, executor: Executor | None, scheduler: str | None
) -> Iterator[Runner]:
    """A function that runs a batch of tasks. Workers start slowly, so they stay for the next."""
    if sum(choice is not None for choice in (workers, executor, scheduler)) > 1:
        raise InputError("Give at most one of workers, executor and scheduler.")
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor: {excerpt(executor)} is not valid. Give a concurrent.futures.Executor."
        )
    count = loky.cpu_count() if workers is None else checked("workers", as_whole, workers, 1)
    with closing(_Lanes(count)) as lanes:
        if scheduler is not None:
            with _cluster(scheduler) as remote:
                yield partial(_on_cluster, remote, lanes)
        else:
            yield lanes.run if executor is None else partial(_on_executor, executor, lanes)


def cause_of(error: BaseException) -> str:
    """Why a task failed, on one line."""
    cause = str(error) if isinstance(error, DragError) else f"{type(error).__name__}: {error}"
    return " ".join(cause.split())


class _Lanes:
    """Local processes. A pool fails as a whole when one dies, so each has a pool of its own."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._idle: list[Any] = []
        self._running: dict[Future[Any], tuple[int, Any]] = {}

    def run(self, task: Task, arguments: Mapping[int, Any]) -> Results:
        waiting, idle, running = list(reversed(list(arguments))), self._idle, self._running
        while waiting or running:
            while waiting and len(running) < self._count:
                pool, key = idle.pop() if idle else _new_pool(), waiting.pop()
                try:
                    running[pool.submit(task, arguments[key])] = key, pool
                except BrokenExecutor:
                    waiting.append(key)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    yield key, SolverError(_DIED)
                else:
                    idle.append(pool)
                    yield key, future.exception() or future.result()

    def close(self) -> None:
        for _, pool in self._running.values():
            pool.shutdown(kill_workers=True)
        for pool in self._idle:
            pool.shutdown(wait=False)


def _on_executor(
    executor: Executor, lanes: _Lanes, task: Task, arguments: Mapping[int, Any]
) -> Results:
    futures, left = {}, dict(arguments)
    try:
        with suppress(BrokenExecutor):
            for key, argument in arguments.items():
                futures[future := executor.submit(task, argument)] = key
                if not isinstance(future, Future):
                    raise InputError(_FOREIGN_EXECUTOR)
        for future in as_completed(futures):
            if not future.cancelled() and not isinstance(future.exception(), BrokenExecutor):
                del left[futures[future]]
                yield futures[future], future.exception() or future.result()
    finally:
        for future in futures:
            future.cancel()
    if left:
        warn(f"The executor broke down, so local processes take the {len(left):,} games left.")
        yield from lanes.run(task, left)


def _on_cluster(
    cluster: Executor, lanes: _Lanes, task: Task, arguments: Mapping[int, Any]
) -> Results:
    """Dask blames every task that a dead worker held, so each of those is tried again alone."""
    from distributed import KilledWorker

    suspects = []
    for key, result in _on_executor(cluster, lanes, task, arguments):
        if isinstance(result, KilledWorker):
            suspects.append(key)
        else:
            yield key, result
    for suspect in suspects:
        for key, result in _on_executor(cluster, lanes, task, {suspect: arguments[suspect]}):
            yield key, SolverError(_DIED) if isinstance(result, KilledWorker) else result


def _new_pool() -> Any:
    reading_end, _ = _lifeline()
    return loky.ProcessPoolExecutor(1, initializer=_start_worker, initargs=(reading_end,))


@cache
def _lifeline() -> tuple[Any, Any]:
    """A pipe that nothing is written to. It closes when this process ends, even by a kill."""
    return multiprocessing.Pipe(duplex=False)


def _start_worker(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    with suppress(EOFError, OSError):
        lifeline.recv_bytes()
    ender = threading.current_thread()

    def hold_back(event: str, _: object) -> None:
        """A task that sees its solver die may start another, which would outlive the worker."""
        if event == "subprocess.Popen" and threading.current_thread() is not ender:
            ender.join()

    sys.addaudithook(hold_back)
    try:
        kill_process_tree(multiprocessing.current_process())  # GLPK and CBC run as children.
    finally:
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    require_extra("A Dask cluster", "dask")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {excerpt(address)} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            warn("The Dask cluster has no workers yet. The work waits for one.")
        yield _ClusterExecutor(client)


class _ClusterExecutor(Executor):
    """Dask's own executor waits for ever if a result is lost with its worker and then fails."""

    def __init__(self, client: Any) -> None:
        self._client = client

    def submit(self, task: Any, /, *arguments: Any, **_: Any) -> Future[Any]:
        if self._client.status != "running":
            raise BrokenExecutor
        local: Future[Any] = Future()
        local.set_running_or_notify_cancel()  # Closing the client is what cancels its tasks.
        remote = self._client.submit(task, *arguments, pure=False)
        remote.add_done_callback(partial(_relay, local))
        return local


def _relay(local: Future[Any], remote: Any) -> None:
    try:
        local.set_result(remote.result())
    except BaseException as error:
        local.set_exception(BrokenExecutor() if remote.cancelled() else error)
