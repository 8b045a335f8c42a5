"""The self-test, and its software validation report."""

import platform
from importlib.metadata import version
from pathlib import Path

from records.documents.notices import validation_pdf
from records.entries import Laboratory
from records.register.database import register_place
from records.register.register import Register
from spanzero.app.documents import unnumbered
from spanzero.app.files import Place, pdf_path, write
from spanzero.selftest.examples import Example, examples

_LIBRARIES = ("numpy", "scipy", "pandas", "pydantic", "sqlmodel", "reportlab")


def selftest(out: Place, *, by: str | None = None, db: Place | None = None) -> list[Example]:
    """Compute every example, and write the report whether or not they hold."""
    path, found = pdf_path(out), examples()
    system = [
        ("System", f"{platform.platform()}, Python {platform.python_version()}"),
        ("Libraries", ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)),
    ]
    rows = [example.row for example in found]
    write(path, validation_pdf(unnumbered(_laboratory(db), by), system, rows))
    return found


def _laboratory(db: Place | None) -> Laboratory:
    """A new installation is tested before it has a register."""
    place = register_place(db)
    if isinstance(place, Path) and not place.exists():
        return Laboratory()
    return Register(db).issued.laboratory()
