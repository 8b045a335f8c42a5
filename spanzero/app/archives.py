"""Writing a document's archive, and importing one."""

from calib.errors import InputError
from calib.messages import Message, Place
from spanzero.app.files import PathLike, output_path, write
from spanzero.app.issued import archive_content
from spanzero.app.register import Db, open_for_writing
from spanzero.app.verification import re_evaluated, read_archive


def archive(number: str, out: PathLike, *, db: Db = None) -> None:
    """Write a document with the sheets, raw logs and limits that it is based on.

    The archive contains the whole history of each analyser in the document.

    Args:
        number: The document's number.
        out: The ZIP file to write.
        db: The register.
    """
    write(output_path(out, ".zip"), archive_content(number, db=db))


def import_archive(archive: PathLike, *, db: Db = None) -> int:
    """Verify an archive, and import its analysers and results.

    The import is done completely or not at all. If it is repeated, nothing is entered twice.

    Args:
        archive: The archive's ZIP file.
        db: The register. It is created if it does not exist.

    Returns:
        The number of results that are new to the register.
    """
    opened, place = read_archive(archive), Place(str(archive))
    results, faults = re_evaluated(opened)
    if faults:
        cause = "The archive failed verification, so nothing was imported."
        summary = Message("import.not-verified", cause, "See the faults below.", place)
        raise InputError.of([summary, *faults])
    register = open_for_writing(db, create=True)
    try:
        return opened.enter_in(register, results)
    except InputError as error:
        cause = "The archive cannot be entered in this register, so nothing was imported."
        summary = Message("import.not-entered", cause, "See the reason below.", place)
        raise InputError.of([summary, *error.messages]) from None
