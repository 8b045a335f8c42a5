"""The commands that issue a document: `report`, `declare` and `withdraw`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from calib.messages import Message
from calib.wording import counted
from records.declaration.refusal import Refused
from records.entries import Issue
from records.method_change import MethodChange
from spanzero.app import documents
from spanzero.app.files import unused_path
from spanzero.cli.exit_status import Ended
from spanzero.cli.method_changes import show_changes
from spanzero.cli.options import (
    ApprovedBy,
    By,
    Db,
    DocumentNumber,
    Json,
    Rules,
    Sign,
    analyser_option,
    argument,
    option,
    out_option,
    passphrase_of,
    switch,
)
from spanzero.cli.output import print_json
from spanzero.cli.terminal import bullets, say

# The default never overwrites a file, because an earlier document may have been signed since.
Out = Annotated[Path | None, out_option("The file to write. Default: a new name.", "PDF")]
Customer = Annotated[str | None, option("The customer's name and contact details.", "TEXT")]
WorkPlace = Annotated[
    str | None, option("Where the work was done, if not in the laboratory.", "TEXT")
]
Amends = Annotated[str | None, option("The document that this one replaces.", "NUMBER")]
Reason = Annotated[str | None, option("With --amends: what was changed, and why.", "TEXT")]


def report(
    results: Annotated[
        list[int] | None, argument("Result numbers from `spanzero history`.", "[RESULT]...")
    ] = None,
    analyser: Annotated[
        str | None, analyser_option("Report the results that decide this analyser's status.")
    ] = None,
    rules: Rules = "un-r49",
    out: Annotated[
        Path | None, out_option("The .pdf or .xml file to write. Default: a new PDF.", "FILE")
    ] = None,
    by: By = None,
    approved_by: ApprovedBy = None,
    customer: Customer = None,
    place: WorkPlace = None,
    amends: Amends = None,
    reason: Reason = None,
    sign: Sign = None,
    db: Db = None,
) -> None:
    """Issue a report of some results, or of an analyser.

    With --out FILE.xml, the report is a Digital Calibration Certificate (DCC).
    """
    issue = Issue(by, approved_by, customer, place, amends, reason, sign, passphrase_of(sign))
    out = out or unused_path(Path("report.pdf"))
    number = documents.report(
        out, results or (), analyser=analyser, rules=rules, issue=issue, db=db
    )
    kind = "DCC" if out.suffix.lower() == ".xml" else "report"
    say(f"Wrote {kind} {number} to {out}.")


def declare(
    type: Annotated[str, argument("The name of the analyser type.", "TYPE")],
    analyser: Annotated[
        list[str] | None,
        analyser_option("An analyser to examine. Repeatable. Default: all of the type."),
    ] = None,
    draft: Annotated[
        bool, switch("--draft", "Write a marked draft, even if the declaration would be refused.")
    ] = False,
    out: Out = None,
    by: By = None,
    approved_by: ApprovedBy = None,
    customer: Customer = None,
    place: WorkPlace = None,
    amends: Amends = None,
    reason: Reason = None,
    sign: Sign = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Issue the compliance declaration of an analyser type under UN R49.

    Exit status: 0 if the file was written, 1 if the declaration is refused.
    """
    issue = Issue(by, approved_by, customer, place, amends, reason, sign, passphrase_of(sign))
    out = out or unused_path(Path("declaration-draft.pdf" if draft else "declaration.pdf"))
    reasons: Sequence[Message]
    refused_passes: Sequence[MethodChange] = ()
    try:
        written = documents.declare(
            type, out, analysers=analyser or (), draft=draft, issue=issue, db=db
        )
        number, reasons = written.number, written.reason_details
        refused_passes = written.refused_passes
    except Refused as refusal:
        number, reasons = None, refusal.messages
    if json:
        print_json(
            {
                "number": number,
                "draft": draft,
                "reasons": [str(message) for message in reasons],
                "reason_details": [message.as_json() for message in reasons],
                "refused_passes": [change.as_json() for change in refused_passes],
            }
        )
    elif number:
        say(f"Wrote declaration {number} to {out}. It is ready for the two signatures.")
    elif draft:
        _show_reasons(f"The declaration for {type} would be REFUSED", reasons)
        say(f"Wrote a draft to {out}.")
    else:
        _show_reasons(f"The declaration for {type} is REFUSED", reasons)
        say("Nothing was written. Use --draft to write a marked draft.")
    if not json:
        show_changes(refused_passes)
    raise Ended(0 if number or draft else 1)


def _show_reasons(refusal: str, reasons: Sequence[Message]) -> None:
    if reasons:
        say(f"{refusal}, for {counted(len(reasons), 'reason')}:", style="bold red")
        bullets(map(str, reasons))


def withdraw(
    number: DocumentNumber,
    reason: Annotated[str, option("Why the document is no longer valid.", "TEXT")],
    out: Out = None,
    by: By = None,
    approved_by: ApprovedBy = None,
    customer: Customer = None,
    sign: Sign = None,
    db: Db = None,
) -> None:
    """Withdraw a document, by issuing a notice that names it."""
    issue = Issue(by, approved_by, customer, key=sign, passphrase=passphrase_of(sign))
    out = out or unused_path(Path("withdrawal.pdf"))
    notice = documents.withdraw(number, reason, out, issue=issue, db=db)
    say(f"Wrote notice {notice} to {out}. Send it to everyone who has a copy of {number}.")
