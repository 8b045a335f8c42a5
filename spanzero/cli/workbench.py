"""Commands for the workbench: serve, demo, and the accounts."""

import sys
from getpass import getpass
from pathlib import Path
from typing import Annotated

import typer

from calib.errors import InputError
from spanzero.cli.options import Db, Json, Rules, Sign, passphrase_of

app = typer.Typer()
accounts = typer.Typer(help="Say who may use the workbench.", no_args_is_help=True)

Port = Annotated[int, typer.Option(min=0, max=65_535, help="0 takes a free one.")]
Browser = Annotated[bool, typer.Option(help="Open it in the browser, when run in a terminal.")]
Name = Annotated[str, typer.Argument(metavar="NAME", help="As documents will print it.")]
_ROLE = "viewer, operator or approver."


@app.command()
def demo(
    out: Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="A new folder.")] = Path(
        "spanzero-demo"
    ),
    then_serve: Annotated[bool, typer.Option("--serve", help="Open the workbench on it.")] = False,
    port: Port = 8049,
    browser: Browser = True,
) -> None:
    """Examine and declare a simulated FTIR."""
    from spanzero.demo.tour import tour

    folder = tour(out)
    if then_serve:
        benches = sorted(folder.glob("bench-*.toml"))
        serve(port=port, bench=benches, browser=browser, db=str(folder / "register.db"))


@app.command()
def serve(
    port: Port = 8049,
    host: Annotated[str, typer.Option(help="Any other address needs accounts.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A further name for this computer.")
    ] = None,
    tls_certificate: Annotated[Path | None, typer.Option(metavar="PEM", help="For HTTPS.")] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="PEM", help="Its private key.")] = None,
    bench: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Else bench.toml. Repeat it.")
    ] = None,
    rules: Rules = "un-r49",
    sign: Sign = None,
    max_upload: Annotated[int, typer.Option(min=1, metavar="MB", help="Of a request.")] = 200,
    speed: Annotated[float, typer.Option(min=0, help="Of a simulation; 0 is at once.")] = 25.0,
    browser: Browser = True,
    db: Db = None,
) -> None:
    """Open the workbench: the whole job in a browser."""
    import webbrowser

    from records.entries import Issue
    from spanzero.cli.terminal import say
    from spanzero.web.serving import Server
    from spanzero.web.workbench import Settings

    settings = Settings(
        db=db,
        host=host,
        names=allow_host or [],
        benches=bench or [path for path in [Path("bench.toml")] if path.is_file()],
        rules=rules,
        signing=Issue(key=sign, passphrase=passphrase_of(sign)),
        largest_upload=max_upload * 10**6,
        speed=speed,
    )
    server = Server(settings, port, tls_certificate, tls_key)
    say(f"The workbench is at {server.url} (Ctrl-C stops it).", style="bold")
    if not (settings.is_local or tls_certificate):
        say("Without --tls-certificate, passwords cross the network as typed.", style="bold yellow")
    sys.stdout.flush()
    if browser and sys.stdout.isatty():
        webbrowser.open(server.url)
    server.run()


def _password() -> str:
    if not sys.stdin.isatty():
        return sys.stdin.readline().rstrip("\r\n")
    if (typed := getpass("Password: ")) != getpass("Again: "):
        raise InputError("The two passwords differ. Nothing was changed; try again.")
    return typed


@accounts.command("add")
def add_account(name: Name, role: Annotated[str, typer.Option(help=_ROLE)], db: Db = None) -> None:
    """Add an account. Its password is asked, or read from the input."""
    from records.register.register import Register
    from spanzero.cli.terminal import say

    Register(db, create=True).accounts.add(name, role, _password())
    say(f"{name} can sign in as {role}. The workbench now asks everyone to sign in.")


@accounts.command("update")
def update_account(
    name: Name,
    role: Annotated[str | None, typer.Option(help=_ROLE)] = None,
    password: Annotated[bool, typer.Option("--password", help="Ask for a new one.")] = False,
    db: Db = None,
) -> None:
    """Change a role or a password. Both together reopen a closed account."""
    from records.register.register import Register
    from spanzero.cli.terminal import say

    if not (role or password):
        raise InputError("Nothing is to change. Give --role or --password.")
    Register(db).accounts.update(name, role=role, password=_password() if password else None)
    say(f"{name} is changed." + " Its sign-ins and its token have ended." * password)


@accounts.command("close")
def close_account(name: Name, db: Db = None) -> None:
    """Close an account at once. The records go on naming it."""
    from records.register.register import Register
    from spanzero.cli.terminal import say

    Register(db).accounts.close(name)
    say(f"{name} is closed.")


@accounts.command("token")
def new_token(name: Name, db: Db = None) -> None:
    """Print a new token for the JSON API. The last one ends."""
    from records.register.register import Register

    print(Register(db).accounts.new_token(name))


@accounts.command("list")
def list_accounts(json: Json = False, db: Db = None) -> None:
    """List the accounts."""
    from records.register.register import Register
    from spanzero.cli.terminal import print_json, say, show, table

    rows = [(account.name, account.role) for account in Register(db).accounts.all()]
    if json:
        print_json({"accounts": [{"name": name, "role": role} for name, role in rows]})
    elif rows:
        show(table(["Name", "Role"], rows))
    else:
        say("There is no account yet, so the workbench serves this computer only.")
