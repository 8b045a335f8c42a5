"""A table of references and readings, in place of a sheet's steps."""

import math
import re

from calib.arrays import Array
from calib.errors import InputError
from calib.wording import listed
from devices.logs.formats import grid_of
from devices.logs.headings import named_gases
from devices.logs.table import Channel, Table
from procedures.judgement import Judgement
from procedures.sheets.channel import ChannelSheet
from procedures.sheets.sheet import LoggedSheet

_REFERENCE = re.compile(
    r"(?i)(?<![a-z])(ref|reference|nominal|true|target|set ?point|soll(wert)?|cylinder)(?![a-z])"
)
_READING = re.compile(
    r"(?i)(?<![a-z])(reading|measured|indicated|mean|response|ist(wert)?|messwert)(?![a-z])"
)


def pairs_in(
    name: str, reference_column: str | None, sheet: ChannelSheet, run: Judgement
) -> list[tuple[float, float]]:
    """Each row's reference and reading in ppm."""
    table, reference, reading = columns_in(
        name, sheet, run, reference_column, sheet.column, sheet.component
    )
    if (gases := named_gases(reference.name)) and sheet.component not in gases:
        run.findings.append(
            f'The reference column "{reference.name}" is not headed {sheet.component}. Check it.'
        )
    units = [
        None
        if channel.unit and sheet.unit and not all(c.unit for c in (reference, reading))
        else sheet.unit
        for channel in (reference, reading)
    ]
    columns = (
        table.concentrations(c, unit) for c, unit in zip((reference, reading), units, strict=True)
    )
    rows = rows_in(table, *columns)
    if odd := next((line for line, (true, _) in rows.items() if not 0 <= true <= 1e6), None):
        raise InputError(f"{name}, line {odd}: the reference is negative or over 100 %. Check it.")
    return list(rows.values())


def columns_in(
    name: str,
    sheet: LoggedSheet,
    run: Judgement,
    reference_column: str | None,
    column: str | None,
    measured: str,
) -> tuple[Table, Channel, Channel]:
    """The table, with its column of references and that of readings."""
    options = sheet.log_options()
    table = run.read_tables[name] = Table(grid_of(run.content(name), name, options), name, options)
    references = [c for c in table.channels if _REFERENCE.search(c.name)]
    reference = (
        table.channel_named(reference_column)
        if reference_column
        else _only(references, table, "reference_column")
    )
    others = [c for c in table.channels if c != reference and c not in references]
    unnamed = [c for c in others if c.component is None]
    readings = (
        [c for c in others if c.component == measured]
        or [c for c in unnamed if _READING.search(c.name)]
        or [
            c
            for c in unnamed
            if measured.rpartition("-")[2] in re.findall("[a-z]+", c.name.lower())
        ]
    )
    reading = table.channel_named(column) if column else _only(readings, table, "column")
    if reading == reference or reading.component not in (None, measured):
        raise InputError(
            f'{name}: "{reading.name}" cannot be the reading of {measured}. Check column.'
        )
    run.conditions["Table"] = f'{name}, columns "{reference.label}" and "{reading.label}"'
    return table, reference, reading


def rows_in(table: Table, references: Array, readings: Array) -> dict[int, tuple[float, float]]:
    """By their lines in the file. A row with only one of the two is refused."""
    rows = {}
    for line, true, read in zip(
        table.lines.tolist(), references.tolist(), readings.tolist(), strict=True
    ):
        if math.isnan(true) != math.isnan(read):
            lacking = "reference" if math.isnan(true) else "valid reading"
            raise InputError(
                f"{table.name}, line {line}: the row has no {lacking}. Complete it, or remove it."
            )
        if not math.isnan(true):
            rows[line] = true, read
    if not 0 < len(rows) <= 1000:
        raise InputError(
            f"{table.name} has {len(rows)} rows of points. Give 1 to 1000; a log goes under log."
        )
    return rows


def _only(found: list[Channel], table: Table, key: str) -> Channel:
    if len(found) == 1:
        return found[0]
    names = listed(f'"{channel.label}"' for channel in (found or table.channels)[:30])
    what = "reading" if key == "column" else "reference"
    raise InputError(
        f"{table.name} does not show which column is the {what}: it has {names}. Give {key} = "
        '"...".'
    )
