"""Running a calculation sheet."""

from pathlib import Path

from calib.errors import located
from devices.config.toml import toml_table
from procedures.catalogue import calculation_of
from procedures.pipeline import calculate
from procedures.result import Calculation
from spanzero.app.checking import files_of
from spanzero.app.files import PathLike, beside, content_of
from spanzero.app.register import Db, open_for_reading
from spanzero.app.rules import rule_set
from spanzero.app.supplied_keys import RegisteredAnalyser


def calc(sheet: PathLike, *, db: Db = None) -> Calculation:
    """Run a calculation sheet. A calculation has no verdict, and is never stored.

    Args:
        sheet: The sheet's TOML file. The files that it names are relative to its folder.
        db: The register. It is opened only if the sheet names an analyser, to get its delays.

    Returns:
        The figures and findings of the calculation.
    """
    path = Path(sheet)
    table = toml_table(content_of(path), path.name)
    calculation = calculation_of(table, path.name)
    if table.get("analyser"):
        with located(path.name):
            registered = RegisteredAnalyser(open_for_reading(db), str(table["analyser"]))
            table |= registered.keys_for(table, calculation.sheet)
            table.pop("rests_on", None)
    filled = calculation.sheet.from_table(table, path.name)
    read = beside(path.parent)
    with located(path.name):
        return calculate(calculation, filled, files_of(filled, read), rule_set(filled.rules, read))
