"""Verifying that a register or an archive was not modified."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pydantic import ValidationError

from calib.errors import InputError
from calib.messages import Message
from calib.wording import counted, listed
from procedures.result import Result
from procedures.rulebook import packaged, stored_rules
from records.archive import Archive, ArchivedResult
from records.archive.faults import ASK_AGAIN
from records.entries import Run
from spanzero.app.files import PathLike, content_of
from spanzero.app.re_evaluation import evaluate_run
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
        What was verified, and each fault. A fault is not an error.
    """
    if archive is None:
        head, faults = open_for_reading(db).audit(heads)
        checked = f"the register, whose audit trail ends at {head or 'its start'}"
    else:
        opened = read_archive(archive)
        results, faults = re_evaluated(opened)
        checked = _description(opened, results)
    return Verified(checked, [str(fault) for fault in faults], faults)


def read_archive(path: PathLike) -> Archive:
    """Read an archive into memory, without verifying it."""
    return Archive.of(content_of(Path(path)), Path(path).name)


def re_evaluated(archive: Archive) -> tuple[list[Result], list[Message]]:
    """Each result of an archive as this installation evaluates it, and the archive's faults."""
    faults = archive.fault_messages()
    if faults:
        return [], faults
    results = []
    for entry in archive.manifest.results:
        try:
            result = evaluate_run(archive.run(entry))
            fault = archive.contradiction(entry, result) or _disagreement(archive, entry, result)
            results.append(result)
        except (InputError, ValidationError, KeyError) as error:
            cause = f"Result {entry.number} cannot be re-evaluated: {str(error)[:300].rstrip('.')}."
            fault = Message("archive.cannot-re-evaluate", cause, ASK_AGAIN)
        if fault:
            faults.append(fault)
    return results, faults


def _description(archive: Archive, results: Sequence[Result]) -> str:
    manifest = archive.manifest
    sentences = [
        f"{manifest.document}: {counted(len(archive.contents), 'file')} and "
        f"{counted(len(manifest.results), 'result')}, with the seal {archive.seal}."
    ]
    if any(result.simulated for result in results):
        sentences.append("The archive contains SIMULATED results.")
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


def _disagreement(archive: Archive, entry: ArchivedResult, result: Result) -> Message | None:
    """How the stored result differs from the re-evaluated `result`.

    Findings, labels and tables are never compared, because each release may reword them.
    """
    stored = Result.model_validate_json(archive.contents[entry.outcome])
    if stored.verdict != result.verdict:
        return Message(
            "archive.verdict-differs",
            f"Result {entry.number} is stored with the verdict {stored.verdict}, but its "
            f"re-evaluation gives {result.verdict}.",
            ASK_AGAIN,
        )
    if not (
        result.agrees_with(stored)
        and _basis(result) == _basis(stored)
        and _same_limits(stored, result, same_release=entry.software == SOFTWARE)
    ):
        return Message(
            "archive.figures-differ",
            f"Result {entry.number} has other figures, limits or dates when it is re-evaluated.",
            ASK_AGAIN,
        )
    return _changed_limits(archive.run(entry), entry.number, result)


def _basis(result: Result) -> list[object]:
    """What a verdict is based on, besides the figures and the limits."""
    criteria = [(one.name, one.verdict, one.holds) for one in result.criteria]
    references = [(one.id, one.certificate, one.issuer, one.expires) for one in result.references]
    return [result.procedure, references, result.measured, criteria, result.started, result.ended]


def _same_limits(stored: Result, result: Result, *, same_release: bool) -> bool:
    """Both take their limits from the archived rule set. Releases differ in which they list."""
    if same_release:
        return stored.limits == result.limits
    in_both = stored.limits.keys() & result.limits.keys()
    return all(stored.limits[name] == result.limits[name] for name in in_both)


def _changed_limits(run: Run, number: int, result: Result) -> Message | None:
    """The rule set is archived with the run, so its legal limits could have been relaxed too."""
    installed = _with_installed_limits(run)
    if installed == run:
        return None
    claimed, verdict = result.standing, evaluate_run(installed).standing
    if verdict != claimed and (verdict == "fail" or claimed.endswith("pass")):
        return Message(
            "archive.limits-differ",
            f"Result {number} has the verdict {claimed} under its archived limits, but {verdict} "
            "under the legal limits of this installation.",
            "Ask the issuing laboratory why its limits differ.",
        )
    return None


def _with_installed_limits(run: Run) -> Run:
    """The run with this installation's legal limits. The laboratory's own limits are kept."""
    archived = stored_rules(run.rules)
    rules = packaged(archived.regulation)
    if archived.based_on:
        limits = {group: dict(named) for group, named in rules.limits.items()}
        for group, named in limits.items():
            for name, legal in named.items():
                entries = archived.limits.get(group, {}).get(name, ())
                own = [entry for entry in entries if entry.provenance == "laboratory"]
                named[name] = (*own, *legal)
        legal_parts = {
            "limits": limits,
            "interpretations": rules.interpretations,
            "methods": rules.methods,
        }
        rules = archived.model_copy(update=legal_parts)
    return replace(run, rules=rules.model_dump_json().encode())
