"""Ctrl-C, made dependable: libraries may swallow a KeyboardInterrupt, or turn it into another
error.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupt:
    """Within its `with` block, Ctrl-C is only noted, except in `stoppable` parts.

    A second Ctrl-C stops anything.
    """

    def __init__(self) -> None:
        self.happened = False
        self._stoppable = False

    def __enter__(self) -> "Interrupt":
        self._previous = signal.getsignal(signal.SIGINT)
        ours = isinstance(getattr(self._previous, "__self__", None), Interrupt)
        on_main_thread = threading.current_thread() is threading.main_thread()
        self._installed = on_main_thread and (ours or self._previous is signal.default_int_handler)
        if self._installed:
            signal.signal(signal.SIGINT, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, self._previous)

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Ctrl-C ends this block, and the code after it goes on."""
        try:
            self._stoppable = True
            yield
        except KeyboardInterrupt:
            self.happened = True
        except Exception:
            if not self.happened:
                raise
        finally:
            self._stoppable = False

    def check(self) -> None:
        if self.happened:
            raise KeyboardInterrupt

    def _note(self, *_: object) -> None:
        again = self.happened
        self.happened = True
        if self._stoppable or again:
            raise KeyboardInterrupt
