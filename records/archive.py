"""The engineering data behind a document, as one ZIP file that stands without a register."""

import datetime as dt
import json
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256
from io import BytesIO
from lzma import LZMAError
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import AwareDatetime, BaseModel, NaiveDatetime

from calib.errors import InputError
from devices.config.toml import toml_table
from procedures.result import Result
from records.analysers import Analyser, AnalyserType
from records.entries import Period, Record, Run, Service, Voiding
from records.register.database import key_of
from records.register.references import certificate_of
from records.register.register import Register
from records.register.results import Arrival
from records.register.stamp import now

MANIFEST = "manifest.json"
SEAL = "manifest.sha256"
_FORMAT = 1
_LARGEST = 2_000_000_000  # bytes, unpacked
_MOST_USERS = 12
# What zipfile, json and pydantic raise for a file that is cut, encrypted or of another kind.
_UNREADABLE = (BadZipFile, zlib.error, LZMAError, OSError, EOFError, RuntimeError)
_MALFORMED = (KeyError, TypeError, ValueError)
# The only keys of a sheet that the register goes before.
_OVERRIDDEN = {"source", "simulated"}


class ArchivedResult(BaseModel):
    number: int
    analyser: Analyser
    """As it was then."""
    cited: bool
    operator: str
    software: str
    stored_at: AwareDatetime
    voided: Voiding | None
    sheet_name: str
    supplied: dict[str, Any]
    sheet: str
    rules: str
    outcome: str
    files: dict[str, str]
    """Like the three before it, paths in the archive; by the name that the sheet uses."""


class ArchivedService(BaseModel):
    analyser: str
    earliest: NaiveDatetime
    latest: NaiveDatetime
    description: str
    components: tuple[str, ...]
    by: str

    @classmethod
    def of(cls, service: Service) -> "ArchivedService":
        return cls(
            analyser=service.analyser,
            earliest=service.period.earliest,
            latest=service.period.latest,
            description=service.description,
            components=service.components,
            by=service.by,
        )

    def service(self) -> Service:
        period = Period(self.earliest, self.latest)
        return Service(self.analyser, period, self.description, self.components, self.by)


class Manifest(BaseModel):
    format: int
    document: str
    document_file: str
    replaced_by: str | None
    audit_head: str
    types: list[dict[str, Any]]
    analysers: list[Analyser]
    services: list[ArchivedService]
    withdrawn: list[dict[str, Any]]
    """The references that a result rests on, and that were found to be bad."""
    results: list[ArchivedResult]
    sha256: dict[str, str]


def archive_of(register: Register, number: str) -> bytes:
    """With the whole history of the analysers examined, so that no fail is left behind."""
    packer = _Packer(register)
    with register.database.reading():
        register.issued.document(number)
        if faults := register.verify()[1]:
            lead = "The register does not verify, so no archive was made. Restore a backup."
            raise InputError("\n - ".join([lead, *faults]))
        manifest = packer.manifest(number).model_dump_json(indent=1).encode()
    output = BytesIO()
    with ZipFile(output, "w", ZIP_DEFLATED) as archive:
        archive.writestr(MANIFEST, manifest)
        archive.writestr(SEAL, f"{sha256(manifest).hexdigest()}  {MANIFEST}\n")
        for path, content in packer.contents.items():
            archive.writestr(path, content)
    return output.getvalue()


class _Packer:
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
            format=_FORMAT,
            document=number,
            document_file=document_file,
            replaced_by=f"{later.kind} {later.number}" if later else None,
            audit_head=issued.head(),
            types=[fleet.type_table(key) for key in sorted({key_of(a.type) for a in analysers})],
            analysers=analysers,
            services=[ArchivedService.of(s) for key in keys for s in fleet.services(key)],
            withdrawn=self._withdrawn_beneath(records),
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

    def _withdrawn_beneath(self, records: Sequence[Record]) -> list[dict[str, Any]]:
        used = {certificate_of(r) for one in records for r in one.result.references}
        withdrawn = self._register.references.withdrawals()
        return [table for table in withdrawn if certificate_of(table) in used]

    def _add(self, folder: str, name: str, content: bytes) -> str:
        safe = re.sub(r"[^\w.-]+", "_", PurePosixPath(name).name)[-80:]
        path = f"{folder}/{sha256(content).hexdigest()[:12]}-{safe}"
        self.contents[path] = content
        return path


@dataclass(frozen=True)
class Archive:
    """It is only ever read into memory, so no name in it can reach the disk."""

    manifest: Manifest
    contents: dict[str, bytes]
    seal: str
    """The manifest's SHA-256, which stands for the whole archive."""
    seal_holds: bool

    @classmethod
    def of(cls, content: bytes, name: str) -> "Archive":
        if content.startswith((b"%PDF", b"<?xml")):
            raise InputError(
                f"{name} is a document, not an archive. Ask its laboratory for the .zip that "
                "`spanzero archive` writes."
            )
        try:
            contents = _unpacked(content, name)
            text = contents.pop(MANIFEST)
            if json.loads(text)["format"] != _FORMAT:
                raise InputError(f"{name} is from a newer Spanzero. Install that version.")
            manifest = Manifest.model_validate_json(text)
        except InputError:
            raise
        except _UNREADABLE + _MALFORMED:
            raise InputError(f"{name} is no whole Spanzero archive. Ask for it again.") from None
        seal = sha256(text).hexdigest()
        seal_holds = contents.pop(SEAL, b"").startswith(seal.encode())
        return cls(manifest, contents, seal, seal_holds)

    def faults(self) -> list[str]:
        """Those that show without judging anything."""
        return [*self._faults_of_manifest(), *self._faults_of_files()]

    def _faults_of_manifest(self) -> Iterator[str]:
        if not self.seal_holds:
            yield f"{MANIFEST} was changed: it does not match {SEAL}."
        numbers = [result.number for result in self.manifest.results]
        if numbers != sorted(set(numbers)):
            yield f"{MANIFEST} lists a result twice, or out of order."
        if not any(result.cited for result in self.manifest.results):
            yield f"{MANIFEST} lists no result that the document cites."
        try:
            tables = self.manifest.types
            types = {key_of(AnalyserType.from_table(t, MANIFEST).name) for t in tables}
        except InputError as error:
            yield str(error)
            return
        for analyser in self.manifest.analysers:
            if key_of(analyser.type) not in types:
                yield f"{MANIFEST} lacks the type of {analyser.id}."
        for service in self.manifest.services:
            if not self._analyser(service.analyser):
                yield f"{MANIFEST} has a service of {service.analyser}, but not that analyser."

    def _faults_of_files(self) -> Iterator[str]:
        listed = self.manifest.sha256
        users = {self.manifest.document_file: [f"document {self.manifest.document}"]}
        for result in self.manifest.results:
            for path in (result.sheet, result.rules, result.outcome, *result.files.values()):
                users.setdefault(path, []).append(f"result {result.number}")
        for path in sorted({*self.contents, *listed, *users}):
            of = ", ".join(users.get(path, [])[:_MOST_USERS])
            if path not in users:
                yield f"{path} belongs to no result or document in the manifest."
            elif path not in self.contents:
                yield f"{path} is missing ({of})."
            elif sha256(self.contents[path]).hexdigest() != listed.get(path):
                yield f"{path} was changed ({of})."

    def misfit(self, entry: ArchivedResult, result: Result) -> str | None:
        """How the manifest's words on a result contradict its sheet, or what it was judged as."""
        sheet = toml_table(self.contents[entry.sheet], entry.sheet_name)
        if overridden := sorted(sheet.keys() & entry.supplied.keys() - _OVERRIDDEN):
            return f"has another {overridden[0]} in the manifest than in its sheet"
        if not entry.supplied.get("simulated", True):
            return "has its simulated mark taken off in the manifest"
        named = str((sheet | entry.supplied).get("analyser"))
        then = entry.analyser
        if key_of(named) != key_of(then.id):
            return f"is a run of {named}, not of {then.id}"
        listed = self._analyser(then.id)
        if listed is None or _instrument(listed) != _instrument(then):
            return f"is of another instrument than the manifest lists as {then.id}"
        if listed.simulated and not result.simulated:
            return f"is not marked as simulated, but {then.id} is"
        if entry.stored_at > now() + dt.timedelta(days=1):
            return f"was stored on {entry.stored_at.date()}, which is still to come"
        return None

    def run(self, result: ArchivedResult) -> Run:
        files = {name: self.contents[path] for name, path in result.files.items()}
        sheet = self.contents[result.sheet]
        return Run(result.sheet_name, sheet, result.supplied, files, self.contents[result.rules])

    def enter_in(self, register: Register, results: Sequence[Result]) -> int:
        """In one transaction. `results` are those of the manifest, judged again."""
        manifest = self.manifest
        arrivals = [
            (entry.number, self._arrival(entry, result))
            for entry, result in zip(manifest.results, results, strict=True)
        ]
        with register.database.writing():
            for table in manifest.types:
                register.fleet.enter(table)
            _enter_analysers(register, manifest.analysers)
            for archived in manifest.services:
                register.fleet.take_service(archived.service())
            for table in manifest.withdrawn:
                register.references.take_withdrawal(table)
            return register.results.take_in(arrivals, manifest.document)

    def _arrival(self, entry: ArchivedResult, result: Result) -> Arrival:
        return Arrival(
            analyser=entry.analyser,
            result=result,
            run=self.run(entry),
            operator=entry.operator,
            software=entry.software,
            first_stored=entry.stored_at,
            voided=entry.voided,
        )

    def _analyser(self, name: str) -> Analyser | None:
        return next((a for a in self.manifest.analysers if key_of(a.id) == key_of(name)), None)


def _unpacked(content: bytes, name: str) -> dict[str, bytes]:
    with ZipFile(BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if not part.is_dir()]
        if sum(part.file_size for part in parts) > _LARGEST:
            raise InputError(f"{name} unpacks to over {_LARGEST // 10**9} GB, which is the limit.")
        contents = {part.filename: archive.read(part) for part in parts}
    if len(contents) < len(parts):  # a reader might be shown the one that was not checked
        raise InputError(f"{name} holds two files of one name. Ask for it again.")
    return contents


def _instrument(analyser: Analyser) -> tuple[str, str, bool]:
    """What never changes under one ID."""
    return key_of(analyser.type), analyser.serial, analyser.simulated


def _enter_analysers(register: Register, analysers: Sequence[Analyser]) -> None:
    """One that is there already keeps its firmware and test cell."""
    known = {key_of(analyser.id): analyser for analyser in register.fleet.analysers()}
    for analyser in analysers:
        here = known.get(key_of(analyser.id))
        if here is None:
            register.fleet.enter(analysers=[analyser])
        elif _instrument(here) != _instrument(analyser):
            raise InputError(
                f"{here.id} is another instrument in this register, a {here.type} with the serial "
                f"number {here.serial}. Import into another register."
            )
