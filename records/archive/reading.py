"""Reading an archive, and importing it into a register."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import sha256
from io import BytesIO
from lzma import LZMAError
from zipfile import BadZipFile, ZipFile

from calib.errors import InputError
from calib.messages import Message
from devices.config.toml import toml_table
from procedures.result import Result
from records.analysers import Analyser
from records.archive.faults import ASK_AGAIN, contradictions, file_faults, manifest_faults
from records.archive.manifest import (
    MANIFEST,
    READABLE_FORMATS,
    SEAL,
    ArchivedResult,
    Manifest,
    same_instrument,
)
from records.entries import Run
from records.register.database import key_of
from records.register.register import Register
from records.register.submission import Submission

_MAX_UNPACKED_BYTES = 2_000_000_000
# What zipfile, json and pydantic raise for a file that is truncated, encrypted or no archive.
_UNREADABLE = (BadZipFile, zlib.error, LZMAError, OSError, EOFError, RuntimeError)
_MALFORMED = (KeyError, TypeError, ValueError)


@dataclass(frozen=True)
class Archive:
    """An archive in memory. It is never unpacked to disk, so its file names can do no harm."""

    manifest: Manifest
    contents: dict[str, bytes]
    seal: str
    """The manifest's SHA-256, which identifies the whole archive."""
    seal_matches: bool

    @classmethod
    def of(cls, content: bytes, name: str) -> "Archive":
        """Read the `content` of a ZIP file. Errors use its `name`."""
        if content.startswith((b"%PDF", b"<?xml")):
            raise InputError(
                "The file is a document, not an archive.",
                "Ask the issuing laboratory for the document's archive, which is a .zip file.",
                code="archive.is-document",
                file=name,
            )
        try:
            contents = _unpacked(content, name)
            text = contents.pop(MANIFEST)
            if json.loads(text)["format"] not in READABLE_FORMATS:
                raise InputError(
                    "The archive was written by a newer version of Spanzero.",
                    "Install the newer version.",
                    code="archive.newer-format",
                    file=name,
                )
            manifest = Manifest.model_validate_json(text)
        except InputError:
            raise
        except _UNREADABLE + _MALFORMED:
            raise InputError(
                "The file is not a complete Spanzero archive.",
                ASK_AGAIN,
                code="archive.unreadable",
                file=name,
            ) from None
        seal = sha256(text).hexdigest()
        seal_matches = contents.pop(SEAL, b"").startswith(seal.encode())
        return cls(manifest, contents, seal, seal_matches)

    def fault_messages(self) -> list[Message]:
        """The faults that can be found without re-evaluating any result."""
        return [
            *manifest_faults(self.manifest, seal_matches=self.seal_matches),
            *file_faults(self.manifest, self.contents),
        ]

    def contradiction(self, entry: ArchivedResult, result: Result) -> Message | None:
        """The first way in which the manifest contradicts a sheet or its `result`."""
        sheet = toml_table(self.contents[entry.sheet], entry.sheet_name)
        return next(contradictions(self.manifest, entry, sheet, result), None)

    def run(self, entry: ArchivedResult) -> Run:
        """The sheet, logs and rule set of a result, for re-evaluation."""
        files = {name: self.contents[path] for name, path in entry.files.items()}
        sheet = self.contents[entry.sheet]
        return Run(entry.sheet_name, sheet, entry.supplied, files, self.contents[entry.rules])

    def result(self, entry: ArchivedResult) -> Result:
        """A result as it was stored."""
        return Result.model_validate_json(self.contents[entry.outcome])

    def submission(self, entry: ArchivedResult) -> Submission:
        """A result as it was stored, with its own software version, for an import."""
        return Submission(
            analyser=entry.analyser,
            result=self.result(entry),
            run=self.run(entry),
            operator=entry.operator,
            software=entry.software,
            first_stored=entry.stored_at,
            voided=entry.voided,
        )

    def enter_in(self, register: Register, submissions: Sequence[Submission]) -> int:
        """Import everything in one transaction, and return the number of new results.

        `submissions` are the manifest's results, in its order.
        """
        manifest = self.manifest
        numbered = zip((entry.number for entry in manifest.results), submissions, strict=True)
        with register.database.writing():
            for table in manifest.types:
                register.fleet.enter(table)
            _import_analysers(register, manifest.analysers)
            for archived in manifest.services:
                register.fleet.import_service(archived.service())
            for table in manifest.withdrawn:
                register.references.import_withdrawal(table)
            return register.results.import_all(numbered, manifest.document)


def _unpacked(content: bytes, name: str) -> dict[str, bytes]:
    with ZipFile(BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if not part.is_dir()]
        if sum(part.file_size for part in parts) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"The unpacked archive is larger than the limit of "
                f"{_MAX_UNPACKED_BYTES // 10**9} GB.",
                "Ask the issuing laboratory for the archive of a document with fewer analysers.",
                code="archive.too-large",
                file=name,
            )
        contents = {part.filename: archive.read(part) for part in parts}
    if len(contents) < len(parts):  # a ZIP program might show the file that was not verified
        raise InputError(
            "The archive contains two files with the same name.",
            ASK_AGAIN,
            code="archive.duplicate-file",
            file=name,
        )
    return contents


def _import_analysers(register: Register, analysers: Sequence[Analyser]) -> None:
    """An analyser that the register has already keeps its firmware and test cell."""
    known = {key_of(analyser.id): analyser for analyser in register.fleet.analysers()}
    for analyser in analysers:
        registered = known.get(key_of(analyser.id))
        if registered is None:
            register.fleet.enter(analysers=[analyser])
        elif not same_instrument(registered, analyser):
            raise InputError(
                f"In this register, {registered.id} is another instrument: a {registered.type} "
                f"with the serial number {registered.serial}.",
                "Import the archive into another register.",
                code="archive.analyser-conflict",
            )
