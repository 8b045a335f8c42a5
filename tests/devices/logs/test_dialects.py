"""Manufacturers' layouts, written from their descriptions, and logs that users have edited."""

from datetime import date

import numpy as np
import pytest

from devices.logs.log import Log
from tests.messages import matching, refused


def read(*lines):
    return Log("\r\n".join([*lines, ""]).encode("utf-8"), "run.csv")


def ppm(log, gas):
    return [None if np.isnan(v) else v for v in log.concentrations(log.channel_of(gas))]


def test_toa5_names_are_in_the_second_row_however_narrow_the_table():
    log = read(
        '"TOA5","Cell 2","CR1000","77","CR1000.Std.32","CPU:no.CR1","512","Fast"',
        '"TIMESTAMP","RECORD","NO_Avg"',
        '"TS","RN","ppb"',
        '"","","Avg"',
        '"2025-03-04 10:00:00",0,1500',
        '"2025-03-04 10:00:00.5",1,"NAN"',
        '"2025-03-04 10:00:01",2,7999',
        '"2025-03-04 10:00:01.5",3,2000',
    )
    assert (log.time.tolist(), ppm(log, "NO")) == ([0, 0.5, 1, 1.5], [1.5, None, None, 2])


def test_semtech_with_three_heading_rows_and_a_summary():
    log = read(
        "Date,Time,Gas Path,CO2,NO",
        "sDATE,sTIME,sSTATUS_PATH,iAMBII_CO2,iNDUV_NO",
        "mm/dd/yyyy,hh:mm:ss.xxx,,%,ppm",
        "03/18/2025,10:00:00.250,ZERO,0.5,1",
        "03/18/2025,10:00:01.250,SAMPLE,1.5,n/a",
        "03/18/2025,10:00:02.250,SAMPLE,2.5,30",
        "",
        "Summary",
        "Distance,12.5,mi",
    )
    assert (ppm(log, "CO2"), ppm(log, "NO")) == ([5000, 15_000, 25_000], [1, None, 30])
    [finding] = matching(log.findings, "log.unusual-status", line=4)
    assert "SAMPLE" in finding.cause


def test_obs_one_names():
    rows = (f"2025/03/04 10:00:00.{n},0.{n},{n},12" for n in range(3))
    log = read("Absolute_time,Relative_time,GA_COConc,GA_CO2Conc", ",s,ppm,vol%", *rows)
    assert (log.time.tolist(), ppm(log, "CO")) == ([0, 0.1, 0.2], [0, 1, 2])
    assert ppm(log, "CO2") == [120_000] * 3


def test_obs_1300_rows_may_be_shorter_than_the_heading():
    rows = (f"{n}\t{n}.5" + "\t53.1\tN" * (n % 2) for n in range(4))
    log = read(
        "Start 2005/09/08 at 11:46:07", "Time\tNOx\tLat\tN/S", "[s]\t[ppm]\t[deg]\t[]", *rows
    )
    assert ppm(log, "NOx") == [0.5, 1.5, 2.5, 3.5]


def test_mks_in_a_us_locale():
    log = read(
        "Spectrum\tDate\tTime\tNO (350,3000) 191C\tCO2 low% (4) 191C\tNO autorange",
        "a.LAB\t3/18/2026\t12:59:59 PM\t1.234\t0.5\t9",
        "\t3/18/2026\t1:00:00 PM\tNaN\t0.25\t9",
    )
    assert (log.time.tolist(), log.time_base.start_days) == ([0, 1], (date(2026, 3, 18),))
    assert (ppm(log, "NO"), ppm(log, "CO2")) == ([1.234, None], [5000, 2500])


@pytest.mark.parametrize(
    ("heading", "good", "bad"), [("Gas measurement active", "1", "2"), ("Error", "0.0", "1.0")]
)
def test_numbered_errors_are_no_measurements(heading, good, bad):
    log = read(f"Time [s],NO [ppm],{heading}", f"0,1,{good}", f"1,2,{bad}", f"2,3,{good}")
    assert ppm(log, "NO") == [1, None, 3]


def test_a_dash_in_the_units_row_leaves_the_headings_unit():
    assert ppm(read("Time,NO [ppm],CO2", "s,-,%", "0,1,2", "1,3,4"), "NO") == [1, 3]


def test_a_columns_own_unit_may_be_in_its_cells():
    assert ppm(read("t [s];CO2 [%]", "0;1,5%", "1;2,125 %"), "CO2") == [15_000, 21_250]
    with refused("log.decimal-ambiguous", line=2):
        ppm(read("t [s];CO2 [%]", "0;1,500%", "1;2,125%"), "CO2")


@pytest.mark.parametrize("cell", ["2.5", "2 ppb", ">1000"])
def test_digits_that_are_not_read_are_reported(cell):
    log = read("t [s];NO [ppm]", "0;1,5", f"1;{cell}", "2;3,5")
    assert ppm(log, "NO") == [1.5, None, 3.5]
    [finding] = matching(log.findings, "log.unreadable-values", line=3)
    assert f'"{cell}"' in finding.cause


def test_a_row_that_ends_within_a_number_is_ignored():
    rows = ["7,80" if n == 7 else f"{n},800.5,1" for n in range(20)]
    log = read("t [s],NO [ppm],CO [ppm]", *rows)
    assert ppm(log, "NO") == [800.5] * 19
    assert matching(log.findings, "log.truncated-rows-ignored", line=9)


def test_a_second_column_of_other_times_is_reported():
    log = read("t [s],NO [ppm],t [s],CO [ppm]", "0,1,0,5", "1,2,5,6")
    assert matching(log.findings, "log.second-time-column")


def test_a_stamp_without_separators_is_not_read_as_seconds():
    with refused("log.stamp-without-separators"):
        read("Time [s],NO [ppm]", "20250304100059,1", "20250304100100,2")
