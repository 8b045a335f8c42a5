"""The command `inspect`."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from calib.decimals import format_number
from calib.errors import InputError
from calib.signals.summary import HEADINGS
from calib.units import DURATION, duration_text
from calib.wording import suggestion
from spanzero.app import inspection
from spanzero.app.inspection import FoundChannel, Inspection
from spanzero.cli.options import Json, argument, option
from spanzero.cli.output import harmless, print_json
from spanzero.cli.terminal import facts, marked_simulated, say, section, table

_MAX_PLATEAUS_SHOWN = 60


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"
    YMD = "ymd"


class DecimalSign(StrEnum):
    POINT = "."
    COMMA = ","


def inspect(
    logs: Annotated[list[Path], argument("The log's file, or its several files.", "LOG...")],
    json: Json = False,
    date_order: Annotated[
        DateOrder | None, option("The order of day, month and year, if it is ambiguous.")
    ] = None,
    decimal: Annotated[DecimalSign | None, option("The decimal sign, if it is ambiguous.")] = None,
    encoding: Annotated[str | None, option("The text encoding, like cp1250.", "NAME")] = None,
    time_column: Annotated[
        str | None, option("The time column, if it is not found automatically.", "COLUMN")
    ] = None,
    time_unit: Annotated[
        str | None, option("The unit of the time column: s, ms, min, h or d.", "UNIT")
    ] = None,
    worksheet: Annotated[
        str | None, option("The worksheet to read, if the workbook has several.", "NAME")
    ] = None,
    steps: Annotated[
        str | None, option("Print the plateaus of this gas column as [[step]] tables.", "COLUMN")
    ] = None,
) -> None:
    """Show what Spanzero reads in a log: its times, channels and plateaus."""
    options: dict[str, Any] = {
        "date_order": date_order.value if date_order else None,
        "decimal": decimal.value if decimal else None,
        "encoding": encoding,
        "time_column": time_column,
        "time_unit": DURATION.known_unit(time_unit) if time_unit else None,
        "worksheet": worksheet,
    }
    found = inspection.inspect(*logs, **options)
    if json:
        print_json(asdict(found))
    elif steps:
        _print_steps(_gas_column(found, steps))
    else:
        _show(", ".join(log.name for log in logs), found)


def _show(name: str, found: Inspection) -> None:
    say(marked_simulated(name, found.simulated), style="bold")
    rows = str(found.rows)
    if found.duration:
        rows += (
            f" over {duration_text(found.duration)}, {format_number(found.period)} s apart; "
            f"the longest gap is {format_number(found.longest_gap)} s"
        )
    facts(
        [
            ("Format", found.format),
            ("Time base", found.time_base),
            ("First row", found.start),
            ("Rows", rows),
        ]
    )
    say()
    table(["Column", "Gas", "Unit", "Valid values", "Mean"], map(_channel_row, found.channels))
    signals = [channel.signal.cells() for channel in found.channels if channel.signal]
    if signals:
        say("\nSignals", style="bold")
        table(HEADINGS, signals)
    for channel in found.channels:
        if 1 < len(channel.plateaus) <= _MAX_PLATEAUS_SHOWN:
            _show_plateaus(channel)
    if any(len(channel.plateaus) > 1 for channel in found.channels):
        say("\nUse --steps COLUMN to print the plateaus as steps for a sheet.", style="dim")
    section("Findings", found.findings)


def _channel_row(channel: FoundChannel) -> list[str]:
    mean = "" if channel.mean is None else format_number(channel.mean, 6)
    return [channel.label, channel.component or "", channel.unit or "", str(channel.count), mean]


def _show_plateaus(channel: FoundChannel) -> None:
    say(f'\nPlateaus of "{channel.name}"', style="bold")
    rows = [
        (str(number), str(plateau.start), str(plateau.end), format_number(plateau.mean, 5))
        for number, plateau in enumerate(channel.plateaus, 1)
    ]
    table(["Plateau", "From", "To", "Mean"], rows)


def _gas_column(found: Inspection, name: str) -> FoundChannel:
    matches = [
        channel
        for channel in found.channels
        if name.lower() in (channel.label.lower(), (channel.component or "").lower())
    ]
    if len(matches) != 1:
        labels = [channel.label for channel in matches or found.channels if channel.component]
        raise InputError(
            f'"{name}" does not name exactly one gas column.',
            suggestion("", labels),
            code="inspect.no-single-column",
        )
    return matches[0]


def _print_steps(channel: FoundChannel) -> None:
    for plateau in channel.plateaus:
        start, end = (
            f'"{moment}"' if isinstance(moment, str) else format_number(moment, 9)
            for moment in (plateau.start, plateau.end)
        )
        reading = harmless(f"{format_number(plateau.mean, 5)} {channel.unit or ''}".strip())
        print(f'[[step]]  # reads {reading}\nreference = ""\nfrom = {start}\nto = {end}\n')
