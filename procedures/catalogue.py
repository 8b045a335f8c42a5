"""Finding checks and calculations by name.

A check is a module in a folder of `procedures/checks` that has a PROCEDURE and is named like
it. A module in `procedures/calculations` has CALCULATIONS. Other modules are helpers.
"""

import pkgutil
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Any

from calib.errors import InputError, located
from calib.wording import suggestion
from procedures.procedure import Procedure

AnyProcedure = Procedure[Any, Any]

FAMILIES = {"analyser": "Analysers and sensors", "correlations": "Emission tests"}
"""The folders of `procedures/checks`, with their headings."""


def all_procedures(*families: str) -> list[AnyProcedure]:
    """The checks of the given families, or of all."""
    return [check for family in families or FAMILIES for check in _checks_of(family)]


@cache
def all_calculations() -> dict[str, AnyProcedure]:
    """The calculations, by name."""
    return {
        calculation.name: calculation
        for module in map(import_module, _modules_in("procedures.calculations").values())
        for calculation in getattr(module, "CALCULATIONS", ())
    }


def procedure_named(name: str) -> AnyProcedure:
    """The check with this name, in any case. Only its own module is imported."""
    for family in FAMILIES:
        path = _modules_in(f"procedures.checks.{family}").get(_standard(name))
        if path and hasattr(import_module(path), "PROCEDURE"):
            procedure: AnyProcedure = import_module(path).PROCEDURE
            return procedure
    known = [check.name for check in all_procedures()]
    raise InputError(
        f'"{name}" is not a procedure.', suggestion(name, known), code="procedure.unknown"
    )


def procedure_of(table: Mapping[str, Any], name: str) -> AnyProcedure:
    """The check that a sheet's keys ask for. `name` is the sheet's, for errors."""
    if "procedure" not in table and "calculation" in table:
        raise InputError(
            "This is the sheet of a calculation, not of a check.",
            "Use `spanzero calc`.",
            code="procedure.is-calculation",
            file=name,
        )
    if "procedure" not in table:
        raise InputError(
            "The sheet does not name its procedure.",
            'Begin it with procedure = "linearity", or another that `spanzero procedures` lists.',
            code="procedure.missing",
            file=name,
            key="procedure",
        )
    with located(name, key="procedure"):
        procedure = procedure_named(str(table["procedure"]))
    for key, other in procedure.redirects.items():
        if key in table:
            return procedure_named(other)
    return procedure


def calculation_of(table: Mapping[str, Any], name: str) -> AnyProcedure:
    """The calculation that a sheet's keys ask for. `name` is the sheet's, for errors."""
    calculations, typed = all_calculations(), str(table.get("calculation", ""))
    if _standard(typed) in calculations:
        return calculations[_standard(typed)]
    if "procedure" in table:
        raise InputError(
            "This is the sheet of a check, not of a calculation.",
            "Use `spanzero check`.",
            code="calculation.is-check",
            file=name,
        )
    raise InputError(
        f'"{typed}" is not a calculation.' if typed else "The sheet does not name its calculation.",
        suggestion(typed, calculations),
        code="calculation.unknown",
        file=name,
        key="calculation",
    )


def _standard(name: str) -> str:
    return name.strip().lower().replace("_", "-")


@cache
def _checks_of(family: str) -> tuple[AnyProcedure, ...]:
    modules = map(import_module, _modules_in(f"procedures.checks.{family}").values())
    return tuple(module.PROCEDURE for module in modules if hasattr(module, "PROCEDURE"))


def _modules_in(package: str) -> dict[str, str]:
    """The full name of each module, by the name that its procedure would have."""
    modules = pkgutil.iter_modules(import_module(package).__path__)
    return {_standard(module.name): f"{package}.{module.name}" for module in modules}
