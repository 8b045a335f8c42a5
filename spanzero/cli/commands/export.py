"""The command `export`."""

from pathlib import Path
from typing import Annotated

from calib.wording import counted
from spanzero.app import exporting
from spanzero.cli.options import Db, analyser_option, argument, option, switch
from spanzero.cli.terminal import say


def export(
    out: Annotated[Path, argument("The .xlsx or .csv file to write.", "FILE")],
    results: Annotated[
        list[int] | None, argument("The results' numbers. Default: all results.", "[RESULT]...")
    ] = None,
    analyser: Annotated[str | None, analyser_option("Export this analyser's results.")] = None,
    table: Annotated[
        str | None,
        option(
            '"results", "points" or "history". Default: all three for Excel, "results" for CSV.',
            "NAME",
        ),
    ] = None,
    decimal_comma: Annotated[
        bool,
        switch("--decimal-comma", "For CSV: use decimal commas, and semicolons between cells."),
    ] = False,
    db: Db = None,
) -> None:
    """Export stored results, their points and the history to Excel or CSV."""
    count = exporting.export(
        out, results or (), analyser=analyser, table=table, decimal_comma=decimal_comma, db=db
    )
    say(f"Wrote {counted(count, 'result')} to {out}.")
