"""Commands for analyser types and analysers."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calib.errors import InputError
from calib.wording import counted, listed
from spanzero.cli.options import AnalyserId, Db, Json

if TYPE_CHECKING:
    from records.analysers import AnalyserType, Channel

types = typer.Typer(help="Enter, change and list analyser types.", no_args_is_help=True)
analysers = typer.Typer(help="Enter, change and list analysers.", no_args_is_help=True)

Firmware = Annotated[str | None, typer.Option(help="The firmware version.")]
TestCell = Annotated[str | None, typer.Option(help="Where it is installed.")]


@types.command("new")
def new_type() -> None:
    """Print a commented type file to fill in."""
    from importlib.resources import files

    print((files("records") / "type-template.toml").read_text(encoding="utf-8"), end="")


@types.command("add")
def add_type(
    file: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="See: spanzero type new")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The type's name.")] = None,
    maker: Annotated[str | None, typer.Option(help="Its manufacturer.")] = None,
    principle: Annotated[str | None, typer.Option(help="FTIR, QCL-IR, NDIR, ...")] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(help='Like "NO=1000 ppm", "THC by FID=500 ppm" or "torque". Repeat it.'),
    ] = None,
    fuel: Annotated[list[str] | None, typer.Option(help="A fuel covered. Repeat it.")] = None,
    portable: Annotated[bool, typer.Option("--portable", help="It is a PEMS analyser.")] = False,
    db: Db = None,
) -> None:
    """Enter a type from a TOML file, or with flags."""
    from spanzero.app import fleet
    from spanzero.cli.terminal import say

    flags = {"--name": name, "--maker": maker, "--principle": principle, "--channel": channel}
    if file and (any(flags.values()) or fuel or portable):
        raise InputError("A type comes from a file or from flags. Give one of the two.")
    if not file and (lacking := [flag for flag, value in flags.items() if not value]):
        raise InputError(f"Give a file (`spanzero type new` prints one), or {listed(lacking)}.")
    table: dict[str, Any] = {
        "name": name,
        "maker": maker,
        "principle": principle,
        "portable": portable,
    }
    table["fuel"] = [{"name": covered} for covered in fuel or []]
    table["channel"] = _channels(channel or [])
    kind, entered = fleet.add_type(file or table, db=db)

    from records.register.database import register_place, without_password

    say(
        f"The register {without_password(register_place(db))} has the type {kind.name}, with "
        f"{counted(len(kind.channel), 'channel')}."
    )
    say(f"They are {listed(_described(kind, own) for own in kind.channel)}.")
    if entered:
        say(f"Its analysers: {listed(analyser.id for analyser in entered)}.")
    else:
        say(f'Next: spanzero analyser add ID --type "{kind.name}" --serial NUMBER')


def _channels(flags: list[str]) -> list[dict[str, Any]]:
    from calib.sensors import QUANTITIES, channel_name
    from procedures.subject import technology_name

    channels: dict[str, dict[str, Any]] = {}
    for flag in flags:
        named, _, full_scale = flag.partition("=")
        typed, _, technology = named.partition(" by ")
        own = channels.setdefault(name := channel_name(typed), {"component": name})
        if name in QUANTITIES and full_scale:
            raise InputError(f'A sensor has no range here. Give just --channel "{name}".')
        if name not in QUANTITIES and not full_scale:
            raise InputError(f'--channel "{flag}" has no range. Write it like "NO=1000 ppm".')
        if full_scale:
            own.setdefault("ranges", []).append(full_scale)
        technology = technology and technology_name(technology)
        if technology and own.setdefault("technology", technology) != technology:
            raise InputError(f"{name} is given with two technologies. A channel has one.")
    return list(channels.values())


def _described(kind: "AnalyserType", channel: "Channel") -> str:
    technology = kind.subject(channel).technology
    return f"{channel.component} by {technology}" if technology else channel.component


@types.command("update")
def update_type(file: Annotated[Path, typer.Argument(metavar="FILE")], db: Db = None) -> None:
    """Replace a type's details with a file's. The old ones are kept."""
    from spanzero.app import fleet
    from spanzero.cli.terminal import say

    say(f"The type {fleet.add_type(file, db=db, update=True)[0].name} is now as {file} has it.")


@types.command("show")
def show_type(name: Annotated[str, typer.Argument(metavar="TYPE")], db: Db = None) -> None:
    """Print a type as TOML, ready to edit."""
    import tomli_w

    from records.register.register import Register

    print(tomli_w.dumps(Register(db).fleet.type_table(name)), end="")


@types.command("list")
def list_types(json: Json = False, db: Db = None) -> None:
    """List the types."""
    from records.analysers import ranges_text
    from records.register.register import Register
    from spanzero.cli.terminal import print_json, show, table

    fleet = Register(db).fleet
    if json:
        print_json({"types": [fleet.type_table(kind.name) for kind in fleet.types()]})
        return
    rows = [
        (
            kind.name,
            kind.maker,
            "portable " * kind.portable + kind.principle,
            "\n".join(f"{channel.component} {ranges_text(channel)}" for channel in kind.channel),
        )
        for kind in fleet.types()
    ]
    show(table(["Type", "Maker", "Principle", "Channels"], rows))


@analysers.command("add")
def add_analyser(
    id: Annotated[
        str, typer.Argument(metavar="ID|FILE", help="Your name for it, or a .toml file.")
    ],
    type: Annotated[str, typer.Option(help="Its type in the register.")] = "",
    serial: Annotated[str, typer.Option(help="Its serial number.")] = "",
    firmware: Firmware = None,
    test_cell: TestCell = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="It is no real instrument.")
    ] = False,
    db: Db = None,
) -> None:
    """Enter an analyser with flags, or a file's [[analyser]] tables."""
    from devices.config.toml import toml_table
    from records.analysers import analysers_in
    from records.register.register import Register
    from spanzero.app import fleet
    from spanzero.app.files import content_of
    from spanzero.cli.terminal import say

    if id.lower().endswith(".toml"):
        table = toml_table(content_of(Path(id)), id)
        entered = analysers_in(table.get("analyser", table), id, type or table.get("name"))
        Register(db).fleet.enter(analysers=entered)
    elif not (type and serial):
        raise InputError(f"{id} needs its type and its serial number. Give --type and --serial.")
    else:
        details: dict[str, Any] = {
            "firmware": firmware,
            "test_cell": test_cell,
            "simulated": simulated,
        }
        entered = [fleet.add_analyser(id, type=type, serial=serial, db=db, **details)]
    for analyser in entered:
        say(f"The register has the analyser {analyser.id}, serial number {analyser.serial}.")


@analysers.command("update")
def update_analyser(
    id: AnalyserId, firmware: Firmware = None, test_cell: TestCell = None, db: Db = None
) -> None:
    """Change an analyser's firmware or test cell."""
    from records.analysers import Analyser
    from records.register.register import Register
    from spanzero.cli.terminal import say

    given = {"firmware": firmware, "test_cell": test_cell}
    if not (changes := {name: value for name, value in given.items() if value is not None}):
        raise InputError("Nothing is to change. Give --firmware or --test-cell.")
    fleet = Register(db).fleet
    analyser = Analyser.from_table(fleet.analyser(id).model_dump() | changes, "the analyser")
    fleet.enter(analysers=[analyser], update=True)
    say(f"{analyser.id} is changed. Stored results keep the details of their day.")
    say("If this can affect its readings, record it with `spanzero service`.")


@analysers.command("list")
def list_analysers(json: Json = False, db: Db = None) -> None:
    """List the analysers."""
    from records.register.register import Register
    from spanzero.cli.terminal import print_json, say, show, table

    found = Register(db).fleet.analysers()
    if json:
        print_json({"analysers": [analyser.model_dump() for analyser in found]})
    elif not found:
        say("The register has no analyser yet. `spanzero analyser add` enters one.")
    else:
        rows = [
            (a.id, a.type, a.serial, a.firmware or "", a.test_cell or "", "SIMULATED" * a.simulated)
            for a in found
        ]
        show(table(["ID", "Type", "Serial", "Firmware", "Test cell", ""], rows))
