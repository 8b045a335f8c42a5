"""Who changes the register, and when."""

import getpass
from contextvars import ContextVar
from datetime import datetime
from typing import Any

account: ContextVar[str | None] = ContextVar("account", default=None)
"""Who has signed in to the workbench. The audit trail names them, whatever name is typed."""


def now() -> datetime:
    """Local time, with its offset."""
    return datetime.now().astimezone()


def signed(by: str | None) -> dict[str, Any]:
    return {"made_by": person(by), "made_at": now().isoformat(timespec="seconds")}


def person(named: str | None) -> str:
    """The name given, or else the account, or else the login, marked as such."""
    if (named := named or account.get()) and named.strip():
        return " ".join(named.split())
    try:
        return f"{getpass.getuser()} (login)"
    except (OSError, KeyError, ImportError):
        return "not recorded"
