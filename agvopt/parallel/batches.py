"""Shares a batch of designs among workers.

The pieces do not depend on the number of workers, so no digit of a result does.
"""

import uuid
import warnings
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np

from agvopt.arrays import Columns, joined, take
from agvopt.chain.chain import Chain
from agvopt.chain.designs import USER_RESULTS, Evaluate
from agvopt.chain.site_data import SiteData
from agvopt.chain.table import blank_table
from agvopt.chain.user_results import rejection
from agvopt.evaluators import chain_for
from agvopt.evaluators.assembly import references_of
from agvopt.models.mountings import ORIENTATIONS
from agvopt.parallel.dask import Cluster
from agvopt.parallel.local import Crash, in_processes, in_threads, worker_count
from agvopt.parallel.pickling import packed_plugins, unpacked_plugins
from agvopt.study.schema import StudySpec

_LARGE = 4096
_PIECE = 1024


def shared(chain: Chain, jobs: int | None, cluster: Cluster | None = None) -> Evaluate:
    """`chain.evaluate`, on this machine's cores or on a cluster.

    The kernels release the GIL, so threads will do.
    """
    if chain.slow:
        return OneByOne(chain, jobs, cluster)
    if cluster:
        return partial(in_pieces, cluster.mapper(ChainTask.of(chain)))
    return partial(in_pieces, lambda pieces: in_threads(chain.evaluate, pieces, jobs))


@dataclass(frozen=True)
class ChainTask:
    """A chain for a worker. It is equal by its token, so that a worker builds the chain once."""

    spec: StudySpec = field(compare=False)
    site: SiteData = field(compare=False)
    plugins: bytes = field(compare=False)
    reference_results: dict[str, bytes] = field(compare=False)
    token: uuid.UUID = field(default_factory=uuid.uuid4)

    @classmethod
    def of(cls, chain: Chain) -> "ChainTask":
        return cls(
            chain.spec, chain.site, packed_plugins(chain.plugins), references_of(chain).user_results
        )

    def __call__(self, designs: Columns) -> Columns:
        return _chain_of(self).evaluate(designs)


@lru_cache(maxsize=1)
def _chain_of(task: ChainTask) -> Chain:
    return chain_for(task.spec, task.site, unpacked_plugins(task.plugins), task.reference_results)


class OneByOne:
    """A slow chain's designs, each as a task for a process."""

    def __init__(self, chain: Chain, jobs: int | None, cluster: Cluster | None) -> None:
        self._chain = chain
        self._jobs = jobs
        self._cluster = cluster
        # Packed now, before the reference plant's run can leave in a model's globals what does not
        # pickle.
        self._task = ChainTask.of(chain) if cluster or worker_count(jobs, 2) > 1 else None

    def __call__(self, designs: Columns) -> Columns:
        done = dict(self.each(designs))
        if not done:
            return self._chain.evaluate(designs)
        return joined([done[row] for row in range(len(done))])

    def each(self, designs: Columns) -> Generator[tuple[int, Columns]]:
        """Each design's row and table, as they come. One that ends its process is rejected."""
        singles = [take(designs, slice(row, row + 1)) for row in range(len(designs["orientation"]))]
        for code in np.unique(designs["orientation"]):
            # here, so that it runs once and not in each worker
            references_of(self._chain).baseline(ORIENTATIONS[code])
        if self._task is None:
            yield from enumerate(map(self._chain.evaluate, singles))
            return
        calls = [partial(self._task, design) for design in singles]
        # Always as many processes, since joblib would start them afresh for another number.
        workers = worker_count(
            self._jobs, max(self._chain.spec.search.slow_evaluations, len(calls), 2)
        )
        if self._cluster:
            answers = self._cluster.answers(iter(enumerate(calls)))
        else:
            answers = in_processes(calls, workers)
        with closing(answers), warnings.catch_warnings():
            # of cancelled tasks
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            for row, answer in answers:
                yield row, self._crashed(singles[row]) if isinstance(answer, Crash) else answer

    def _crashed(self, design: Columns) -> Columns:
        table = blank_table(self._chain.context, design)
        names = [model.name for model in self._chain.evaluators if model.slow]
        table[USER_RESULTS][0] = rejection(
            f"{' or '.join(names)}: its process died, by a crash or for lack of memory"
        )
        return table


def in_pieces(
    evaluate_pieces: Callable[[list[Columns]], Iterable[Columns]], designs: Columns
) -> Columns:
    """The table of some designs. A large batch is cut into pieces that can be shared out."""
    count = len(designs["orientation"])
    if count < _LARGE:
        (table,) = evaluate_pieces([designs])
        return table
    # The models work on one orientation at a time, so a piece should hold as few as it can.
    order = np.argsort(designs["orientation"], kind="stable")
    rows_by_piece = [order[first : first + _PIECE] for first in range(0, count, _PIECE)]
    pieces = evaluate_pieces([take(designs, rows) for rows in rows_by_piece])
    table = {}
    for rows, piece in zip(rows_by_piece, pieces, strict=True):
        table = table or {name: np.empty(count, values.dtype) for name, values in piece.items()}
        for name, values in piece.items():
            table[name][rows] = values
    return table
