"""The columns of a file as channels of numbers, whether or not the file has times."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import Finding, remark
from calib.units import CONCENTRATION, plain
from calib.wording import counted, listed, suggestion
from devices.logs.blocks import Mask, Rows
from devices.logs.cells import DecimalSign, decimal_sign, is_ambiguous, without_placeholders
from devices.logs.flags import flagged_rows
from devices.logs.grid import Grid, NumberGrid
from devices.logs.headings import UNIT_CONFLICT, gas_in, unit_in
from devices.logs.numbers import parse_column, without_unit
from devices.logs.options import LogOptions

SIMULATED_MARK = "SIMULATED DATA"

_UNIT_CHANGE = " then "  # joins the units of a column whose unit changes within the file
_NOT_AN_AMOUNT_FRACTION = re.compile(r"(?i)%\s*\w|g/|x ?\d|°")
_MAX_LISTED_COLUMNS = 30
_MAX_CACHED_VALUES = 10**7  # an inspection reads every column, and must not keep them all


@dataclass(frozen=True)
class Channel:
    """One column, with the gas and the unit that its heading states, if any."""

    index: int
    name: str
    component: str | None
    unit: str | None
    source: str = ""
    """The column's entry in a further heading row, such as the instrument or a short name."""
    label: str = ""
    """The name, made unique if the file has it more than once."""


class Table:
    """The channels of a file. A column is converted to numbers when it is first needed."""

    def __init__(self, grid: Grid, name: str, options: LogOptions) -> None:
        self.name, self.format = name, grid.format
        self._grid, self._options = grid, options
        self._numbers: dict[int, Array] = {}
        self._unreadable: dict[int, Finding] = {}
        self._time_columns: tuple[int, ...] = ()
        self.simulated = any(SIMULATED_MARK in line.upper() for line in grid.preamble)

    @cached_property
    def channels(self) -> list[Channel]:
        """Every column that has a heading, except those that give the time."""
        grid, labels = self._grid, _unique_labels(self._grid)
        channels = []
        for index, name in enumerate(grid.headings):
            if name and index not in self._time_columns:
                unit = self._unit(index)
                is_derived = grid.dialect.derived and re.search(grid.dialect.derived, name)
                gas = None if is_derived else gas_in(name, unit)
                channels.append(Channel(index, name, gas, unit, grid.sources[index], labels[index]))
        return channels

    @property
    def findings(self) -> list[Finding]:
        """Remarks on the file. Unreadable values are reported only for columns already read."""
        return [
            *self._grid.findings,
            *self._instrument_findings(),
            *self._unreadable.values(),
            *self._flag_findings(),
            *self._status_findings(),
        ]

    @property
    def lines(self) -> Rows:
        """The line of the file for each row, counted from 1."""
        return self._grid.lines

    def values(self, channel: Channel) -> Array:
        """One value for each row, in the channel's own unit. NaN if there is no valid value."""
        values = without_placeholders(self._column(channel.index), self._grid.dialect.not_available)
        for gas in {None, channel.component} & self._flags.keys():
            values = np.where(self._flags[gas], np.nan, values)
        return values

    def placeholders(self, channel: Channel) -> int:
        """How many numbers in a channel mean "no value", such as -9999."""
        numbers = self._column(channel.index)
        measured = without_placeholders(numbers, self._grid.dialect.not_available)
        return int(np.isfinite(numbers).sum() - np.isfinite(measured).sum())

    def channel_named(self, name: str) -> Channel:
        """The one channel with this name, label or source. Raises InputError otherwise."""
        found = self._channels_named(name)
        if not found:
            raise InputError(
                f'The file has no column "{name}".',
                suggestion(name, [channel.label for channel in self.channels])[:600],
                code="column.unknown",
                file=self.name,
            )
        if len(found) > 1:
            raise InputError(
                f'The file has {len(found)} columns "{name}".',
                f"Give {_listed_labels(found, 'or')}.",
                code="column.name-ambiguous",
                file=self.name,
            )
        return found[0]

    def channel_of(self, component: str) -> Channel:
        """The one channel whose heading names this gas. Raises InputError otherwise."""
        found = [channel for channel in self.channels if channel.component == component]
        if not found:
            others = f" Its columns are {_listed_labels(self.channels)}." if self.channels else ""
            raise InputError(
                f"The file has no {component} column.{others}",
                "Set column to the heading of the column to use.",
                code="column.gas-not-found",
                file=self.name,
                key="column",
            )
        if len(found) > 1:
            raise InputError(
                f"The file has several columns for {component}: {_listed_labels(found)}.",
                "Set column to the heading of the column to use.",
                code="column.gas-ambiguous",
                file=self.name,
                key="column",
            )
        return found[0]

    def concentrations(self, channel: Channel, unit: str | None = None) -> Array:
        """A gas channel in ppm. `unit` is for a column whose heading has no clear unit."""
        unit = self._concentration_unit(channel, unit)
        values = self.values(channel)
        return values if unit == "ppm" else CONCENTRATION.to_base(values, unit)

    def _channels_named(self, name: str) -> list[Channel]:
        exact, loose = name.strip(), _comparable(name)
        channels = self.channels
        return (
            [c for c in channels if exact in (c.name, c.label)]
            or [c for c in channels if loose in (_comparable(c.name), _comparable(c.label))]
            or [c for c in channels if exact and c.source == exact]
        )

    def _concentration_unit(self, channel: Channel, given: str | None) -> str:
        written = channel.unit or ""
        stated = CONCENTRATION.unit(written)
        column = f'The column "{channel.name}"'
        if stated and given and stated != given:
            raise InputError(
                f"{column} is in {stated}, but the unit is given as {given}.",
                "Remove unit.",
                code="column.unit-conflict",
                file=self.name,
                key="unit",
            )
        if stated:
            return stated
        if _UNIT_CHANGE in written:
            raise InputError(
                f"{column} changes its unit: {written}.",
                "Split the file where the unit changes.",
                code="column.unit-changes",
                file=self.name,
            )
        if _NOT_AN_AMOUNT_FRACTION.search(written) and UNIT_CONFLICT not in written:
            raise InputError(
                f'{column} is in "{written}", which is not a unit of amount fraction.',
                "Choose another column, or log the gas in ppm or %.",
                code="column.not-a-concentration",
                file=self.name,
            )
        if not given:
            raise InputError(
                f'{column} is in "{written}", which is not a clear unit of concentration.'
                if written
                else f"{column} has no unit of concentration.",
                'Set unit to "ppm", "%", "mmol/mol" or "ppb".',
                code="column.unit-missing",
                file=self.name,
                key="unit",
            )
        return given

    def _unit(self, index: int) -> str | None:
        grid, dialect = self._grid, self._grid.dialect
        heading = grid.headings[index]
        if dialect.unit_column and dialect.unit_column in grid.headings[index + 1 : index + 2]:
            texts, _ = grid.column(index + 1).distinct()
            units = dict.fromkeys(unit_in("", text) for text in texts)
            return _UNIT_CHANGE.join(filter(None, units)) or None
        for pattern, unit in dialect.units:
            if re.search(pattern, heading):
                return unit
        is_dash = grid.units[index].strip("[]() ") in ("-", "–")
        return unit_in(heading, "" if is_dash else grid.units[index])

    def _column(self, index: int) -> Array:
        """The numbers in a column, including placeholders and flagged values."""
        if isinstance(self._grid, NumberGrid):
            return self._grid.numbers(index)
        if index not in self._numbers:
            if len(self._numbers) * len(self._grid.lines) > _MAX_CACHED_VALUES:
                self._numbers.clear()
            self._numbers[index] = self._parse_column(index)
        return self._numbers[index]

    def _parse_column(self, index: int) -> Array:
        grid, unit = self._grid, self._unit(index)
        decimal = self._options.decimal or self._find_decimal_sign(index, unit or "")
        values, unreadable = parse_column(grid.column(index), decimal, unit or "")
        if unreadable and gas_in(grid.headings[index], unit):
            self._unreadable[index] = remark(
                f'Ignored as unreadable in the column "{grid.headings[index]}": '
                f"{counted(len(unreadable), 'value')}, starting with "
                f'"{grid.text(unreadable[0], index)[:40]}".',
                "Check the decimal separator, and remove any text from the values.",
                code="log.unreadable-values",
                file=self.name,
                line=int(grid.lines[unreadable[0]]),
            )
        return values

    def _find_decimal_sign(self, index: int, unit: str) -> DecimalSign:
        """Search in ever larger samples. These are limited for an indexed file, for speed."""
        grid = self._grid

        def sample(size: int) -> list[str]:
            return [without_unit(cell, unit) for cell in grid.sample(index, size)]

        sign = (
            decimal_sign(sample(100))
            or decimal_sign(sample(len(grid.rows) or 2000))
            or self._decimal_sign_of_file
        )
        if sign:
            return sign
        cells = sample(len(grid.rows) or 20_000)
        if sign := decimal_sign(cells):
            return sign
        self._check_not_ambiguous(cells, index, unit)
        return "."

    def _check_not_ambiguous(self, cells: list[str], index: int, unit: str) -> None:
        grid = self._grid
        ambiguous = next(filter(is_ambiguous, cells), None)
        # 1.234 is read as a decimal, unless the column also has integers, so that it may be 1234.
        has_integers = grid.separator != "," and any(cell.lstrip("-").isdigit() for cell in cells)
        if not ambiguous or not ("," in ambiguous or has_integers):
            return
        rows = range(len(grid.lines))
        row = next(row for row in rows if without_unit(grid.text(row, index), unit) == ambiguous)
        raise InputError(
            f'The separator in "{ambiguous}" could be a thousands separator or a decimal '
            "separator.",
            'Set decimal to "." or ",".',
            code="log.decimal-ambiguous",
            file=self.name,
            line=int(grid.lines[row]),
            key="decimal",
        )

    @cached_property
    def _decimal_sign_of_file(self) -> DecimalSign | None:
        columns = range(len(self._grid.headings))
        return decimal_sign(cell for index in columns for cell in self._grid.sample(index))

    @cached_property
    def _flags(self) -> dict[str | None, Mask]:
        return {} if isinstance(self._grid, NumberGrid) else flagged_rows(self._grid)

    def _instrument_findings(self) -> Iterator[Finding]:
        dialect = self._grid.dialect
        if dialect.repeats_values:
            yield remark(
                f"A {dialect.name} analyser repeats the last value of a gas until it measures that "
                "gas again. The log therefore shows too little noise.",
                "Take this into account when you assess noise.",
                code="log.repeated-values",
                file=self.name,
            )

    def _flag_findings(self) -> Iterator[Finding]:
        if not self._flags:
            return
        flagged = np.flatnonzero(np.any(list(self._flags.values()), axis=0))
        yield remark(
            "Excluded because the instrument flagged the values as invalid: "
            f"{counted(len(flagged), 'row')}, starting at this line.",
            "Check the status columns of the log.",
            code="log.flagged-rows",
            file=self.name,
            line=int(self._grid.lines[flagged[0]]),
        )

    def _status_findings(self) -> Iterator[Finding]:
        grid = self._grid
        for heading, normal in grid.dialect.normal_status:
            for index, names in enumerate(zip(grid.headings, grid.sources, strict=True)):
                if heading not in names:
                    continue
                texts, text_of_row = grid.column(index).distinct()
                is_unusual = np.array([text.upper() not in (normal, "") for text in texts])
                rows = np.flatnonzero(is_unusual[text_of_row])
                if len(rows):
                    yield remark(
                        f'"{heading}" is not {normal} in {counted(len(rows), "row")}, starting at '
                        "this line. These rows were not excluded.",
                        "Check that the values in these rows are valid.",
                        code="log.unusual-status",
                        file=self.name,
                        line=int(grid.lines[rows[0]]),
                    )


def _unique_labels(grid: Grid) -> list[str]:
    """Each heading. A repeated one gets its source, or else its column number."""
    pairs = zip(grid.headings, grid.sources, strict=True)
    with_source = [f"{heading} ({source})" for heading, source in pairs]
    heading_counts, source_counts = Counter(grid.headings), Counter(with_source)
    labels = []
    for index, heading in enumerate(grid.headings):
        if heading_counts[heading] == 1:
            labels.append(heading)
        elif source_counts[with_source[index]] == 1:
            labels.append(with_source[index])
        else:
            labels.append(f"{heading} (column {index + 1})")
    return labels


def _comparable(heading: str) -> str:
    """A heading without case, spaces or typographic forms."""
    return "".join(plain(heading).casefold().split())


def _listed_labels(channels: list[Channel], joint: str = "and") -> str:
    return listed((f'"{channel.label}"' for channel in channels[:_MAX_LISTED_COLUMNS]), joint)
