"""Opening the register, migrating it, and transactions on it."""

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
# Pairs of an older and a newer revision with the same tables. The older register is read as it is,
# so it may be read-only. It is migrated before the first write.
_SAME_TABLES = {("v001", "v002")}
_TIMEOUT = 60  # s to wait for another writer
# The statements that begin reading and writing. A writer locks at once, so that the data that it
# reads cannot change before it writes.
_BEGIN = {
    "sqlite": ("BEGIN", "BEGIN IMMEDIATE"),
    "postgresql": (
        "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ",
        "SELECT pg_advisory_xact_lock(4949)",
    ),
}


def register_place(given: Path | str | None = None) -> Path | str:
    """The register's file or URL: as given, else SPANZERO_DB, else a file in the home folder."""
    named = str(given or os.environ.get("SPANZERO_DB") or "")
    if re.match(r"postgres(ql)?://", named):
        return named
    if re.match(r"[A-Za-z][\w+]+:[/\\]", named):  # another URL, which may contain a password
        raise InputError(
            "The register must be a file or a PostgreSQL database.",
            "Give a file name, or a URL like postgresql://user@host/database.",
            code="register.unsupported-url",
        )
    return Path(named).expanduser() if named else Path.home() / "Spanzero" / "register.db"


def without_password(place: Path | str) -> str:
    """The register's location as messages may show it."""
    if isinstance(place, Path):
        return str(place)
    text = re.sub(r"password=[^&]*&?", "", place)
    return re.sub(r"(://[^:/@]*):.*@", r"\1@", text)


def key_of(name: str) -> str:
    """A name as the register looks it up: case and spacing are ignored."""
    return " ".join(name.casefold().split())


def revisions() -> list[str]:
    """The revisions of the register that this version knows, oldest first."""
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("v*.py"))


class Database:
    """The connection to a register. With `create`, a register that does not exist is created."""

    def __init__(self, place: Path | str, *, create: bool) -> None:
        self.place = place
        self.name = without_password(place)
        self._open = threading.local()
        if isinstance(place, Path) and not place.exists():
            if not create:
                raise self._not_found()
            _create_folder_for(place)
        self._engine = self._create_engine()
        with self.reading() as session:
            found = self._revision(session.connection())
        if found is None and not create:
            raise self._not_found()
        latest = revisions()[-1]
        self._migration_pending = found != latest
        if self._migration_pending and (found, latest) not in _SAME_TABLES:
            self._migrate()

    @contextmanager
    def reading(self) -> Iterator[Session]:
        """A consistent view of the register. Inside another transaction, it joins that one."""
        outer = getattr(self._open, "session", None)
        if outer:
            yield outer
            return
        with self._transaction(writes=False) as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """A transaction that adds every written row to the audit trail.

        Inside another writing transaction, it joins that one.
        """
        outer = getattr(self._open, "session", None)
        if outer:
            if not outer.info["writes"]:
                raise RuntimeError("A reading transaction has no lock, so it cannot write.")
            yield outer
            return
        if self._migration_pending:
            self._migrate()
        with self._audited_transaction() as session:
            yield session

    @contextmanager
    def _audited_transaction(self) -> Iterator[Session]:
        with self._transaction(writes=True) as session:
            written = audit.WrittenRows(session)
            event.listen(session, "before_flush", written.collect)
            yield session
            written.append_to_trail()
            session.commit()

    def back_up(self, target: Path) -> None:
        """Write a consistent copy to a new file. Other users can continue to work."""
        if not isinstance(self.place, Path):
            raise InputError(
                "Spanzero cannot back up a register on PostgreSQL.",
                "Use pg_dump to back it up, and pg_restore to restore it.",
                code="backup.postgresql",
            )
        if target.exists():
            raise InputError(
                "The file already exists.",
                "Choose a new file name for the backup.",
                code="backup.exists",
                file=str(target),
            )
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
                f"The backup cannot be written: {error}.",
                "Free some disk space, or choose another folder.",
                code="backup.not-written",
                file=str(target),
            ) from None

    def _not_found(self) -> InputError:
        return InputError(
            "There is no register at this location.",
            "Name an existing register with --db or SPANZERO_DB, or create one with "
            "`spanzero type add`.",
            code="register.not-found",
            file=self.name,
        )

    def _create_engine(self) -> Engine:
        # No pool: Windows cannot move or back up a file that is held open.
        if isinstance(self.place, Path):
            return create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        try:
            url = make_url(self.place).set(drivername="postgresql+psycopg")
            # Whatever the server's defaults: a commit is on disk when it is acknowledged, and a
            # writer that has waited for the lock sees what the one before it wrote.
            settings = f"-c lock_timeout={_TIMEOUT}s -c synchronous_commit=on"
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
                "The register's location is not a valid URL.",
                "Write it like postgresql://user@host/database.",
                code="register.invalid-url",
                file=self.name,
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
            raise _unusable(error, self.name, writes=writes) from None
        finally:
            self._open.session = None

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self.place, timeout=_TIMEOUT, isolation_level=None)
        try:
            connection.execute("PRAGMA foreign_keys = ON")
            # With a lower setting, a power failure just after a commit can undo that commit.
            connection.execute("PRAGMA synchronous = EXTRA")
        except sqlite3.Error:
            connection.close()
            raise
        return connection

    def _revision(self, connection: Connection) -> str | None:
        """The register's revision. None for an empty database."""
        tables = inspect(connection).get_table_names()
        if not tables:
            return None
        if _VERSION_TABLE not in tables:
            raise InputError(
                "This database belongs to another program.",
                "Choose another file or database for the register.",
                code="register.other-program",
                file=self.name,
            )
        found = connection.exec_driver_sql(f"SELECT version_num FROM {_VERSION_TABLE}").scalar()
        if found not in revisions():
            raise InputError(
                f"The register was written by a newer version of Spanzero, in format {found}. "
                f"This version reads formats up to {revisions()[-1]}. Nothing was changed.",
                "Install the newer version.",
                code="register.newer-format",
                file=self.name,
            )
        return str(found)

    def _migrate(self) -> None:
        """Bring the register to the latest revision, in one transaction. A file is backed up."""
        # Alembic is slow to import, and is rarely needed.
        from alembic import command
        from alembic.config import Config

        with self._audited_transaction() as session:
            # Another program may have migrated the register while this one waited for the lock.
            found = self._revision(session.connection())
            if found != revisions()[-1]:
                self._back_up_before_migration(found)
                config = Config(attributes={"connection": session.connection()})
                config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
                command.upgrade(config, "head")
        self._migration_pending = False

    def _back_up_before_migration(self, revision: str | None) -> None:
        # A read-only file cannot be migrated, so each attempt would leave a useless backup.
        if revision and isinstance(self.place, Path) and os.access(self.place, os.W_OK):
            stamp = f"{revision}-{now():%Y%m%d-%H%M%S}-{os.getpid()}"
            self.back_up(self.place.with_name(f"{self.place.name}.{stamp}.backup"))


def _create_folder_for(register: Path) -> None:
    try:
        register.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The register cannot be created: {error.strerror}.",
            "Choose another folder for the register.",
            code="register.not-created",
            file=str(register),
        ) from None


def copy_database(source: Path, target: Path) -> None:
    """Copy with SQLite's own backup, which locks both files and is atomic."""
    with (
        closing(sqlite3.connect(source, timeout=_TIMEOUT)) as read,
        closing(sqlite3.connect(target, timeout=_TIMEOUT)) as written,
    ):
        read.backup(written)


def _unusable(error: DBAPIError, name: str, *, writes: bool) -> InputError:
    """The error for a failed transaction. The drivers share no codes, so their text decides."""
    detail = str(error.orig).strip().partition("\n")[0]
    if writes and error.connection_invalidated:
        return InputError(
            f"The connection to the register was lost: {detail}. The change was saved either "
            "completely or not at all.",
            "Check whether the change was saved, and repeat it if it was not.",
            code="register.connection-lost",
            file=name,
        )
    cause = f"The register cannot be used: {detail}. Nothing was changed."
    if "locked" in detail or "lock timeout" in detail:
        remedy = "Close the other program that is using the register, and try again."
        return InputError(cause, remedy, code="register.locked", file=name)
    if "full" in detail or "I/O" in detail or "No space" in detail:
        remedy = "Free some disk space, and try again."
        return InputError(cause, remedy, code="register.disk-full", file=name)
    if "malformed" in detail:
        remedy = "Restore the register from a backup."
        return InputError(cause, remedy, code="register.damaged", file=name)
    remedy = "Check that this is a register, that you can reach it, and that you may write to it."
    return InputError(cause, remedy, code="register.unusable", file=name)
