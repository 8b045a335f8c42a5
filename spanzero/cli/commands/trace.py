"""The command `trace`."""

from typing import Annotated

from calib.errors import InputError
from calib.wording import counted
from records.entries import Document
from spanzero.app.tracing import Doubt, trace_failure, trace_reference
from spanzero.cli.options import Db, Json, option
from spanzero.cli.output import print_json
from spanzero.cli.terminal import flag, say, section, table


def trace(
    reference: Annotated[
        str | None, option("List the results and documents that use this reference.", "ID")
    ] = None,
    result: Annotated[
        int | None, option("Show the period that this failed result puts in doubt.", "NUMBER")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """List what a bad reference or a failed check puts in doubt."""
    if reference is not None and result is None:
        if json:
            entries, documents = trace_reference(reference, db=db)
            numbers = [entry.number for entry in entries]
            print_json({"results": numbers, "documents": [one.number for one in documents]})
        else:
            show_uses_of(reference, db)
    elif result is not None and reference is None:
        doubt = trace_failure(result, db=db)
        if json:
            _print_doubt_json(doubt)
        else:
            _show_doubt(doubt)
    else:
        raise InputError(
            "Exactly one reference or one result is required.",
            "Give either --reference ID or --result NUMBER.",
            code="command.incomplete-options",
        )


def show_uses_of(reference: str, db: str | None) -> None:
    """Print the results and documents that are based on a reference."""
    entries, documents = trace_reference(reference, db=db)
    say(
        f"{counted(len(entries), 'result')} and {counted(len(documents), 'document')} are based "
        f"on {reference}."
    )
    rows = [
        (
            str(entry.number),
            entry.analyser,
            str(entry.date),
            entry.procedure,
            entry.subject.where,
            flag(entry.counts_as),
        )
        for entry in entries
    ]
    if rows:
        table(["Result", "Analyser", "Date", "Check", "Channel", "Verdict"], rows, keep=["Date"])
    _show_documents("Documents", documents)


def _print_doubt_json(doubt: Doubt) -> None:
    before, after = doubt.last_pass, doubt.next_pass
    print_json(
        {
            "from": before.period.latest if before else None,
            "failed": doubt.failed.period.earliest,
            "until": after.period.latest if after else None,
            "last_pass": before.number if before else None,
            "documents": [document.number for document in doubt.documents],
        }
    )


def _show_doubt(doubt: Doubt) -> None:
    failed, before, after = doubt.failed, doubt.last_pass, doubt.next_pass
    say(f"{failed.analyser} failed {failed.procedure} ({failed.subject.where}) on {failed.date}.")
    if before:
        days = counted((failed.date - before.date).days, "day")
        say(f"The last pass was result {before.number} on {before.date}, {days} before.")
    start = before.date if before else "its first use"
    end = f"the pass on {after.date} (result {after.number})" if after else "it passes again"
    say(f"The analyser's measurements are in doubt from {start} until {end}.", style="bold")
    _show_documents("Documents that cite the last pass", doubt.documents)


def _show_documents(title: str, documents: list[Document]) -> None:
    lines = [
        f"{document.kind} {document.number} of {document.issued_at.date()}, for {document.subject}"
        for document in documents
    ]
    section(title, lines)
