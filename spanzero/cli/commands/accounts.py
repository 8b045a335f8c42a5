"""The commands for the workbench's user accounts."""

import sys
from getpass import getpass
from typing import Annotated

import typer

from calib.errors import InputError
from spanzero.app import accounts
from spanzero.cli.options import Db, Json, argument, option, switch
from spanzero.cli.output import print_json
from spanzero.cli.terminal import say, table

commands = typer.Typer(help="Manage the user accounts of the workbench.")

Name = Annotated[str, argument("The user's name, as documents print it.", "NAME")]
_ROLE_HELP = 'The role: "viewer", "operator" or "approver".'


@commands.command("add")
def add_account(
    name: Name, role: Annotated[str, option(_ROLE_HELP, "ROLE")], db: Db = None
) -> None:
    """Add an account.

    You are asked for its password. Without a terminal, the password is read from standard input.
    """
    accounts.add_account(name, role, _new_password(), db=db)
    say(f"{name} can sign in as {role}. The workbench now requires every user to sign in.")


@commands.command("update")
def update_account(
    name: Name,
    role: Annotated[str | None, option(_ROLE_HELP, "ROLE")] = None,
    password: Annotated[bool, switch("--password", "Ask for a new password.")] = False,
    db: Db = None,
) -> None:
    """Change a role or a password.

    To reopen a closed account, give both.
    """
    if not (role or password):
        raise InputError(
            "No change is given.", "Give --role or --password.", code="command.incomplete-options"
        )
    accounts.update_account(name, role=role, password=_new_password() if password else None, db=db)
    say(f"Updated the account {name}.")
    if password:
        say("The user is signed out, and the API token is no longer valid.")


@commands.command("close")
def close_account(name: Name, db: Db = None) -> None:
    """Close an account immediately.

    The records keep the user's name.
    """
    accounts.close_account(name, db=db)
    say(f"Closed the account {name}.")


@commands.command("token")
def new_token(name: Name, db: Db = None) -> None:
    """Print a new token for the JSON API.

    The account's previous token becomes invalid.
    """
    print(accounts.new_token(name, db=db))


@commands.command("list")
def list_accounts(json: Json = False, db: Db = None) -> None:
    """List the accounts and their roles."""
    rows = [(account.name, account.role) for account in accounts.all_accounts(db=db)]
    if json:
        print_json({"accounts": [{"name": name, "role": role} for name, role in rows]})
    elif rows:
        table(["Name", "Role"], rows)
    else:
        say("There is no account yet, so the workbench serves only this computer.")


def _new_password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    password = getpass("Password: ")
    if password != getpass("Repeat the password: "):
        raise InputError(
            "The two passwords differ, so nothing was changed.",
            "Try again.",
            code="account.passwords-differ",
        )
    return password
