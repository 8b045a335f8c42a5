"""Instruments' own files, each compared with what another library reads."""

from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest

from devices.logs.log import Log, joined
from tests.messages import refused


@pytest.fixture
def data(shared):
    return shared / "data"


def read(path):
    return Log(path.read_bytes(), path.name)


def known(log, name):
    values = log.values(log.channel_named(name))
    return log.time[np.isfinite(values)], values[np.isfinite(values)]


TABS, BLANKS = {"sep": "\t"}, {"sep": r"\s+"}
LATIN, BANNER = {"encoding": "latin-1"}, {"skiprows": 1, "skipinitialspace": True}
MKS = TABS | {"decimal": ","}


@pytest.mark.parametrize(
    ("file", "layout", "column", "gas", "unit"),
    [
        ("aerodyne-tildas/161210_000000.stc", BANNER, "Praw", None, None),
        (
            "aerodyne-tildas/161210_000000.str",
            BLANKS | BANNER | {"names": ["t", "NH3"]},
            "NH3",
            "NH3",
            None,
        ),
        ("cycles/NEDC.csv", {}, "v_kmh", None, None),
        ("cycles/WHTC.csv", BANNER, "n_norm", None, None),
        ("cycles/WLTC_class3b.csv", {}, "v_kmh", None, None),
        ("gasmet-calcmet/GT5000.TXT", TABS | LATIN, "Water vapor H2O", "H2O", "%"),
        ("j1939-csv/5I301544_CSV.csv", {"skiprows": [1, 2]}, "Engine Trip Fuel (l)", None, "l"),
        (
            "jrc-rde/Sample_Data_Exchange_File.csv",
            {"skiprows": [*range(197), 198, 199]},
            "CO2 concentration",
            "CO2",
            "ppm",
        ),
        ("lgr-abb/LGR-good-data-dmy.txt", BANNER, "[CO2]_ppm", "CO2", "ppm"),
        ("lgr-abb/LGR-good-data-mdy.csv", BANNER, "[CH4]_ppm", "CH4", "ppm"),
        ("lgr-abb/LGR-good-data-pgp.txt", BANNER | {"nrows": 4}, "[H2O]_ppm", "H2O", "ppm"),
        ("li840a/LogFile-CO2-cal.txt", BLANKS | BANNER, "CO2(ppm)", "CO2", "ppm"),
        ("li840a/LogFile-H2O-cal.txt", BLANKS | BANNER, "H2O(ppt)", "H2O", "ppt"),
        ("licor/LI850.txt", TABS | BANNER, "CO₂_(µmol_mol⁻¹)", "CO2", "ppm"),
        ("licor/TG10-01087.data", TABS | {"skiprows": [0, 1, 2, 3, 4, 6]}, "CH4", "CH4", "ppb"),
        ("mks-prn/2024-01-16-conc.prn", MKS, "NO (350,3000) 191C", "NO", "ppm"),
        ("mks-prn/2024-01-16-conc.prn", MKS, "CO2 low% (4) 191C (2of2)", "CO2", "%"),
        ("mks-prn/2024-01-16-conc.prn", MKS, "CO autorange", None, None),
        ("picarro/G2508.dat", BLANKS, "N2O", "N2O", None),
        ("picarro/PicarroG2301-data.dat", BLANKS, "CO2", "CO2", None),
    ],
)
def test_a_column_is_what_pandas_reads(data, file, layout, column, gas, unit):
    expected = pd.read_csv(data / file, **({"encoding": "utf-8"} | layout))[column]
    log = read(data / file)
    channel = log.channel_named(column)
    assert (channel.component, channel.unit) == (gas, unit)
    np.testing.assert_allclose(log.values(channel), expected, rtol=1e-12)


@pytest.mark.parametrize("file", ["G2508.dat", "PicarroG2301-data.dat"])
def test_a_picarros_stamps_agree_with_its_unix_times(data, file):
    epoch = pd.read_csv(data / "picarro" / file, encoding="utf-8", **BLANKS)["EPOCH_TIME"]
    np.testing.assert_allclose(read(data / "picarro" / file).time, epoch - epoch[0], atol=0.003)


def test_a_repeated_heading_and_an_error_row(data):
    path = data / "gasmet-calcmet/repeated-header-and-error.TXT"
    table = pd.read_csv(path, **TABS, **LATIN).dropna(how="all")
    good = table[table[" Status"].str.strip() == "OK"]["Carbon dioxide CO2"].astype(float)
    assert known(read(path), "Carbon dioxide CO2")[1] == pytest.approx(good.tolist())


def test_the_two_files_of_a_tildas_are_joined_by_time(data):
    log = joined({path.name: path.read_bytes() for path in (data / "aerodyne-tildas").iterdir()})
    assert (len(known(log, "NH3")[0]), len(known(log, "Praw")[0])) == (6000, 600)
    assert known(log, "Praw")[0][0] == pytest.approx(0.622330 - 0.525870, abs=0.001)


def test_a_trucks_fuel_and_its_codes_for_not_available(data):
    log = read(data / "j1939-csv/5I301544_CSV.csv")
    time, rate = known(log, "Engine Fuel Rate (l/h)")
    assert np.trapezoid(rate, time) / 3600 == pytest.approx(3.532, abs=0.003)
    for name in ("Aftertreatment 1 Fuel Rate (l/h)", "Engine Exhaust 1 Percent Oxygen 1 (%)"):
        assert not len(known(log, name)[0])


def test_placeholders_in_the_exchange_file_are_counted(data):
    log = read(data / "jrc-rde/Sample_Data_Exchange_File.csv")
    assert log.placeholders(log.channel_named("Engine torque")) == 46


def test_a_laboratorys_workbook_with_remarks_under_no_heading(data):
    path = data / "workbooks/NOX_workup.xlsx"
    cells = openpyxl.load_workbook(path, data_only=True).active["F5:F13"]
    log = read(path)
    assert log.concentrations(log.channel_named("m405_NO_Avg")) == pytest.approx(
        [cell.value / 1000 for [cell] in cells]
    )


def test_fuel_in_a_candump_log(data):
    pytest.importorskip("can")
    time, rate = known(read(data / "can-logs/j1939-fuel-derived.log"), "Engine fuel rate [l/h]")
    assert np.trapezoid(rate, time) / 3600 == pytest.approx(0.0941, abs=0.0001)


def test_raw_frames_in_an_unfinalised_mdf_file(data):
    asammdf = pytest.importorskip("asammdf")
    path = data / "mdf4/j1939-unfinalised-60B621D9.MF4"
    with asammdf.MDF(BytesIO(path.read_bytes())) as file:
        ids, frames = (file.get(f"CAN_DataFrame.{part}", 0).samples for part in ("ID", "DataBytes"))
    speeds = [(int(f[3]) + 256 * int(f[4])) / 8 for f in frames[(ids >> 8 & 0xFFFF) == 61444]]
    assert known(read(path), "Engine speed [rpm]")[1].tolist() == [s for s in speeds if s < 8032]


@pytest.mark.parametrize(
    ("file", "library"),
    [
        ("can-logs/logfile.asc", "can"),
        ("can-logs/test_CanMessage.blf", "can"),
        ("mdf4/can-finalised-60FEB5A8.MF4", "asammdf"),
    ],
)
def test_a_bus_log_without_known_signals_is_refused(data, file, library):
    pytest.importorskip(library)
    with refused("can.no-known-signals"):
        read(data / file)


@pytest.mark.parametrize("file", ["big_endian.tdms", "raw1.tdms"])
def test_labview_waveforms(data, file):
    nptdms = pytest.importorskip("nptdms")
    channel = nptdms.TdmsFile.read(data / "tdms" / file).groups()[0].channels()[0]
    time, values = known(read(data / "tdms" / file), channel.name)
    assert values.tolist() == channel[:].tolist()
    np.testing.assert_allclose(time, channel.time_track() - channel.time_track()[0], atol=1e-6)
