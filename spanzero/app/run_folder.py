"""The folder of a guided run: what was asked for, and what is stored so far."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from hashlib import sha256
from itertools import count
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from calib.errors import InputError
from procedures.planning.plan import Plan
from spanzero.app.files import content_of, write
from spanzero.app.location import register_location, register_name
from spanzero.app.register import Db

REQUEST, BENCH = "run.json", "bench.toml"


class Request(BaseModel):
    format: int = 1
    what: str
    analyser: str
    operator: str | None
    rules: str
    keys: dict[str, Any] = {}
    """For each of its sheets."""
    register_place: str
    """A file, or a URL without its password."""
    bench_path: Path | None
    """None where the bench was made up for a simulation."""
    begun: datetime
    plan: Plan
    simulated: bool | None = None
    """Known once the devices have answered."""
    logged: list[str] = []
    """The gas columns of the log."""
    given_up: bool = False
    stored: dict[str, int] = {}
    """By sheet, the result's number."""

    @property
    def is_done(self) -> bool:
        return all(draft.name in self.stored for draft in self.plan.drafts)

    def save(self, folder: Path) -> None:
        write(folder / REQUEST, self.model_dump_json(indent=1).encode())


def load_request(folder: Path) -> Request:
    try:
        request = Request.model_validate_json(content_of(folder / REQUEST))
    except ValidationError:
        request = None
    if request is None or request.format != 1:
        raise InputError(
            f"{folder / REQUEST} is damaged, or from a newer Spanzero. Begin a new run."
        )
    return request


def runs_beside(db: Db) -> Path:
    """The folder that contains a register's run folders."""
    location = register_location(db)
    home = location.resolve().parent if isinstance(location, Path) else Path.home() / "Spanzero"
    return home / "runs"


def run_named(name: str, db: Db) -> tuple[Path, Request] | None:
    """The register's run in the folder of this name. The name is never turned into a path."""
    for path in runs_beside(db).glob(f"*/{REQUEST}"):
        if path.parent.name == name:
            request = load_request(path.parent)
            return (path.parent, request) if _belongs_to(db, request) else None
    return None


def _belongs_to(db: Db, request: Request) -> bool:
    return Path(request.register_place).name == Path(register_name(db)).name


def new_folder(db: Db, analyser: str, what: str) -> Path:
    name = re.sub(r"[^\w-]+", "-", f"{datetime.now():%Y%m%d-%H%M%S}-{analyser[:40]}-{what}")
    paths = (runs_beside(db) / (name + f"-{n}" * (n > 1)) for n in count(1))
    return next(path for path in paths if not path.exists())


def unfinished(db: Db) -> list[tuple[Path, Request]]:
    """The register's runs that have not stored all their results, the newest last."""
    found = []
    for path in sorted(runs_beside(db).glob(f"*/{REQUEST}")):
        try:
            request = load_request(path.parent)
        except InputError:
            continue
        if _belongs_to(db, request) and not (request.is_done or request.given_up):
            found.append((path.parent, request))
    return found


@contextmanager
def exclusive(db: Db, *instruments: str) -> Iterator[None]:
    """One run at a time on an analyser, and on each device's address.

    SQLite's lock works everywhere, and dies with its holder.
    """
    folder = runs_beside(db)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}. Move the register.") from None
    with ExitStack() as locks:
        for key, name in {name.casefold(): name for name in instruments}.items():
            path = folder / f".{sha256(key.encode()).hexdigest()[:16]}.lock"
            lock = locks.enter_context(
                closing(sqlite3.connect(path, timeout=0, isolation_level=None))
            )
            try:
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.OperationalError:
                raise InputError(
                    f"Another run is using {name}. Let it end, or stop it first."
                ) from None
        yield
