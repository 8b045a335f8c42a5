"""The indexed reader agrees with the line-by-line reader, and neither crashes on damaged text."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calib.errors import InputError
from devices.logs import blocks, bulk, formats
from devices.logs.log import Log
from tests.messages import refused

HEADING = "Time,NO [ppm],CO2 [%],Status"
ROWS = [
    f"2025-03-18 10:{n // 60:02}:{n % 60:02},{n * 7.25 - 20:.2f},{n / 8:.4f},OK" for n in range(120)
]


def text(*inserted, heading=HEADING, rows=ROWS):
    """With some lines in place of the one at 10:01:30."""
    return "\n".join([heading, *rows[:90], *(inserted or rows[90:91]), *rows[91:]]) + "\n"


def opened(content, *, indexed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(formats, "BULK_FROM", 2000 if indexed else 10**9)
        patch.setattr(bulk, "_CHUNK_BYTES", 1500)
        return Log(content, "run.csv")


def reading(content, *, indexed):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_ROWS", 64)
        log = opened(content, indexed=indexed)
        columns = {(c.label, c.unit): log.values(c) for c in log.channels}
        return log.time, log.lines, columns, log.findings


AT = "2025-03-18 10:01:30"
TWINS = {
    "clean": text(),
    "windows": "\ufeff" + text().replace("\n", "\r\n"),
    "two returns": text().replace("\n", "\r\r\n"),
    "decimal commas": text().replace(",", ";").replace(".", ","),
    "padded": text().replace(",", " ,  "),
    "quoted": '"' + text().replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing separator": text().replace("\n", ",\n"),
    "title and trailer": f"Bench 4\n\n{text()}\nMean,5\nEnd\n",
    "repeated heading": text(HEADING, "", ROWS[90]),
    "no last line end": text()[:-1],
    "last line cut": text()[:-12],
    "broken row": text(f"{AT},63"),
    "cell too many": text(f"{AT},632,5,1,OK"),
    "quoted separator": text(f'{AT},"1,632.5",11.25,OK'),
    "quoted separator in a short row": text(f'{AT},"1,632.5",11.25'),
    "zeros after a power cut": text("\0" * 30 + ROWS[90]),
    "flag": text(f"{AT},1,2,Error"),
    "odd numbers": text(f"{AT},+1.5E-3,1234567.1234567890123,OK"),
    "no numbers": text(f"{AT},-9999,>20,OK"),
    "wide cell": text(f"{AT},{' ' * 60}5.5,,OK"),
    "no time": text(",1,2,OK"),
    "digit in the first heading": text(
        "NO2,Time [s]", "90.5,90", heading="NO2,Time [s]", rows=[f"{n}.5,{n}" for n in range(400)]
    ),
}


@pytest.mark.parametrize("twin", TWINS)
def test_both_paths_agree(twin):
    content = TWINS[twin].encode("utf-8")
    assert isinstance(opened(content, indexed=True)._grid, bulk.BulkGrid)
    np.testing.assert_equal(reading(content, indexed=True), reading(content, indexed=False))


def test_a_lone_return_far_down_ends_its_line():
    content = text(f"{AT},1,2,OK\r{AT}.5,3,4,OK").encode("utf-8")
    assert opened(content, indexed=True).time[90:93].tolist() == [90, 90.5, 91]


def test_the_indexed_path_gives_the_numbers_written():
    log = opened(text().encode("utf-8"), indexed=True)
    assert log.time.tolist() == list(range(120))
    assert log.values(log.channel_of("NO")).tolist() == [n * 7.25 - 20 for n in range(120)]


def test_a_change_of_columns_far_down_is_refused():
    with refused("log.columns-change", line=92):
        opened(text("Time,CO2 [%],NO [ppm],Status").encode("utf-8"), indexed=True)


@given(st.lists(st.floats(-9e9, 9e9).filter(lambda x: x > -999), min_size=2, max_size=20))
def test_numbers_are_rounded_as_python_rounds_them(values):
    rows = "".join(f"{n},{value!r}\n" for n, value in enumerate(values))
    log = opened(f"t [s],NO [ppm]\n{rows}".encode(), indexed=False)
    assert log.values(log.channel_of("NO")).tolist() == values


PIECES = st.binary(max_size=4) | st.sampled_from(
    [b",", b";", b"\t", b'"', b"\n", b"\r", b"\0", b":", b"-", b"e999", b"9" * 60, b"\xff\xfe"]
)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 60), PIECES), min_size=1, max_size=6)


@pytest.mark.parametrize("indexed", [False, True])
@settings(max_examples=80)
@given(st.sampled_from(list(TWINS)), EDITS)
def test_damaged_text_is_read_or_clearly_refused(indexed, twin, edits):
    content = bytearray(TWINS[twin].encode("utf-8"))
    for place, length, piece in edits:
        at = int(place * len(content))
        content[at : at + length] = piece
    try:
        time, _, columns, _ = reading(bytes(content), indexed=indexed)
    except InputError as error:
        assert error.place.file == "run.csv" and error.remedy
    else:
        assert (np.diff(time) > 0).all()
        assert all(len(values) == len(time) for values in columns.values())
