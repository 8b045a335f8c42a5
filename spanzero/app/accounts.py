"""The accounts of the workbench's users."""

from collections.abc import Iterator
from contextlib import contextmanager

from records.register import stamp
from records.register.accounts import ROLES, Account
from spanzero.app.register import Db, open_for_reading, open_for_writing

__all__ = [
    "ROLES",
    "Account",
    "account_with_password",
    "account_with_token",
    "acting_as",
    "add_account",
    "all_accounts",
    "close_account",
    "current_account",
    "new_token",
    "update_account",
]


def all_accounts(*, db: Db = None) -> list[Account]:
    """Every account, including the closed ones."""
    return open_for_reading(db).accounts.all()


def add_account(name: str, role: str, password: str, *, db: Db = None) -> None:
    """Add an account with one of the `ROLES`. This creates the register if there is none."""
    open_for_writing(db, create=True).accounts.add(name, role, password)


def update_account(
    name: str, *, role: str | None = None, password: str | None = None, db: Db = None
) -> None:
    """Change the role or the password. Both together reopen a closed account."""
    open_for_writing(db).accounts.update(name, role=role, password=password)


def close_account(name: str, *, db: Db = None) -> None:
    """End an account's access. The records keep its name."""
    open_for_writing(db).accounts.close(name)


def new_token(name: str, *, db: Db = None) -> str:
    """Create a token for the JSON API. The account's previous token becomes invalid."""
    return open_for_writing(db).accounts.new_token(name)


def account_with_password(name: str, password: str, *, db: Db = None) -> Account | None:
    """The open account with this name and password, or None."""
    return open_for_reading(db).accounts.with_password(name, password)


def account_with_token(token: str, *, db: Db = None) -> Account | None:
    """The open account with this API token, or None."""
    return open_for_reading(db).accounts.with_token(token)


def current_account(account: Account, *, db: Db = None) -> Account | None:
    """The account as it is now. None if it was closed or its password was changed."""
    return open_for_reading(db).accounts.current(account)


@contextmanager
def acting_as(account: Account | None) -> Iterator[None]:
    """Make the audit trail name this account for every change inside the block."""
    token = stamp.account.set(account.name if account else None)
    try:
        yield
    finally:
        stamp.account.reset(token)
