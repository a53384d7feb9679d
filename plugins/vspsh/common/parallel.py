"""Run work on several cores. Workers are forked, so years of prices need not be sent to them."""

import multiprocessing
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from vspsh.errors import VspshError

T = TypeVar("T")
Progress = Callable[[Sequence[Any]], Iterable[Any]]  # it yields the items, and may show how many are done
Runner = Callable[[Sequence[Callable[[], Any]]], Generator[Any, None, None]]  # it yields the tasks' results in turn

CAN_FORK = sys.platform == "linux"  # elsewhere, system libraries may not survive a fork
WORKERS_PER_CORE = 3  # long tasks that share the cores end together, where a queue would leave one core idle
POLL_S = 0.1

_inherited: list[Callable[[], Any]] = []  # a worker's tasks, which it need not be sent


def cores() -> int:
    return len(os.sched_getaffinity(0)) if CAN_FORK else 1


@contextmanager
def _pool_of(count: int, tasks: Sequence[Callable[[], T]]) -> Iterator[Callable[[int], Future[T]]]:
    """Give a function that starts the task at that place on one of `count` workers. Unforked, one thread works."""
    pool: Executor = ThreadPoolExecutor(1)
    if CAN_FORK:
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _inherited.extend, (tasks,))
    try:
        yield lambda at: pool.submit(_run, at - len(tasks)) if CAN_FORK else pool.submit(tasks[at])
    except BrokenExecutor:
        raise VspshError(
            "a worker process was killed, most likely for lack of memory. Try fewer plants or days."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def on_this_core(tasks: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
    yield from (task() for task in tasks)


def on_another_core(tasks: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
    """Yield the results of tasks that one worker runs in turn, ahead of the caller. It keeps what they change."""
    with _pool_of(1, tasks) as start:
        futures = deque(map(start, range(len(tasks))))
        while futures:
            yield futures.popleft().result()


def run_all(tasks: Sequence[Callable[[Progress], T]], steps: int, progress: Progress = iter) -> list[T]:
    """Return each task's result. Each passes its steps through the `Progress` that it gets, and together take `steps`.

    The first failure stops the others, and is raised.
    """
    context = multiprocessing.get_context("fork" if CAN_FORK else None)
    taken, stop = context.Semaphore(0), context.Event()

    def counting(items: Sequence[Any]) -> Iterator[Any]:
        for item in items:
            if stop.is_set():
                raise CancelledError
            yield item
            taken.release()

    with _pool_of(min(len(tasks), WORKERS_PER_CORE * cores()), [partial(task, counting) for task in tasks]) as start:
        futures = list(map(start, range(len(tasks))))
        try:
            for _ in progress(range(steps)):
                while True:
                    ended = [future.result() for future in futures if future.done()]
                    if len(ended) == len(tasks) or taken.acquire(timeout=POLL_S):
                        break
            return [future.result() for future in futures]
        finally:
            stop.set()


def _run(at: int) -> Any:
    return _inherited[at]()
