"""The `dask` command as it would be on another machine: python dask_process.py HIDDEN_FOLDER KIND
ARGUMENTS…

It cannot open the hidden folder's files or reach beyond loopback. KIND is "bare" (no agvopt),
"older" or "same".
"""

import os
import sys

from dask.cli import run_cli

hidden, kind = sys.argv.pop(1), sys.argv.pop(1)


def guard(event, arguments):
    if (
        event == "open"
        and not isinstance(arguments[0], int)
        and os.fsdecode(arguments[0]).startswith(hidden)
    ):
        raise FileNotFoundError(f"{arguments[0]} is on the user's machine")
    if event in ("socket.connect", "socket.bind") and arguments[1][0] != "127.0.0.1":
        raise OSError(f"{arguments[1]} is not loopback")


if __name__ == "__main__":
    sys.addaudithook(guard)
    if kind == "bare":
        sys.modules["agvopt"] = None
    elif kind == "older":
        import agvopt.version

        agvopt.version.__version__ = "0.0.0"
    run_cli()
