"""Workbooks, MDF and TDMS files written with their own libraries, and the limits on size."""

import sys
from datetime import UTC, datetime, time, timedelta
from io import BytesIO

import numpy as np
import openpyxl
import pytest

from devices.extras import REQUIREMENTS
from devices.logs.log import Log
from devices.logs.options import LogOptions
from devices.spectra.spectrum import read_spectrum
from spanzero.app.files import content_of
from tests.messages import refused

START = datetime(2025, 3, 18, 23, 59, 59)
TABLE = [["Time [s]", "NO [ppm]"], [0, 1.234], [1, 2]]


def workbook(shown_as=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if shown_as else ():
            cell.number_format = shown_as
    book.save(output := BytesIO())
    return output.getvalue()


def values(log, gas="NO"):
    return log.concentrations(log.channel_of(gas)).tolist()


@pytest.mark.parametrize(
    "times",
    [
        (START, START + timedelta(seconds=1), START + timedelta(seconds=2.5)),
        (time(23, 59, 59), time(0), time(0, 0, 1, 500_000)),
        tuple(timedelta(hours=25, seconds=s) for s in (0, 1, 2.5)),
    ],
)
def test_a_workbooks_times(times):
    rows = [["Bench 4"], [], ["Time", "NO [ppm]"], *zip(times, (1.234, 2, "3.5"), strict=True)]
    log = Log(workbook(Run=rows), "run.xlsx")
    assert (log.time.tolist(), values(log)) == ([0, 1, 2.5], [1.234, 2, 3.5])


@pytest.mark.parametrize(("shown_as", "stored"), [("0.0%", 0.03), ('0.0" %"', 3)])
def test_a_per_cent_is_read_as_it_is_shown(shown_as, stored):
    content = workbook(shown_as, Run=[["Time [s]", "CO2 [%]"], [0, stored], [1, stored]])
    assert values(Log(content, "run.xlsx"), "CO2") == [30_000] * 2


def test_a_row_with_a_comment_beside_the_table_is_kept():
    content = workbook(Run=[*TABLE, [2, 3, None, "valve opened"]])
    assert values(Log(content, "run.xlsx")) == [1.234, 2, 3]


def test_a_worksheet_without_a_table_is_named():
    with refused("log.no-headings", file="run.xlsx", mentions='"Run"'):
        Log(workbook(Run=TABLE[1:]), "run.xlsx")


def test_of_several_tables_one_must_be_chosen():
    content = workbook(Notes=[["Words"]], One=TABLE, Two=[TABLE[0], [0, 5], [1, 6]])
    with refused("workbook.several-tables", key="worksheet", mentions=["One", "Two"]):
        Log(content, "run.xlsx")
    with refused("workbook.unknown-worksheet", key="worksheet", mentions='"Two"'):
        Log(content, "run.xlsx", LogOptions(worksheet="Twoo"))
    assert values(Log(content, "run.xlsx", LogOptions(worksheet="two"))) == [5, 6]


def mdf(*groups):
    asammdf = pytest.importorskip("asammdf")
    with asammdf.MDF(version="4.10") as file:
        file.header.start_time = START.replace(tzinfo=UTC)
        for name, times, samples, more in groups:
            file.append([asammdf.Signal(np.array(samples), np.array(times), "ppm", name, **more)])
        file.save(output := BytesIO())
    return Log(output.getvalue(), "run.mf4")


def test_mdf_signals_keep_their_own_times_and_lose_invalid_samples():
    invalid = {"invalidation_bits": np.array([False, True, False])}
    scaled = {"conversion": {"a": 0.5, "b": 1}}
    log = mdf(("NO", [0.0, 1, 2], [1.0, 2, 3], invalid), ("CO", [0.5, 2], [10, 20], scaled))
    assert (log.time.tolist(), log.time_base.clock_text(0)) == ([0, 0.5, 2], "23:59:59")
    np.testing.assert_equal([values(log), values(log, "CO")], [[1, np.nan, 3], [np.nan, 6, 11]])


def test_one_name_in_two_mdf_groups_is_ambiguous():
    with refused("column.gas-ambiguous", mentions=["group 0", "group 1"]):
        values(mdf(*[("NO", [0.0, 1], [1.0, 2], {})] * 2))


def test_an_mdf_signal_against_crank_angle_has_no_times():
    with refused("log.no-signals", file="run.mf4"):
        mdf(("NO", [0.0, 1], [1.0, 2], {"master_metadata": ("angle", 2)}))


def tdms(*channels):
    nptdms = pytest.importorskip("nptdms")
    with nptdms.TdmsWriter(output := BytesIO()) as writer:
        writer.write_segment([nptdms.ChannelObject("Run", *channel) for channel in channels])
    return Log(output.getvalue(), "run.tdms")


GAS = ("GA_NOxConc", np.array([1.0, 2, 3]), {"unit_string": "ppm"})


@pytest.mark.parametrize(
    "channels",
    [
        [(*GAS[:2], GAS[2] | {"wf_increment": 0.5, "wf_start_time": np.datetime64(START)})],
        [("Relative_time", np.array([0.0, 500, 1000]), {"unit_string": "ms"}), GAS],
        [("Stamp", np.datetime64(START) + np.arange(3) * np.timedelta64(500, "ms")), GAS],
    ],
)
def test_tdms_times(channels):
    log = tdms(*channels)
    assert (log.time.tolist(), values(log, "NOx")) == ([0, 0.5, 1], [1, 2, 3])


def test_tdms_refusals():
    with refused("log.no-time-column", key="time_column"):
        tdms(GAS)
    with refused("log.signal-times-invalid", mentions="GA_NOxConc"):
        tdms(("Time", np.array([0.0, 2, 1]), {"unit_string": "s"}), GAS)


@pytest.mark.parametrize(
    ("start", "library", "extra"),
    [(b"MDF     ", "asammdf", "mdf"), (b"TDSm", "nptdms", "tdms"), (b"LOGG\x90", "can", "can")],
)
def test_a_missing_extra_names_its_command(monkeypatch, start, library, extra):
    monkeypatch.setitem(sys.modules, library, None)
    with refused("extra.not-installed", file="run", mentions=REQUIREMENTS[extra]):
        Log(start + bytes(100), "run")


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (workbook(Run=TABLE)[:900], "file.damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "workbook.old-or-protected"),
    ],
    ids=["cut", "old"],
)
def test_a_workbook_that_cannot_be_opened(content, code):
    with refused(code, file="run.xlsx"):
        Log(content, "run.xlsx")


TEXT = b"t [s],NO [ppm]\n0,1\n1,2\n"


@pytest.mark.parametrize(
    ("lowered", "content", "code", "facts"),
    [
        (None, b"1," * 5000 + b"1\n", "log.too-many-columns", {"mentions": "5000"}),
        (None, TEXT + b"1" * 200_001, "log.line-too-long", {"line": 4, "mentions": "200,001"}),
        (None, TEXT + b"1" * 900_000, "log.line-too-long", {"line": 4, "mentions": "200,000"}),
        ("formats.LARGEST_IRREGULAR", TEXT, "log.text-too-large", {}),
        ("delimited.MAX_CELLS", TEXT, "log.too-many-cells", {}),
        ("binary.workbook.MAX_CELLS", workbook(Run=TABLE), "workbook.too-many-cells", {}),
        ("binary.workbook.LARGEST_UNPACKED", workbook(Run=TABLE), "workbook.too-large", {}),
    ],
    ids=["columns", "line", "long line", "irregular", "cells", "workbook cells", "unpacked"],
)
def test_limits(monkeypatch, lowered, content, code, facts):
    if lowered:
        monkeypatch.setattr(f"devices.logs.{lowered}", 2)
    with refused(code, file="run", **facts):
        Log(content, "run")


def test_limits_on_a_file_and_a_spectrum(monkeypatch, tmp_path):
    monkeypatch.setattr("spanzero.app.files.LARGEST_FILE", 10)
    monkeypatch.setattr("devices.spectra.spectrum._LARGEST", 10)
    (tmp_path / "run.csv").write_bytes(TEXT)
    with refused("file.too-large", mentions="run.csv"):
        content_of(tmp_path / "run.csv")
    with refused("spectrum.too-large", file="co.jdx"):
        read_spectrum(b"##TITLE=a long title\n", "co.jdx")
