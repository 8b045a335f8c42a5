"""The register as one object."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

from calib.messages import Message
from procedures.rules.ruleset import RuleSet
from records.register import audit, verification
from records.register.accounts import Accounts
from records.register.database import Database, register_place
from records.register.fleet import Fleet
from records.register.issued import Issued
from records.register.references import References
from records.register.results import Results
from records.status import CheckStatus, check_statuses


class Register:
    """A register in a file or on PostgreSQL. It keeps no connection open, so needs no closing."""

    def __init__(self, place: Path | str | None = None, *, create: bool = False) -> None:
        self.database = database = Database(register_place(place), create=create)
        self.fleet = Fleet(database)
        self.references = References(database)
        self.results = Results(database)
        self.issued = Issued(database)
        self.accounts = Accounts(database)

    def doubted_documents(self) -> dict[str, list[int]]:
        """The results that are in doubt, by the number of each document that cites them."""
        found: dict[str, list[int]] = {}
        for number in sorted(self.results.in_doubt()):
            for document in self.issued.documents(citing=number):
                if document.kind != "withdrawal":
                    found.setdefault(document.number, []).append(number)
        return found

    def check_statuses(self, analyser_id: str, rules: RuleSet, on: date) -> list[CheckStatus]:
        """The status of each check that the rules require of an analyser."""
        analyser = self.fleet.analyser(analyser_id)
        history = self.results.history(analyser_id)
        analyser_type = self.fleet.type(analyser.type)
        services = self.fleet.services(analyser_id)
        return check_statuses(analyser, analyser_type, history, services, rules, on)

    def audit(self, heads: Sequence[str] = ()) -> tuple[str, list[Message]]:
        """The head of the audit trail, and each difference between the register and the trail.

        `heads` are earlier heads, as documents print them. The trail must contain each.
        """
        printed = [head.strip().lower() for head in heads]
        with self.database.reading() as session:
            return audit.head(session), list(verification.faults(session, printed))
