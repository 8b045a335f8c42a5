"""The commands `verify`, `archive` and `import`."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from calib.errors import InputError
from calib.wording import counted
from records.method_change import MethodChange
from spanzero.app import archives, verification
from spanzero.cli.exit_status import Ended
from spanzero.cli.method_changes import show_changes
from spanzero.cli.options import Db, DocumentNumber, Json, argument, option, out_option
from spanzero.cli.output import print_json
from spanzero.cli.terminal import bullets, say


def verify(
    archive: Annotated[
        Path | None, argument("An archive's ZIP file. Default: verify the register.", "[ARCHIVE]")
    ] = None,
    head: Annotated[
        list[str] | None,
        option("An audit trail head from a document's footer. Repeatable.", "HEAD"),
    ] = None,
    json: Json = False,
    db: Db = None,
) -> None:
    """Verify that the register or an archive was not modified outside Spanzero.

    Every result in an archive is evaluated again. If another version stored a result, a difference
    is reported as a change of method, and is not a fault.

    Exit status: 0 if no fault is found, otherwise 1.
    """
    if archive and head:
        raise InputError(
            "--head applies to a register, not to an archive.",
            "Give either the archive or --head.",
            code="command.conflicting-options",
        )
    verified = verification.verify(archive, heads=head or (), db=db)
    if json:
        print_json(asdict(verified))
    else:
        say(f"Checked {verified.checked.rstrip('.')}.")
        bullets(verified.faults)
        show_changes(verified.method_changes)
        if verified.faults:
            say("NOT VERIFIED", style="bold red")
        elif verified.method_changes:
            say(
                f"\nVerified: no modification was found. {_summary(verified.method_changes)}",
                style="bold yellow",
            )
        else:
            say("Verified: nothing was modified.", style="bold green")
    raise Ended(1 if verified.faults else 0)


def _summary(changes: Sequence[MethodChange]) -> str:
    refused = sum(change.pass_refused for change in changes)
    summary = f"This version cannot reproduce {counted(len(changes), 'result')} of another version"
    return f"{summary}, and would not pass {refused} that passed." if refused else f"{summary}."


def archive(
    number: DocumentNumber,
    out: Annotated[
        Path | None, out_option("The file to write. Default: DOCUMENT.zip.", "ZIP")
    ] = None,
    db: Db = None,
) -> None:
    """Write a document to a ZIP file, with the sheets, raw logs and limits that it is based on."""
    path = out or f"{number}.zip"
    archives.archive(number, path, db=db)
    say(f'Wrote {path}. Anyone can verify it with: spanzero verify "{path}"')


def import_archive(
    archive: Annotated[Path, argument("The archive's ZIP file.", "ARCHIVE")],
    json: Json = False,
    db: Db = None,
) -> None:
    """Verify an archive, and import its analysers and results. Nothing is imported twice."""
    count = archives.import_archive(archive, db=db)
    changes = count.method_changes
    if json:
        print_json({"imported": count, "method_changes": [one.as_json() for one in changes]})
        return
    say(f"The archive is verified. Imported {counted(count, 'new result')}.")
    if changes:
        say("Each result keeps its archived verdict. The numbers below are those in the archive.")
        show_changes(changes)
