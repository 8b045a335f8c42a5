"""The evidence of tests whose modal log is compared with bags, phase by phase."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from calib.arrays import Array
from calib.messages import Finding, invalid
from procedures.evidence.evidence import Evidence
from procedures.evidence.exhaust.alignment import delay_conditions
from procedures.evidence.exhaust.columns import Columns
from procedures.evidence.exhaust.modal import ModalReader
from procedures.evidence.exhaust.periods import Period, period_of, read_log
from procedures.evidence.files import SheetFiles
from procedures.rules.limit_set import LimitSet
from procedures.sheets.exhaust.bags import COMPARED_GASES, BagModalSheet, BagModalTest


@dataclass(frozen=True, kw_only=True)
class ModalTest(Evidence):
    """The aligned traces of one test, from the start of its first phase to the end of its last."""

    time: Array
    """In s."""
    phase_times: tuple[Array, ...]
    """The part of `time` that belongs to each phase."""
    gases: Mapping[str, Array]
    """Wet, in ppm. Only the gases that the bags have too."""
    volume_flow: Array
    """The wet exhaust, in l/s at 273.15 K and 101.325 kPa."""
    delays: Mapping[str, float]
    """In s, by gas."""


@dataclass(frozen=True, kw_only=True)
class ModalTests(Evidence):
    """The tests, in the order of the sheet."""

    tests: tuple[ModalTest, ...]


def read_modal_tests(sheet: BagModalSheet, files: SheetFiles, limits: LimitSet) -> ModalTests:
    """The modal side of each test. The bags are typed into the sheet."""
    tests = tuple(
        _read_test(sheet, test, number, files, limits) for number, test in enumerate(sheet.test, 1)
    )
    logs = {entry.log: files.log(entry.log) for entry in sheet.test}
    conditions = {name: text for test in tests for name, text in test.conditions.items()}
    delays = delay_conditions(pair for test in tests for pair in test.delays.items())
    return ModalTests(
        tests=tests,
        files=tuple(logs.values()),
        findings=tuple(finding for test in tests for finding in test.findings),
        conditions=conditions | delays,
    )


def _read_test(
    sheet: BagModalSheet, test: BagModalTest, number: int, files: SheetFiles, limits: LimitSet
) -> ModalTest:
    log, path = read_log(files, test.log), f"test.{number}"
    periods = [
        period_of(log, phase.start, phase.end, limits, f"{path}.phase.{index}")
        for index, phase in enumerate(test.phase, 1)
    ]
    first = min(period.time[0] for period in periods)
    last = max(period.time[-1] for period in periods)
    time = log.time[(log.time >= first) & (log.time <= last)]
    columns = Columns(log, sheet.columns, limits, _pauses(periods))
    reader = ModalReader(sheet, columns, limits, time, test.humidity, test.delay, path)
    in_bags = {gas for phase in test.phase for gas in phase.sample}
    gases = {gas: reader.wet(gas) for gas in COMPARED_GASES if gas in in_bags}
    volume_flow = reader.volume_flow if gases else np.zeros(len(time))
    return ModalTest(
        time=time,
        phase_times=tuple(period.time for period in periods),
        gases=gases,
        volume_flow=volume_flow,
        delays=reader.applied_delays,
        findings=(*_check_periods(periods, number), *reader.findings),
        conditions=reader.conditions,
    )


def _pauses(periods: Sequence[Period]) -> list[tuple[float, float]]:
    bounds = sorted((period.start, period.end) for period in periods)
    return [(end, start) for (_, end), (start, _) in pairwise(bounds) if end < start]


def _check_periods(periods: Sequence[Period], number: int) -> Iterator[Finding]:
    for period in periods:
        yield from period.findings
    times = sorted((period.time for period in periods), key=lambda time: time[0])
    if any(later[0] <= earlier[-1] for earlier, later in pairwise(times)):
        yield invalid(
            f"The phases of test {number} overlap.",
            "Check from and to.",
            code="bag-vs-modal.phases-overlap",
            key=f"test.{number}.phase",
        )
