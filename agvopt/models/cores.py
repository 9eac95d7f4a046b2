"""Shares a kernel's designs among threads.

Each design is worked out alone, so no digit depends on their number.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

ThreadShare = tuple[int, int]  # a thread's first design, and the step to its next
Item = TypeVar("Item")
Answer = TypeVar("Answer")

_cores = ContextVar("cores", default=1)


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """Let the kernels that this thread calls use so many cores.

    It holds for this thread alone, so work that is already shared out is not shared again.
    """
    token = _cores.set(count)
    try:
        yield
    finally:
        _cores.reset(token)


def run_in_threads(work: Callable[[ThreadShare], None], designs: int, least: int) -> None:
    """Call `work` once in each thread, with that thread's share of the designs.

    `least` is the number of designs that are worth a thread. Neighbouring designs cost alike, so
    each thread takes every n-th.
    """
    threads = max(min(_cores.get(), designs // least), 1)
    others = [
        _pool(os.getpid(), _cores.get()).submit(work, (first, threads))
        for first in range(1, threads)
    ]
    try:
        with using_cores(1 if others else _cores.get()):
            work((0, threads))
    finally:
        wait(others)
    for future in others:
        future.result()


def for_each(work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """The answers of a few long tasks, in order, worked out in threads."""
    answers: dict[int, Answer] = {}

    def work_on_share(thread_share: ThreadShare) -> None:
        for index in range(thread_share[0], len(items), thread_share[1]):
            answers[index] = work(items[index])

    run_in_threads(work_on_share, len(items), 1)
    return [answers[index] for index in range(len(items))]


def block_of(thread_share: ThreadShare, designs: int) -> slice:
    """A thread's designs as neighbours, for work that costs the same for all."""
    return slice(
        designs * thread_share[0] // thread_share[1],
        designs * (thread_share[0] + 1) // thread_share[1],
    )


@cache
def _pool(process: int, cores: int) -> ThreadPoolExecutor:
    """The pool of threads. Each process has its own, since a fork leaves the threads behind."""
    return ThreadPoolExecutor(cores - 1, "agvopt")
