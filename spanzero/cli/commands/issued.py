"""The command `documents`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from calib.wording import listed
from spanzero.app import issued
from spanzero.app.files import output_path, write
from spanzero.app.issued import DocumentStatus
from spanzero.app.register import OpenRegister
from spanzero.cli.options import Db, Json, argument, out_option
from spanzero.cli.output import print_json
from spanzero.cli.terminal import say, table


def documents(
    number: Annotated[
        str | None, argument("Write a copy of the document with this number.", "[NUMBER]")
    ] = None,
    out: Annotated[
        Path | None, out_option("The file for the copy. Default: NUMBER.pdf or NUMBER.xml.", "FILE")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """List the issued documents, or write an exact copy of one."""
    register = OpenRegister(db)
    if number:
        _write_copy(number, out, register)
        return
    statuses = issued.document_statuses(issued.issued_documents(db=register), db=register)
    if json:
        print_json({"documents": [_as_json(status) for status in statuses]})
    elif statuses:
        columns = ["Number", "Issued", "Kind", "For", "By", "Status"]
        table([*columns, "Voided results", "Results in doubt"], map(_row, statuses), ["Number"])
    else:
        say("No document has been issued yet.")


def _write_copy(number: str, out: Path | None, register: OpenRegister) -> None:
    content = issued.document_content(number, db=register)
    extension = ".pdf" if content.startswith(b"%PDF") else ".xml"
    path = output_path(out or number + extension, extension)
    write(path, content)
    say(f"Wrote {path}.")
    [status] = issued.document_statuses([issued.issued_document(number, db=register)], db=register)
    if status.replaced_by:
        say(f"The document is no longer valid: it was {_replacement(status)}.", style="bold red")
    if status.voided_results:
        say(f"Cited results that are voided: {listed(status.voided_results)}.", style="bold red")
    if status.results_in_doubt:
        in_doubt = listed(status.results_in_doubt)
        say(f"Cited results that are in doubt: {in_doubt}.", style="bold red")


def _as_json(status: DocumentStatus) -> dict[str, Any]:
    return asdict(status.document) | {
        "replaced_by": status.replaced_by.number if status.replaced_by else None,
        "void_results": status.voided_results,
        "results_in_doubt": status.results_in_doubt,
    }


def _row(status: DocumentStatus) -> list[str]:
    document = status.document
    return [
        document.number,
        str(document.issued_at.date()),
        document.kind,
        document.subject,
        document.by,
        _replacement(status),
        listed(status.voided_results),
        listed(status.results_in_doubt),
    ]


def _replacement(status: DocumentStatus) -> str:
    later = status.replaced_by
    if later is None:
        return ""
    return f"{'withdrawn' if later.kind == 'withdrawal' else 'replaced'} by {later.number}"
