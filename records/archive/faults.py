"""The faults of an archive: modified files, and a manifest that contradicts them."""

import datetime as dt
from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import Any

from calib.errors import InputError
from calib.messages import Message, Place
from procedures.result import Result
from records.analysers import AnalyserType
from records.archive.manifest import MANIFEST, SEAL, ArchivedResult, Manifest, same_instrument
from records.register.database import key_of
from records.register.stamp import now

ASK_AGAIN = "Ask the issuing laboratory for the archive again."

_IN_MANIFEST = Place(MANIFEST)
_MAX_USES_LISTED = 12
# The only keys in which the register's value takes precedence over the sheet's.
_OVERRIDABLE = {"source", "simulated"}


def manifest_faults(manifest: Manifest, *, seal_matches: bool) -> Iterator[Message]:
    """What is wrong with the manifest itself."""
    if not seal_matches:
        cause = f"The file was modified: it does not match {SEAL}."
        yield Message("archive.seal-broken", cause, ASK_AGAIN, _IN_MANIFEST)
    numbers = [result.number for result in manifest.results]
    if numbers != sorted(set(numbers)):
        cause = "A result is listed twice, or out of order."
        yield Message("archive.result-order", cause, ASK_AGAIN, _IN_MANIFEST)
    if not any(result.cited for result in manifest.results):
        cause = "None of the listed results is cited by the document."
        yield Message("archive.nothing-cited", cause, ASK_AGAIN, _IN_MANIFEST)
    yield from _fleet_faults(manifest)


def _fleet_faults(manifest: Manifest) -> Iterator[Message]:
    try:
        types = {key_of(AnalyserType.from_table(table, MANIFEST).name) for table in manifest.types}
    except InputError as error:
        yield from error.messages
        return
    for analyser in manifest.analysers:
        if key_of(analyser.type) not in types:
            cause = f"The analyser type of {analyser.id} is not listed."
            yield Message("archive.type-missing", cause, ASK_AGAIN, _IN_MANIFEST)
    for service in manifest.services:
        if not manifest.analyser(service.analyser):
            cause = f"A service of {service.analyser} is listed, but the analyser is not."
            yield Message("archive.analyser-missing", cause, ASK_AGAIN, _IN_MANIFEST)


def file_faults(manifest: Manifest, contents: Mapping[str, bytes]) -> Iterator[Message]:
    """Each file that was added, removed or modified."""
    uses = {manifest.document_file: [f"document {manifest.document}"]}
    for result in manifest.results:
        for path in (result.sheet, result.rules, result.outcome, *result.files.values()):
            uses.setdefault(path, []).append(f"result {result.number}")
    for path in sorted({*contents, *manifest.sha256, *uses}):
        used_by = ", ".join(uses.get(path, [])[:_MAX_USES_LISTED])
        if path not in uses:
            cause = "The file belongs to no result or document in the manifest."
            yield Message("archive.file-added", cause, ASK_AGAIN, Place(path))
        elif path not in contents:
            cause = f"The file is missing. It belongs to {used_by}."
            yield Message("archive.file-missing", cause, ASK_AGAIN, Place(path))
        elif sha256(contents[path]).hexdigest() != manifest.sha256.get(path):
            cause = f"The file was modified. It belongs to {used_by}."
            yield Message("archive.file-modified", cause, ASK_AGAIN, Place(path))


def contradictions(
    manifest: Manifest, entry: ArchivedResult, sheet: dict[str, Any], result: Result
) -> Iterator[Message]:
    """Where the manifest's `entry` contradicts its `sheet`, or its `result`."""
    subject, analyser = f"Result {entry.number}", entry.analyser
    for key in sorted(sheet.keys() & entry.supplied.keys() - _OVERRIDABLE):
        cause = f"{subject} has its {key} from the manifest, although its sheet gives that key."
        yield Message("archive.sheet-overridden", cause, ASK_AGAIN, _IN_MANIFEST)
    if not entry.supplied.get("simulated", True):
        cause = f"{subject} has had its mark as simulated removed."
        yield Message("archive.simulated-mark-removed", cause, ASK_AGAIN, _IN_MANIFEST)
    named = str((sheet | entry.supplied).get("analyser"))
    if key_of(named) != key_of(analyser.id):
        cause = f"{subject} is a run of {named}, but is listed for {analyser.id}."
        yield Message("archive.other-analyser", cause, ASK_AGAIN, _IN_MANIFEST)
    listed = manifest.analyser(analyser.id)
    if listed is None or not same_instrument(listed, analyser):
        cause = f"{subject} was measured on another instrument than is listed as {analyser.id}."
        yield Message("archive.other-instrument", cause, ASK_AGAIN, _IN_MANIFEST)
    elif listed.simulated and not result.simulated:
        cause = f"{subject} is not marked as simulated, but its analyser {analyser.id} is."
        yield Message("archive.simulated-mark-removed", cause, ASK_AGAIN, _IN_MANIFEST)
    if entry.stored_at > now() + dt.timedelta(days=1):
        cause = f"{subject} was stored on {entry.stored_at.date()}, which is in the future."
        remedy = f"Check this computer's clock. {ASK_AGAIN}"
        yield Message("archive.future-date", cause, remedy, _IN_MANIFEST)
