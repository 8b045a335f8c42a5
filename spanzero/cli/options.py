"""The options and arguments that several commands share."""

import os
import sys
from getpass import getpass
from pathlib import Path
from typing import Annotated, Any

import typer

from calib.errors import InputError


def option(help: str, metavar: str | None = None, *names: str, **settings: Any) -> Any:
    """An option for an `Annotated` parameter. Without `names`, it has the parameter's name."""
    return typer.Option(*names, metavar=metavar, help=help, **settings)


def switch(name: str, help: str, *other_names: str) -> Any:
    """An option without a value, and without a --no- form."""
    return typer.Option(name, *other_names, help=help)


def argument(help: str, metavar: str) -> Any:
    """A positional argument for an `Annotated` parameter."""
    return typer.Argument(metavar=metavar, help=help)


def out_option(help: str, metavar: str) -> Any:
    """The option --out, or -o."""
    return option(help, metavar, "--out", "-o")


def analyser_option(help: str) -> Any:
    """The option --analyser, in both spellings."""
    return option(help, "ID", "--analyser", "--analyzer")


Db = Annotated[
    str | None,
    option(
        "The register: a file or a postgresql:// URL. Default: the variable SPANZERO_DB, or else "
        "Spanzero/register.db in your home folder.",
        "FILE",
    ),
]
Json = Annotated[bool, switch("--json", "Print one JSON object instead of text.")]
By = Annotated[str | None, option("Your name, for the record. Default: your login name.", "NAME")]
AnalyserId = Annotated[str, argument("The analyser's ID.", "ANALYSER")]
ResultNumber = Annotated[int, argument("A result's number from `spanzero history`.", "RESULT")]
DocumentNumber = Annotated[
    str, argument("A document's number from `spanzero documents`.", "DOCUMENT")
]
ApprovedBy = Annotated[
    str | None, option("Who approves the document. This must not be an operator.", "NAME")
]
Rules = Annotated[
    str, option("The name of a packaged rule set, or the laboratory's .toml file.", "RULES")
]
Sign = Annotated[
    Path | None,
    option(
        "Sign with this PKCS #12 file. Its passphrase is read from the variable "
        "SPANZERO_PASSPHRASE, or else you are asked for it.",
        "KEY",
    ),
]
Port = Annotated[
    int, option("The workbench's port. 0 selects a free port.", "PORT", min=0, max=65_535)
]
Browser = Annotated[bool, option("Open the workbench in the browser, if started from a terminal.")]


def passphrase_of(key: Path | None) -> str | None:
    """The passphrase of a signing key, from the environment or from the user."""
    passphrase = os.environ.get("SPANZERO_PASSPHRASE")
    if key and passphrase is None and sys.stdin.isatty():
        return getpass(f"Passphrase of {key.name}: ")
    return passphrase


def bench_path(given: Path | None) -> Path:
    """The given bench file, or else bench.toml in the current folder."""
    default = Path("bench.toml")
    if given is None and not default.exists():
        raise InputError(
            "The current folder has no bench.toml.",
            "Create it with `spanzero bench new > bench.toml`, or name another file. To practise "
            "without a bench, use `spanzero run` with --simulate.",
            code="command.no-bench-file",
        )
    return given or default
