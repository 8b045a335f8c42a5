"""Files that make one log, and clocks that are set for summer time."""

from datetime import time

import numpy as np
import pytest

from devices.logs.log import joined
from tests.messages import matching, refused


def file(day, *clocks, heading="NO [ppm]"):
    rows = "".join(f"{day} {clock},{clock[6:8]}\n" for clock in clocks)
    return f"Time,{heading}\n{rows}".encode()


def log_of(*contents):
    return joined({f"{n}.csv": content for n, content in enumerate(contents)})


DAY, SPRING, AUTUMN = "2025-06-18", "2025-03-30", "2025-10-26"


def test_files_follow_each_other_in_whatever_order_they_are_listed():
    log = log_of(file(DAY, "10:00:05", "10:00:06"), file(DAY, "10:00:01", "10:00:02"))
    assert log.time.tolist() == [0, 1, 4, 5]
    assert log.values(log.channel_of("NO")).tolist() == [1, 2, 5, 6]


def test_columns_of_different_files_are_not_resampled():
    log = log_of(file(DAY, "10:00:01", "10:00:03"), file(DAY, "10:00:02", heading="CO [ppm]"))
    np.testing.assert_equal(log.values(log.channel_of("NO")), [1, np.nan, 3])


def test_stated_zones_place_the_files():
    local = file(DAY, "10:00:01+02:00", "10:00:02+02:00")
    log = log_of(local, file(DAY, "08:00:03Z", "08:00:04Z"))
    assert (log.time.tolist(), log.time_base.seconds_at(time(10, 0, 4))) == ([0, 1, 2, 3], 3)


def test_a_zone_known_for_only_one_file_is_reported():
    log = log_of(file(DAY, "10:00:01", "10:00:02"), file(DAY, "08:00:03Z", "08:00:04Z"))
    [finding] = matching(log.findings, "log.time-zone-assumed")
    assert "1.csv" in finding.cause and "0.csv" not in finding.cause


@pytest.mark.parametrize(
    ("other", "code"),
    [
        (file(DAY, "10:00:02", "10:00:03"), "log.files-overlap"),
        (file(DAY, "10:00:05", "10:00:06").replace(b"]\n", b"]\n,%\n"), "log.files-differ-in-unit"),
        (b"Time,NO [ppm]\n10:00:05,1\n10:00:06,1\n", "log.join-without-date"),
        (file("03/04/2025", "10:00:05", "10:00:06"), "log.date-order-ambiguous"),
    ],
)
def test_refusals(other, code):
    with refused(code, file="1.csv"):
        log_of(file(DAY, "10:00:01", "10:00:02"), other)


@pytest.mark.parametrize(
    "files",
    [
        [file(SPRING, "01:59:58", "01:59:59", "03:00:00", "03:00:01", "03:00:02")],
        [file(SPRING, "01:59:58", "01:59:59", "03:00:00"), file(SPRING, "03:00:01", "03:00:02")],
        [file(SPRING, "01:59:58", "01:59:59"), file(SPRING, "03:00:00", "03:00:01", "03:00:02")],
    ],
)
def test_summer_time_begins(files):
    log = log_of(*files)
    assert log.time.tolist() == [0, 1, 2, 3, 4]
    assert log.time_base.seconds_at(time(3, 0, 1)) == 3
    assert matching(log.findings, "log.summer-time-change")


def test_summer_time_ends():
    log = log_of(file(AUTUMN, "02:59:58", "02:59:59", "02:00:00", "02:00:01"))
    assert (log.time.tolist(), log.time_base.clock_text(3)) == ([0, 1, 2, 3], "02:00:01")


@pytest.mark.parametrize(("day", "hour"), [(DAY, 1), (SPRING, 11)])
def test_an_hour_lost_at_another_time_is_a_gap(day, hour):
    log = log_of(file(day, f"{hour:02}:59:59", f"{hour + 2:02}:00:00"))
    assert log.time.tolist() == [0, 3601]
