"""The commands `show` and `void`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from calib.wording import listed
from spanzero.app import results
from spanzero.app.method_changes import method_change
from spanzero.cli.method_changes import change_json, show_change
from spanzero.cli.options import By, Db, Json, ResultNumber, option
from spanzero.cli.terminal import say
from spanzero.cli.verdict import print_result_json, show_result


def show(
    number: ResultNumber,
    files: Annotated[
        Path | None, option("Also write the sheet and the raw logs to this folder.", "DIR")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Show a stored result, as it was evaluated when it was stored."""
    record = results.stored_result(number, db=db)
    entry, voiding = record.entry, record.entry.voided
    written = results.write_run_files(number, files, db=db) if files else []
    change = method_change(number, db=db)
    if json:
        print_result_json(
            record.result,
            analyser=entry.analyser,
            number=number,
            operator=entry.operator,
            software=record.software,
            voided=asdict(voiding) if voiding else None,
            counts_as=entry.counts_as,
            method_change=change_json(change),
        )
        return
    show_result(record.result)
    say(
        f"Result {number} of {entry.analyser}, measured by {entry.operator} and evaluated by "
        f"{record.software}."
    )
    show_change(change)
    if voiding:
        say(f"VOIDED on {voiding.at.date()} by {voiding.by}: {voiding.reason}", style="bold red")
    elif entry.doubt:
        say(f"IN DOUBT: the result is based on {entry.doubt}.", style="bold red")
    if written:
        say(f"Wrote {listed(written)}.")


def void(
    number: ResultNumber,
    reason: Annotated[str, option("Why the result must not count.", "TEXT")],
    by: By = None,
    db: Db = None,
) -> None:
    """Void a result. It stays in the history, but no longer counts. This cannot be undone."""
    re_evaluations = results.re_evaluations_of(number, db=db)
    documents = results.void(number, reason, by=by, db=db)
    say(f"Voided result {number}.")
    for entry in re_evaluations:
        say(f"Also voided result {entry.number}, which evaluates the same run under other rules.")
    if documents:
        citing = listed(f"{document.kind} {document.number}" for document in documents)
        say(f"The result is cited by {citing}. Inform everyone who has a copy.", style="bold")
