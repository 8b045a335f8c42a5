"""What a running workbench holds."""

import ipaddress
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock

from calib.errors import InputError
from records.documents.signing import signer_from
from records.entries import Issue
from records.register.register import Register
from spanzero.app.background import BackgroundRun
from spanzero.app.files import Place, content_of, rule_set
from spanzero.web.sign_ins import SignIns
from spanzero.web.uploads import Uploads


@dataclass(frozen=True)
class Settings:
    db: Place | None = None
    host: str = "127.0.0.1"
    names: Sequence[str] = ()
    """Further names by which browsers reach this computer."""
    benches: Sequence[Path] = ()
    rules: str = "un-r49"
    signing: Issue = field(default_factory=Issue)
    largest_upload: int = 200 * 10**6
    speed: float | None = 25.0

    @property
    def is_local(self) -> bool:
        """Whether only this computer is served. A further name means a proxy or a network."""
        return is_loopback(self.host) and not self.names


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class Workbench:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        rule_set(settings.rules)
        if key := settings.signing.key:
            signer_from(content_of(Path(key)), settings.signing.passphrase, str(key))
        self.benches = {path.name: path.resolve() for path in settings.benches if content_of(path)}
        if len(self.benches) < len(settings.benches):
            raise InputError("Two bench files have one name, or one is empty. Check --bench.")
        self.register = Register(settings.db, create=True)
        self.db = self.register.database.place
        if not settings.is_local and not any(a.may("viewer") for a in self.register.accounts.all()):
            raise InputError(
                "Other computers are served only once there are accounts. Add one with: "
                "spanzero account add NAME --role approver"
            )
        self.sign_ins, self.uploads = SignIns(self.register.accounts), Uploads()
        self.runs: dict[str, BackgroundRun] = {}
        """By the name of its folder."""
        self.starting = Lock()

    def asks_to_sign_in(self) -> bool:
        return not self.settings.is_local or bool(self.register.accounts.all())

    def close(self) -> None:
        """Each run leaves its bench safe, and can be resumed."""
        for run in list(self.runs.values()):
            run.command("pause", patience=60)
        self.uploads.close()
