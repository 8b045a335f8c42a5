"""A log as the rest of the product sees it: a time base and channels."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from calib.arrays import Array
from calib.errors import InputError, counted, listed, suggestion
from calib.units import CONCENTRATION, plain
from devices.logs.cells import DecimalSign, decimal_sign, measurements, numbers, reads_either_way
from devices.logs.delimited import Grid, read_grid
from devices.logs.headings import gas_in, named_gases, unit_in
from devices.logs.options import LogOptions
from devices.logs.text import decoded
from devices.logs.timebase import read_time_base

if TYPE_CHECKING:
    import pandas as pd

SIMULATED_MARK = "SIMULATED DATA"

_STATUS_HEADING = re.compile(r"(?i)status|state|flag|quality|valid|error|alarm|fault")
_BAD_STATUS = re.compile(
    r"(?<!no )\b(err|error|fault|fail|failed|failure|invalid|alarm|warn|warning|bad|nok|not ok|"
    r"not valid|over ?range|under ?range|overflow)\b(?! (off|none|free))"
)


@dataclass(frozen=True)
class Channel:
    index: int
    name: str
    component: str | None
    unit: str | None
    source: str = ""
    label: str = ""
    """The name, made unique where the log repeats it."""


class Log:
    """A file of readings against time. Columns become numbers when they are first asked for."""

    def __init__(self, content: bytes, name: str, options: LogOptions | None = None) -> None:
        self.name = name
        self._options = options or LogOptions()
        text = decoded(content, name, self._options.encoding or "cp1252")
        self._grid: Grid = read_grid(text, name)
        self._numbers: dict[int, Array] = {}
        self.time_base = read_time_base(self._grid, name, self._options, self._column)
        self._timed = np.isfinite(self.time_base.seconds)
        self.time = self.time_base.seconds[self._timed]
        self.format = self._grid.format
        self.simulated = any(SIMULATED_MARK in line.upper() for line in self._grid.preamble)

    @cached_property
    def channels(self) -> list[Channel]:
        grid = self._grid
        units = map(unit_in, grid.headings, grid.units)
        sourced = [
            f"{name} ({source})" for name, source in zip(grid.headings, grid.sources, strict=True)
        ]
        names, pairs = Counter(grid.headings), Counter(sourced)

        def label(index: int, name: str) -> str:
            if names[name] == 1:
                return name
            return sourced[index] if pairs[sourced[index]] == 1 else f"{name} (column {index + 1})"

        return [
            Channel(
                index,
                heading,
                gas_in(heading, unit),
                unit,
                grid.sources[index],
                label(index, heading),
            )
            for index, (heading, unit) in enumerate(zip(grid.headings, units, strict=True))
            if heading and index not in self.time_base.columns
        ]

    @property
    def lines(self) -> list[int]:
        """The line of the file, from 1, on which each row stands."""
        return [self._grid.lines[row] for row in np.flatnonzero(self._timed)]

    @property
    def findings(self) -> list[str]:
        found = list(self._grid.findings)
        if len(untimed := np.flatnonzero(~self._timed)):
            found.append(
                f"Set aside for having no time of their own: {counted(len(untimed), 'row')}, "
                f"from line {self._grid.lines[untimed[0]]}."
            )
        if flagged := int(np.any([*self._flags.values()], axis=0).sum()):
            found.append(f"Set aside as flagged by the instrument: {counted(flagged, 'row')}.")
        if len(days := self.time_base.start_days) > 1:
            found.append(
                f"The log's date could be {listed(days, 'or')}. No interval depends on it; "
                "date_order settles it."
            )
        return found

    def values(self, channel: Channel) -> Array:
        """One value a row, in the channel's own unit; NaN where there is no measurement."""
        values = measurements(self._column(channel.index))
        return np.where(self._flagged(channel.component), np.nan, values)[self._timed]

    def channel_named(self, name: str) -> Channel:
        def key(heading: str) -> str:
            return "".join(plain(heading).casefold().split())

        exact = [
            channel for channel in self.channels if name.strip() in (channel.name, channel.label)
        ]
        found = exact or [channel for channel in self.channels if key(channel.name) == key(name)]
        if not found:
            names = [channel.name for channel in self.channels]
            raise InputError(f'{self.name} has no column "{name}". {suggestion(name, names)}')
        if len(found) > 1:
            labels = listed((f'"{channel.label}"' for channel in found), "or")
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
        stated = CONCENTRATION.unit(channel.unit or "")
        place = f'{self.name}: the column "{channel.name}"'
        if stated and unit and stated != unit:
            raise InputError(f"{place} is in {stated}, but unit says {unit}. Remove unit.")
        if (
            not stated
            and channel.unit
            and re.search(r"(?i)%\s*\w|g/|x ?\d|°", channel.unit)
            and " or " not in channel.unit
        ):
            raise InputError(
                f'{place} is in "{channel.unit}", which is no unit of an amount fraction. '
                "Name another column, or log the gas in ppm or %."
            )
        if not (known := stated or unit):
            cause = f'is in "{channel.unit}", which is no sure' if channel.unit else "gives no"
            raise InputError(
                f'{place} {cause} unit of concentration. Give unit = "ppm" '
                '(or "%", "mmol/mol", "ppb").'
            )
        return CONCENTRATION.to_base(self.values(channel), known)

    def to_frame(self) -> "pd.DataFrame":
        """The channels as a pandas table, indexed by seconds from the first row."""
        import pandas as pd

        return pd.DataFrame(
            np.column_stack([self.values(channel) for channel in self.channels]),
            index=pd.Index(self.time, name="seconds"),
            columns=[channel.name for channel in self.channels],
        )

    def _column(self, index: int) -> Array:
        if index not in self._numbers:
            cells = self._grid.column(index)
            self._numbers[index] = numbers(cells, self._decimal_sign(index, cells))
        return self._numbers[index]

    def _decimal_sign(self, index: int, cells: list[str]) -> DecimalSign:
        grid = self._grid
        proven = self._options.decimal or decimal_sign(grid.sample(index)) or decimal_sign(cells)
        if sign := proven or self._sign_of_file:
            return sign
        doubtful = next(filter(reads_either_way, cells), None)
        # 1.234 is a decimal, unless the column also has whole numbers and 1.234 may be one too.
        whole = grid.separator != "," and any(cell.lstrip("-").isdigit() for cell in cells)
        if doubtful and ("," in doubtful or whole):
            raise InputError(
                f'{self.name}, line {grid.lines[cells.index(doubtful)]}: "{doubtful}" could have '
                'thousands or decimals. Give decimal = "." or decimal = ",".'
            )
        return "."

    @cached_property
    def _sign_of_file(self) -> DecimalSign | None:
        columns = range(len(self._grid.headings))
        return decimal_sign(cell for index in columns for cell in self._grid.sample(index))

    def _flagged(self, component: str | None) -> NDArray[np.bool_]:
        return self._flags[None] | self._flags.get(component, False)

    @cached_property
    def _flags(self) -> dict[str | None, NDArray[np.bool_]]:
        """The rows that a status column marks as bad: for the gas in its heading, or for all."""
        flags: dict[str | None, NDArray[np.bool_]] = {
            None: np.zeros(len(self._grid.rows), dtype=bool)
        }
        for index, heading in enumerate(self._grid.headings):
            if _STATUS_HEADING.search(heading):
                cells = self._grid.column(index)
                bad = {cell for cell in set(cells) if _is_bad(heading, cell)}
                for gas in named_gases(heading) or [None]:
                    flags[gas] = flags.get(gas, False) | np.array([cell in bad for cell in cells])
        return flags


def _is_bad(heading: str, cell: str) -> bool:
    heading, cell = heading.lower(), cell.lower()
    if re.search(r"(?<![a-z])valid(ity)?$", heading) and cell in ("0", "false", "no"):
        return True
    if re.search(r"(?<![a-z])(error|alarm|fault|invalid)([ _]?(status|flag|code))?$", heading) and (
        cell in ("true", "yes") or (cell.isdecimal() and int(cell) != 0)
    ):
        return True
    return bool(_BAD_STATUS.search(re.sub(r"[^a-z]+", " ", cell)))
