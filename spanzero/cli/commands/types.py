"""The commands for analyser types."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any

import tomli_w
import typer

from calib.errors import InputError
from calib.sensors import QUANTITIES, channel_name
from calib.wording import counted, listed
from procedures.subject import technology_name
from records.analysers import Analyser, AnalyserType, Channel, ranges_text
from spanzero.app import fleet
from spanzero.app.location import register_name
from spanzero.app.register import OpenRegister
from spanzero.cli.options import Db, Json, argument, option, switch
from spanzero.cli.output import print_json
from spanzero.cli.terminal import say, table

commands = typer.Typer(
    help="Add, change and list analyser types. A type is a manufacturer's model of analyser."
)


@commands.command("new")
def new_type() -> None:
    """Print a type file to fill in."""
    print((files("records") / "type-template.toml").read_text(encoding="utf-8"), end="")


@commands.command("add")
def add_type(
    file: Annotated[
        Path | None, argument("A type file, as `spanzero type new` prints it.", "[FILE]")
    ] = None,
    name: Annotated[str | None, option("The name of the type.", "NAME")] = None,
    maker: Annotated[str | None, option("The manufacturer.", "NAME")] = None,
    principle: Annotated[
        str | None, option("The measuring principle, like FTIR, QCL-IR or NDIR.", "NAME")
    ] = None,
    channel: Annotated[
        list[str] | None,
        option(
            'A channel, like "NO=1000 ppm", "THC by FID=500 ppm" or "torque". Repeatable.', "TEXT"
        ),
    ] = None,
    fuel: Annotated[
        list[str] | None, option("A fuel that the specifications cover. Repeatable.", "NAME")
    ] = None,
    portable: Annotated[bool, switch("--portable", "The type is a PEMS analyser.")] = False,
    db: Db = None,
) -> None:
    """Add a type from a TOML file, or from options."""
    required = {"--name": name, "--maker": maker, "--principle": principle, "--channel": channel}
    missing = [flag for flag, value in required.items() if not value]
    if file and (any(required.values()) or fuel or portable):
        raise InputError(
            "A type is given either as a file or with options.",
            "Leave out the file, or the options.",
            code="command.conflicting-options",
        )
    if missing and not file:
        raise InputError(
            "The type is incomplete.",
            f"Give {listed(missing)}, or a file. `spanzero type new` prints a file to fill in.",
            code="command.incomplete-options",
        )
    keys = {
        "name": name,
        "maker": maker,
        "principle": principle,
        "portable": portable,
        "fuel": [{"name": covered} for covered in fuel or []],
        "channel": _channel_tables(channel or []),
    }
    _show_added(*fleet.add_type(file or keys, db=db), db)


def _channel_tables(options: list[str]) -> list[dict[str, Any]]:
    """Each option is like "THC by FID=500 ppm". A channel with several ranges is repeated."""
    tables: dict[str, dict[str, Any]] = {}
    for text in options:
        description, _, full_scale = text.partition("=")
        typed_name, _, typed_principle = description.partition(" by ")
        name = channel_name(typed_name)
        _check_range(name, full_scale)
        keys = tables.setdefault(name, {"component": name})
        if full_scale:
            keys.setdefault("ranges", []).append(full_scale)
        if typed_principle:
            principle = technology_name(typed_principle)
            if keys.setdefault("technology", principle) != principle:
                raise InputError(
                    f"The {name} channel is given with two measuring principles.",
                    "Give one principle for each channel.",
                    code="command.channel-two-principles",
                )
    return list(tables.values())


def _check_range(name: str, full_scale: str) -> None:
    if name in QUANTITIES and full_scale:
        raise InputError(
            "A sensor has no range in its analyser type.",
            f'Write only --channel "{name}".',
            code="command.sensor-with-range",
        )
    if name not in QUANTITIES and not full_scale:
        raise InputError(
            f"The {name} channel has no range.",
            f'Write it like --channel "{name}=1000 ppm".',
            code="command.channel-without-range",
        )


def _show_added(analyser_type: AnalyserType, analysers: list[Analyser], db: str | None) -> None:
    channels = [_channel_text(analyser_type, channel) for channel in analyser_type.channel]
    say(f"The type {analyser_type.name} is in the register {register_name(db)}.")
    say(f"It has {counted(len(channels), 'channel')}: {listed(channels)}.")
    if analysers:
        say(f"Its analysers: {listed(analyser.id for analyser in analysers)}.")
    else:
        say(f'Next: spanzero analyser add ID --type "{analyser_type.name}" --serial NUMBER')


def _channel_text(analyser_type: AnalyserType, channel: Channel) -> str:
    principle = analyser_type.subject(channel).technology
    return f"{channel.component} by {principle}" if principle else channel.component


@commands.command("update")
def update_type(
    file: Annotated[Path, argument("A type file, as `spanzero type show` prints it.", "FILE")],
    db: Db = None,
) -> None:
    """Replace a type's details with those in a file.

    The register keeps the previous details.
    """
    analyser_type, _ = fleet.add_type(file, db=db, update=True)
    say(f"Updated the type {analyser_type.name} from {file}.")


@commands.command("show")
def show_type(name: Annotated[str, argument("The type's name.", "TYPE")], db: Db = None) -> None:
    """Print a type as a TOML file that you can edit."""
    print(tomli_w.dumps(fleet.type_table(name, db=db)), end="")


@commands.command("list")
def list_types(json: Json = False, db: Db = None) -> None:
    """List the types, with their channels and ranges."""
    register = OpenRegister(db)
    types = fleet.all_types(db=register)
    if json:
        print_json({"types": [fleet.type_table(one.name, db=register) for one in types]})
    elif types:
        table(["Type", "Manufacturer", "Principle", "Channels"], map(_row, types))
    else:
        say("The register has no analyser type yet. Add one with `spanzero type add`.")


def _row(analyser_type: AnalyserType) -> list[str]:
    principle = analyser_type.principle
    return [
        analyser_type.name,
        analyser_type.maker,
        f"portable {principle}" if analyser_type.portable else principle,
        "\n".join(f"{one.component} {ranges_text(one)}" for one in analyser_type.channel),
    ]
