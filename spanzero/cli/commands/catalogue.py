"""The commands `procedures` and `new`."""

from typing import Annotated

from calib.errors import InputError
from calib.wording import suggestion
from procedures.catalogue import all_calculations, all_procedures
from procedures.template import template
from spanzero.cli.options import Json, analyser_option, argument
from spanzero.cli.output import print_json
from spanzero.cli.terminal import say, table


def procedures(json: Json = False) -> None:
    """List the procedures for `spanzero check` and the calculations for `spanzero calc`."""
    groups = {"procedures": all_procedures(), "calculations": list(all_calculations().values())}
    if json:
        print_json(
            {
                key: [
                    {"name": one.name, "title": one.title, "summary": one.summary} for one in group
                ]
                for key, group in groups.items()
            }
        )
        return
    for heading, group in zip(("Check", "Calculation"), groups.values(), strict=True):
        table([heading, "Description"], [(one.name, one.summary) for one in group], keep=[heading])
        say()
    say("To get a sheet to fill in: spanzero new NAME > run.toml")


def new(
    procedure: Annotated[str, argument("A name from `spanzero procedures`.", "PROCEDURE")],
    analyser: Annotated[str | None, analyser_option("The analyser to name in the sheet.")] = None,
) -> None:
    """Print a run sheet to fill in, with a comment on each key."""
    known = {check.name: check for check in all_procedures()} | all_calculations()
    name = procedure.lower().replace("_", "-")
    if name not in known:
        raise InputError(
            f'"{procedure}" is not a procedure.',
            suggestion(procedure, known),
            code="procedure.unknown",
        )
    print(template(known[name], analyser), end="")
