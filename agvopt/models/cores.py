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

Turns = tuple[int, int]  # a thread's first design, and the step to its next
Item = TypeVar("Item")
Answer = TypeVar("Answer")

_cores = ContextVar("cores", default=1)


@contextmanager
def using_cores(count: int) -> Iterator[None]:
    """It holds for this thread alone, so work that is already shared out is not shared again."""
    token = _cores.set(count)
    try:
        yield
    finally:
        _cores.reset(token)


def in_turns(work: Callable[[Turns], None], designs: int, least: int) -> None:
    """`least` is the number of designs that are worth a thread.

    Neighbours cost alike, so the threads take turns.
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
    for one in others:
        one.result()


def for_each(work: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
    """Answers in order, for a few long tasks."""
    answers: dict[int, Answer] = {}

    def some(turns: Turns) -> None:
        for at in range(turns[0], len(items), turns[1]):
            answers[at] = work(items[at])

    in_turns(some, len(items), 1)
    return [answers[at] for at in range(len(items))]


def block_of(turns: Turns, designs: int) -> slice:
    """A thread's designs as neighbours, for work that costs the same for all."""
    return slice(designs * turns[0] // turns[1], designs * (turns[0] + 1) // turns[1])


@cache
def _pool(process: int, cores: int) -> ThreadPoolExecutor:
    """One for each process, since a fork leaves the threads behind."""
    return ThreadPoolExecutor(cores - 1, "agvopt")
