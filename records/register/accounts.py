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
from records.register.database import Database
from records.register.tables import AccountRow

ROLES = ("viewer", "operator", "approver")
"""Each may do all that those before it may."""
_CLOSED, _SHORTEST = "closed", 10


@dataclass(frozen=True)
class Account:
    name: str
    role: str
    stamp: str
    """It changes with the password, which ends the sign-ins made with the old one."""

    def may(self, role: str) -> bool:
        return self.role in ROLES[ROLES.index(role) :]


class Accounts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def all(self) -> list[Account]:
        """The closed ones too."""
        with self._database.reading() as session:
            return list(map(_account, session.exec(select(AccountRow).order_by(AccountRow.key))))

    def add(self, name: str, role: str, password: str) -> None:
        name = " ".join(name.split())
        if not (0 < len(name) <= 80 and name.isprintable()):
            raise InputError("An account's name has 1 to 80 printable characters. Give another.")
        row = AccountRow(key=_key(name), name=name, role=_role(role), password=_hashed(password))
        with self._database.writing() as session:
            if session.get(AccountRow, row.key):
                raise InputError(f'There is an account "{name}" already. Update that one.')
            session.add(row)

    def update(self, name: str, *, role: str | None = None, password: str | None = None) -> None:
        hashed = None if password is None else _hashed(password)
        with self._database.writing() as session:
            row = _row(session, name)
            if row.role == _CLOSED and not (role and hashed):
                # With its old password, the sign-ins from before it was closed would hold again.
                raise InputError(f"{row.name} is closed. To reopen it, give a role and a password.")
            row.role = _role(role) if role else row.role
            if hashed:
                row.password, row.token = hashed, None

    def close(self, name: str) -> None:
        with self._database.writing() as session:
            row = _row(session, name)
            row.role, row.token = _CLOSED, None

    def new_token(self, name: str) -> str:
        """For the JSON API, in place of the last one. Only its hash is kept."""
        token = secrets.token_urlsafe(32)
        with self._database.writing() as session:
            _row(session, name).token = _digest(token)
        return token

    def with_password(self, name: str, password: str) -> Account | None:
        with self._database.reading() as session:
            row = session.get(AccountRow, _key(name)) if name.isprintable() else None
        try:
            # An unknown name takes as long as a wrong password.
            PasswordHasher().verify(row.password if row else _decoy(), password)
        except (VerificationError, InvalidHashError):
            return None
        return _open(row)

    def with_token(self, token: str) -> Account | None:
        query = select(AccountRow).where(AccountRow.token == _digest(token))
        with self._database.reading() as session:
            return _open(session.exec(query).first())

    def still(self, account: Account) -> Account | None:
        """As it is now; None if it was closed, or its password changed."""
        with self._database.reading() as session:
            now = _open(session.get(AccountRow, _key(account.name)))
        return now if now and now.stamp == account.stamp else None


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()


def _account(row: AccountRow) -> Account:
    return Account(row.name, row.role, _digest(row.password))


def _open(row: AccountRow | None) -> Account | None:
    return _account(row) if row and row.role in ROLES else None


def _row(session: Session, name: str) -> AccountRow:
    if row := session.get(AccountRow, _key(name)):
        return row
    names = session.exec(select(AccountRow.name)).all()
    raise InputError(f'There is no account "{name}". {suggestion(name, names)}')


def _role(typed: str) -> str:
    if typed.lower() not in ROLES:
        raise InputError(f'"{typed}" is not a role. Give {listed(ROLES, "or")}.')
    return typed.lower()


def _hashed(password: str) -> str:
    if len(password) < _SHORTEST:
        raise InputError(f"The password is too short. Give {_SHORTEST} characters or more.")
    return PasswordHasher().hash(password)


@cache
def _decoy() -> str:
    return _hashed(secrets.token_hex())
