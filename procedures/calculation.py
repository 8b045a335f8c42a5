"""A calculation: a sheet in, figures and findings out, and no verdict."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import Field

from calib.errors import InputError
from calib.wording import listed, suggestion
from procedures.pipeline import worked_through
from procedures.procedure import Procedure
from procedures.result import Figure, Part, Table
from procedures.rules.ruleset import RuleSet
from procedures.sheets.sheet import Sheet


class CalculationSheet(Sheet):
    """It goes first among a sheet's bases, to rename the key."""

    procedure: str = Field(alias="calculation")


class Calculation(Part):
    calculation: str
    title: str
    figures: dict[str, Figure]
    findings: tuple[str, ...]
    conditions: dict[str, str]
    tables: tuple[Table, ...]
    simulated: bool


def all_calculations() -> dict[str, Procedure[Any]]:
    modules = pkgutil.iter_modules([str(Path(__file__).parent / "calculations")])
    found = [
        import_module(f"procedures.calculations.{module.name}").CALCULATIONS for module in modules
    ]
    return {calculation.name: calculation for group in found for calculation in group}


def calculation_of(table: Mapping[str, Any], name: str) -> Procedure[Any]:
    known, typed = all_calculations(), str(table.get("calculation", ""))
    if calculation := known.get(typed.strip().lower().replace("_", "-")):
        return calculation
    if "procedure" in table:
        raise InputError(f"{name} is the sheet of a check. Use `spanzero check`.")
    cause = f'"{typed}" is not a calculation' if typed else "calculation is not given"
    raise InputError(f"{name}: {cause}. {suggestion(typed, known)}")


def calculate(
    calculation: Procedure[Any], sheet: Sheet, files: Mapping[str, bytes], rules: RuleSet
) -> Calculation:
    if rules.calculations is not None and calculation.name not in rules.calculations:
        raise InputError(
            f"the rule set {rules.name} has no {calculation.name} calculation, only "
            f"{listed(rules.calculations)}. Check calculation and rules."
        )
    run = worked_through(calculation, sheet, files, rules)
    logged = [str(finding) for log in run.logs.values() for finding in log.findings]
    lost = [f"{label} cannot be computed from this input." for label in run.lost]
    return Calculation(
        calculation=calculation.name,
        title=calculation.title,
        figures=run.figures,
        findings=tuple(dict.fromkeys([*run.unmet, *run.findings, *logged, *lost])),
        conditions=run.conditions,
        tables=tuple(run.tables),
        simulated=sheet.simulated or any(log.simulated for log in run.logs.values()),
    )
