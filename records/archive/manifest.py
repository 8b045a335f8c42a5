"""The manifest, which lists an archive's contents."""

from typing import Any

from pydantic import AwareDatetime, BaseModel, NaiveDatetime

from records.analysers import Analyser
from records.entries import IMPORTED, Period, Service, Voiding
from records.register.database import key_of

MANIFEST = "manifest.json"
SEAL = "manifest.sha256"

FORMAT = 2
"""The format that is written. In format 2, results have `finding_details` and rule sets name
every method. Spanzero 0.1.0 cannot re-evaluate those, and the number tells it so."""
READABLE_FORMATS = (1, 2)


class ArchivedResult(BaseModel):
    """One stored result. `sheet`, `rules` and `outcome` are paths in the archive."""

    number: int
    analyser: Analyser
    """As it was at the time of the measurement."""
    cited: bool
    """True if the document cites the result. The rest of the history is included too."""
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
    """The path of each log in the archive, by the name that the sheet uses."""

    @property
    def version(self) -> str:
        """The version that evaluated the run, without the origin of an imported result."""
        return self.software.partition(IMPORTED)[0]


class ArchivedService(BaseModel):
    """A `Service`, as JSON has it."""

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
    """The document, its analysers with their whole history, and the SHA-256 of every file."""

    format: int
    document: str
    document_file: str
    replaced_by: str | None
    audit_head: str
    types: list[dict[str, Any]]
    analysers: list[Analyser]
    services: list[ArchivedService]
    withdrawn: list[dict[str, Any]]
    """The withdrawn references that any of the results is based on."""
    results: list[ArchivedResult]
    sha256: dict[str, str]

    def analyser(self, name: str) -> Analyser | None:
        """The listed analyser with this ID, if there is one."""
        return next((one for one in self.analysers if key_of(one.id) == key_of(name)), None)


def same_instrument(one: Analyser, other: Analyser) -> bool:
    """Whether the details agree that never change under one ID."""
    return (
        key_of(one.type) == key_of(other.type)
        and one.serial == other.serial
        and one.simulated == other.simulated
    )
