"""The register as one object."""

from collections.abc import Collection, Sequence
from datetime import date
from pathlib import Path

from procedures.rules.ruleset import RuleSet
from records.register import audit
from records.register.accounts import Accounts
from records.register.database import Database, key_of, register_place
from records.register.fleet import Fleet
from records.register.issued import Issued
from records.register.references import References
from records.register.results import Results
from records.status import Standing, standings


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

    def on_withdrawn_references(self, numbers: Collection[int]) -> dict[int, str]:
        """Of these results, each that rests on a certificate that was withdrawn, and on which."""
        found = {}
        for table in self.references.withdrawals():
            bad = (key_of(str(table["id"])), str(table["certificate"]))
            for number in set(self.references.results_on(bad[0])).intersection(numbers):
                used = self.results.record(number).result.references
                if bad in ((key_of(one.id), one.certificate) for one in used):
                    found[number] = (
                        f"{table['id']}, which was withdrawn: {table['withdrawn'].rstrip('.')}"
                    )
        return found

    def standings(self, analyser: str, rules: RuleSet, on: date) -> list[Standing]:
        instrument, history = self.fleet.analyser(analyser), self.results.history(analyser)
        unsupported = self.on_withdrawn_references([entry.number for entry in history])
        kind, services = self.fleet.type(instrument.type), self.fleet.services(analyser)
        return standings(instrument, kind, history, services, rules, on, unsupported)

    def verify(self, heads: Sequence[str] = ()) -> tuple[str, list[str]]:
        """The audit trail's head, and every fault. `heads` are some that documents print."""
        with self.database.reading() as session:
            return audit.head(session), list(
                audit.faults(session, [head.strip().lower() for head in heads])
            )
