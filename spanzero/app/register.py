"""Naming and opening the register. Every function of this layer takes it as `db`."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from records.register.register import Register


class OpenRegister:
    """A register that is opened once, for a server that reads it often. Pass it as `db`."""

    def __init__(self, db: "Db" = None, *, create: bool = False) -> None:
        self._register = open_for_writing(db, create=create)
        self.location: Path | str = self._register.database.place
        """Its file or its PostgreSQL URL."""


Db = Path | str | OpenRegister | None
"""A register's file or PostgreSQL URL. None means SPANZERO_DB, or else the default file."""


def open_for_reading(db: Db) -> "Register":
    """The register, for this layer's own use. An `OpenRegister` is not opened again."""
    return db._register if isinstance(db, OpenRegister) else open_for_writing(db)


def open_for_writing(db: Db, *, create: bool = False) -> "Register":
    """The register, opened anew: a newer release may have changed its format in the meantime."""
    # SQLAlchemy takes longer to load than a check that stores nothing takes to run.
    from records.register.register import Register

    return Register(db.location if isinstance(db, OpenRegister) else db, create=create)
