"""The commands `verify`, `archive` and `import`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from calib.errors import InputError
from calib.wording import counted
from spanzero.app import archives, verification
from spanzero.cli.exit_status import Ended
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

    Every result in an archive is evaluated again.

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
        if verified.faults:
            say("NOT VERIFIED", style="bold red")
        else:
            say("Verified: nothing was modified.", style="bold green")
    raise Ended(1 if verified.faults else 0)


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
    archive: Annotated[Path, argument("The archive's ZIP file.", "ARCHIVE")], db: Db = None
) -> None:
    """Verify an archive, and import its analysers and results. Nothing is imported twice."""
    count = archives.import_archive(archive, db=db)
    say(f"The archive is verified. Imported {counted(count, 'new result')}.")
