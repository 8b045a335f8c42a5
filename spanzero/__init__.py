"""Spanzero verifies exhaust-gas analysers. These names are its Python API; see docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spanzero.version import __version__

if TYPE_CHECKING:
    from calib.errors import InputError
    from procedures.result import Result
    from records.declaration.refusal import Refused
    from records.entries import Issue
    from spanzero.app.assurance import archive, backup, import_archive, restore, verify
    from spanzero.app.checking import Checked, calc, check, judge_under, rejudge
    from spanzero.app.documents import declare, report, withdraw
    from spanzero.app.exporting import export
    from spanzero.app.fleet import (
        add_analyser,
        add_type,
        record_service,
        status,
    )
    from spanzero.app.inspection import inspect, read_log
    from spanzero.app.references import add_references
    from spanzero.app.results import history, void

__all__ = [
    "Checked",
    "InputError",
    "Issue",
    "Refused",
    "Result",
    "__version__",
    "add_analyser",
    "add_references",
    "add_type",
    "archive",
    "backup",
    "calc",
    "check",
    "declare",
    "export",
    "history",
    "import_archive",
    "inspect",
    "judge_under",
    "read_log",
    "record_service",
    "rejudge",
    "report",
    "restore",
    "status",
    "verify",
    "void",
    "withdraw",
]

# Loaded on first use, so that `spanzero --help` does not wait for numpy.
_HOMES = {
    "calib.errors": "InputError",
    "procedures.result": "Result",
    "records.declaration.refusal": "Refused",
    "records.entries": "Issue",
    "spanzero.app.assurance": "archive backup import_archive restore verify",
    "spanzero.app.checking": "Checked calc check judge_under rejudge",
    "spanzero.app.documents": "declare report withdraw",
    "spanzero.app.exporting": "export",
    "spanzero.app.fleet": "add_analyser add_type record_service status",
    "spanzero.app.references": "add_references",
    "spanzero.app.results": "history void",
    "spanzero.app.inspection": "inspect read_log",
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'spanzero' has no attribute '{name}'")
