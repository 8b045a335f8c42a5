"""The commands for analysers."""

from typing import Annotated

import typer

from calib.errors import InputError
from records.analysers import Analyser
from spanzero.app import fleet
from spanzero.cli.options import AnalyserId, Db, Json, argument, option, switch
from spanzero.cli.output import print_json
from spanzero.cli.terminal import marked_simulated, say, table

commands = typer.Typer(
    help="Add, change and list analysers. An analyser is one instrument of a type."
)

Firmware = Annotated[str | None, option("The firmware version.", "TEXT")]
TestCell = Annotated[str | None, option("Where the analyser is installed.", "TEXT")]


@commands.command("add")
def add_analyser(
    id: Annotated[
        str,
        argument(
            "Your name for the analyser, or a .toml file with [[analyser]] tables.", "ID|FILE"
        ),
    ],
    type: Annotated[str, option("The name of its analyser type.", "TYPE")] = "",
    serial: Annotated[str, option("Its serial number.", "TEXT")] = "",
    firmware: Firmware = None,
    test_cell: TestCell = None,
    simulated: Annotated[bool, switch("--simulated", "It is not a real instrument.")] = False,
    db: Db = None,
) -> None:
    """Add one analyser, or those in a TOML file."""
    if id.lower().endswith(".toml"):
        added = fleet.add_analysers_from(id, type=type, db=db)
    elif type and serial:
        added = [
            fleet.add_analyser(
                id,
                type=type,
                serial=serial,
                firmware=firmware,
                test_cell=test_cell,
                simulated=simulated,
                db=db,
            )
        ]
    else:
        raise InputError(
            f"The analyser {id} requires a type and a serial number.",
            "Give --type and --serial.",
            code="command.incomplete-options",
        )
    for analyser in added:
        say(f"The analyser {analyser.id}, serial number {analyser.serial}, is in the register.")


@commands.command("update")
def update_analyser(
    id: AnalyserId, firmware: Firmware = None, test_cell: TestCell = None, db: Db = None
) -> None:
    """Change an analyser's firmware or test cell."""
    given = {"firmware": firmware, "test_cell": test_cell}
    changes = {key: value for key, value in given.items() if value is not None}
    if not changes:
        raise InputError(
            "No change is given.",
            "Give --firmware or --test-cell.",
            code="command.incomplete-options",
        )
    analyser = fleet.update_analyser(id, changes, db=db)
    say(f"Updated {analyser.id}. Stored results keep the previous details.")
    say("If the change can affect the readings, record it with `spanzero service`.")


@commands.command("list")
def list_analysers(json: Json = False, db: Db = None) -> None:
    """List the analysers."""
    analysers = fleet.all_analysers(db=db)
    if json:
        print_json({"analysers": [analyser.model_dump() for analyser in analysers]})
    elif analysers:
        table(["ID", "Type", "Serial number", "Firmware", "Test cell"], map(_row, analysers))
    else:
        say("The register has no analyser yet. Add one with `spanzero analyser add`.")


def _row(analyser: Analyser) -> list[str]:
    name = marked_simulated(analyser.id, analyser.simulated)
    return [name, analyser.type, analyser.serial, analyser.firmware or "", analyser.test_cell or ""]
