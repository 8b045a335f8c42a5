"""Commands for an assessor's questions: references, trace, trend, verify, archives and backups."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from calib.errors import InputError
from calib.wording import counted, listed
from spanzero.cli.options import AnalyserId, By, Db, Ended, Json

if TYPE_CHECKING:
    from records.entries import Document

app = typer.Typer()
references = typer.Typer(
    help="Enter, list and withdraw cylinders and other references.", no_args_is_help=True
)


@references.command("new")
def new_reference() -> None:
    """Print a commented file of references to fill in."""
    from importlib.resources import files

    print((files("records") / "reference-template.toml").read_text(encoding="utf-8"), end="")


@references.command("add")
def add_references(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="See: spanzero reference new")],
    update: Annotated[bool, typer.Option("--update", help="It holds new certificates.")] = False,
    db: Db = None,
) -> None:
    """Enter the references of a TOML file."""
    from spanzero.app import references
    from spanzero.cli.terminal import say

    for reference in references.add_references(file, update=update, db=db):
        say(f"The register has the {reference.kind} {reference.id}, until {reference.expires}.")


@references.command("list")
def list_references(json: Json = False, db: Db = None) -> None:
    """List the references, with their expiry."""
    from procedures.sheets.references import Reference
    from records.register.register import Register
    from spanzero.cli.terminal import print_json, say, show, table

    tables = Register(db).references.tables()
    if json:
        print_json({"references": tables})
        return
    rows = []
    for r in (Reference.from_table(keys, "the register") for keys in tables):
        soon = "expires soon" * ((r.expires - date.today()).days <= 30)
        remark = r.lapsed(date.today()) or soon
        rows.append((r.id, r.kind, r.states, r.certificate, str(r.expires), remark))
    if rows:
        columns = ["ID", "Kind", "As certified", "Certificate", "Expires", "Remark"]
        show(table(columns, rows, ["Expires"]))
    else:
        say("The register has no reference yet. `spanzero reference new` prints a file for them.")


@references.command("withdraw")
def withdraw_reference(
    name: Annotated[str, typer.Argument(metavar="ID")],
    reason: Annotated[str, typer.Option(help="What was found.")],
    certificate: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER", help="Where results rest on several. Repeat it."),
    ] = None,
    by: By = None,
    db: Db = None,
) -> None:
    """Bar a reference that was found to be bad, and list what rests on it."""
    from records.register.register import Register
    from spanzero.cli.terminal import say

    numbers = Register(db).references.withdraw(name, reason, by, certificate or ())
    say(
        f"{name} is withdrawn, under certificate {listed(numbers)}. No pass that rests on that "
        "counts any longer; void the fails that it caused."
    )
    trace(name, None, False, db)


@app.command()
def trace(
    reference: Annotated[
        str | None, typer.Option(metavar="ID", help="What rests on this reference?")
    ] = None,
    result: Annotated[
        int | None, typer.Option(metavar="N", help="Since when is this fail in doubt?")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """List what a bad reference or a failed check puts in doubt."""
    from spanzero.app import assurance
    from spanzero.cli.terminal import flag, print_json, say, show, table

    if (reference is None) == (result is None):
        raise InputError("Give either --reference ID or --result N.")
    if reference is not None:
        entries, documents = assurance.trace_reference(reference, db=db)
        if json:
            print_json(
                {"results": [e.number for e in entries], "documents": [d.number for d in documents]}
            )
            return
        say(
            f"{counted(len(entries), 'result')} and {counted(len(documents), 'document')} rest on "
            f"{reference}."
        )
        rows = [
            (
                str(e.number),
                e.analyser,
                str(e.date),
                e.procedure,
                e.subject.where,
                flag(e.counts_as),
            )
            for e in entries
        ]
        if rows:
            show(
                table(["Result", "Analyser", "Date", "Check", "Channel", "Verdict"], rows, ["Date"])
            )
        _show_documents(documents)
        return
    doubt = assurance.trace_failure(result or 0, db=db)
    failed, before, after = doubt.failed, doubt.last_pass, doubt.next_pass
    if json:
        period = {
            "from": before and before.period.latest,
            "failed": failed.period.earliest,
            "until": after and after.period.latest,
        }
        print_json(
            period
            | {
                "last_pass": before and before.number,
                "documents": [d.number for d in doubt.documents],
            }
        )
        return
    say(f"{failed.analyser} failed {failed.procedure} ({failed.subject.where}) on {failed.date}.")
    if before:
        say(
            f"It last passed on {before.date}, in result {before.number}: "
            f"{counted((failed.date - before.date).days, 'day')} before."
        )
    since = before.date if before else "its first use"
    until = f"the pass of {after.date}, result {after.number}" if after else "it passes again"
    say(f"Its measurements are in doubt from {since} until {until}.", style="bold")
    _show_documents(doubt.documents)


def _show_documents(documents: list["Document"]) -> None:
    from spanzero.cli.terminal import bullets

    bullets(f"{d.kind} {d.number} of {d.issued_at.date()}, for {d.subject}" for d in documents)


@app.command()
def trend(
    analyser: AnalyserId,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="PDF", help="Draw the charts.")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Show each channel's history, and when it would reach a limit."""
    from records.trends import outlook
    from spanzero.app.trending import trends_of, write_charts
    from spanzero.cli.terminal import print_json, say, show, table

    found = trends_of(analyser, db=db)
    if out:
        write_charts(analyser, found, out, db=db)
    if json:
        print_json({"trends": list(map(asdict, found))})
        return
    rows = [(t.channel, t.figure, str(len(t.days)), f"{t.used[-1]:.0f}", outlook(t)) for t in found]
    if rows:
        columns = ["Channel", "Figure", "Results", "Last (% of limit)", "Reaches it"]
        show(table(columns, rows, ["Reaches it"]))
        say("A date needs results of three days or more since the last service or adjustment.")
    else:
        say(f"{analyser} has no result to follow yet.")
    say(f"Wrote {out}." if out else "--out FILE.pdf draws the charts.")


@app.command()
def verify(
    archive: Annotated[
        Path | None, typer.Argument(metavar="[ARCHIVE]", help="Else the register.")
    ] = None,
    head: Annotated[
        list[str] | None, typer.Option(help="An audit head from a document's foot.")
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Check that nothing was changed behind the register's back.

    An archive's verdicts are all computed again. Exit status: 0 if all is well, else 1.
    """
    from spanzero.app import assurance
    from spanzero.cli.terminal import bullets, print_json, say

    if archive and head:
        raise InputError("--head checks a register, not an archive. Give one of the two.")
    done = assurance.verify(archive, heads=head or (), db=db)
    if json:
        print_json(asdict(done))
    else:
        say(f"Checked {done.checked.rstrip('.')}.")
        bullets(done.faults)
        say(
            "NOT VERIFIED" if done.faults else "Verified: all is as it was stored.",
            style="bold red" if done.faults else "bold green",
        )
    raise Ended(int(bool(done.faults)))


@app.command()
def archive(
    number: Annotated[str, typer.Argument(metavar="DOCUMENT", help="See: spanzero documents")],
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="ZIP", help="Else NUMBER.zip.")
    ] = None,
    db: Db = None,
) -> None:
    """Pack a document with its sheets, raw logs and limits."""
    from spanzero.app import assurance
    from spanzero.cli.terminal import say

    assurance.archive(number, path := out or f"{number}.zip", db=db)
    say(f'Wrote {path}. Anyone can check it with: spanzero verify "{path}"')


@app.command("import")
def import_archive(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE")], db: Db = None
) -> None:
    """Verify an archive, and take in its analysers and results."""
    from spanzero.app import assurance
    from spanzero.cli.terminal import say

    say(
        f"It verifies. Imported: {counted(assurance.import_archive(archive, db=db), 'new result')}."
    )


@app.command()
def backup(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="A new file.")], db: Db = None
) -> None:
    """Copy the register, while others go on working."""
    from spanzero.app import assurance
    from spanzero.cli.terminal import say

    assurance.backup(out, db=db)
    say(f"Wrote {out}.")


@app.command()
def restore(
    backup: Annotated[Path, typer.Argument(metavar="FILE", help="A backup.")], db: Db = None
) -> None:
    """Put a backup in the register's place, and keep the old one."""
    from spanzero.app import assurance
    from spanzero.cli.terminal import bullets, say

    kept = assurance.restore(backup, db=db)
    say(f"The register is now as {backup} has it.")
    if kept:
        say(f"What it held is kept as {kept}.")
    if kept and (lost := assurance.lost_since(kept, db=db)):
        say("The register no longer knows this:", style="bold red")
        bullets(lost)
        say(
            "Enter it again. A document's number would be given out a second time, unless you set "
            "a new --prefix with `spanzero laboratory`."
        )


@app.command()
def selftest(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="PDF", help="The report.")] = Path(
        "validation.pdf"
    ),
    by: By = None,
    db: Db = None,
) -> None:
    """Reproduce published examples, and write a validation report.

    Exit status: 0 if all are reproduced, else 1.
    """
    from spanzero.app import validating
    from spanzero.cli.terminal import bullets, say

    found = validating.selftest(out, by=by, db=db)
    failed = [example.row for example in found if not example.holds]
    bullets(f"{name}: {computed}, not {expected}" for name, _, expected, computed, *_ in failed)
    say(
        f"{len(found) - len(failed)} of {len(found)} examples are reproduced. Wrote {out}.",
        style="bold red" if failed else "",
    )
    raise Ended(1 if failed else 0)
