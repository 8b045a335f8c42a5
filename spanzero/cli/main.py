"""The `spanzero` command."""

import io
import os
import sys
import traceback
from typing import Annotated

import typer

from calib.errors import InputError
from devices.progress import progress
from spanzero.cli import assurance, checks, documents, fleet, records, runs, workbench
from spanzero.cli.options import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, Ended
from spanzero.version import SOFTWARE

app = typer.Typer(
    help="Verifies exhaust-gas analysers under UN Regulation No. 49. Begin with: spanzero demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for commands in (workbench.app, checks.app, runs.app, records.app, documents.app, assurance.app):
    app.add_typer(commands)
app.add_typer(runs.benches, name="bench")
app.add_typer(assurance.references, name="reference")
app.add_typer(workbench.accounts, name="account")
app.add_typer(fleet.types, name="type")
app.add_typer(fleet.analysers, name="analyser")
app.add_typer(fleet.analysers, name="analyzer", hidden=True)


def _version(asked: bool) -> None:
    if asked:
        print(SOFTWARE)
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def run(arguments: list[str] | None = None) -> int:
    """The exit status. 0, 1 and 3 are only ever answers."""
    try:
        app(arguments, prog_name="spanzero")
    except Ended as ended:
        return ended.status
    except InputError as error:
        from spanzero.cli.terminal import complain

        complain(error)
        return BAD_INPUT
    except SystemExit as stop:
        return int(stop.code or 0) if stop.code in (None, 0, BAD_INPUT) else INTERRUPTED
    except (KeyboardInterrupt, BrokenPipeError):
        return INTERRUPTED
    except Exception:
        traceback.print_exc()
        print(f"This is a fault in {SOFTWARE}, and no verdict. Please report it.", file=sys.stderr)
        return INTERNAL_ERROR
    return 0


def _show_progress(share: float) -> None:
    words = f"Reading a long file: {share:.0%}" if share < 1 else ""
    print(f"{words:30}", end="\r", file=sys.stderr, flush=True)


def run_as_process() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows has a code page that lacks ≤ and µ.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    if sys.stderr.isatty():
        progress.set(_show_progress)
    status = run()
    try:
        sys.stdout.flush()
    except OSError:
        os._exit(INTERRUPTED)
    sys.exit(status)
