"""The command `serve`."""

import sys
import webbrowser
from pathlib import Path
from typing import Annotated

from records.entries import Issue
from spanzero.cli.options import Browser, Db, Port, Rules, Sign, option, passphrase_of
from spanzero.cli.terminal import say
from spanzero.web.serving import Server
from spanzero.web.workbench import Settings


def serve(
    port: Port = 8049,
    host: Annotated[
        str,
        option("The address to listen on. Serving other computers requires accounts.", "ADDRESS"),
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        option("Another name by which browsers reach this computer. Repeatable.", "NAME"),
    ] = None,
    tls_certificate: Annotated[Path | None, option("The certificate for HTTPS.", "PEM")] = None,
    tls_key: Annotated[Path | None, option("The private key of that certificate.", "PEM")] = None,
    bench: Annotated[
        list[Path] | None,
        option("A bench file for guided runs. Repeatable. Default: bench.toml.", "FILE"),
    ] = None,
    rules: Rules = "un-r49",
    sign: Sign = None,
    max_upload: Annotated[int, option("The largest upload that is accepted.", "MB", min=1)] = 200,
    speed: Annotated[
        float,
        option(
            "How many times faster than real time a simulation runs. 0 means no waiting.",
            "FACTOR",
            min=0,
        ),
    ] = 25.0,
    browser: Browser = True,
    db: Db = None,
) -> None:
    """Start the workbench, in which you run checks and issue documents in a browser."""
    default_bench = Path("bench.toml")
    settings = Settings(
        db=db,
        host=host,
        names=allow_host or [],
        benches=bench or ([default_bench] if default_bench.is_file() else []),
        rules=rules,
        signing=Issue(key=sign, passphrase=passphrase_of(sign)),
        largest_upload=max_upload * 10**6,
        speed=speed,
    )
    server = Server(settings, port, tls_certificate, tls_key)
    say(f"The workbench is at {server.url} (press Ctrl-C to stop).", style="bold")
    if not (settings.is_local or tls_certificate):
        say("Without --tls-certificate, passwords are sent unencrypted.", style="bold yellow")
    sys.stdout.flush()
    if browser and sys.stdout.isatty():
        webbrowser.open(server.url)
    server.run()
