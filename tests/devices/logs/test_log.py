import math

import pytest

import spanzero
from devices.logs.headings import gas_in, unit_in
from devices.logs.log import Log
from devices.logs.options import LogOptions
from tests.messages import matching, refused


def read(text, codec="utf-8", **options):
    return Log(text.encode(codec), "run.csv", LogOptions(**options))


def ppm_of(log, unit=None):
    values = log.concentrations(log.channel_of("NO"), unit)
    return [None if math.isnan(value) else value for value in values]


@pytest.mark.parametrize(
    "text",
    [
        "Time [s],NO [ppm]\n0,1.5\n1,2.5\n",
        "Time [s],NO [ppm]\r\n0,1.5\r\n1,2.5",
        "Zeit [s];NO [ppm];\n0;1,5;\n1;2,5;\n",
        "Time [s]\tNO [ppb]\n0\t1500\n1\t2.5E3\n",
        "Time [s]  NO [ppm]\n0   1.5\n1   2.5\n",
        '"Time [s]","NO [ppm]"\n"0","1,5"\n"1","2,5"\n',
        "Time,NO\ns,ppm\n0,1.5\n1,2.5\n",
        "Bench 4\nOperator: Ewa\n\nTime [s],NO [ppm]\n0,1.5\n\n1,2.5\n",
        "Time [s],NO [ppm]\n0,1.5\nTime [s],NO [ppm]\n1,2.5\n",
        "sep=;\nTime [s];NO [ppm]\n0;1,5\n1;2,5\nMean;2,0\n",
    ],
)
def test_layouts(text):
    log = read(text)
    assert (log.time.tolist(), ppm_of(log)) == ([0, 1], [1.5, 2.5])


def test_a_preamble_of_names_and_values_is_skipped():
    rows = "".join(f"{second},1.5,3\n" for second in range(40))
    log = read(f"Serial,1234,\nOperator,Ewa,\nRange,1000,ppm\nTime [s],NO [ppm],CO [ppm]\n{rows}")
    assert ppm_of(log) == [1.5] * 40


@pytest.mark.parametrize("codec", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(codec):
    assert ppm_of(read("Time [s],NO [µmol/mol]\n0,1.5\n1,2.5\n", codec)) == [1.5, 2.5]


@pytest.mark.parametrize("cell", ["", "NaN", "inf", "#N/A", "---", "-9999", "9.9E37", ">1000"])
def test_a_cell_without_a_measurement_is_ignored(cell):
    assert ppm_of(read(f"Time [s],NO [ppm]\n0,1\n1,{cell}\n2,9999\n")) == [1, None, 9999]


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("Status", "OK", "Error"),
        ("Status", "No error", "over range"),
        ("Valid", "1", "0"),
        ("Error code", "0", "17"),
        ("Status", "OK", "ERR_LASER"),
        ("NO valid", "1", "0"),
    ],
)
def test_flagged_rows_are_left_out(heading, good, bad):
    log = read(f"Time [s],NO [ppm],{heading}\n0,1,{good}\n1,2,{bad}\n2,3,{good}\n")
    assert log.values(log.channel_named("NO [ppm]"))[[0, 2]].tolist() == [1, 3]
    assert math.isnan(log.values(log.channel_named("NO [ppm]"))[1])
    assert matching(log.findings, "log.flagged-rows", file="run.csv", line=3)


def test_an_incomplete_last_line_is_ignored():
    log = read("Time [s],NO [ppm]\n0,800.1\n1,800.2\n2,80")
    assert ppm_of(log) == [800.1, 800.2]
    assert matching(log.findings, "log.last-line-incomplete", file="run.csv", line=4)


def test_an_ambiguous_comma_needs_the_decimal_option():
    text = "Time [s];NO [ppm]\n0;1,234\n1;1,235\n"
    with refused("log.decimal-ambiguous", line=2, key="decimal"):
        ppm_of(read(text))
    assert ppm_of(read(text, decimal=",")) == [1.234, 1.235]
    assert ppm_of(read(text, decimal=".")) == [1234, 1235]


@pytest.mark.parametrize("heading", ["NO", "NO (ppt)"])
def test_a_unit_is_never_guessed(heading):
    log = read(f"Time [s],{heading}\n0,1\n1,2\n")
    with refused("column.unit-missing", key="unit"):
        ppm_of(log)
    assert ppm_of(log, "mmol/mol") == [1000, 2000]


@pytest.mark.parametrize(
    ("text", "code", "facts"),
    [
        ("", "log.empty", {}),
        ("PK\3\4\0\0\0\0\x08\0abcdefghijklmnop", "file.damaged", {"mentions": "workbook"}),
        ("nothing but words\n", "log.no-table", {}),
        ("0,1\n1,2\n", "log.no-headings", {}),
        ("Time [s],NO [ppm]\n0,1,5\n1,2,5\n", "log.no-headings", {"mentions": "semicolons"}),
        ("Time [s],CO [ppm]\n0,1\n1,2\n", "column.gas-not-found", {"mentions": "NO"}),
        ("Time [s],NO low [ppm],NO high [ppm]\n0,1,1\n1,2,2\n", "column.gas-ambiguous", {}),
        (
            "t [s],NO [ppm],CO [ppm]\n0,1,2\nt [s],CO [ppm],NO [ppm]\n1,2,1\n",
            "log.columns-change",
            {"line": 3},
        ),
        (
            "t [s],NO [ppm]\n0,1\n1,2\nt [s],NO [ppb]\n2,3000\n3,3000\n",
            "log.columns-change",
            {"line": 4},
        ),
    ],
)
def test_refusals(text, code, facts):
    with refused(code, file="run.csv", **facts):
        ppm_of(read(text))


def test_a_unit_that_contradicts_the_heading_is_refused():
    with refused("column.unit-conflict", key="unit", mentions=["ppm", "%"]):
        ppm_of(read("Time [s],NO [ppm]\n0,1\n1,2\n"), "%")


@pytest.mark.parametrize(
    ("heading", "gas", "unit"),
    [
        ("NOx_ppm", "NOx", "ppm"),
        ("N2O (ppb)", "N2O", "ppb"),
        ("CO₂ [Vol.-%]", "CO2", "%"),
        ("CO(L) ppm", "CO", "ppm"),
        ("NO [ppm wet]", "NO", "ppm"),
        ("Water vapor mmol/mol", "H2O", "mmol/mol"),
        ("NH3", "NH3", None),
        ("No.", None, None),
        ("NO setpoint [ppm]", None, "ppm"),
        ("CO2 [g/s]", None, "g/s"),
        ("H2O dew point [°C]", None, "°C"),
    ],
)
def test_headings(heading, gas, unit):
    assert (gas_in(heading, unit_in(heading)), unit_in(heading)) == (gas, unit)


@pytest.mark.parametrize("heading", ["NO (% FS)", "H2O (%RH)", "NO [ppm x10]"])
def test_a_scaled_signal_is_no_amount_fraction(heading):
    log = read(f"Time [s],{heading}\n0,1\n1,2\n")
    with refused("column.not-a-concentration", mentions=heading):
        log.concentrations(log.channel_named(heading))


def test_a_log_comes_as_a_pandas_table_with_placeholders_as_nan(tmp_path):
    (tmp_path / "a.csv").write_text("t (s);NO (ppm)\n5;1,5\n6;-9999\n8;2,5\n", encoding="utf-8")
    column = spanzero.read_log(tmp_path / "a.csv")["NO (ppm)"]
    assert (list(column.index), column.dropna().to_dict()) == ([0, 1, 3], {0: 1.5, 3: 2.5})
