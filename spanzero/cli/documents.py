"""Commands for documents: report, declare, documents, laboratory and demo."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from calib.errors import InputError, counted, listed
from spanzero.cli.options import AnalyserOption, By, Db, Ended, Json

app = typer.Typer()

Out = Annotated[Path, typer.Option("--out", "-o", metavar="PDF", help="The file to write.")]


@app.command()
def report(
    results: Annotated[
        list[int] | None, typer.Argument(metavar="[RESULT]...", help="Numbers from the history.")
    ] = None,
    analyser: AnalyserOption = None,
    out: Out = Path("report.pdf"),
    by: By = None,
    db: Db = None,
) -> None:
    """Issue a report of some results, or of an analyser."""
    from spanzero.app import documents
    from spanzero.cli.terminal import say

    number = documents.report(out, results or (), analyser=analyser, by=by, db=db)
    say(f"Wrote report {number} to {out}.")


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
    out: Out = Path("declaration.pdf"),
    by: By = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Issue a type's compliance declaration.

    Exit status: 0 if it was written, 1 if it is refused.
    """
    from records.declaration.refusal import Refused
    from spanzero.app import documents
    from spanzero.cli.terminal import bullets, print_json, say

    try:
        made = documents.declare(type, out, analysers=analyser or (), draft=draft, by=by, db=db)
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
        Path | None, typer.Option("--out", "-o", metavar="PDF", help="Else NUMBER.pdf.")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """List the issued documents, or get one again byte for byte."""
    from records.register.register import Register
    from spanzero.app.files import pdf_path, write
    from spanzero.cli.terminal import print_json, say, show, table

    issued = Register(db).issued
    if number:
        content, path = issued.content(number), pdf_path(out or f"{number}.pdf")
        write(path, content)
        say(f"Wrote {path}.")
        if voided := issued.voided_beneath(number):
            say(f"It cites results that are void today: {listed(voided)}.", style="bold red")
        return
    found = [(each, issued.voided_beneath(each.number)) for each in issued.documents()]
    if json:
        print_json({"documents": [asdict(each) | {"void_results": void} for each, void in found]})
    elif found:
        rows = [
            (d.number, str(d.issued_at.date()), d.kind, d.subject, d.by, listed(void))
            for d, void in found
        ]
        show(
            table(["Number", "Issued", "Kind", "For", "By", "Void results in it"], rows, ["Number"])
        )
    else:
        say("No document has been issued yet.")


@app.command()
def laboratory(
    name: Annotated[str | None, typer.Option(help="Printed at the head of each page.")] = None,
    address: Annotated[str | None, typer.Option(help="One line, under the name.")] = None,
    prefix: Annotated[str | None, typer.Option(help="Begins each document number.")] = None,
    logo: Annotated[str | None, typer.Option(metavar="FILE", help="PNG or JPEG.")] = None,
    fallback_font: Annotated[
        str | None, typer.Option(metavar="FILE", help="A TrueType font for other scripts.")
    ] = None,
    db: Db = None,
) -> None:
    """Show or set who issues the documents. An empty value clears one."""
    from records.documents.fonts import fallback_named
    from records.documents.page import logo_image
    from records.register.register import Register
    from spanzero.app.files import content_of
    from spanzero.cli.terminal import facts

    if prefix and not re.fullmatch(r"\w[\w.-]{0,15}", prefix):
        raise InputError(
            "--prefix is also part of a file name. Use up to 16 letters, digits, . or -."
        )
    texts = {"name": name, "address": address, "prefix": prefix}
    settings: dict[str, str | bytes] = {
        k: " ".join(v.split()) for k, v in texts.items() if v is not None
    }
    for key, path, check in (
        ("logo", logo, logo_image),
        ("fallback_font", fallback_font, fallback_named),
    ):
        if path is not None:
            settings[key] = content = content_of(Path(path)) if path else ""
            if isinstance(content, bytes):
                check(content)
    issued = Register(db, create=bool(settings)).issued
    if settings:
        issued.set_laboratory(settings)
    now = asdict(issued.laboratory())
    facts(
        (
            key.replace("_", " ").capitalize(),
            "set" if isinstance(value, bytes) else value or "not set",
        )
        for key, value in now.items()
    )


@app.command()
def demo(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="A new folder.")] = Path(
        "spanzero-demo"
    ),
) -> None:
    """Examine and declare a simulated FTIR."""
    from spanzero.demo.tour import tour

    tour(out)
