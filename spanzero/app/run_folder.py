"""The folder of a guided run: what was requested, and what is stored so far."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from calib.errors import InputError
from procedures.planning.plan import Plan
from spanzero.app.files import content_of, unused_path, write
from spanzero.app.location import register_location, register_name
from spanzero.app.register import Db

REQUEST, BENCH = "run.json", "bench.toml"


class Request(BaseModel):
    """A guided run's request, plan and progress, as its folder stores them."""

    format: int = 1
    what: str
    """A procedure, "examination" or "due"."""
    analyser: str
    operator: str | None
    rules: str
    keys: dict[str, Any] = {}
    """Keys that are added to each sheet of the run."""
    register_place: str
    """The register's file, or its URL without the password."""
    bench_path: Path | None
    """None if the bench was generated for a simulation."""
    begun: datetime
    plan: Plan
    simulated: bool | None = None
    """None until the devices have answered."""
    logged: list[str] = []
    """The gas columns of the log."""
    given_up: bool = False
    stored: dict[str, int] = {}
    """The number of each stored result, by the name of its sheet."""

    @property
    def is_done(self) -> bool:
        return all(draft.name in self.stored for draft in self.plan.drafts)

    def save(self, folder: Path) -> None:
        write(folder / REQUEST, self.model_dump_json(indent=1).encode())


def load_request(folder: Path) -> Request:
    """Read the request in a run's folder."""
    try:
        request = Request.model_validate_json(content_of(folder / REQUEST))
    except ValidationError:
        request = None
    if request is None or request.format != 1:
        raise InputError(
            "The file is damaged, or was written by a newer version of Spanzero.",
            "Start a new run.",
            code="run.folder-unreadable",
            file=str(folder / REQUEST),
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
    """An unused path for a new run's folder. The folder is not created."""
    name = re.sub(r"[^\w-]+", "-", f"{datetime.now():%Y%m%d-%H%M%S}-{analyser[:40]}-{what}")
    return unused_path(runs_beside(db) / name)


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
    """Allow only one run at a time on an analyser, and on each device's address.

    SQLite's lock works on every platform, and is released when its process ends.
    """
    folder = runs_beside(db)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder for guided runs cannot be created: {error.strerror}.",
            "Move the register to a folder in which you can write.",
            code="run.cannot-create-folder",
            file=str(folder),
        ) from None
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
                    f"Another run is using {name}.",
                    "Wait until that run ends, or stop it.",
                    code="run.in-use",
                ) from None
        yield
