"""What a procedure's module gives, and how the modules are found."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, Generic, TypeVar

from calib.errors import InputError
from calib.wording import suggestion
from procedures.judgement import Judgement
from procedures.planning.planner import Planner, Target
from procedures.sheets.sheet import Sheet

S = TypeVar("S", bound=Sheet)

FAMILIES = {"analyser": "Analysers and sensors", "correlations": "Emission tests"}


@dataclass(frozen=True)
class Procedure(Generic[S]):
    name: str
    title: str
    summary: str
    sheet: type[S]
    judge: Callable[[S, Judgement], None]
    guide: Callable[[Planner, Target], None] | None = None
    """Tells the planner of a guided run which gases it wants, and how its sheet takes them."""
    usual_keys: tuple[str, ...] = ()
    """Optional keys that the template leaves blank for filling in."""
    example: str = ""
    """The steps of the template."""
    redirects: Mapping[str, str] = field(default_factory=dict)
    """A sheet with one of these keys is of the procedure that it names."""


def _modules(*families: str) -> dict[str, str]:
    return {
        module.name.replace("_", "-"): f"procedures.checks.{family}.{module.name}"
        for family in families or FAMILIES
        for module in pkgutil.iter_modules([str(Path(__file__).parent / "checks" / family)])
    }


def procedure_named(name: str) -> Procedure[Any]:
    modules = _modules()
    module = modules.get(name.strip().lower().replace("_", "-"))
    if module is None:
        raise InputError(f'"{name}" is not a procedure. {suggestion(name, modules)}')
    procedure: Procedure[Any] = import_module(module).PROCEDURE
    return procedure


def all_procedures(*families: str) -> list[Procedure[Any]]:
    return [procedure_named(name) for name in _modules(*families)]
