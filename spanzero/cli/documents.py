"""Commands for documents: report, declare, documents, laboratory and demo."""

from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calib.errors import InputError
from calib.wording import counted, listed
from spanzero.cli.options import (
    AnalyserOption,
    ApprovedBy,
    By,
    Db,
    Ended,
    Json,
    Rules,
    Sign,
    passphrase_of,
)

if TYPE_CHECKING:
    from records.entries import Document, Issue

app = typer.Typer()

Out = Annotated[
    Path | None,
    typer.Option("--out", "-o", metavar="PDF", help="The file to write; else a new one."),
]
Customer = Annotated[str | None, typer.Option(metavar="TEXT", help="Their name and contact.")]
WorkPlace = Annotated[str | None, typer.Option(metavar="TEXT", help="If not the laboratory.")]
Amends = Annotated[
    str | None, typer.Option(metavar="NUMBER", help="The document that it replaces.")
]
Reason = Annotated[str | None, typer.Option(metavar="TEXT", help="What changed, and why.")]


def _issue(key: Path | None, **details: str | None) -> "Issue":
    from records.entries import Issue

    return Issue(key=key, passphrase=passphrase_of(key), **details)


def _unused(stem: str) -> Path:
    """An earlier document of that name may have been signed since, so it is not written over."""
    names = (Path(f"{stem}{f'-{n}' * (n > 1)}.pdf") for n in count(1))
    return next(name for name in names if not name.exists())


@app.command()
def withdraw(
    number: Annotated[str, typer.Argument(metavar="DOCUMENT", help="Its number.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it no longer holds.")],
    out: Out = None,
    by: By = None,
    approved_by: ApprovedBy = None,
    customer: Customer = None,
    sign: Sign = None,
    db: Db = None,
) -> None:
    """Withdraw a document, by a notice that names it."""
    from spanzero.app import documents
    from spanzero.cli.terminal import say

    out = out or _unused("withdrawal")
    issue = _issue(sign, by=by, approved_by=approved_by, customer=customer)
    say(
        f"Wrote notice {documents.withdraw(number, reason, out, issue=issue, db=db)} to {out}. "
        f"Send it to all who hold {number}."
    )


@app.command()
def report(
    results: Annotated[
        list[int] | None, typer.Argument(metavar="[RESULT]...", help="Numbers from the history.")
    ] = None,
    analyser: AnalyserOption = None,
    rules: Rules = "un-r49",
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="FILE", help="A .pdf or .xml file; else a new PDF."),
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

    With --out FILE.xml it is a Digital Calibration Certificate.
    """
    from spanzero.app import documents
    from spanzero.cli.terminal import say

    issue = _issue(
        sign,
        by=by,
        approved_by=approved_by,
        customer=customer,
        place=place,
        amends=amends,
        reason=reason,
    )
    out = out or _unused("report")
    number = documents.report(
        out, results or (), analyser=analyser, rules=rules, issue=issue, db=db
    )
    say(f"Wrote {'DCC' if out.suffix.lower() == '.xml' else 'report'} {number} to {out}.")


@app.command()
def declare(
    type: Annotated[str, typer.Argument(metavar="TYPE", help="The analyser type.")],
    analyser: Annotated[
        list[str] | None,
        typer.Option(
            "--analyser", "--analyzer", metavar="ID", help="One examined; else all of the type."
        ),
    ] = None,
    draft: Annotated[
        bool, typer.Option("--draft", help="Print it anyway, marked on each page.")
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
    """Issue a type's compliance declaration.

    Exit status: 0 if it was written, 1 if it is refused.
    """
    from records.declaration.refusal import Refused
    from spanzero.app import documents
    from spanzero.cli.terminal import bullets, print_json, say

    issue = _issue(
        sign,
        by=by,
        approved_by=approved_by,
        customer=customer,
        place=place,
        amends=amends,
        reason=reason,
    )
    out = out or _unused("declaration-draft" if draft else "declaration")
    try:
        made = documents.declare(
            type, out, analysers=analyser or (), draft=draft, issue=issue, db=db
        )
        number, reasons = made.number, made.reasons
    except Refused as refusal:
        number, reasons = None, refusal.reasons
    if json:
        print_json({"number": number, "draft": draft, "reasons": reasons})
    elif number:
        say(f"Wrote declaration {number} to {out}. It is ready for the two signatures.")
    else:
        if reasons:
            verb = "would be" if draft else "is"
            say(
                f"The declaration for {type} {verb} REFUSED, for "
                f"{counted(len(reasons), 'reason')}:",
                style="bold red",
            )
            bullets(reasons)
        say(
            f"Wrote a draft to {out}."
            if draft
            else "Nothing was written. --draft prints it, marked as a draft."
        )
    raise Ended(0 if number or draft else 1)


@app.command()
def documents(
    number: Annotated[
        str | None, typer.Argument(metavar="[NUMBER]", help="Write this one out again.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="FILE", help="Else NUMBER.pdf or .xml.")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """List the issued documents, or get one again byte for byte."""
    from records.register.register import Register
    from spanzero.app.files import write
    from spanzero.cli.terminal import print_json, say, show, table

    register = Register(db)
    issued, doubted = register.issued, register.doubted_documents()
    replaced = {each.supersedes: each for each in issued.documents()}
    if number:
        content = issued.content(number)
        suffix = ".pdf" if content.startswith(b"%PDF") else ".xml"
        if (path := out or Path(number + suffix)).suffix.lower() != suffix:
            raise InputError(f"{path} does not end in {suffix}. Give a name that does.")
        write(path, content)
        say(f"Wrote {path}.")
        if later := replaced.get(number):
            say(f"It no longer holds: see {later.kind} {later.number}.", style="bold red")
        if voided := issued.voided_beneath(number):
            say(f"It cites results that are void today: {listed(voided)}.", style="bold red")
        if results := doubted.get(number):
            say(f"It cites results that are in doubt today: {listed(results)}.", style="bold red")
        return
    found = [(each, issued.voided_beneath(each.number)) for each in issued.documents()]
    successor = {old: later.number for old, later in replaced.items()}
    if json:
        listing = [
            asdict(each)
            | {"replaced_by": successor.get(each.number), "void_results": void}
            | {"results_in_doubt": doubted.get(each.number, [])}
            for each, void in found
        ]
        print_json({"documents": listing})
    elif found:
        rows = [
            (
                d.number,
                str(d.issued_at.date()),
                d.kind,
                d.subject,
                d.by,
                _fate(replaced.get(d.number)),
                listed(void),
                listed(doubted.get(d.number, [])),
            )
            for d, void in found
        ]
        show(
            table(
                [
                    "Number",
                    "Issued",
                    "Kind",
                    "For",
                    "By",
                    "No longer holds",
                    "Void results",
                    "In doubt",
                ],
                rows,
                ["Number"],
            )
        )
    else:
        say("No document has been issued yet.")


def _fate(later: "Document | None") -> str:
    if later is None:
        return ""
    return f"{'withdrawn' if later.kind == 'withdrawal' else 'replaced'} by {later.number}"


@app.command()
def laboratory(
    name: Annotated[str | None, typer.Option(help="Printed at the head of each page.")] = None,
    address: Annotated[str | None, typer.Option(help="One line, under the name.")] = None,
    prefix: Annotated[str | None, typer.Option(help="Begins each document number.")] = None,
    country: Annotated[str | None, typer.Option(help="Two letters, for a DCC.")] = None,
    approval: Annotated[str | None, typer.Option(help='"required" or "optional".')] = None,
    logo: Annotated[str | None, typer.Option(metavar="FILE", help="PNG or JPEG.")] = None,
    fallback_font: Annotated[
        str | None, typer.Option(metavar="FILE", help="A TrueType font for other scripts.")
    ] = None,
    db: Db = None,
) -> None:
    """Show or set who issues the documents. An empty value clears one."""
    from spanzero.app.documents import set_laboratory
    from spanzero.app.files import content_of
    from spanzero.cli.terminal import facts

    texts = {
        "name": name,
        "address": address,
        "prefix": prefix,
        "country": country,
        "approval": approval,
    }
    settings: dict[str, str | bytes] = {k: text for k, text in texts.items() if text is not None}
    for key, path in {"logo": logo, "fallback_font": fallback_font}.items():
        if path is not None:
            settings[key] = content_of(Path(path)) if path else ""
    now = asdict(set_laboratory(settings, db=db))
    facts(
        (
            key.replace("_", " ").capitalize(),
            "set" if isinstance(value, bytes) else value or "not set",
        )
        for key, value in now.items()
    )
