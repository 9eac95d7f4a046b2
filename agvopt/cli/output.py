"""How commands print: results on stdout; progress and warnings on stderr.

Users' text is never read as markup.
"""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from agvopt.cli.flags import in_flags
from agvopt.cli.stand_ins import is_narrow, printable
from agvopt.wording import show

_PIPE_WIDTH = 160
_ASCII_HEAD = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def console(stderr: bool = False) -> Console:
    on_terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(
        stderr=stderr,
        markup=False,
        emoji=False,
        highlight=False,
        width=None if on_terminal else _PIPE_WIDTH,
    )


def say(text: str = "", style: str | None = None) -> None:
    console().print(printable(text, sys.stdout), style=style, soft_wrap=True)


def heading(text: str) -> None:
    say()
    say(text, "bold")


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1
) -> None:
    """Numbers are rounded for reading, and set to the right of the first `text_columns`."""
    rule = _ASCII_HEAD if is_narrow(sys.stdout) else box.SIMPLE_HEAD
    table = Table(box=rule, show_edge=False, pad_edge=False, collapse_padding=True)
    for at, name in enumerate(header):
        table.add_column(
            printable(name, sys.stdout),
            justify="left" if at < text_columns else "right",
            overflow="fold",
        )
    for row in rows:
        table.add_row(*(printable(show(value), sys.stdout) for value in row))
    console().print(table)


def print_json(document: Any) -> None:
    from agvopt.writing import to_json

    content = to_json(document)
    # whatever reads the pipe expects a code page, and JSON's escapes hold in any
    if is_narrow(sys.stdout):
        content = re.sub(
            r"[^\x00-\x7f]+", lambda found: json.dumps(found[0])[1:-1], content.decode()
        ).encode()
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def warn(warnings: Iterable[str], quiet: bool) -> None:
    for warning in () if quiet else warnings:
        print(printable(f"warning: {in_flags(warning)}", sys.stderr), file=sys.stderr)


@contextmanager
def progress_bar(label: str, quiet: bool) -> Iterator[Callable[[int, int], None] | None]:
    """A function of (done, total) that moves a bar, or None where there is no terminal to draw it
    on.
    """
    if quiet or not sys.stderr.isatty():
        yield None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn(label), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console(stderr=True), transient=True, redirect_stdout=False
    ) as progress:
        task = progress.add_task(label, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
