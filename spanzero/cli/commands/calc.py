"""The command `calc`."""

from pathlib import Path
from typing import Annotated

from calib.decimals import format_number
from spanzero.app import calculating
from spanzero.cli.options import Db, Json, argument
from spanzero.cli.output import print_json
from spanzero.cli.terminal import facts, marked_simulated, say, section, table


def calc(
    sheet: Annotated[Path, argument("The calculation's sheet.", "SHEET")],
    json: Json = False,
    db: Db = None,
) -> None:
    """Run an emission calculation. It has no verdict, and is not stored.

    `spanzero procedures` lists the calculations, and `spanzero new NAME` prints a sheet.
    """
    calculation = calculating.calc(sheet, db=db)
    if json:
        print_json(calculation.model_dump(mode="json"))
        return
    say(marked_simulated(calculation.title, calculation.simulated), style="bold")
    facts(calculation.conditions.items())
    say()
    rows = [
        (
            figure.label,
            format_number(figure.value, 6),
            "" if figure.unit == "1" else figure.unit,
            key,
        )
        for key, figure in calculation.figures.items()
    ]
    table(["Figure", "Value", "Unit", "JSON key"], rows, keep=["Value", "Unit"])
    section("Findings", calculation.findings)
