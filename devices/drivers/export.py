"""An analyser's export file, followed as it grows."""

import codecs
import math
from pathlib import Path
from statistics import median_high
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, StrictBool

from calib.errors import InputError
from calib.gases import component_name
from calib.units import CONCENTRATION
from devices.config.fields import ConcentrationUnit, FileName, Line, TimeUnit, by_name, key
from devices.config.model import Model
from devices.live.driver import Analyser, Context, DeviceError, Sample
from devices.live.freshness import Freshness
from devices.logs.log import Log
from devices.logs.options import LogOptions

_CONTEXT = 20  # old rows that are read again with new ones, so that the layout stays evident


class Column(Model):
    name: str = key("", '"NO (350,3000) 191C"')
    unit: ConcentrationUnit | None = None
    ranges: dict[str, str] = {}  # noqa: RUF012
    """By full scale, the column that takes its place on that range."""


def _column(typed: object) -> object:
    return {"name": typed} if isinstance(typed, str) else typed


def _separators(line: str) -> int:
    return next(filter(None, map(line.count, "\t;|,")), 0)


class ExportSettings(Model):
    file: FileName = key("", '"C:/Data/*.prn"')
    """With * in its name, the newest that matches."""
    columns: Annotated[
        dict[str, Annotated[Column, BeforeValidator(_column)]], by_name(component_name)
    ] = key("", '{ NO = { name = "NO (350,3000) 191C", unit = "ppm" } }', min_length=1)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Line = "cp1252"
    time_column: Line | None = None
    time_unit: TimeUnit | None = None
    repeats_are_fresh: StrictBool = False


class ExportFile(Analyser):
    """Only rows that are written after `open` count, spaced by their own time stamps."""

    settings_model = ExportSettings
    settings: ExportSettings
    _lines: list[str]
    _known: bool
    _newest: float
    _unreadable: int

    def __init__(self, settings: ExportSettings, context: Context) -> None:
        super().__init__(settings, context)
        s = settings
        self._options = LogOptions(s.date_order, s.decimal, s.encoding, s.time_column, s.time_unit)
        self._names = {gas: column.name for gas, column in s.columns.items()}
        self._ranges = {
            (gas, CONCENTRATION.parse(full_scale)): name
            for gas, column in s.columns.items()
            for full_scale, name in column.ranges.items()
        }
        self._freshness = Freshness(s.repeats_are_fresh)
        self._follow(None)

    def open(self) -> str:
        self.read()
        if self._path is None:
            raise DeviceError(
                f"No file matches {self.context.folder / self.settings.file}. Start the analyser's "
                "logging, or correct file in the bench file."
            )
        return f"The export file {self._path}"

    def components(self) -> list[str]:
        return list(self._names)

    def select_range(self, component: str, full_scale: float) -> bool:
        name = self._ranges.get((component, full_scale))
        self._names[component] = name or self.settings.columns[component].name
        return name is not None

    def read(self) -> list[Sample]:
        try:
            lines = self._new_lines()
        except OSError:  # the writer may hold it for a moment; a long silence stops the run
            return []
        if not lines:
            return []
        self._lines += lines
        try:
            log = Log(
                "\n".join([*self._lines, ""]).encode(),
                self._path.name if self._path else "",
                self._options,
            )
        except InputError as error:
            self._unreadable += 1
            if self._known or len(self._lines) > 200 or self._unreadable > 5:
                raise DeviceError(f"The export file cannot be followed. {error}") from None
            return []  # no more than its heading is written yet
        known, self._known = self._known, True
        first_new = len(self._lines) - len(lines) + 1
        samples = self._samples(log, first_new)
        self._lines = (
            self._lines[: log.lines[0] - 1]
            + self._lines[max(log.lines[-_CONTEXT:][0], log.lines[0]) - 1 :]
        )
        return samples if known else []

    def _samples(self, log: Log, first_new: int) -> list[Sample]:
        try:
            columns = {
                gas: log.concentrations(log.channel_named(name), self.settings.columns[gas].unit)
                for gas, name in self._names.items()
            }
        except InputError as error:
            raise DeviceError(str(error)) from None
        self.simulated = self.simulated or log.simulated
        samples, now = [], self.context.clock.now()
        new = np.flatnonzero(log.lines >= first_new)
        if not len(new):
            return []
        # A row is as old as its stamp says, but never younger than its arrival here.
        elapsed = log.time[-1] - log.time[new[0] - 1] if new[0] else math.inf
        self._newest = min(now, self._newest + float(elapsed) * 1.001)
        cells = [_separators(self._lines[line - 1]) for line in log.lines]
        whole = median_high(cells)
        for row in new:
            if cells[row] < whole:  # broken off, perhaps within a number
                continue
            values = {gas: float(column[row]) for gas, column in columns.items()}
            if self._freshness.is_new(values) or all(map(math.isnan, values.values())):
                samples.append(
                    Sample(values, age=now - self._newest + float(log.time[-1] - log.time[row]))
                )
        return samples

    def _follow(self, path: Path | None) -> None:
        self._path, self._position, self._rest = path, 0, ""
        self._lines, self._last_bytes, self._unreadable = [], b"", 0
        self._decoder: codecs.IncrementalDecoder | None = None
        self._known, self._newest = False, math.inf

    def _new_lines(self) -> list[str]:
        pattern = self.context.folder / self.settings.file
        matches = [pattern] if pattern.is_file() else list(pattern.parent.glob(pattern.name))
        path = max(matches, key=lambda match: match.stat().st_mtime_ns, default=None)
        if path is None:
            return []
        if path != self._path:
            self._follow(path)
        with path.open("rb") as file:
            file.seek(self._position - len(self._last_bytes))
            if file.read(len(self._last_bytes)) != self._last_bytes:  # it was written afresh
                self._follow(path)
                file.seek(0)
            data = file.read()
        if self._decoder is None:
            if b"\n" not in data:
                return []
            self._decoder = codecs.getincrementaldecoder(self._encoding(data))("replace")
        self._position += len(data)
        self._last_bytes = (self._last_bytes + data)[-1024:]
        *whole, self._rest = (self._rest + self._decoder.decode(data)).replace("\r", "").split("\n")
        return whole

    def _encoding(self, head: bytes) -> str:
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        try:
            head.rpartition(b"\n")[0].decode("utf-8")
        except UnicodeDecodeError:
            try:
                return codecs.lookup(self.settings.encoding).name
            except LookupError:
                raise DeviceError(
                    f'"{self.settings.encoding}" is no encoding. Give one like "cp1250".'
                ) from None
        return "utf-8-sig"
