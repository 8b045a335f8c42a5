"""Spanzero verifies exhaust-gas analysers. These names are its Python API.

Each function that uses the register takes `db`: a file or a PostgreSQL URL. The default is the
environment variable SPANZERO_DB, or else Spanzero/register.db in the home folder.
Input that cannot be used raises `InputError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from spanzero.version import __version__

if TYPE_CHECKING:
    from calib.errors import InputError
    from calib.messages import Finding, Message, Place
    from procedures.result import Result
    from records.declaration.refusal import Refused
    from records.entries import Issue
    from records.method_change import MethodChange
    from spanzero.app.archives import archive, import_archive
    from spanzero.app.backups import backup, restore
    from spanzero.app.calculating import calc
    from spanzero.app.checking import Checked, check
    from spanzero.app.documents import declare, report, withdraw
    from spanzero.app.exporting import export
    from spanzero.app.fleet import add_analyser, add_type, record_service, status
    from spanzero.app.inspection import inspect, read_log
    from spanzero.app.method_changes import method_change
    from spanzero.app.re_evaluation import evaluate_under, judge_under, re_evaluate, rejudge
    from spanzero.app.references import add_references
    from spanzero.app.results import history, void
    from spanzero.app.verification import verify

__all__ = [
    "Checked",
    "Finding",
    "InputError",
    "Issue",
    "Message",
    "MethodChange",
    "Place",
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
    "evaluate_under",
    "export",
    "history",
    "import_archive",
    "inspect",
    "judge_under",
    "method_change",
    "re_evaluate",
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

# Each module is loaded on first use, so that `spanzero --help` does not wait for numpy.
_NAMES_BY_MODULE = {
    "calib.errors": ["InputError"],
    "calib.messages": ["Finding", "Message", "Place"],
    "procedures.result": ["Result"],
    "records.declaration.refusal": ["Refused"],
    "records.entries": ["Issue"],
    "records.method_change": ["MethodChange"],
    "spanzero.app.archives": ["archive", "import_archive"],
    "spanzero.app.backups": ["backup", "restore"],
    "spanzero.app.calculating": ["calc"],
    "spanzero.app.checking": ["Checked", "check"],
    "spanzero.app.documents": ["declare", "report", "withdraw"],
    "spanzero.app.exporting": ["export"],
    "spanzero.app.fleet": ["add_analyser", "add_type", "record_service", "status"],
    "spanzero.app.inspection": ["inspect", "read_log"],
    "spanzero.app.method_changes": ["method_change"],
    "spanzero.app.re_evaluation": ["evaluate_under", "judge_under", "re_evaluate", "rejudge"],
    "spanzero.app.references": ["add_references"],
    "spanzero.app.results": ["history", "void"],
    "spanzero.app.verification": ["verify"],
}


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module 'spanzero' has no attribute '{name}'")
