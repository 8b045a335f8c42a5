"""The register as one object."""

from collections.abc import Sequence
from pathlib import Path

from records.register import audit
from records.register.accounts import Accounts
from records.register.database import Database, register_place
from records.register.fleet import Fleet
from records.register.issued import Issued
from records.register.references import References
from records.register.results import Results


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

    def verify(self, heads: Sequence[str] = ()) -> tuple[str, list[str]]:
        """The audit trail's head, and every fault. `heads` are some that documents print."""
        with self.database.reading() as session:
            return audit.head(session), list(
                audit.faults(session, [head.strip().lower() for head in heads])
            )
