"""Where a register is. These functions do not open it."""

from pathlib import Path

from records.register.database import register_place, without_password
from spanzero.app.register import Db, OpenRegister


def register_location(db: Db = None) -> Path | str:
    """The register's file or its PostgreSQL URL."""
    return db.location if isinstance(db, OpenRegister) else register_place(db)


def register_name(db: Db = None) -> str:
    """The register's location without a password, for messages and run folders."""
    return without_password(register_location(db))
