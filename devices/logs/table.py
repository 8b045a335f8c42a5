"""A file's columns as channels of numbers, whether or not it has times."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array
from calib.errors import InputError
from calib.messages import Finding, remark
from calib.units import CONCENTRATION, plain
from calib.wording import counted, listed, suggestion
from devices.logs.cells import DecimalSign, decimal_sign, measurements, reads_either_way
from devices.logs.flags import flagged_rows
from devices.logs.grid import Grid, NumberGrid, Rows
from devices.logs.headings import gas_in, unit_in
from devices.logs.numbers import bare, numbers
from devices.logs.options import LogOptions

SIMULATED_MARK = "SIMULATED DATA"


@dataclass(frozen=True)
class Channel:
    index: int
    name: str
    component: str | None
    unit: str | None
    source: str = ""
    label: str = ""
    """The name, made unique where the file repeats it."""


class Table:
    """Columns become numbers when they are first asked for."""

    def __init__(self, grid: Grid, name: str, options: LogOptions) -> None:
        self.name, self.format = name, grid.format
        self._grid, self._options = grid, options
        self._numbers: dict[int, Array] = {}
        self._unread: dict[int, Finding] = {}
        self._not_channels: tuple[int, ...] = ()
        self.simulated = any(SIMULATED_MARK in line.upper() for line in grid.preamble)

    @cached_property
    def channels(self) -> list[Channel]:
        grid = self._grid
        sourced = [
            f"{name} ({source})" for name, source in zip(grid.headings, grid.sources, strict=True)
        ]
        names, pairs, found = Counter(grid.headings), Counter(sourced), []
        for index, name in enumerate(grid.headings):
            if name and index not in self._not_channels:
                unit = self._unit(index)
                derived = grid.dialect.derived and re.search(grid.dialect.derived, name)
                gas = None if derived else gas_in(name, unit)
                repeated = (
                    sourced[index] if pairs[sourced[index]] == 1 else f"{name} (column {index + 1})"
                )
                found.append(
                    Channel(
                        index,
                        name,
                        gas,
                        unit,
                        grid.sources[index],
                        name if names[name] == 1 else repeated,
                    )
                )
        return found

    @property
    def findings(self) -> list[Finding]:
        """Remarks on the file. Unreadable values are reported only for columns already read."""
        return [
            *self._grid.findings,
            *self._instrument_findings(),
            *self._unread.values(),
            *self._flag_findings(),
            *self._status_findings(),
        ]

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
        for heading, normal in grid.dialect.doubtful:
            for index, names in enumerate(zip(grid.headings, grid.sources, strict=True)):
                if heading not in names:
                    continue
                texts, text_of_row = grid.cells(index).distinct()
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

    def values(self, channel: Channel) -> Array:
        """One value a row, in the channel's own unit; NaN where there is no measurement."""
        values = measurements(self._column(channel.index), self._grid.dialect.not_available)
        for gas in {None, channel.component} & self._flags.keys():
            values = np.where(self._flags[gas], np.nan, values)
        return values

    def placeholders(self, channel: Channel) -> int:
        """How many of its numbers stand for "no value"."""
        raw = self._column(channel.index)
        return int(
            np.isfinite(raw).sum()
            - np.isfinite(measurements(raw, self._grid.dialect.not_available)).sum()
        )

    @property
    def lines(self) -> Rows:
        """The line of the file, from 1, on which each row stands."""
        return self._grid.lines

    def channel_named(self, name: str) -> Channel:
        def key(heading: str) -> str:
            return "".join(plain(heading).casefold().split())

        found = (
            [channel for channel in self.channels if name.strip() in (channel.name, channel.label)]
            or [
                channel
                for channel in self.channels
                if key(name) in (key(channel.name), key(channel.label))
            ]
            or [channel for channel in self.channels if channel.source == name.strip() != ""]
        )
        if not found:
            names = [channel.label for channel in self.channels]
            raise InputError(f'{self.name} has no column "{name}". {suggestion(name, names)[:600]}')
        if len(found) > 1:
            labels = listed((f'"{channel.label}"' for channel in found[:30]), "or")
            raise InputError(f'{self.name} has {len(found)} columns "{name}". Give {labels}.')
        return found[0]

    def channel_of(self, component: str) -> Channel:
        found = [channel for channel in self.channels if channel.component == component]
        if len(found) == 1:
            return found[0]
        names = listed(f'"{channel.label}"' for channel in (found or self.channels)[:30])
        cause = f"several columns for {component}:" if found else f"no {component} column; it has"
        raise InputError(f'{self.name} has {cause} {names}. Name the one with column = "...".')

    def concentrations(self, channel: Channel, unit: str | None = None) -> Array:
        """A gas channel in ppm. `unit` is for a heading that gives none."""
        written = channel.unit or ""
        stated = CONCENTRATION.unit(written)
        place = f'{self.name}: the column "{channel.name}"'
        if stated and unit and stated != unit:
            raise InputError(f"{place} is in {stated}, but unit says {unit}. Remove unit.")
        if " then " in written:
            raise InputError(f"{place} changes its unit, {written}. Split the file there.")
        if not stated and re.search(r"(?i)%\s*\w|g/|x ?\d|°", written) and " or " not in written:
            raise InputError(
                f'{place} is in "{written}", which is no unit of an amount fraction. '
                "Name another column, or log the gas in ppm or %."
            )
        if not (known := stated or unit):
            cause = f'is in "{written}", which is no sure' if written else "gives no"
            raise InputError(
                f'{place} {cause} unit of concentration. Give unit = "ppm" (or "%", "mmol/mol", '
                '"ppb").'
            )
        values = self.values(channel)
        return values if known == "ppm" else CONCENTRATION.to_base(values, known)

    def _unit(self, index: int) -> str | None:
        grid, name = self._grid, self._grid.headings[index]
        if grid.dialect.unit_column and grid.headings[index + 1 : index + 2] == [
            grid.dialect.unit_column
        ]:
            units = dict.fromkeys(unit_in("", text) for text in grid.cells(index + 1).distinct()[0])
            return " then ".join(filter(None, units)) or None
        below = "" if grid.units[index].strip("[]() ") in ("-", "–") else grid.units[index]
        return next(
            (unit for form, unit in grid.dialect.units if re.search(form, name)), None
        ) or unit_in(name, below)

    def _column(self, index: int) -> Array:
        if isinstance(self._grid, NumberGrid):
            return self._grid.numbers(index)
        if index not in self._numbers:
            if (
                len(self._numbers) * len(self._grid.lines) > 10**7
            ):  # inspect passes over every column
                self._numbers.clear()
            grid, unit = self._grid, self._unit(index)
            sign = self._decimal_sign(index, unit or "")
            self._numbers[index], unread = numbers(grid.cells(index), sign, unit or "")
            if unread and gas_in(grid.headings[index], unit):
                self._unread[index] = remark(
                    f'Ignored as unreadable in the column "{grid.headings[index]}": '
                    f"{counted(len(unread), 'value')}, starting with "
                    f'"{grid.text(unread[0], index)[:40]}".',
                    "Check the decimal separator, and remove any text from the values.",
                    code="log.unreadable-values",
                    file=self.name,
                    line=int(grid.lines[unread[0]]),
                )
        return self._numbers[index]

    def _decimal_sign(self, index: int, unit: str) -> DecimalSign:
        grid = self._grid

        def sample(size: int) -> list[str]:
            return [bare(cell, unit) for cell in grid.sample(index, size)]

        if (
            sign := self._options.decimal
            or decimal_sign(sample(100))
            or decimal_sign(sample(len(grid.rows) or 2000))
            or self._sign_of_file
        ):
            return sign
        cells = sample(len(grid.rows) or 20_000)
        if sign := decimal_sign(cells):
            return sign
        doubtful = next(filter(reads_either_way, cells), None)
        # 1.234 is a decimal, unless the column also has whole numbers and 1.234 may be one too.
        whole = grid.separator != "," and any(cell.lstrip("-").isdigit() for cell in cells)
        if doubtful and ("," in doubtful or whole):
            row = next(
                row
                for row in range(len(grid.lines))
                if bare(grid.text(row, index), unit) == doubtful
            )
            raise InputError(
                f'{self.name}, line {grid.lines[row]}: "{doubtful}" could have '
                'thousands or decimals. Give decimal = "." or decimal = ",".'
            )
        return "."

    @cached_property
    def _sign_of_file(self) -> DecimalSign | None:
        columns = range(len(self._grid.headings))
        return decimal_sign(cell for index in columns for cell in self._grid.sample(index))

    @cached_property
    def _flags(self) -> dict[str | None, NDArray[np.bool_]]:
        return {} if isinstance(self._grid, NumberGrid) else flagged_rows(self._grid)
