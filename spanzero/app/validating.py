"""The self-test, and its software validation report."""

import platform
from importlib.metadata import version
from pathlib import Path

from records.documents.notices import validation_pdf
from records.entries import Laboratory
from spanzero.app.files import PathLike, output_path, write
from spanzero.app.issuing import unnumbered
from spanzero.app.location import register_location
from spanzero.app.register import Db, open_for_reading
from spanzero.selftest.examples import Example, examples

_LIBRARIES = ("numpy", "scipy", "pandas", "pydantic", "sqlmodel", "reportlab")


def selftest(out: PathLike, *, by: str | None = None, db: Db = None) -> list[Example]:
    """Compute every example, and write the report even if an example fails."""
    path, found = output_path(out, ".pdf"), examples()
    system = [
        ("System", f"{platform.platform()}, Python {platform.python_version()}"),
        ("Libraries", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)),
    ]
    rows = [example.row for example in found]
    write(path, validation_pdf(unnumbered(_laboratory(db), by), system, rows))
    return found


def _laboratory(db: Db) -> Laboratory:
    """A new installation is tested before it has a register."""
    place = register_location(db)
    if isinstance(place, Path) and not place.exists():
        return Laboratory()
    return open_for_reading(db).issued.laboratory()
