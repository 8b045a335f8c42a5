"""The command `selftest`."""

from pathlib import Path
from typing import Annotated

from spanzero.app import validating
from spanzero.cli.exit_status import Ended
from spanzero.cli.options import By, Db, out_option
from spanzero.cli.terminal import bullets, say


def selftest(
    out: Annotated[Path, out_option("The report's file.", "PDF")] = Path("validation.pdf"),
    by: By = None,
    db: Db = None,
) -> None:
    """Reproduce published examples, and write a software validation report.

    Exit status: 0 if all examples are reproduced, otherwise 1.
    """
    examples = validating.selftest(out, by=by, db=db)
    failed = [example.row for example in examples if not example.is_reproduced]
    bullets(
        f"{name}: expected {expected}, computed {computed}"
        for name, _, expected, computed, *_ in failed
    )
    say(
        f"{len(examples) - len(failed)} of {len(examples)} examples were reproduced. Wrote {out}.",
        style="bold red" if failed else "",
    )
    raise Ended(1 if failed else 0)
