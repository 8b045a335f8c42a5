"""Who changes the register, and when."""

import getpass
from datetime import datetime
from typing import Any


def now() -> datetime:
    """Local time, with its offset."""
    return datetime.now().astimezone()


def signed(by: str | None) -> dict[str, Any]:
    return {"made_by": person(by), "made_at": now().isoformat(timespec="seconds")}


def person(named: str | None) -> str:
    """The name given, or else the login, marked as such."""
    if named and named.strip():
        return " ".join(named.split())
    try:
        return f"{getpass.getuser()} (login)"
    except (OSError, KeyError, ImportError):
        return "not recorded"
