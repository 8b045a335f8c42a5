"""The commands `bench new` and `bench test`."""

from dataclasses import asdict
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from spanzero.app.benches import try_bench
from spanzero.cli.exit_status import STOPPED, Ended
from spanzero.cli.options import Json, argument, bench_path, option
from spanzero.cli.output import print_json
from spanzero.cli.terminal import styled, table

commands = typer.Typer(help="Create a bench file, and test the devices that it describes.")


@commands.command("new")
def new_bench() -> None:
    """Print a bench file to fill in."""
    print((files("devices.live") / "bench-template.toml").read_text(encoding="utf-8"), end="")


@commands.command("test")
def test_bench(
    file: Annotated[Path | None, argument("The bench file. Default: bench.toml.", "[FILE]")] = None,
    bench: Annotated[Path | None, typer.Option(hidden=True)] = None,
    seconds: Annotated[float, option("How long to read the analyser.", "SECONDS", min=0.5)] = 3.0,
    json: Json = False,
) -> None:
    """Connect to each device, and show its readings.

    No valve is switched, and no setting is changed.

    Exit status: 0 if every device is ready, otherwise 4.
    """
    answers = try_bench(bench_path(file or bench), seconds)
    if json:
        print_json({"devices": [asdict(answer) for answer in answers]})
    else:
        states = {True: styled("ready", "green"), False: styled("NOT READY", "bold red")}
        rows = [(answer.role, answer.driver, states[answer.ok], answer.says) for answer in answers]
        table(["Role", "Driver", "State", "Details"], rows, keep=["Role", "Driver", "State"])
    raise Ended(0 if all(answer.ok for answer in answers) else STOPPED)
