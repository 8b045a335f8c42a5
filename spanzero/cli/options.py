"""What several commands share: options, and the way to end with a status."""

from pathlib import Path
from typing import Annotated

import typer

VERDICT_STATUS = {"pass": 0, "fail": 1, "invalid": 3}
BAD_INPUT, STOPPED, INTERNAL_ERROR, INTERRUPTED = 2, 4, 70, 130

Db = Annotated[
    Path | None,
    typer.Option(
        "--db",
        metavar="FILE",
        help="The register. Else SPANZERO_DB, else Spanzero/register.db in your home folder.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="Your name; else your login.")]
AnalyserId = Annotated[str, typer.Argument(metavar="ANALYSER", help="The analyser's ID.")]
AnalyserOption = Annotated[
    str | None, typer.Option("--analyser", "--analyzer", metavar="ID", help="The analyser's ID.")
]
Number = Annotated[int, typer.Argument(metavar="RESULT", help="A number from the history.")]


class Ended(BaseException):
    """A status that is an answer. No other way out of a command may give 1 or 3."""

    def __init__(self, status: int) -> None:
        self.status = status
