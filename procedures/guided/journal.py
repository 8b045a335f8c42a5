"""The raw log and the journal in a run's folder.

Both files are only appended to, line by line, so that a run can resume after a crash.
"""

import math
import os
import time
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from calib.errors import InputError
from devices.live.driver import Sample
from devices.logs.table import SIMULATED_MARK

LOG, JOURNAL = "log.csv", "journal.jsonl"

Event = Literal["begun", "finished", "again"]


class Attempt(BaseModel):
    """One line of the journal. All attempts at a stage are kept; the last finished one is used.

    Run folders store the field names.
    """

    event: Event
    """The stage was started, was finished, or is to be repeated."""
    stage: int
    at: datetime
    """The time of the event. For a logged reading, the end of the window."""
    switch: datetime | None = None
    """The time of the gas change."""
    start: datetime | None = None
    """The start of the window, or None for a typed reading."""
    witnessed: bool = False
    """Another channel showed that the interfering gas was flowing."""
    by_hand: bool = False
    """The operator made the timed gas change."""
    readings: dict[str, float] = {}
    """The mean reading of each channel, in ppm."""
    delivered: dict[str, float] = {}
    """The concentrations in ppm, according to the bench's references."""
    share: float = 1.0
    """The delivered dilution ratio."""
    answers: dict[str, str] = {}
    """The typed values with their units, by their keys in the sheet."""
    humidity: dict[str, float] = {}
    """The dew_point or frost_point in °C, and the pressure in kPa."""


class _AppendOnlyFile:
    """With `durable`, the lines are forced to the disk about once a second."""

    def __init__(self, path: Path, *, durable: bool) -> None:
        self._file = path.open("a+b", buffering=0)
        self._durable, self._last_sync = durable, 0.0
        size = self._file.seek(0, os.SEEK_END)
        self._file.seek(max(0, size - 65_536))
        complete, _, incomplete = self._file.read().rpartition(b"\n")
        # A crash can leave part of a line, and a cut-off number would be a wrong reading.
        self._file.truncate(size - len(incomplete))
        self.last_line = complete.rpartition(b"\n")[2].decode("utf-8", "replace")

    def append(self, line: str, *, sync: bool = False) -> None:
        data = line.encode() + b"\n"
        if self._file.write(data) != len(data):
            raise OSError("the disk is full")
        if sync or time.monotonic() - self._last_sync > 1:
            self.sync()

    def sync(self) -> None:
        if self._durable:
            os.fsync(self._file.fileno())
            self._last_sync = time.monotonic()

    def close(self) -> None:
        self._file.close()


def attempts_in(folder: Path) -> list[Attempt]:
    """The journal of a run, oldest first. An incomplete last line is ignored."""
    path = folder / JOURNAL
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    attempts = []
    for number, line in enumerate(lines, 1):
        try:
            attempts.append(Attempt.model_validate_json(line))
        except ValidationError:
            raise InputError(
                "The run's journal is damaged, or was modified outside Spanzero.",
                f"Start a new run. The samples are still in {LOG}.",
                code="run.journal-damaged",
                file=str(path),
                line=number,
            ) from None
    return attempts


def finished(attempts: list[Attempt]) -> dict[int, Attempt]:
    """The valid attempt of each stage, by its number. A stage to be repeated has none."""
    done = {}
    for attempt in attempts:
        if attempt.event == "finished":
            done[attempt.stage] = attempt
        elif attempt.event == "again":
            done.pop(attempt.stage, None)
    return done


def last_moment(folder: Path) -> datetime | None:
    """The latest time in the journal or the log. Also removes an incomplete line from the log."""
    moments = [attempt.at for attempt in attempts_in(folder)]
    if (folder / LOG).exists():
        log = _AppendOnlyFile(folder / LOG, durable=False)
        log.close()
        if log.last_line[:1].isdigit():
            moments.append(datetime.fromisoformat(log.last_line.partition(",")[0]))
    return max(moments, default=None)


class Journal:
    """Writes a run's journal and its log. A run without logged `components` has no log."""

    def __init__(
        self, folder: Path, components: list[str], *, simulated: bool, durable: bool
    ) -> None:
        self._journal = _AppendOnlyFile(folder / JOURNAL, durable=durable)
        self.attempts = attempts_in(folder)
        self.components = components
        self._log = _AppendOnlyFile(folder / LOG, durable=durable) if components else None
        if self._log and not self._log.last_line:
            heading = ",".join(["time", *(f"{gas} (ppm)" for gas in components), "step", "status"])
            if simulated:
                heading = f"{SIMULATED_MARK}: no real instrument was measured\n{heading}"
            self._log.append(heading)

    def sample(self, when: datetime, sample: Sample, stage: int) -> None:
        """Append a row to the log. An invalid value is an empty cell."""
        assert self._log
        values = (sample.values.get(gas, math.nan) for gas in self.components)
        cells = [f"{value:.7g}" if math.isfinite(value) else "" for value in values]
        time_stamp = when.isoformat(timespec="milliseconds")
        self._log.append(",".join([time_stamp, *cells, str(stage), _status(sample.fault)]))

    def note(self, attempt: Attempt) -> None:
        """Append a line to the journal."""
        if self._log:
            self._log.sync()  # a stage must not count as finished before its samples are saved
        self._journal.append(attempt.model_dump_json(exclude_defaults=True), sync=True)
        self.attempts.append(attempt)

    def close(self) -> None:
        if self._log:
            self._log.close()
        self._journal.close()


def _status(fault: str) -> str:
    """The log's status cell. It has only letters and digits, so it cannot break the CSV row."""
    if not fault:
        return "ok"
    text = "".join(char if char.isalnum() else " " for char in fault.removeprefix("fault"))
    return " ".join(["fault", *text.split()])
