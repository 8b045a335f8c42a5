"""Verifying that a register or an archive was not modified."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from calib.messages import Message
from calib.wording import counted, listed
from records.archive import Archive
from records.method_change import MethodChange
from records.releases import is_later
from spanzero.app.archived_results import Reviewed, review
from spanzero.app.files import PathLike, content_of
from spanzero.app.register import Db, open_for_reading
from spanzero.version import SOFTWARE


@dataclass(frozen=True)
class Verified:
    """The outcome of verifying a register or an archive."""

    checked: str
    """A description of what was verified, with its audit trail head or its seal."""
    faults: list[str]
    """Each fault as text. The list is empty if nothing was modified."""
    fault_details: list[Message] = field(default_factory=list)
    """The same faults as data, in the same order."""
    method_changes: list[MethodChange] = field(default_factory=list)
    """The archived results of other versions that this version evaluates differently. They are
    not faults."""


def verify(
    archive: PathLike | None = None, *, heads: Sequence[str] = (), db: Db = None
) -> Verified:
    """Verify an archive, or else the register against its audit trail.

    Every result in an archive is evaluated again. That needs no register.

    Args:
        archive: The archive's ZIP file. None verifies the register.
        heads: Audit trail heads from the footers of issued documents. The register's trail must
            contain each of them.
        db: The register, if no archive is given.

    Returns:
        What was verified, each fault, and each change of method. A fault is not an error.
    """
    if archive is None:
        head, faults = open_for_reading(db).audit(heads)
        checked = f"the register, whose audit trail ends at {head or 'its start'}"
        return Verified(checked, [str(fault) for fault in faults], faults)
    opened = read_archive(archive)
    reviewed, faults = review(opened)
    changes = [one.change for one in reviewed if one.change]
    checked = _description(opened, reviewed)
    return Verified(checked, [str(fault) for fault in faults], faults, changes)


def read_archive(path: PathLike) -> Archive:
    """Read an archive into memory, without verifying it."""
    return Archive.of(content_of(Path(path)), Path(path).name)


def _description(archive: Archive, reviewed: Sequence[Reviewed]) -> str:
    manifest = archive.manifest
    sentences = [
        f"{manifest.document}: {counted(len(archive.contents), 'file')} and "
        f"{counted(len(manifest.results), 'result')}, with the seal {archive.seal}."
    ]
    if any(one.current.simulated for one in reviewed):
        sentences.append("The archive contains SIMULATED results.")
    versions = dict.fromkeys(entry.version for entry in manifest.results)
    later = [version for version in versions if is_later(version, SOFTWARE)]
    if later:
        sentences.append(f"It has results of {listed(later)}, which is LATER than {SOFTWARE}.")
    if manifest.replaced_by:
        action = "WITHDRAWN" if manifest.replaced_by.startswith("withdrawal") else "REPLACED"
        sentences.append(f"The document was {action} by the {manifest.replaced_by}.")
    voided = [entry.number for entry in manifest.results if entry.cited and entry.voided]
    if voided:
        sentences.append(f"Cited results that were voided later: {listed(voided)}.")
    withdrawn = [table.get("id") for table in manifest.withdrawn]
    if withdrawn:
        sentences.append(f"References that were used, and withdrawn later: {listed(withdrawn)}.")
    return " ".join(sentences)
