from datetime import date, datetime, time

import pytest

from devices.logs.log import Log
from devices.logs.options import LogOptions
from tests.messages import matching, refused


def timed(heading, *stamps, **options):
    text = f"{heading};NO [ppm]\n" + "".join(f"{s};{i}.5\n" for i, s in enumerate(stamps))
    return Log(text.encode("utf-8"), "run.csv", LogOptions(**options))


@pytest.mark.parametrize(
    ("heading", "first", "second", "seconds"),
    [
        ("Time [s]", "100.5", "102", 1.5),
        ("Time [ms]", "0", "200", 0.2),
        ("Elapsed (min)", "0.5", "1.5", 60),
        ("Time", "23:59:59", "00:00:01", 2),
        ("Time", "11:59:59 AM", "12:00:01 PM", 2),
        ("Time", "10:00:00,25", "10:00:01,00", 0.75),
        ("Time", "2025-12-31T23:59:59Z", "2026-01-01T00:00:00Z", 1),
        ("Time", "2026-03-29 01:59:59+01:00", "2026-03-29 03:00:00+02:00", 1),
        ("Date;Time", "18.03.2026;10:00:00", "19.03.2026;10:00:00", 86_400),
        ("Time", "18-Mar-2026 10:00:00", "18-Mar-2026 10:00:05", 5),
        ("Unix time", "1700000000", "1700000003", 3),
    ],
)
def test_forms_of_time(heading, first, second, seconds):
    assert timed(heading, first, second).time.tolist() == [0, seconds]


def test_rows_that_share_a_second_are_spread_over_it():
    log = timed("Time", "10:00:00", "10:00:00", "10:00:01", "10:00:01")
    assert log.time.tolist() == [0, 0.5, 1, 1.5]


def test_a_counter_is_preferred_to_stamps_without_seconds():
    stamps = [f"18/03/2026 10:00;{second}" for second in range(3)]
    assert timed("Date;Elapsed [s]", *stamps).time.tolist() == [0, 1, 2]


def test_a_fine_counter_is_preferred_to_a_coarse_clock():
    stamps = ["10:00:00;0.8", "10:00:00;0.9", "10:00:01;1.0", "10:00:01;1.1"]
    assert timed("Clock;Time [s]", *stamps).time.tolist() == pytest.approx([0, 0.1, 0.2, 0.3])


def test_a_column_that_never_changes_is_not_the_time():
    log = timed("Integration time [s];Time [s]", "1;0", "1;5", "1;10")
    assert log.time.tolist() == [0, 5, 10]


def test_an_ambiguous_start_date_is_a_finding():
    stamps = "03/04/2026 10:00:00", "03/04/2026 10:00:01"
    assert matching(timed("Time", *stamps).findings, "log.start-date-ambiguous", key="date_order")
    assert timed("Time", *stamps, date_order="mdy").time_base.start_days == (date(2026, 3, 4),)


def test_an_interval_that_depends_on_the_order_needs_date_order():
    stamps = "03/04/2026 23:59:59", "04/04/2026 00:00:00"
    with refused("log.date-order-ambiguous", key="date_order"):
        timed("Time", *stamps)
    assert timed("Time", *stamps, date_order="dmy").time.tolist() == [0, 1]


@pytest.mark.parametrize(("heading", "zone"), [("Time", None), ("Time UTC", 0)])
def test_excel_dates_are_in_utc_only_if_the_heading_says_so(heading, zone):
    base = timed(heading, "45000.50000", "45000.50010").time_base
    assert (base.start_days, base.zone) == ((date(2023, 3, 15),), zone)


def test_a_counter_needs_its_unit():
    with refused("log.time-unit-missing", key="time_unit"):
        timed("Time", 0, 2)
    assert timed("Time", 0, 2, time_unit="min").time.tolist() == [0, 120]


def test_time_that_runs_backwards_is_refused():
    with refused("log.time-goes-back", line=4, mentions="3 s"):
        timed("Time [s]", 0, 5, 2)


def test_clock_times_are_placed_in_the_log():
    base = timed("Time", "2026-03-18 23:59:00", "2026-03-19 00:05:00").time_base
    assert base.seconds_at(time(0, 1)) == 120
    assert base.seconds_at(time(23, 58)) == -60
    assert base.seconds_at(datetime(2026, 3, 20, 0, 1)) == 86_520


def test_a_clock_time_that_comes_twice_needs_its_date():
    base = timed("Time", "2026-03-18 09:00:00", "2026-03-19 11:00:00").time_base
    with refused("log.clock-time-ambiguous"):
        base.seconds_at(time(10))
