"""Ends long work early: on the caller's event, or on Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self


class Stopped(BaseException):
    """Raised by `Stop.check`. Like Ctrl-C, it passes handlers of ordinary errors."""


class Stop:
    """A request to stop, which work asks about with `check`.

    Within its `with` block on the main thread, Ctrl-C is such a request too. It then raises only
    in `stoppable` parts, so that results are written whole; a second Ctrl-C stops anything.

    Parameters
    ----------
    event : threading.Event, optional
        Any thread may set it.
    """

    def __init__(self, event: threading.Event | None = None) -> None:
        self.event = event
        self.interrupted = False  # whether Ctrl-C has come
        self.happened = False  # whether that came, or the event ended some work
        self._stoppable = False

    def __enter__(self) -> Self:
        self._previous = signal.getsignal(signal.SIGINT)
        is_ours = isinstance(getattr(self._previous, "__self__", None), Stop)
        is_free = is_ours or self._previous is signal.default_int_handler
        self._installed = is_free and threading.current_thread() is threading.main_thread()
        if self._installed:
            signal.signal(signal.SIGINT, self._note_interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, self._previous)

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """A block that a request ends, after which the code goes on."""
        try:
            self._stoppable = True
            yield
        except (KeyboardInterrupt, Stopped):
            self.happened = True
        except Exception:
            if not self.interrupted:  # a library may turn Ctrl-C into an error of its own
                raise
        finally:
            self._stoppable = False

    def check(self) -> None:
        """End the `stoppable` block if asked to. A library may have swallowed the Ctrl-C."""
        if self.interrupted or (self.event is not None and self.event.is_set()):
            raise Stopped

    def _note_interrupt(self, *_: object) -> None:
        is_second = self.interrupted
        self.interrupted = True
        self.happened = True
        if self._stoppable or is_second:
            raise KeyboardInterrupt
