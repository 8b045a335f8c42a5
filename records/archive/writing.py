"""Writing the archive of a document."""

import re
from collections.abc import Sequence
from hashlib import sha256
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from calib.errors import InputError
from calib.messages import Message
from records.archive.manifest import (
    FORMAT,
    MANIFEST,
    SEAL,
    ArchivedResult,
    ArchivedService,
    Manifest,
)
from records.entries import Record
from records.register.database import key_of
from records.register.references import certificate_of
from records.register.register import Register


def archive_of(register: Register, number: str) -> bytes:
    """The ZIP file. It has the whole history of the document's analysers, so no fail is hidden."""
    packer = _Packer(register)
    with register.database.reading():
        register.issued.document(number)
        _, faults = register.audit()
        if faults:
            refusal = Message(
                "archive.register-modified",
                "The register does not agree with its audit trail, so no archive was written.",
                "Correct the faults that follow.",
            )
            raise InputError.of([refusal, *faults])
        manifest = packer.manifest(number).model_dump_json(indent=1).encode()
    output = BytesIO()
    with ZipFile(output, "w", ZIP_DEFLATED) as archive:
        archive.writestr(MANIFEST, manifest)
        archive.writestr(SEAL, f"{sha256(manifest).hexdigest()}  {MANIFEST}\n")
        for path, content in packer.contents.items():
            archive.writestr(path, content)
    return output.getvalue()


class _Packer:
    """Makes the manifest, and collects in `contents` the files that it lists."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self.contents: dict[str, bytes] = {}

    def manifest(self, number: str) -> Manifest:
        fleet = self._register.fleet
        issued = self._register.issued
        results = self._register.results

        cited = issued.cited(number)
        keys = dict.fromkeys(key_of(results.record(n).entry.analyser) for n in cited)
        analysers = [fleet.analyser(key) for key in keys]
        numbers = sorted(entry.number for key in keys for entry in results.history(key))
        records = [results.record(n) for n in numbers]
        archived = [self._result(record, cited=record.entry.number in cited) for record in records]
        document = issued.content(number)
        suffix = ".pdf" if document.startswith(b"%PDF") else ".xml"
        document_file = self._add("document", number + suffix, document)
        later = issued.replacement(number)
        return Manifest(
            format=FORMAT,
            document=number,
            document_file=document_file,
            replaced_by=f"{later.kind} {later.number}" if later else None,
            audit_head=issued.head(),
            types=[fleet.type_table(key) for key in sorted({key_of(a.type) for a in analysers})],
            analysers=analysers,
            services=[ArchivedService.of(s) for key in keys for s in fleet.services(key)],
            withdrawn=self._withdrawn_references(records),
            results=archived,
            sha256={path: sha256(data).hexdigest() for path, data in self.contents.items()},
        )

    def _result(self, record: Record, *, cited: bool) -> ArchivedResult:
        number = record.entry.number
        run = self._register.results.run(number)
        outcome = record.result.model_dump_json(indent=1).encode()
        return ArchivedResult(
            number=number,
            analyser=record.analyser,
            cited=cited,
            operator=record.entry.operator,
            software=record.software,
            stored_at=record.stored_at,
            voided=record.entry.voided,
            sheet_name=run.sheet_name,
            supplied=run.supplied,
            sheet=self._add("sheets", run.sheet_name, run.sheet),
            rules=self._add("limits", f"{record.result.rules}.json", run.rules),
            outcome=self._add("results", f"{number}.json", outcome),
            files={name: self._add("logs", name, data) for name, data in run.files.items()},
        )

    def _withdrawn_references(self, records: Sequence[Record]) -> list[dict[str, Any]]:
        used = {certificate_of(r) for one in records for r in one.result.references}
        withdrawn = self._register.references.withdrawals()
        return [table for table in withdrawn if certificate_of(table) in used]

    def _add(self, folder: str, name: str, content: bytes) -> str:
        safe = re.sub(r"[^\w.-]+", "_", PurePosixPath(name).name)[-80:]
        path = f"{folder}/{sha256(content).hexdigest()[:12]}-{safe}"
        self.contents[path] = content
        return path
