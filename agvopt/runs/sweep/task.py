"""One combination of a sweep as a task, which pickles and carries all that a worker needs."""

from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from agvopt.analysis.documents import Summary
from agvopt.chain.evaluator import Plugins
from agvopt.chain.site_data import SiteData
from agvopt.chain.site_files import read_site_data
from agvopt.errors import InputError
from agvopt.evaluators import chain_for
from agvopt.parallel.batches import shared
from agvopt.parallel.local import on_cores
from agvopt.parallel.pickling import unpacked_plugins
from agvopt.runs.folder import OUTPUTS, STORE
from agvopt.runs.running import run_search
from agvopt.study.loading import StudyFile
from agvopt.writing import DiskError, to_json

Answer = Summary | str  # a run's summary, or what went wrong


@dataclass(frozen=True)
class SearchTask:
    """One combination of a sweep. It goes on from whatever its folder holds."""

    study: StudyFile
    site: SiteData | None  # None where the worker can read the files itself
    plugins: Plugins | bytes
    combination: dict[str, Any]  # its "folder" and "settings", which its page names

    def in_folder(self, folder: Path, jobs: int | None = 1) -> Answer:
        try:
            spec = self.study.spec
            # A copy, so that the sun bins of one combination go when it ends.
            site = replace(self.site) if self.site else read_site_data(spec)
            chain = chain_for(spec, site, unpacked_plugins(self.plugins))
            records = {"combination": to_json(self.combination)}
            with on_cores(jobs):
                return run_search(
                    self.study, chain, shared(chain, jobs), folder, resume=True, records=records
                ).summary
        except DiskError:
            raise  # the next combination would meet it too
        except Exception as error:
            return (
                str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            )

    def elsewhere(self, store: bytes | None) -> tuple[Answer, dict[str, bytes]]:
        """For a worker that shares no disk with us: the store goes there, and the run's files come
        back.
        """
        with TemporaryDirectory(prefix="agvopt-") as name:
            folder = Path(name)
            if store:
                (folder / STORE).write_bytes(store)
            try:
                answer = self.in_folder(folder)
            except DiskError as error:
                answer = f"on a worker: {error}"
            files = () if isinstance(answer, str) else (STORE, *OUTPUTS)
            return answer, {file: (folder / file).read_bytes() for file in files}
