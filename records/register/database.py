"""Opening the register's file, bringing it up to date, and transactions on it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, NullPool, create_engine, inspect
from sqlalchemy.exc import DatabaseError, IntegrityError
from sqlmodel import Session

from calib.errors import InputError

_MIGRATIONS = Path(__file__).parent / "migrations"
_VERSION_TABLE = "spanzero_version"
_PATIENCE = 30  # s to wait for another writer


def register_path(given: Path | str | None = None) -> Path:
    """The path given, else SPANZERO_DB, else Spanzero/register.db in the home folder."""
    named = given or os.environ.get("SPANZERO_DB")
    return Path(named).expanduser() if named else Path.home() / "Spanzero" / "register.db"


def revisions() -> list[str]:
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("v*.py"))


class Database:
    def __init__(self, path: Path, *, create: bool) -> None:
        self.path = path
        if not path.exists():
            if not create:
                raise InputError(
                    f"There is no register at {path}. Name one with --db or SPANZERO_DB, "
                    "or begin one with `spanzero type add`."
                )
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"{path} cannot be made: {error.strerror}. Choose another --db."
                ) from None
        # No pool: Windows cannot move or back up a file that is held open.
        self._engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        with self.reading() as session:
            current = self._is_current(session.connection())
        if not current:
            with self.writing() as session:
                if not self._is_current(session.connection()):
                    _migrate(session.connection())

    @contextmanager
    def reading(self) -> Iterator[Session]:
        with self._transaction("BEGIN") as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """All or nothing. The lock is taken at once, so that what was read stays true."""
        with self._transaction("BEGIN IMMEDIATE") as session:
            yield session
            session.commit()

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Session]:
        try:
            with Session(self._engine, expire_on_commit=False) as session:
                session.connection().exec_driver_sql(begin)
                yield session
        except IntegrityError:
            raise
        except DatabaseError as error:
            raise InputError(
                f"The register {self.path} cannot be used: {error.orig}. Nothing was changed. "
                f"{_remedy(str(error.orig))}"
            ) from None

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.path, timeout=_PATIENCE, isolation_level=None)
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    def _is_current(self, connection: Connection) -> bool:
        tables = inspect(connection).get_table_names()
        if not tables:
            return False
        if _VERSION_TABLE not in tables:
            raise InputError(f"{self.path} is another program's database. Choose another --db.")
        found = connection.exec_driver_sql(f"SELECT version_num FROM {_VERSION_TABLE}").scalar()
        if found not in revisions():
            raise InputError(
                f"{self.path} was written by a newer Spanzero (format {found}; this one reads up "
                f"to {revisions()[-1]}). It was left untouched. Install the newer version."
            )
        return bool(found == revisions()[-1])


def _migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, "head")


def _remedy(cause: str) -> str:
    if "locked" in cause:
        return "Close the other program that has it open, and try again."
    if "full" in cause:
        return "Free some space, and try again."
    if "malformed" in cause:
        return "Restore it from a backup."
    return "Check that --db names a register, and that you may write to it and its folder."
