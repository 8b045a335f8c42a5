"""Who changes the register, and when."""

import getpass
from contextvars import ContextVar
from datetime import datetime
from typing import Any

account: ContextVar[str | None] = ContextVar("account", default=None)
"""The account that is signed in to the workbench. The audit trail names it, not a typed name."""


def now() -> datetime:
    """Local time, with its offset."""
    return datetime.now().astimezone()


def signed(by: str | None) -> dict[str, Any]:
    """The columns that say who wrote a row, and when."""
    return {"made_by": person(by), "made_at": now().isoformat(timespec="seconds")}


def person(named: str | None) -> str:
    """The name that is given, or else the account, or else the login name with "(login)"."""
    name = " ".join((named or account.get() or "").split())
    if name:
        return name
    try:
        return f"{getpass.getuser()} (login)"
    except (OSError, KeyError, ImportError):
        return "not recorded"
