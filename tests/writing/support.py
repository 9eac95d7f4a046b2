"""Each command that writes, as small as it can be, and Windows' refusals."""

import errno
import io
import os
from pathlib import Path

import pytest

from tests.helpers import TRACKER, set_flags

DESIGN = ["greensboro", *set_flags(TRACKER, "design.")]
ONE_MONTH = {"farm.crops": "[{name=kale,months=May,sensitivity=1}]"}
SMALL_MAP = set_flags({"map.rows": 1, "map.row_length_m": 4, "map.cell_m": 8} | ONE_MONTH)
SCHEDULE = [
    "schedule",
    "greensboro-tracker",
    "--step-min",
    60,
    *set_flags({"schedule.block_days": 120} | ONE_MONTH),
]
RUN = [
    "run",
    "greensboro",
    "--jobs",
    1,
    *set_flags({"search.evaluations": 60, "search.population": 20}),
]
SWEEP = [*RUN, "--set", "sweep.search.seed=[1,2]"]
MINE = b"my own work\n"


def files_of(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file() and path.name != ".lock"
    }


def is_refusal(outcome, *words):
    assert (outcome.code, outcome.err.count("\n")) == (2, 1), outcome.err
    return all(word in outcome.err for word in words) or pytest.fail(outcome.err)


def hold_open(patch, path, from_the_start=True):
    """As Excel does on Windows: the file can be read, but not written, renamed, replaced or
    deleted.
    """

    def guarded(function, names, applies=lambda *_: True):
        def call(*arguments, **options):
            paths = [Path(one) for one in arguments[:names] if isinstance(one, str | os.PathLike)]
            if path in paths and applies(*arguments):
                raise PermissionError(errno.EACCES, "Access is denied", str(path))
            return function(*arguments, **options)

        return call

    for name, names in (("replace", 2), ("rename", 2), ("unlink", 1)):
        patch.setattr(os, name, guarded(getattr(os, name), names))
    if from_the_start:
        patch.setattr(
            io, "open", guarded(io.open, 1, lambda _, mode="r", *rest: mode not in ("r", "rb"))
        )
