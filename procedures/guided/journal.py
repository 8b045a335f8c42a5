"""A run's folder: its raw log and its journal. Both only grow, and reach the disk line by line."""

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


class Attempt(BaseModel):
    """One try at a stage. The last finished one counts, and all are kept."""

    event: Literal["begun", "finished", "again"]
    stage: int
    at: datetime
    switch: datetime | None = None
    start: datetime | None = None
    witnessed: bool = False
    """Another channel showed that an interferent was flowing."""
    by_hand: bool = False
    """The operator made the timed gas change."""
    readings: dict[str, float] = {}
    delivered: dict[str, float] = {}
    """What the gas held, in ppm, by the bench's references."""
    share: float = 1.0
    answers: dict[str, str] = {}
    humidity: dict[str, float] = {}
    """The dew_point or frost_point in °C, and the pressure in kPa."""


class _Growing:
    def __init__(self, path: Path, *, durable: bool) -> None:
        self._file = path.open("a+b", buffering=0)
        self._durable, self._synced = durable, 0.0
        # A kill can leave half a line, which would read as a smaller number.
        size = self._file.seek(0, os.SEEK_END)
        self._file.seek(max(0, size - 65_536))
        tail = self._file.read()
        self._file.truncate(size - len(tail.rpartition(b"\n")[2]))
        self.last_line = tail.rpartition(b"\n")[0].rpartition(b"\n")[2].decode("utf-8", "replace")

    def add(self, line: str, *, sync: bool = False) -> None:
        data = line.encode() + b"\n"
        if self._file.write(data) != len(data):
            raise OSError("the disk is full")
        if sync or time.monotonic() - self._synced > 1:
            self.sync()

    def sync(self) -> None:
        if self._durable:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()


def attempts_in(folder: Path) -> list[Attempt]:
    path = folder / JOURNAL
    whole = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    try:
        return [Attempt.model_validate_json(line) for line in whole]
    except ValidationError:
        raise InputError(
            f"{path} was changed or damaged. Begin a new run; {LOG} is still there."
        ) from None


def finished(attempts: list[Attempt]) -> dict[int, Attempt]:
    """By stage, the attempt that counts. A stage that is to be repeated has none."""
    done = {}
    for attempt in attempts:
        if attempt.event == "finished":
            done[attempt.stage] = attempt
        elif attempt.event == "again":
            done.pop(attempt.stage, None)
    return done


def last_moment(folder: Path) -> datetime | None:
    moments = [attempt.at for attempt in attempts_in(folder)]
    if (folder / LOG).exists():
        log = _Growing(folder / LOG, durable=False)
        log.close()
        if log.last_line[:1].isdigit():
            moments.append(datetime.fromisoformat(log.last_line.partition(",")[0]))
    return max(moments, default=None)


class Journal:
    def __init__(
        self, folder: Path, components: list[str], *, simulated: bool, durable: bool
    ) -> None:
        self._journal = _Growing(folder / JOURNAL, durable=durable)
        self.attempts = attempts_in(folder)
        self.components = components
        self._log = _Growing(folder / LOG, durable=durable) if components else None
        if self._log and not self._log.last_line:
            heading = ",".join(["time", *(f"{gas} (ppm)" for gas in components), "step", "status"])
            self._log.add(
                f"{SIMULATED_MARK}: no real instrument was measured\n" * simulated + heading
            )

    def sample(self, when: datetime, sample: Sample, stage: int) -> None:
        assert self._log
        values = (sample.values.get(gas, math.nan) for gas in self.components)
        cells = [f"{value:.7g}" if math.isfinite(value) else "" for value in values]
        words = "".join(c if c.isalnum() else " " for c in sample.fault.removeprefix("fault"))
        status = " ".join(["fault", *words.split()]) if sample.fault else "ok"
        self._log.add(
            ",".join([when.isoformat(timespec="milliseconds"), *cells, str(stage), status])
        )

    def note(self, attempt: Attempt) -> None:
        if self._log:
            self._log.sync()  # no step is finished before its samples are safe
        self._journal.add(attempt.model_dump_json(exclude_defaults=True), sync=True)
        self.attempts.append(attempt)

    def close(self) -> None:
        for file in filter(None, (self._log, self._journal)):
            file.close()
