"""Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import json
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from app.tables import ResultTable

INCOMPLETE = 1  # exit status: the result is there, but some species are missing from it
_LOG_EVERY_SECONDS = 5
_PAGE, _WIDEST = 80, 140  # letters across a file or pipe, and across a wide window


def say(text: str = "") -> None:
    """Part of the result, for people."""
    from app.cli.layout import wrapped

    print(*wrapped(_printable(text), _width()), sep="\n")


def tell(text: str) -> None:
    """Anything that is not the result."""
    print(_printable(text), file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for warning in warnings:
        tell(f"Warning: {warning}")


def print_json(result: Any) -> None:
    from triage.results import plain

    print(json.dumps(plain(result), indent=1, allow_nan=False))


def show(table: ResultTable, *, titled: bool = True, explained: bool = False) -> None:
    """A table under its title and note, unless it is empty. `explained` adds what its columns mean."""
    from app.cli.layout import Strip, table_lines

    if not table.rows:
        return
    if titled:
        say(f"{table.title}. {table.note}".strip() + "\n")
    strips = [
        Strip(_printable(one.label), [_printable(one.text(row)) for row in table.rows], one.is_numeric)
        for one in table.columns
    ]
    print(*table_lines(strips, _width(), table.naming), "", sep="\n")
    if explained and table.key:
        say("\n".join(f"{labels}: {meaning}" for labels, meaning in table.key) + "\n")


def _width() -> int:
    """One short of the window, since Windows' console breaks a line that fills it."""
    return min(shutil.get_terminal_size().columns - 1, _WIDEST) if sys.stdout.isatty() else _PAGE


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar in a terminal, and an occasional line in a log."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(label: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _LOG_EVERY_SECONDS:
                last = time.monotonic()
                tell(f"{label}: {done:,} of {total:,}")

        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=None)
        # One more than the total, or the clock would stop at the end of the first stage.
        yield lambda label, done, total: bar.update(
            task, description=f"{label}: {done:,} of {total:,}", completed=done, total=total + 1
        )


def finish(warnings: Iterable[str], failures: Mapping[str, str] | None = None) -> None:
    """Give the warnings, and say through the exit status if any species could not be assessed."""
    warn(warnings)
    if failures:
        raise typer.Exit(INCOMPLETE)


def _printable(text: str) -> str:
    """Control characters in a user's cell must not drive the terminal."""
    return "".join(char if char == "\n" or not _is_control(char) else "?" for char in text.replace("\t", " "))


def _is_control(char: str) -> bool:
    return char < " " or "\x7f" <= char <= "\x9f"
