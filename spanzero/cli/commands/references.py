"""The commands for references."""

from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from calib.wording import named
from procedures.sheets.references import Reference
from spanzero.app import references
from spanzero.cli.commands.trace import show_uses_of
from spanzero.cli.options import By, Db, Json, argument, option, switch
from spanzero.cli.output import print_json
from spanzero.cli.terminal import say, table

commands = typer.Typer(
    help="Add, list and withdraw references: cylinders, gas dividers, humidity generators and "
    "hygrometers."
)

_NOTICE_DAYS = 30


@commands.command("new")
def new_reference() -> None:
    """Print a file of references to fill in."""
    print((files("records") / "reference-template.toml").read_text(encoding="utf-8"), end="")


@commands.command("add")
def add_references(
    file: Annotated[Path, argument("A file like the one from `spanzero reference new`.", "FILE")],
    update: Annotated[
        bool, switch("--update", "Accept new certificates for existing references.")
    ] = False,
    db: Db = None,
) -> None:
    """Add the references in a TOML file."""
    for one in references.add_references(file, update=update, db=db):
        say(f"The {one.kind} {one.id} is in the register. Its expiry date is {one.expires}.")


@commands.command("list")
def list_references(json: Json = False, db: Db = None) -> None:
    """List the references, with their expiry dates."""
    if json:
        print_json({"references": references.reference_tables(db=db)})
        return
    rows = [_row(reference, date.today()) for reference in references.all_references(db=db)]
    if rows:
        columns = ["ID", "Kind", "Certified values", "Certificate", "Expires", "Remark"]
        table(columns, rows, keep=["Expires"])
    else:
        say("The register has no reference yet. `spanzero reference new` prints a file to fill in.")


def _row(reference: Reference, today: date) -> list[str]:
    expires_soon = (reference.expires - today).days <= _NOTICE_DAYS
    return [
        reference.id,
        reference.kind,
        reference.states,
        reference.certificate,
        str(reference.expires),
        reference.lapsed(today) or ("expires soon" if expires_soon else ""),
    ]


@commands.command("withdraw")
def withdraw_reference(
    name: Annotated[str, argument("The reference's ID.", "ID")],
    reason: Annotated[str, option("What is wrong with the reference.", "TEXT")],
    certificate: Annotated[
        list[str] | None,
        option("The certificate to withdraw, if several are in use. Repeatable.", "NUMBER"),
    ] = None,
    by: By = None,
    db: Db = None,
) -> None:
    """Withdraw a bad reference, and list the results that use it."""
    numbers = references.withdraw_reference(
        name, reason, by=by, certificates=certificate or (), db=db
    )
    say(
        f"Withdrew {named('certificate', numbers)} of {name}. The passes that are based on it no "
        "longer count. Void any fail that it caused."
    )
    show_uses_of(name, db)
