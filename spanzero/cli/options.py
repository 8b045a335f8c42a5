"""What several commands share: options, and the way to end with a status."""

import os
import sys
from getpass import getpass
from pathlib import Path
from typing import Annotated

import typer

VERDICT_STATUS = {"pass": 0, "fail": 1, "invalid": 3, "conditional-pass": 5, "conditional-fail": 6}
BAD_INPUT, STOPPED, INTERNAL_ERROR, INTERRUPTED = 2, 4, 70, 130

Db = Annotated[
    str | None,
    typer.Option(
        "--db",
        metavar="FILE",
        help="The register: a file or postgresql://... Else SPANZERO_DB, else in your home folder.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Your name; else your login.")]
AnalyserId = Annotated[str, typer.Argument(metavar="ANALYSER", help="The analyser's ID.")]
AnalyserOption = Annotated[
    str | None, typer.Option("--analyser", "--analyzer", metavar="ID", help="The analyser's ID.")
]
Number = Annotated[int, typer.Argument(metavar="RESULT", help="A number from the history.")]


Ambient = Annotated[
    str | None, typer.Option(metavar="TEXT", help='The room, like "22 C, 100.4 kPa, 45 %".')
]
ApprovedBy = Annotated[
    str | None, typer.Option(metavar="NAME", help="Someone who is not an operator.")
]
Rules = Annotated[str, typer.Option(help="A rule set, or the laboratory's file.")]
Sign = Annotated[
    Path | None,
    typer.Option(
        metavar="KEY", help="A PKCS #12 file. Its passphrase is asked, or SPANZERO_PASSPHRASE."
    ),
]


def passphrase_of(key: Path | None) -> str | None:
    passphrase = os.environ.get("SPANZERO_PASSPHRASE")
    if key and passphrase is None and sys.stdin.isatty():
        return getpass(f"Passphrase of {key.name}: ")
    return passphrase


class Ended(BaseException):
    """A status that is an answer. No other way out of a command may give 1 or 3."""

    def __init__(self, status: int) -> None:
        self.status = status
