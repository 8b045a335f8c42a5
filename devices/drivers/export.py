"""An analyser's export file, read while the analyser writes it."""

import codecs
import math
from contextlib import suppress
from pathlib import Path
from statistics import median_high
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, StrictBool

from calib.arrays import Array
from calib.errors import InputError, located
from calib.gases import component_name
from calib.units import CONCENTRATION
from devices.config.fields import ConcentrationUnit, FileName, Line, TimeUnit, by_name, key
from devices.config.model import Model
from devices.live.driver import Analyser, Context, DeviceError, Sample
from devices.live.freshness import Freshness, repeats_are_fresh_key
from devices.logs.log import Log
from devices.logs.options import LogOptions

_CONTEXT_ROWS = 20  # old rows that are parsed again with new ones, so that the layout is recognised
# A new file may be unreadable while it has only its heading, but not beyond these limits.
_MOST_HEADING_LINES, _MOST_FAILED_READS = 200, 5
_CLOCK_TOLERANCE = 1.001  # the analyser's clock may be this much slower than the computer's


class Column(Model):
    """Where one component is found in the export file."""

    name: str = key("The heading of the column.", '"NO (350,3000) 191C"')
    unit: ConcentrationUnit | None = key(
        "The unit of the column, if its heading has none.", '"ppm"', None
    )
    ranges: dict[str, str] = key(
        "For a range that has its own column, the full scale and that column's heading.",
        '{ "3000 ppm" = "NH3 (3000) 191C (2of2)" }',
        {},
    )


def _column_table(typed: object) -> object:
    return {"name": typed} if isinstance(typed, str) else typed


class ExportSettings(Model):
    """The keys of an export file in the bench file."""

    file: FileName = key(
        "The export file. If the name contains *, the newest matching file is read.",
        '"C:/Data/*.prn"',
    )
    columns: Annotated[
        dict[str, Annotated[Column, BeforeValidator(_column_table)]], by_name(component_name)
    ] = key(
        "The column of each component.",
        '{ NO = { name = "NO (350,3000) 191C", unit = "ppm" } }',
        min_length=1,
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = key(
        "The order of day, month and year, if the file's dates are ambiguous.", '"dmy"', None
    )
    decimal: Literal[".", ","] | None = key(
        "The decimal separator, if the file's numbers are ambiguous.", '","', None
    )
    encoding: Line = key(
        "The text encoding, if the file is neither UTF-8 nor UTF-16.", '"cp1250"', "cp1252"
    )
    time_column: Line | None = key(
        "The heading of the time column, if it is not found automatically.", '"Time"', None
    )
    time_unit: TimeUnit | None = key(
        "The unit of the time column, if its heading has none.", '"s"', None
    )
    repeats_are_fresh: StrictBool = repeats_are_fresh_key()


class _FileTail:
    """Reads the lines that are appended to one file."""

    def __init__(self, path: Path, fallback_encoding: str) -> None:
        self.path, self._fallback_encoding = path, fallback_encoding
        self._position = 0
        self._last_bytes = b""
        self._partial_line = ""
        self._decoder: codecs.IncrementalDecoder | None = None

    def new_lines(self) -> list[str] | None:
        """The complete lines since the last call, or None if the file has been overwritten."""
        with self.path.open("rb") as file:
            file.seek(self._position - len(self._last_bytes))
            if file.read(len(self._last_bytes)) != self._last_bytes:
                return None
            data = file.read()
        if self._decoder is None:
            if b"\n" not in data:
                return []
            self._decoder = codecs.getincrementaldecoder(self._encoding(data))("replace")
        self._position += len(data)
        self._last_bytes = (self._last_bytes + data)[-1024:]
        text = self._partial_line + self._decoder.decode(data)
        *lines, self._partial_line = text.replace("\r", "").split("\n")
        return lines

    def _encoding(self, head: bytes) -> str:
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16"
        with suppress(UnicodeDecodeError):
            head.rpartition(b"\n")[0].decode("utf-8")
            return "utf-8-sig"
        try:
            return codecs.lookup(self._fallback_encoding).name
        except LookupError:
            raise DeviceError(
                f'"{self._fallback_encoding}" is not a known text encoding.',
                'Give one like encoding = "cp1250" in the bench file.',
                code="export-file.unknown-encoding",
                file=self.path.name,
            ) from None


class ExportFile(Analyser):
    """Gives the rows that are written after `open`, spaced by their own time stamps."""

    settings_model = ExportSettings
    settings: ExportSettings
    _lines: list[str]
    _was_parsed: bool

    def __init__(self, settings: ExportSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._options = LogOptions(
            settings.date_order,
            settings.decimal,
            settings.encoding,
            settings.time_column,
            settings.time_unit,
        )
        self._headings = {component: column.name for component, column in settings.columns.items()}
        self._range_headings: dict[tuple[str, float], str] = {}
        for component, column in settings.columns.items():
            for full_scale, heading in column.ranges.items():
                with located(key=f"columns.{component}.ranges"):
                    self._range_headings[component, CONCENTRATION.parse(full_scale)] = heading
        self._freshness = Freshness(settings.repeats_are_fresh)
        self._tail: _FileTail | None = None
        self._forget_rows()

    def open(self) -> str:
        self.read()
        if self._tail is None:
            raise DeviceError(
                "No file matches this name.",
                "Start the analyser's logging, or correct file in the bench file.",
                code="export-file.not-found",
                file=str(self.context.folder / self.settings.file),
            )
        return f"Export file {self._tail.path}"

    def components(self) -> list[str]:
        return list(self._headings)

    def select_range(self, component: str, full_scale: float) -> bool:
        heading = self._range_headings.get((component, full_scale))
        self._headings[component] = heading or self.settings.columns[component].name
        return heading is not None

    def read(self) -> list[Sample]:
        try:
            lines = self._new_lines()
        except OSError:  # the writer may lock the file briefly; a long pause stops the run
            return []
        if not lines:
            return []
        first_new_line = len(self._lines) + 1
        self._lines += lines
        log = self._parse()
        if log is None:
            return []
        rows_are_old = not self._was_parsed  # they were in the file when it was found
        self._was_parsed = True
        samples = self._samples(log, first_new_line)
        heading = self._lines[: log.lines[0] - 1]
        self._lines = heading + self._lines[log.lines[-_CONTEXT_ROWS:][0] - 1 :]
        return [] if rows_are_old else samples

    def _forget_rows(self) -> None:
        self._lines = []
        self._was_parsed = False
        self._failed_reads = 0
        self._newest_row_time = math.inf  # on the run's clock

    def _new_lines(self) -> list[str]:
        pattern = self.context.folder / self.settings.file
        matches = [pattern] if pattern.is_file() else list(pattern.parent.glob(pattern.name))
        path = max(matches, key=lambda match: match.stat().st_mtime_ns, default=None)
        if path is None:
            return []
        lines = self._tail.new_lines() if self._tail and self._tail.path == path else None
        if lines is None:  # a new or overwritten file has its own heading
            self._tail = _FileTail(path, self.settings.encoding)
            self._forget_rows()
            lines = self._tail.new_lines()
        return lines or []

    def _parse(self) -> Log | None:
        """The heading and the recent rows, or None while the file may have only a heading."""
        name = self._tail.path.name if self._tail else ""
        try:
            return Log("\n".join([*self._lines, ""]).encode(), name, self._options)
        except InputError as error:
            self._failed_reads += 1
            if (
                self._was_parsed
                or len(self._lines) > _MOST_HEADING_LINES
                or self._failed_reads > _MOST_FAILED_READS
            ):
                raise DeviceError.of(error.messages) from None
            return None

    def _samples(self, log: Log, first_new_line: int) -> list[Sample]:
        columns = self._columns(log)
        self.simulated = self.simulated or log.simulated
        now = self.context.clock.now()
        new_rows = np.flatnonzero(log.lines >= first_new_line)
        if not len(new_rows):
            return []
        # The time stamps give the rows' spacing, but no row can be later than its arrival here.
        elapsed = log.time[-1] - log.time[new_rows[0] - 1] if new_rows[0] else math.inf
        self._newest_row_time = min(now, self._newest_row_time + float(elapsed) * _CLOCK_TOLERANCE)
        separators = [_separator_count(self._lines[line - 1]) for line in log.lines]
        usual_count = median_high(separators)
        samples = []
        for row in new_rows:
            if separators[row] < usual_count:  # the row is cut off, perhaps within a number
                continue
            values = {component: float(column[row]) for component, column in columns.items()}
            if self._freshness.is_new(values) or all(map(math.isnan, values.values())):
                age = now - self._newest_row_time + float(log.time[-1] - log.time[row])
                samples.append(Sample(values, age=age))
        return samples

    def _columns(self, log: Log) -> dict[str, Array]:
        """The concentrations of each component, in ppm."""
        try:
            return {
                component: log.concentrations(
                    log.channel_named(heading), self.settings.columns[component].unit
                )
                for component, heading in self._headings.items()
            }
        except InputError as error:
            raise DeviceError.of(error.messages) from None


def _separator_count(line: str) -> int:
    """How often the line contains the first of the usual separators that it has."""
    for separator in "\t;|,":
        if separator in line:
            return line.count(separator)
    return 0
