"""Who may use the workbench, and in which role."""

import secrets
from dataclasses import dataclass
from functools import cache
from hashlib import sha256

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError
from sqlmodel import Session, select

from calib.errors import InputError
from calib.wording import listed, suggestion
from records.register.database import Database, key_of
from records.register.tables import AccountRow

ROLES = ("viewer", "operator", "approver")
"""Each role includes the rights of those before it."""
_CLOSED = "closed"
_MIN_PASSWORD_LENGTH = 10


@dataclass(frozen=True)
class Account:
    """A user of the workbench."""

    name: str
    role: str
    stamp: str
    """Changes with the password, which ends every sign-in with the old password."""

    def may(self, role: str) -> bool:
        """Whether the account has this role or a higher one."""
        return self.role in ROLES[ROLES.index(role) :]


class Accounts:
    """The register's accounts. Passwords and tokens are stored only as hashes."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Account]:
        """Every account, including the closed ones."""
        with self._database.reading() as session:
            return list(map(_account, session.exec(select(AccountRow).order_by(AccountRow.key))))

    def add(self, name: str, role: str, password: str) -> None:
        name = " ".join(name.split())
        if not (0 < len(name) <= 80 and name.isprintable()):
            raise InputError(
                "An account name must have 1 to 80 printable characters.",
                "Choose another name.",
                code="account.invalid-name",
                key="name",
            )
        row = AccountRow(key=key_of(name), name=name, role=_role(role), password=_hashed(password))
        with self._database.writing() as session:
            if session.get(AccountRow, row.key):
                raise InputError(
                    f'The account "{name}" already exists.',
                    "Update that account, or choose another name.",
                    code="account.exists",
                    key="name",
                )
            session.add(row)

    def update(self, name: str, *, role: str | None = None, password: str | None = None) -> None:
        hashed = None if password is None else _hashed(password)
        with self._database.writing() as session:
            row = _row(session, name)
            if row.role == _CLOSED and not (role and hashed):
                # With the old password, sign-ins from before the closing would be valid again.
                raise InputError(
                    f'The account "{row.name}" is closed.',
                    "To reopen it, give a role and a new password.",
                    code="account.closed",
                )
            row.role = _role(role) if role else row.role
            if hashed:
                row.password, row.token = hashed, None

    def close(self, name: str) -> None:
        with self._database.writing() as session:
            row = _row(session, name)
            row.role, row.token = _CLOSED, None

    def new_token(self, name: str) -> str:
        """A token for the JSON API. It replaces the account's previous token."""
        token = secrets.token_urlsafe(32)
        with self._database.writing() as session:
            _row(session, name).token = _digest(token)
        return token

    def with_password(self, name: str, password: str) -> Account | None:
        """The open account with this name and password, if there is one."""
        with self._database.reading() as session:
            row = session.get(AccountRow, key_of(name)) if name.isprintable() else None
        try:
            # An unknown name takes as long as a wrong password.
            PasswordHasher().verify(row.password if row else _decoy(), password)
        except (VerificationError, InvalidHashError):
            return None
        return _open_account(row)

    def with_token(self, token: str) -> Account | None:
        """The open account with this API token, if there is one."""
        query = select(AccountRow).where(AccountRow.token == _digest(token))
        with self._database.reading() as session:
            return _open_account(session.exec(query).first())

    def current(self, account: Account) -> Account | None:
        """The account as it is now. None if it was closed or its password was changed."""
        with self._database.reading() as session:
            now = _open_account(session.get(AccountRow, key_of(account.name)))
        return now if now and now.stamp == account.stamp else None


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()


def _account(row: AccountRow) -> Account:
    return Account(row.name, row.role, _digest(row.password))


def _open_account(row: AccountRow | None) -> Account | None:
    return _account(row) if row and row.role in ROLES else None


def _row(session: Session, name: str) -> AccountRow:
    row = session.get(AccountRow, key_of(name))
    if row:
        return row
    names = session.exec(select(AccountRow.name)).all()
    raise InputError(
        f'There is no account "{name}".', suggestion(name, names), code="account.unknown"
    )


def _role(typed: str) -> str:
    if typed.lower() not in ROLES:
        raise InputError(
            f'"{typed}" is not a role.',
            f"Give {listed(ROLES, 'or')}.",
            code="account.unknown-role",
            key="role",
        )
    return typed.lower()


def _hashed(password: str) -> str:
    if len(password) < _MIN_PASSWORD_LENGTH:
        raise InputError(
            "The password is too short.",
            f"Use at least {_MIN_PASSWORD_LENGTH} characters.",
            code="account.short-password",
            key="password",
        )
    return PasswordHasher().hash(password)


@cache
def _decoy() -> str:
    return _hashed(secrets.token_hex())
