"""The settings and the state of a running workbench."""

import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock

from calib.errors import InputError
from records.documents.signing import signer_from
from records.entries import Issue
from spanzero.app.accounts import all_accounts
from spanzero.app.background import BackgroundRun
from spanzero.app.files import content_of
from spanzero.app.register import OpenRegister
from spanzero.app.rules import rule_set
from spanzero.web.sign_ins import SignIns
from spanzero.web.uploads import Uploads

_SHUTDOWN_TIMEOUT = 60  # s for a guided run to put its bench in a safe state


@dataclass(frozen=True)
class Settings:
    """The options of `spanzero serve`. No request can change them."""

    db: Path | str | None = None
    host: str = "127.0.0.1"
    names: Sequence[str] = ()
    """Further host names by which browsers reach this computer."""
    benches: Sequence[Path] = ()
    rules: str = "un-r49"
    signing: Issue = field(default_factory=Issue)
    """Gives the key with which PDFs are signed."""
    largest_upload: int = 200 * 10**6
    """In bytes."""
    speed: float | None = 25.0
    """How many times faster than real time a simulated bench runs. None is without waiting."""

    @property
    def is_local(self) -> bool:
        """Whether only this computer is served. A further name means a proxy or a network."""
        return is_loopback(self.host) and not self.names


def is_loopback(host: str) -> bool:
    """Whether this name or address can be reached only from the same computer."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Workbench:
    """What all requests share. Wrong settings are refused here, before anything is served."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        rule_set(settings.rules)
        key = settings.signing.key
        if key:
            signer_from(content_of(Path(key)), settings.signing.passphrase, str(key))
        self.benches = _benches_by_name(settings.benches)
        self.db = OpenRegister(settings.db, create=True)
        if not settings.is_local:
            self._require_an_open_account()
        self.sign_ins = SignIns(self.db)
        self.uploads = Uploads()
        self.runs: dict[str, BackgroundRun] = {}
        """The guided runs that were started here, by the name of their folder."""
        self.start_lock = Lock()

    def _require_an_open_account(self) -> None:
        if not any(account.may("viewer") for account in all_accounts(db=self.db)):
            raise InputError(
                "The workbench serves other computers only if the register has an account.",
                "Add one with `spanzero account add NAME --role approver`.",
                code="serve.no-account",
            )

    def requires_sign_in(self) -> bool:
        return not self.settings.is_local or bool(all_accounts(db=self.db))

    def close(self) -> None:
        """Pause each guided run, so that its bench is safe and the run can be resumed."""
        for run in list(self.runs.values()):
            run.command("pause", _SHUTDOWN_TIMEOUT)
        self.uploads.close()


def _benches_by_name(paths: Sequence[Path]) -> dict[str, Path]:
    benches: dict[str, Path] = {}
    for path in paths:
        if not content_of(path):
            raise InputError(
                "The bench file is empty.",
                "Check the file that is given with --bench.",
                code="serve.empty-bench",
                file=str(path),
            )
        if path.name in benches:
            raise InputError(
                f"Two bench files have the name {path.name}.",
                "Rename one of the files that are given with --bench.",
                code="serve.duplicate-bench",
                file=str(path),
            )
        benches[path.name] = path.resolve()
    return benches
