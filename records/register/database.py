"""Opening the register, bringing it up to date, and transactions on it."""

import os
import re
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, Engine, NullPool, create_engine, event, inspect, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError, IntegrityError
from sqlmodel import Session

from calib.errors import InputError
from devices.extras import missing_extra
from records.register import audit
from records.register.stamp import now

_MIGRATIONS = Path(__file__).parent / "migrations"
_VERSION_TABLE = "spanzero_version"
_PATIENCE = 60  # s to wait for another writer
# How to begin reading and writing. A writer locks at once, so that what it reads stays true.
_BEGIN = {
    "sqlite": ("BEGIN", "BEGIN IMMEDIATE"),
    "postgresql": (
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
        "SELECT pg_advisory_xact_lock(4949)",
    ),
}


def register_place(given: Path | str | None = None) -> Path | str:
    """A file, or a PostgreSQL URL: as given, else SPANZERO_DB, else in the home folder."""
    named = str(given or os.environ.get("SPANZERO_DB") or "")
    if re.match(r"postgres(ql)?://", named):
        return named
    if re.match(r"[A-Za-z][\w+]+:[/\\]", named):  # as a file's name, it might hold a password
        raise InputError(
            "The register is a file or on PostgreSQL. Give --db as the file's name, or like "
            "postgresql://user@host/database."
        )
    return Path(named).expanduser() if named else Path.home() / "Spanzero" / "register.db"


def without_password(place: Path | str) -> str:
    if isinstance(place, Path):
        return str(place)
    text = re.sub(r"password=[^&]*&?", "", place)
    return re.sub(r"(://[^:/@]*):.*@", r"\1@", text)


def key_of(name: str) -> str:
    """A name as the register looks it up: case and spacing do not count."""
    return " ".join(name.casefold().split())


def revisions() -> list[str]:
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("v*.py"))


class Database:
    def __init__(self, place: Path | str, *, create: bool) -> None:
        self.place = place
        self.name = without_password(place)
        self._open = threading.local()
        absent = InputError(
            f"There is no register at {self.name}. Name one with --db or SPANZERO_DB, "
            "or begin one with `spanzero type add`."
        )
        if isinstance(place, Path) and not place.exists():
            if not create:
                raise absent
            try:
                place.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise InputError(
                    f"{place} cannot be made: {error.strerror}. Choose another --db."
                ) from None
        self._engine = self._made_engine()
        with self.reading() as session:
            found = self._revision(session.connection())
        if found is None and not create:
            raise absent
        if found != revisions()[-1]:
            self._bring_up_to_date(found)

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """One view of the register. Within another transaction, it is part of that one."""
        if outer := getattr(self._open, "session", None):
            yield outer
            return
        with self._transaction(writes=False) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """All or nothing, and every row that it writes goes into the audit trail.

        Within another writing, it is part of that one.
        """
        if outer := getattr(self._open, "session", None):
            if not outer.info["writes"]:
                raise RuntimeError("A reading holds no lock, so it cannot go on to write.")
            yield outer
            return
        with self._transaction(writes=True) as session:
            written = audit.WrittenRows(session)
            event.listen(session, "before_flush", written.collect)
            yield session
            written.append_to_trail()
            session.commit()

    def back_up(self, target: Path) -> None:
        """A consistent copy, while others go on working."""
        if not isinstance(self.place, Path):
            raise InputError(
                "A register on PostgreSQL is backed up with pg_dump, and restored with pg_restore."
            )
        if target.exists():
            raise InputError(f"{target} exists. Name a new file for the backup.")
        partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                copy_database(self.place, partial)
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"The backup {target} cannot be written: {error}. Free some space, or choose "
                "another place."
            ) from None

    def _made_engine(self) -> Engine:
        # No pool: Windows cannot move or back up a file that is held open.
        if isinstance(self.place, Path):
            return create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        try:
            url = make_url(self.place).set(drivername="postgresql+psycopg")
            # Whatever the server's defaults: a commit is on disk when it is acknowledged, and a
            # writer that has waited for the lock sees what the one before it wrote.
            settings = f"-c lock_timeout={_PATIENCE}s -c synchronous_commit=on"
            options = {
                "connect_timeout": 10,
                "client_encoding": "utf8",
                "options": f"{settings} {url.query.get('options', '')}",
            }
            return create_engine(
                url, poolclass=NullPool, isolation_level="READ COMMITTED", connect_args=options
            )
        except ImportError:
            raise missing_extra("postgresql", "A register on PostgreSQL") from None
        except (ArgumentError, ValueError):
            raise InputError(
                f"{self.name} is no URL. Write it like postgresql://user@host/database."
            ) from None

    @contextmanager
    def _transaction(self, *, writes: bool) -> Iterator[Session]:
        try:
            with Session(self._engine, expire_on_commit=False) as session:
                session.info["writes"] = writes
                session.connection().exec_driver_sql(_BEGIN[self._engine.name][writes])
                self._open.session = session
                yield session
        except IntegrityError:
            raise
        except DBAPIError as error:
            cause = str(error.orig).strip().partition("\n")[0]
            if writes and error.connection_invalidated:
                advice = "The change was made whole or not at all. Look, and repeat it if need be."
            else:
                advice = f"Nothing was changed. {_remedy(cause)}"
            raise InputError(
                f"The register {self.name} cannot be used: {cause}. {advice}"
            ) from None
        finally:
            self._open.session = None

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.place, timeout=_PATIENCE, isolation_level=None)
        try:
            connection.execute("PRAGMA foreign_keys = ON")
            # With less, a power cut just after a commit can bring back the journal that undoes it.
            connection.execute("PRAGMA synchronous = EXTRA")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _revision(self, connection: Connection) -> str | None:
        """None for an empty database."""
        tables = inspect(connection).get_table_names()
        if not tables:
            return None
        if _VERSION_TABLE not in tables:
            raise InputError(f"{self.name} is another program's database. Choose another --db.")
        found = connection.exec_driver_sql(f"SELECT version_num FROM {_VERSION_TABLE}").scalar()
        if found not in revisions():
            raise InputError(
                f"{self.name} was written by a newer Spanzero (format {found}; this one reads up "
                f"to {revisions()[-1]}). It was left untouched. Install the newer version."
            )
        return str(found)

    def _bring_up_to_date(self, found: str | None) -> None:
        from alembic import command
        from alembic.config import Config

        if found and isinstance(self.place, Path):
            stamp = f"{found}-{now():%Y%m%d-%H%M%S}-{os.getpid()}"
            self.back_up(self.place.with_name(f"{self.place.name}.{stamp}.backup"))
        with self.writing() as session:
            if self._revision(session.connection()) != revisions()[-1]:
                config = Config(attributes={"connection": session.connection()})
                config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
                command.upgrade(config, "head")


def copy_database(source: Path, target: Path) -> None:
    """SQLite's own backup, which takes the locks of both files and is all or nothing."""
    with (
        closing(sqlite3.connect(source, timeout=_PATIENCE)) as read,
        closing(sqlite3.connect(target, timeout=_PATIENCE)) as written,
    ):
        read.backup(written)


def _remedy(cause: str) -> str:
    if "locked" in cause or "lock timeout" in cause:
        return "Close the other program that has it open, and try again."
    if "full" in cause or "I/O" in cause or "No space" in cause:
        return "Free some space, and try again."
    if "malformed" in cause:
        return "Restore it from a backup."
    return "Check that --db names a register that you can reach and may write to."
