"""Work on a Dask cluster.

Tasks travel as bytes, so the scheduler needs Dask alone, and workers need agvopt too.
"""

import logging
import pickle
import re
import socket
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import islice
from typing import Any

from agvopt.errors import InputError
from agvopt.parallel.local import Crash
from agvopt.version import __version__

CONNECT_S = 4
WORKERS_WAIT_S = 30
_TASKS_PER_THREAD = 2

# A search holds the GIL, so threads of one worker would gain nothing, and not every library is safe
# among them.
_one_at_a_time = threading.Lock()


@contextmanager
def connected(url: str) -> Iterator["Cluster"]:
    """The cluster whose scheduler has this address, for the time of a `with` block."""
    address = re.fullmatch(
        r"(?:(?P<scheme>tcp|tls)://)?(?P<host>[^/\s]+):(?P<port>\d{1,5})", str(url)
    )
    if not address or int(address["port"]) >= 2**16:
        raise InputError(
            "not-an-address",
            "{option.scheduler} {url}: not an address.",
            "Give the one that it printed, like tcp://HOST:8786.",
            url=url,
        )
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "package-missing",
            "{option.scheduler} needs Dask.",
            'Install it with: pip install "dask[distributed]"',
        ) from None

    with _without_logs():
        try:
            if address["scheme"] != "tls":
                _await_greeting(address["host"].strip("[]"), int(address["port"]))
            client = Client(url, timeout=CONNECT_S, set_as_default=False)
        except Exception as error:
            raise InputError(
                "cluster-unreachable",
                "{option.scheduler} {url}: no Dask scheduler answered ({reason}).",
                "Start one with `dask scheduler`, and give the address that it prints, not its "
                "dashboard's.",
                url=url,
                reason=str(error) or type(error).__name__,
            ) from None
        try:
            yield Cluster(client, url)
        finally:
            with suppress(Exception):
                client.close()


def _await_greeting(host: str, port: int) -> None:
    """Wait for the first byte from a port, since a scheduler speaks first.

    Dask would wait for ever on a port that listens in silence, as its dashboard does.
    """
    # Dask tries a closed port again, for a scheduler that is still starting.
    with (
        suppress(ConnectionRefusedError),
        socket.create_connection((host, port), CONNECT_S) as connection,
    ):
        connection.recv(1)


@contextmanager
def _without_logs() -> Iterator[None]:
    """Silence Dask, which would log a traceback beside each of our messages."""
    levels = {
        log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))
    }
    try:
        for log in levels:
            log.setLevel(logging.CRITICAL)
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


class Cluster:
    """A connected Dask cluster with at least one worker."""

    def __init__(self, client: Any, url: str) -> None:
        self._client = client
        self._url = url
        self._entry = _entry()
        with self._explained():
            try:
                client.wait_for_workers(1, timeout=WORKERS_WAIT_S)
            except TimeoutError:
                raise InputError(
                    "cluster-without-workers",
                    "{option.scheduler} {url}: no worker joined it in {wait_s} s.",
                    "Start one: dask worker {url}",
                    url=url,
                    wait_s=WORKERS_WAIT_S,
                ) from None

    def answers(self, tasks: Iterator[tuple[int, Callable[[], Any]]]) -> Generator[tuple[int, Any]]:
        """Each task's number and answer, as they come.

        Tasks are drawn only as fast as workers can take them.
        """
        from distributed import KilledWorker, as_completed

        sent: dict[Any, tuple[int, bytes]] = {}
        suspects = []
        arriving = as_completed(loop=self._client.loop)
        with self._explained():
            while True:
                threads = max(sum(self._client.nthreads().values()), 1)
                wanted = _TASKS_PER_THREAD * threads - len(sent)
                for number, task in islice(tasks, max(wanted, 0)):
                    packed = pickle.dumps(task)
                    future = self._submit(packed)
                    sent[future] = number, packed
                    arriving.add(future)
                if not sent:
                    break
                future = next(arriving)
                number, packed = sent.pop(future)
                try:
                    yield number, _opened(future.result())
                except KilledWorker:
                    suspects.append((number, packed))
            # Dask blames every task of a worker that died. Alone, each shows whether it was the
            # cause.
            for number, packed in suspects:
                try:
                    yield number, _opened(self._submit(packed).result())
                except KilledWorker:
                    yield number, Crash()

    def mapper(self, function: Callable[[Any], Any]) -> Callable[[Sequence[Any]], list[Any]]:
        """A function that maps `function` over items.

        It is sent once, and a lost worker's copy is sent again.
        """
        with self._explained():
            held = self._client.submit(bytes, pickle.dumps(function), pure=False)

        def mapped(items: Sequence[Any]) -> list[Any]:
            with self._explained():
                futures = [self._submit(held, pickle.dumps(item)) for item in items]
                return [_opened(answer) for answer in self._client.gather(futures)]

        return mapped

    def _submit(self, *packed: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(self._entry, __version__, *packed, pure=False)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.client import ClosedClientError

        try:
            yield
        except ImportError as error:
            raise InputError(
                "worker-unfit",
                "{option.scheduler} {url}: a worker cannot run the study ({reason}).",
                "Install agvopt {version}, with its dask extra, on every worker.",
                url=self._url,
                reason=error,
                version=__version__,
            ) from None
        except KilledWorker:
            raise InputError(
                "worker-died",
                "{option.scheduler} {url}: {reason}",
                url=self._url,
                reason=Crash.reason,
            ) from None
        except (OSError, CancelledError, ClosedClientError):
            raise InputError(
                "cluster-unreachable",
                "{option.scheduler} {url}: the connection was lost.",
                "Start it again, then go on with {option.resume}.",
                url=self._url,
            ) from None


def _entry() -> Callable[..., bytes]:
    """The function of every task. It is nested, so the scheduler can load it without agvopt."""

    def agvopt_task(version: str, *packed: bytes) -> bytes:
        from agvopt.version import __version__ as installed

        if installed != version:
            raise ImportError(f"it has agvopt {installed}")

        from agvopt.parallel.dask import serve

        return serve(*packed)

    return agvopt_task


def serve(function: bytes, *arguments: bytes) -> bytes:
    """Run a task on a worker. Bad input comes back as bytes, which the scheduler need not load."""
    with _one_at_a_time:
        try:
            return pickle.dumps(_loaded(function)(*map(pickle.loads, arguments)))
        except InputError as error:
            return pickle.dumps(error)


_loaded = lru_cache(maxsize=1)(pickle.loads)


def _opened(packed: bytes) -> Any:
    answer = pickle.loads(packed)
    if isinstance(answer, InputError):
        raise answer
    return answer
