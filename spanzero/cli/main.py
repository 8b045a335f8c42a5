"""The `spanzero` command."""

import io
import os
import sys
import traceback
from typing import Annotated

import typer

from calib.errors import InputError
from calib.messages import Message
from devices.progress import progress
from spanzero.cli.command_table import LazyGroup
from spanzero.cli.exit_status import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, Ended
from spanzero.cli.output import print_error, print_json_errors
from spanzero.version import SOFTWARE

app = typer.Typer(
    cls=LazyGroup,
    help="Spanzero verifies exhaust-gas analysers for legal emission testing.",
    epilog="Start with `spanzero demo`. For details, use `spanzero COMMAND --help`.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(requested: bool) -> None:
    if requested:
        print(SOFTWARE)
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def run(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status. No error gives the status of a verdict."""
    try:
        return _run_command(arguments)
    except (KeyboardInterrupt, BrokenPipeError):
        return INTERRUPTED
    except Exception:
        traceback.print_exc()
        print_error(f"This is an internal error in {SOFTWARE}, not a verdict. Please report it.")
        return INTERNAL_ERROR


def _run_command(arguments: list[str] | None) -> int:
    wants_json = "--json" in (sys.argv[1:] if arguments is None else arguments)
    try:
        app(arguments, prog_name="spanzero")
    except Ended as ended:
        return ended.status
    except InputError as error:
        print_error(error)
        if wants_json:
            print_json_errors(error.messages)
        return BAD_INPUT
    except SystemExit as stop:
        if stop.code != BAD_INPUT:
            return INTERRUPTED if stop.code else 0
        if wants_json:
            print_json_errors([_usage_message(stop)])
        return BAD_INPUT
    return 0


def _usage_message(stop: SystemExit) -> Message:
    """Typer prints a usage error itself, and exits while it is handling that error."""
    describe = getattr(stop.__context__, "format_message", lambda: "The command is not valid.")
    return Message("command.usage", describe(), "See the command's --help.")


def _show_progress(fraction: float) -> None:
    text = f"Reading a large file: {fraction:.0%}" if fraction < 1 else ""
    print(f"{text:30}", end="\r", file=sys.stderr, flush=True)


def run_as_process() -> None:
    """Run the command that the process was started with, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # On Windows, a pipe has a code page without ≤ and µ.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    if sys.stderr.isatty():
        progress.set(_show_progress)
    status = run()
    try:
        sys.stdout.flush()
    except OSError:
        os._exit(INTERRUPTED)
    sys.exit(status)
