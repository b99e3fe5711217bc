"""Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import json
import sys
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from triage.errors import TriageError

if TYPE_CHECKING:
    from app.tables import Table
    from triage.study import Study

INCOMPLETE = 1  # exit status: the result is there, but some species are missing from it
_LOG_EVERY_SECONDS = 5
_ROOM_TO_WRAP = 3  # beside the longest word of a column


def say(text: str = "") -> None:
    """Part of the result, for people."""
    print(_printable(text))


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


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[object]],
    left: Collection[str] = (),
    spare: Sequence[str] = (),
) -> None:
    """Columns named in `left` are text, and the rest are figures. No cell is ever cut short.

    The `spare` columns are left out, first to last, while a narrow window would break words.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else 200)
    cells = [["" if cell is None else _printable(str(cell)) for cell in row] for row in rows]
    columns = zip(headers, *cells, strict=False)
    words = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    shown, dropped = list(range(len(headers))), []
    for header in spare:
        if sum(words[at] + _ROOM_TO_WRAP for at in shown) > console.width:
            shown.remove(headers.index(header))
            dropped.append(header)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in (headers[at] for at in shown):
        table.add_column(Text(header), justify="left" if header in left else "right", overflow="fold")
    for row in cells:
        table.add_row(*(Text(row[at]) for at in shown))
    console.print(table)
    if dropped:
        say(f"Widen the window to see: {', '.join(dropped)}.")


def show(*tables: Table) -> None:
    """Each table that has rows, under its note."""
    for table in (table for table in tables if table.rows):
        say(f"{table.note}\n")
        cells = table.words
        print_table(list(cells.columns), cells.to_numpy().tolist(), left=("Species", "Region"))
        say()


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


def read_study(
    files: Sequence[Path],
    maps: Sequence[str] | None,
    skip_incomplete: bool,
    out: Path | None = None,
    suffixes: Sequence[str] = (".xlsx", ".html", ".csv"),
) -> Study:
    """Read the study, and refuse an `out` that could not be written before any slow work starts."""
    from triage.files import check_output
    from triage.sheets import read

    if out and out.suffix.lower() not in suffixes:
        raise TriageError(f'Cannot write "{out.name}". End the name with {" or ".join(suffixes)}.')
    study = read(*files, mapping=maps, skip_incomplete=skip_incomplete)
    if out:
        check_output(out, inputs=study.sources)
    return study


def save(out: Path, content: bytes, study: Study) -> None:
    from triage.files import write_bytes

    write_bytes(out, content, inputs=study.sources)
    tell(f"Wrote {out}")


def finish(warnings: Iterable[str], failures: Mapping[str, str] | None = None) -> None:
    """Give the warnings, and say through the exit status if any species could not be assessed."""
    warn(warnings)
    if failures:
        raise typer.Exit(INCOMPLETE)


def _printable(text: str) -> str:
    """Control characters in a user's cell must not drive the terminal."""
    return "".join(char if char in "\n\t" or not _is_control(char) else "?" for char in text)


def _is_control(char: str) -> bool:
    return char < " " or "\x7f" <= char <= "\x9f"
