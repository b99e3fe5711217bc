"""The `triage` command. Nothing heavy is imported until a command runs."""

from __future__ import annotations

import atexit
import errno
import gc
import io
import logging
import os
import sys
import threading
from importlib import import_module
from typing import Annotated

import typer

from app.cli import output
from app.cli.run import with_shared_options
from triage.errors import TriageError
from triage.stack import with_room

BAD_INPUT = 2
_LOADING_SECONDS, _SWEEP_EVERY = 4, 200_000
_COMMANDS = (
    "demo",
    "app",
    "template",
    "check",
    "rank",
    "plan",
    "frontier",
    "inspect",
    "fit",
    "forecast",
    "backtest",
    "compare",
)

cli = typer.Typer(
    help="Rank threatened species that live in habitat patches, and plan a budget for them. "
    "New here? Run: triage demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in _COMMANDS:
    cli.command(_name)(with_shared_options(getattr(import_module(f"{__name__}.{_name}"), _name)))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        output.say(f"species-triage {version('species-triage')}")
        raise typer.Exit


@cli.callback()
def _shared(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        output.tell(record.getMessage())


def _start_quickly() -> None:
    """For a process that is ours alone."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the solvers use one, and idle ones spin at first
    gc.disable()  # loading libraries leaves no garbage, and sweeping them slows a short run
    gc.set_threshold(_SWEEP_EVERY)
    later = threading.Timer(_LOADING_SECONDS, gc.enable)
    later.daemon = True
    later.start()
    atexit.register(gc.freeze)


def main(arguments: list[str] | None = None) -> None:
    """Run a command and exit: 0 when done, 1 if some species failed, 2 for a bad study or call."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page cannot spell every species
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        _start_quickly()
    solvers = logging.getLogger("calibration")
    solvers.setLevel(logging.INFO)
    solvers.handlers = [_ToStandardError()]
    try:
        try:
            with_room(cli, arguments, prog_name="triage")
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, getattr(errno, "EDQUOT", None)):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or leaving would try to write again
        output.tell(f"The output cannot be written: {error.strerror}. Free some space.")
        sys.exit(BAD_INPUT)
    except TriageError as error:
        output.tell(str(error))
        sys.exit(BAD_INPUT)
