"""Who is signed in, and how often a password may be tried."""

import secrets
import time
from threading import Lock, Semaphore
from typing import NamedTuple

from spanzero.app.accounts import Account, account_with_password, current_account
from spanzero.app.register import Db
from spanzero.web.errors import NotSignedIn, TooManyAttempts

_LIFETIME = 12 * 3600  # s for which a sign-in is valid
_WINDOW = 15 * 60  # s over which attempts are counted
_ATTEMPTS_PER_NAME = 5
_ATTEMPTS_PER_CLIENT = 20


class _Attempt(NamedTuple):
    time: float
    name: str
    client: str


class _Session(NamedTuple):
    account: Account
    expires: float


class SignIns:
    """The open sign-ins. They are kept in memory only, so a restart ends them."""

    def __init__(self, db: Db) -> None:
        self._db = db
        self._sessions: dict[str, _Session] = {}
        self._attempts: list[_Attempt] = []
        self._lock = Lock()
        self._hashing = Semaphore(2)  # each hash takes 64 MB

    def begin(self, name: str, password: str, client: str) -> str:
        """Sign in from the address `client`, and return the secret for the browser's cookie."""
        attempt = _Attempt(time.monotonic(), " ".join(name.casefold().split())[:80], client)
        self._count(attempt)
        with self._hashing:
            account = account_with_password(name, password, db=self._db)
        if account is None:
            raise NotSignedIn(
                "The name or the password is wrong.", "Try again.", code="sign-in.wrong-password"
            )
        secret = secrets.token_urlsafe(32)
        with self._lock:
            self._attempts = [
                other
                for other in self._attempts
                if (other.name, other.client) != (attempt.name, client)
            ]
            self._sessions = {
                key: session
                for key, session in self._sessions.items()
                if session.expires > attempt.time
            }
            self._sessions[secret] = _Session(account, attempt.time + _LIFETIME)
        return secret

    def _count(self, attempt: _Attempt) -> None:
        """An attempt counts before its password is checked, so that parallel ones count too."""
        with self._lock:
            recent = [other for other in self._attempts if attempt.time - other.time < _WINDOW]
            of_name = sum(other.name == attempt.name for other in recent)
            of_client = sum(other.client == attempt.client for other in recent)
            if of_name >= _ATTEMPTS_PER_NAME or of_client >= _ATTEMPTS_PER_CLIENT:
                raise TooManyAttempts(
                    "There were too many attempts to sign in.",
                    f"Wait {_WINDOW // 60} minutes.",
                    code="sign-in.too-many-attempts",
                )
            self._attempts = [*recent, attempt]

    def account(self, secret: str) -> Account | None:
        """The account that is signed in with this secret, with its present role."""
        session = self._sessions.get(secret)
        if session is None or session.expires <= time.monotonic():
            return None
        return current_account(session.account, db=self._db)

    def end(self, secret: str) -> None:
        with self._lock:
            self._sessions.pop(secret, None)
