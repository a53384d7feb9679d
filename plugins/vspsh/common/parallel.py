"""Run work on several cores. Workers are forked, so years of prices need not be sent to them."""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from vspsh.errors import VspshError

T = TypeVar("T")
Progress = Callable[[Sequence[Any]], Iterable[Any]]  # it yields the items, and may show how many are done

CAN_FORK = sys.platform == "linux"  # elsewhere, system libraries may not survive a fork
WORKERS_PER_CORE = 3  # long tasks that share the cores end together, where a queue would leave one core idle
POLL_S = 0.1

_inherited: list[Any] = []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if CAN_FORK else 1


@contextmanager
def pool_of(count: int, inherit: Callable[[Any], None], heritage: object) -> Iterator[Executor]:
    """Give a pool whose workers each begin with `inherit(heritage)`. Without forking, it is one thread."""
    pool: Executor = ThreadPoolExecutor(1, initializer=inherit, initargs=(heritage,))
    if CAN_FORK:
        pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), inherit, (heritage,))
    try:
        yield pool
    except BrokenExecutor:
        raise VspshError(
            "a worker process was killed, most likely for lack of memory. Try fewer plants or days."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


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

    with pool_of(min(len(tasks), WORKERS_PER_CORE * cores()), _inherited.append, (tasks, counting)) as pool:
        futures = [pool.submit(_run, at) for at in range(len(tasks))]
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
    tasks, counting = _inherited[-1]
    return tasks[at](counting)
