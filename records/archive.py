"""The engineering data behind a document, as one ZIP file that stands without a register."""

import json
import re
import zlib
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from pydantic import BaseModel, ValidationError

from calib.errors import InputError
from records.analysers import Analyser
from records.entries import Run
from records.register.register import Register

MANIFEST = "manifest.json"
_LARGEST = 2_000_000_000  # bytes, unpacked


class ArchivedResult(BaseModel):
    number: int
    analyser: str
    cited: bool
    operator: str
    software: str
    void_because: str | None
    sheet_name: str
    supplied: dict[str, Any]
    sheet: str
    rules: str
    outcome: str
    files: dict[str, str]
    """Like the three before it, paths in the archive; by the name that the sheet uses."""


class ArchivedService(BaseModel):
    analyser: str
    when: datetime
    description: str
    components: tuple[str, ...]
    by: str


class Manifest(BaseModel):
    format: int
    document: str
    document_file: str
    audit_head: str
    types: list[dict[str, Any]]
    analysers: list[dict[str, Any]]
    services: list[ArchivedService]
    results: list[ArchivedResult]
    sha256: dict[str, str]


def archive_of(register: Register, number: str) -> bytes:
    """With the whole history of the analysers examined, so that no fail is left behind."""
    contents: dict[str, bytes] = {}

    def kept(folder: str, name: str, content: bytes) -> str:
        safe = re.sub(r"[^\w.-]+", "_", PurePosixPath(name).name)[-80:]
        contents[path := f"{folder}/{sha256(content).hexdigest()[:12]}-{safe}"] = content
        return path

    content, cited = register.issued.content(number), register.issued.cited(number)
    document = kept(
        "document", number + (".pdf" if content.startswith(b"%PDF") else ".xml"), content
    )
    names = dict.fromkeys(register.results.record(n).entry.analyser for n in cited)
    analysers: list[Analyser] = [register.fleet.analyser(name) for name in names]
    results = []
    for entry in (entry for name in names for entry in register.results.history(name)):
        record, run = register.results.record(entry.number), register.results.run(entry.number)
        results.append(
            ArchivedResult(
                number=entry.number,
                analyser=entry.analyser,
                cited=entry.number in cited,
                operator=entry.operator,
                software=record.software,
                void_because=entry.voided.reason if entry.voided else None,
                sheet_name=run.sheet_name,
                supplied=run.supplied,
                sheet=kept("sheets", run.sheet_name, run.sheet),
                rules=kept("limits", f"{record.result.rules}.json", run.rules),
                outcome=kept(
                    "results",
                    f"{entry.number}.json",
                    record.result.model_dump_json(indent=1).encode(),
                ),
                files={name: kept("logs", name, data) for name, data in run.files.items()},
            )
        )
    manifest = Manifest(
        format=1,
        document=number,
        document_file=document,
        audit_head=register.issued.head(),
        types=[
            register.fleet.type_table(name) for name in dict.fromkeys(a.type for a in analysers)
        ],
        analysers=[analyser.model_dump(exclude_none=True) for analyser in analysers],
        services=[
            ArchivedService(
                analyser=name,
                when=s.period.latest,
                description=s.description,
                components=s.components,
                by=s.by,
            )
            for name in names
            for s in register.fleet.services(name)
        ],
        results=sorted(results, key=lambda result: result.number),
        sha256={path: sha256(data).hexdigest() for path, data in contents.items()},
    )
    with ZipFile(output := BytesIO(), "w", ZIP_DEFLATED) as archive:
        for path, data in {
            MANIFEST: manifest.model_dump_json(indent=1).encode(),
            **contents,
        }.items():
            archive.writestr(path, data)
    return output.getvalue()


@dataclass(frozen=True)
class Archive:
    """It is only ever read into memory, so no name in it can reach the disk."""

    manifest: Manifest
    contents: dict[str, bytes]

    @classmethod
    def of(cls, content: bytes, name: str) -> "Archive":
        try:
            with ZipFile(BytesIO(content)) as archive:
                if sum(part.file_size for part in archive.infolist()) > _LARGEST:
                    raise InputError(
                        f"{name} unpacks to over {_LARGEST // 10**9} GB, which is the limit."
                    )
                contents = {
                    part.filename: archive.read(part)
                    for part in archive.infolist()
                    if not part.is_dir()
                }
            text = contents.pop(MANIFEST)
            if json.loads(text)["format"] != 1:
                raise InputError(f"{name} is from a newer Spanzero. Install that version.")
            return cls(Manifest.model_validate_json(text), contents)
        except InputError:
            raise
        except (
            BadZipFile,
            KeyError,
            TypeError,
            ValueError,
            ValidationError,
            zlib.error,
            EOFError,
            RuntimeError,
        ):
            raise InputError(f"{name} is no whole Spanzero archive. Ask for it again.") from None

    def faults(self) -> list[str]:
        listed = self.manifest.sha256
        users: dict[str, list[str]] = {
            self.manifest.document_file: [f"document {self.manifest.document}"]
        }
        for result in self.manifest.results:
            for path in (result.sheet, result.rules, result.outcome, *result.files.values()):
                users.setdefault(path, []).append(f"result {result.number}")
        found = [f"{path} is not in the manifest." for path in self.contents if path not in listed]
        for path in {*listed, *users}:
            if path not in self.contents or sha256(self.contents[path]).hexdigest() != listed.get(
                path
            ):
                state = "was changed" if path in self.contents else "is missing"
                found.append(f"{path} {state} ({', '.join(users.get(path, ['unused'])[:12])}).")
        return sorted(found)

    def run(self, result: ArchivedResult) -> Run:
        files = {name: self.contents[path] for name, path in result.files.items()}
        return Run(
            result.sheet_name,
            self.contents[result.sheet],
            result.supplied,
            files,
            self.contents[result.rules],
        )
