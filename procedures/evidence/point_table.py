"""A table with a reference and a reading in each row, in place of a sheet's steps."""

import math
import re
from dataclasses import dataclass

from calib.arrays import Array
from calib.errors import InputError
from calib.wording import listed, quoted
from devices.logs.table import Channel, Table

_MOST_ROWS = 1000
_REFERENCE = re.compile(
    r"(?i)(?<![a-z])(ref|reference|nominal|true|target|set ?point|soll(wert)?|cylinder)(?![a-z])"
)
_READING = re.compile(
    r"(?i)(?<![a-z])(reading|measured|indicated|mean|response|ist(wert)?|messwert)(?![a-z])"
)


@dataclass(frozen=True)
class PointTable:
    """A table, with its column of references and its column of readings."""

    table: Table
    reference: Channel
    reading: Channel

    @classmethod
    def of(
        cls, table: Table, reference_column: str | None, column: str | None, measured: str
    ) -> "PointTable":
        """A column that is not named is found by its heading. `measured` is a gas or quantity."""
        references = [channel for channel in table.channels if _REFERENCE.search(channel.name)]
        if reference_column:
            reference = table.channel_named(reference_column)
        else:
            reference = _only(references, table, "reference", "reference_column")
        if column:
            reading = table.channel_named(column)
        else:
            others = [one for one in table.channels if one != reference and one not in references]
            reading = _only(_likely_readings(others, measured), table, "reading", "column")
        if reading == reference or reading.component not in (None, measured):
            raise InputError(
                f'The column "{reading.name}" of {table.name} cannot be the reading of {measured}.',
                "Check column.",
                code="table.wrong-reading-column",
                key="column",
            )
        return cls(table, reference, reading)

    @property
    def conditions(self) -> dict[str, str]:
        columns = f'"{self.reference.label}" and "{self.reading.label}"'
        return {"Table": f"{self.table.name}, columns {columns}"}

    def rows(self, references: Array, readings: Array) -> dict[int, tuple[float, float]]:
        """The two columns' values as pairs, by line number. An incomplete row is refused."""
        rows = {}
        lines = self.table.lines.tolist()
        for line, reference, reading in zip(
            lines, references.tolist(), readings.tolist(), strict=True
        ):
            if math.isnan(reference) != math.isnan(reading):
                raise InputError(
                    f"The row has no {'reference' if math.isnan(reference) else 'valid reading'}.",
                    "Complete the row, or remove it.",
                    code="table.incomplete-row",
                    file=self.table.name,
                    line=line,
                )
            if not math.isnan(reference):
                rows[line] = reference, reading
        if not 0 < len(rows) <= _MOST_ROWS:
            raise InputError(
                f"The table has {len(rows)} rows of points.",
                f"Give 1 to {_MOST_ROWS} points. If the file is a log, name it under log.",
                code="table.row-count",
                file=self.table.name,
            )
        return rows


def _likely_readings(channels: list[Channel], measured: str) -> list[Channel]:
    """Headed by the gas; else by a word for a reading; else by the quantity's last word."""
    of_no_gas = [channel for channel in channels if channel.component is None]
    last_word = measured.rpartition("-")[2]
    return (
        [channel for channel in channels if channel.component == measured]
        or [channel for channel in of_no_gas if _READING.search(channel.name)]
        or [one for one in of_no_gas if last_word in re.findall("[a-z]+", one.name.lower())]
    )


def _only(found: list[Channel], table: Table, role: str, key: str) -> Channel:
    if len(found) == 1:
        return found[0]
    names = listed(quoted(channel.label) for channel in (found or table.channels)[:30])
    raise InputError(
        f"The headings of {table.name} do not show which column is the {role}. It has {names}.",
        f"Give {key}.",
        code="table.ambiguous-column",
        key=key,
    )
