"""Reading and voiding stored results."""

import re
from pathlib import Path, PurePosixPath

from calib.errors import InputError
from records.entries import Document, Entry, Record, Run
from spanzero.app.files import write
from spanzero.app.register import Db, open_for_reading, open_for_writing


def history(analyser: str, *, db: Db = None) -> list[Entry]:
    """List an analyser's results in the order of measurement, including the voided ones.

    Args:
        analyser: The analyser's ID.
        db: The register.

    Returns:
        One entry for each result. Its `counts_as` is the verdict that applies today.
    """
    return open_for_reading(db).results.history(analyser)


def stored_result(number: int, *, db: Db = None) -> Record:
    """A result with its history entry, and the analyser's details on the day of the run."""
    return open_for_reading(db).results.record(number)


def stored_run(number: int, *, db: Db = None) -> Run:
    """The sheet, files and rule set from which a result was evaluated, byte for byte."""
    return open_for_reading(db).results.run(number)


def re_evaluations_of(number: int, *, db: Db = None) -> list[Entry]:
    """The results, not voided, that evaluate the same run under other rules."""
    return open_for_reading(db).results.re_evaluations(number)


def void(number: int, reason: str, *, by: str | None = None, db: Db = None) -> list[Document]:
    """Void a result and its re-evaluations. They stay in the history, but no longer count.

    Args:
        number: The result's number.
        reason: Why the result must not count.
        by: The name of the person who voids it. The default is the login name.
        db: The register.

    Returns:
        The issued documents that cite one of the voided results.
    """
    register = open_for_writing(db)
    numbers = [number, *(entry.number for entry in register.results.re_evaluations(number))]
    register.results.void(number, reason, by)
    citing = (
        document for voided in numbers for document in register.issued.documents(citing=voided)
    )
    return list(dict.fromkeys(citing))


def write_run_files(number: int, folder: Path, *, db: Db = None) -> list[Path]:
    """Write a result's sheet and raw files into a folder, without overwriting other content."""
    run = stored_run(number, db=db)
    # Only the bare name is used, so that no file is written outside the folder.
    contents = {
        folder / re.sub(r'[<>:"|?*\\]', "_", PurePosixPath(name).name): content
        for name, content in {run.sheet_name: run.sheet, **run.files}.items()
    }
    for path, content in contents.items():
        if path.exists() and not (path.is_file() and path.read_bytes() == content):
            raise InputError(
                "This file already exists with different content.",
                "Choose another folder.",
                code="file.would-overwrite",
                file=str(path),
            )
    for path, content in contents.items():
        write(path, content)
    return list(contents)
