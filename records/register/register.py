"""The register as one object."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from procedures.rules.ruleset import RuleSet
from records.register import audit
from records.register.accounts import Accounts
from records.register.database import Database, register_place
from records.register.fleet import Fleet
from records.register.issued import Issued
from records.register.references import References
from records.register.results import Results
from records.status import CheckStatus, standings


class Register:
    """A register in a file or on PostgreSQL.

    It holds nothing open, so there is nothing to close.
    """

    def __init__(self, place: Path | str | None = None, *, create: bool = False) -> None:
        self.database = database = Database(register_place(place), create=create)
        self.fleet = Fleet(database)
        self.references = References(database)
        self.results = Results(database)
        self.issued = Issued(database)
        self.accounts = Accounts(database)

    def doubted_documents(self) -> dict[str, list[int]]:
        """By a document's number, its results that have a `doubt`."""
        found: dict[str, list[int]] = {}
        for number in sorted(self.results.in_doubt()):
            for document in self.issued.documents(resting_on=number):
                if document.kind != "withdrawal":
                    found.setdefault(document.number, []).append(number)
        return found

    def standings(self, analyser: str, rules: RuleSet, on: date) -> list[CheckStatus]:
        instrument, history = self.fleet.analyser(analyser), self.results.history(analyser)
        kind, services = self.fleet.type(instrument.type), self.fleet.services(analyser)
        return standings(instrument, kind, history, services, rules, on)

    def verify(self, heads: Sequence[str] = ()) -> tuple[str, list[str]]:
        """The audit trail's head, and every fault. `heads` are some that documents print."""
        with self.database.reading() as session:
            return audit.head(session), list(
                audit.faults(session, [head.strip().lower() for head in heads])
            )
