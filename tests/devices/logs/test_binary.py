"""Workbooks, MDF and TDMS files written with their own libraries, and the limits on size."""

import sys
from datetime import UTC, datetime, time, timedelta
from io import BytesIO

import numpy as np
import openpyxl
import pytest

from calib.errors import InputError
from devices.logs.log import Log
from devices.logs.options import LogOptions
from devices.spectra.spectrum import read_spectrum
from spanzero.app.files import content_of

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


@pytest.mark.parametrize(("shown_as", "held"), [("0.0%", 0.03), ('0.0" %"', 3)])
def test_a_per_cent_is_read_as_it_is_shown(shown_as, held):
    content = workbook(shown_as, Run=[["Time [s]", "CO2 [%]"], [0, held], [1, held]])
    assert values(Log(content, "run.xlsx"), "CO2") == [30_000] * 2


def test_a_remark_beside_the_table_costs_no_row():
    content = workbook(Run=[*TABLE, [2, 3, None, "valve opened"]])
    assert values(Log(content, "run.xlsx")) == [1.234, 2, 3]


def test_of_several_tables_one_must_be_chosen():
    content = workbook(Notes=[["Words"]], One=TABLE, Two=[TABLE[0], [0, 5], [1, 6]])
    with pytest.raises(InputError, match=r'"One" and "Two"\. Choose one with worksheet'):
        Log(content, "run.xlsx")
    with pytest.raises(InputError, match='Did you mean "Two"'):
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


def test_one_name_in_two_mdf_groups_is_asked_about():
    with pytest.raises(InputError, match=r"group 0.*group 1"):
        values(mdf(*[("NO", [0.0, 1], [1.0, 2], {})] * 2))


def test_an_mdf_signal_against_crank_angle_has_no_times():
    with pytest.raises(InputError, match="no signal against time"):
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
    with pytest.raises(InputError, match="time_column"):
        tdms(GAS)
    with pytest.raises(InputError, match="go back"):
        tdms(("Time", np.array([0.0, 2, 1]), {"unit_string": "s"}), GAS)


@pytest.mark.parametrize(
    ("start", "library", "extra"),
    [(b"MDF     ", "asammdf", "mdf"), (b"TDSm", "nptdms", "tdms"), (b"LOGG\x90", "can", "can")],
)
def test_a_missing_extra_names_its_command(monkeypatch, start, library, extra):
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf'pip install "spanzero\[{extra}\]"'):
        Log(start + bytes(100), "run")


@pytest.mark.parametrize(
    ("content", "words"),
    [(workbook(Run=TABLE)[:900], "damaged"), (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as")],
    ids=["cut", "old"],
)
def test_a_workbook_that_cannot_be_opened(content, words):
    with pytest.raises(InputError, match=words):
        Log(content, "run.xlsx")


TEXT = b"t [s],NO [ppm]\n0,1\n1,2\n"


@pytest.mark.parametrize(
    ("lowered", "content", "words"),
    [
        (None, b"1," * 5000 + b"1\n", "limit is 5000"),
        (None, TEXT + b"1" * 200_001, "line of 200,001"),
        (None, TEXT + b"1" * 900_000, "line of over 200,000"),
        ("formats.LARGEST_IRREGULAR", TEXT, "the limit for text"),
        ("delimited.MOST_CELLS", TEXT, "too many cells"),
        ("binary.workbook.MOST_CELLS", workbook(Run=TABLE), "too many cells"),
        ("binary.workbook.LARGEST_UNPACKED", workbook(Run=TABLE), "unpacks to over"),
    ],
    ids=["columns", "line", "long line", "irregular", "cells", "workbook cells", "unpacked"],
)
def test_limits(monkeypatch, lowered, content, words):
    if lowered:
        monkeypatch.setattr(f"devices.logs.{lowered}", 10)
    with pytest.raises(InputError, match=words):
        Log(content, "run")


def test_limits_on_a_file_and_a_spectrum(monkeypatch, tmp_path):
    monkeypatch.setattr("spanzero.app.files.LARGEST_FILE", 10)
    monkeypatch.setattr("devices.spectra.spectrum._LARGEST", 10)
    (tmp_path / "run.csv").write_bytes(TEXT)
    with pytest.raises(InputError, match="over the limit"):
        content_of(tmp_path / "run.csv")
    with pytest.raises(InputError, match="under 100 MB"):
        read_spectrum(b"##TITLE=a long title\n", "co.jdx")
