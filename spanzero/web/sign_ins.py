"""Who is signed in, and how often a password may be tried."""

import secrets
import time
from threading import Lock, Semaphore

from calib.errors import InputError
from records.register.accounts import Account, Accounts

_SHIFT = 12 * 3600  # s for which a sign-in lasts
_WINDOW = 15 * 60  # s over which tries are counted
_TRIES = {"name": 5, "client": 20}


class TooManyTries(InputError):
    pass


class SignIns:
    def __init__(self, accounts: Accounts) -> None:
        self._accounts = accounts
        self._open: dict[str, tuple[Account, float]] = {}
        self._tries: list[tuple[float, dict[str, str]]] = []
        self._lock = Lock()
        self._hashing = Semaphore(2)  # each hash takes 64 MB

    def begin(self, name: str, password: str, client: str) -> str:
        """Gives the secret for the browser's cookie."""
        now = time.monotonic()
        who = {"name": " ".join(name.casefold().split())[:80], "client": client}
        with self._lock:
            self._tries = [(at, other) for at, other in self._tries if now - at < _WINDOW]
            for side, most in _TRIES.items():
                if sum(other[side] == who[side] for _, other in self._tries) >= most:
                    raise TooManyTries(f"Too many tries. Wait {_WINDOW // 60} minutes.")
            # Counted before it is known to be wrong, so that tries side by side count too.
            self._tries.append((now, who))
        with self._hashing:
            account = self._accounts.with_password(name, password)
        if account is None:
            raise InputError("The name or the password is wrong. Try again.")
        secret = secrets.token_urlsafe(32)
        with self._lock:
            self._tries = [(at, other) for at, other in self._tries if other != who]
            self._open = {key: held for key, held in self._open.items() if held[1] > now}
            self._open[secret] = account, now + _SHIFT
        return secret

    def account(self, secret: str) -> Account | None:
        held = self._open.get(secret)
        return self._accounts.still(held[0]) if held and held[1] > time.monotonic() else None

    def end(self, secret: str) -> None:
        with self._lock:
            self._open.pop(secret, None)
