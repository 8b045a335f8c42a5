"""Writing a document's archive, and importing one."""

from dataclasses import replace

from calib.errors import InputError
from calib.messages import Message, Place
from records.archive import Archive
from records.method_change import MethodChange
from records.register.register import Register
from records.register.submission import Submission
from records.releases import NOT_CONFIRMED, is_later
from spanzero.app.archived_results import Reviewed, review
from spanzero.app.files import PathLike, output_path, write
from spanzero.app.issued import archive_content
from spanzero.app.method_changes import aliases_of
from spanzero.app.register import Db, open_for_writing
from spanzero.app.stored_runs import is_evaluated
from spanzero.app.verification import read_archive
from spanzero.version import SOFTWARE


class Imported(int):
    """The number of results that an import added to the register. It is an `int`."""

    method_changes: tuple[MethodChange, ...] = ()
    """The results that this version evaluates differently, with their numbers in the archive."""


def archive(number: str, out: PathLike, *, db: Db = None) -> None:
    """Write a document with the sheets, raw logs and limits that it is based on.

    The archive contains the whole history of each analyser in the document.

    Args:
        number: The document's number.
        out: The ZIP file to write.
        db: The register.
    """
    write(output_path(out, ".zip"), archive_content(number, db=db))


def import_archive(archive: PathLike, *, db: Db = None) -> Imported:
    """Verify an archive, and import its analysers and results.

    The import is done completely or not at all. If it is repeated, nothing is entered twice.
    Each result is stored as it was archived, even if this version evaluates its run differently.

    Args:
        archive: The archive's ZIP file.
        db: The register. It is created if it does not exist.

    Returns:
        The number of results that are new to the register, with each change of method.
    """
    opened, place = read_archive(archive), Place(str(archive))
    reviewed, faults = review(opened)
    if faults:
        cause = "The archive failed verification, so nothing was imported."
        summary = Message("import.not-verified", cause, "See the faults below.", place)
        raise InputError.of([summary, *faults])
    register = open_for_writing(db, create=True)
    try:
        submissions = [_submission(opened, one, register) for one in reviewed]
        imported = Imported(opened.enter_in(register, submissions))
    except InputError as error:
        cause = "The archive cannot be entered in this register, so nothing was imported."
        summary = Message("import.not-entered", cause, "See the reason below.", place)
        raise InputError.of([summary, *error.messages]) from None
    imported.method_changes = tuple(one.change for one in reviewed if one.change)
    return imported


def _submission(archive: Archive, reviewed: Reviewed, register: Register) -> Submission:
    entry, current = reviewed.entry, reviewed.current
    submission, version = archive.submission(entry), entry.version
    if reviewed.change and is_later(version, SOFTWARE) and not version.endswith(NOT_CONFIRMED):
        software = entry.software.replace(version, version + NOT_CONFIRMED, 1)
        submission = replace(submission, software=software)
    if not is_evaluated(current):
        return submission
    aliases = aliases_of(register, entry.analyser.id, current, submission.run)
    return replace(submission, aliases=aliases, current=current)
