"""The register as one object."""

from pathlib import Path

from records.register.database import Database, register_path
from records.register.fleet import Fleet
from records.register.issued import Issued
from records.register.results import Results


class Register:
    """A register file. It holds nothing open, so there is nothing to close."""

    def __init__(self, path: Path | str | None = None, *, create: bool = False) -> None:
        self.path = register_path(path)
        database = Database(self.path, create=create)
        self.fleet = Fleet(database)
        self.results = Results(database)
        self.issued = Issued(database)
