import math
import os
from contextlib import ExitStack

import pytest

from tests.devices.wires import device_error, driven, new_context

HEADING = b"Date\tTime\tNO [ppm]\tCO [ppm]\r\n"
GASMET = {
    "H2O": {"name": "Water vapor H2O", "unit": "%"},
    "CO2": {"name": "Carbon dioxide CO2", "unit": "ppm"},
}


def row(second, value, other=7.25):
    return f"2026-03-18\t10:00:{second:02}\t{value}\t{other}\r\n".encode()


OLD = HEADING + row(0, 1.5) + row(1, 2.5)


class Logger:
    """The analyser's software, writing the file while the driver reads it."""

    def __init__(self, analyser, path):
        self.analyser, self.path = analyser, path

    def write(self, data=b"", after=1.0):
        """Append to the file, and return the samples that the driver then reads."""
        self.analyser.context.clock.sleep(after)
        with self.path.open("ab") as file:
            file.write(data)
        return self.analyser.read()

    def no(self, data=b""):
        return [sample.values["NO"] for sample in self.write(data)]


@pytest.fixture
def follow(tmp_path):
    def follow(old=OLD, **keys):
        (tmp_path / "a.prn").write_bytes(old)
        keys = {"file": "*.prn", "columns": {"NO": "NO [ppm]"}} | keys
        analyser = stack.enter_context(driven("analyser", "export", keys, new_context(tmp_path)))
        analyser.open()
        return Logger(analyser, tmp_path / "a.prn")

    with ExitStack() as stack:
        yield follow


def lines_of(path):
    return [line + b"\n" for line in path.read_bytes().split(b"\n") if line.strip()]


def cells(lines, heading, name):
    index = heading.split(b"\t").index(name.encode())
    return [float(line.split(b"\t")[index].replace(b",", b".")) for line in lines]


def test_an_mks_file_line_by_line(follow, shared):
    heading, first, *rows = lines_of(shared / "data/mks-prn/2024-01-16-conc.prn")
    no, water = "NO (350,3000) 191C", "H2O% (25) 191C"
    logger = follow(heading + first, columns={"NO": {"name": no, "unit": "ppm"}, "H2O": water})
    samples = [sample for line in rows for sample in logger.write(line)]
    assert len(samples) == 15
    assert [s.values["NO"] for s in samples] == cells(rows, heading, no)
    assert [s.values["H2O"] / 1e4 for s in samples] == pytest.approx(cells(rows, heading, water))


def test_each_range_has_its_own_mks_column(follow, shared):
    heading, first, *rows = lines_of(shared / "data/mks-prn/2024-01-16-conc.prn")
    low, high = "NH3 (300) 191C (1of2)", "NH3 (3000) 191C (2of2)"
    column = {"name": low, "unit": "ppm", "ranges": {"0.3 %": high}}
    logger = follow(heading + first, columns={"NH3": column})
    assert logger.analyser.select_range("NH3", 3000)
    assert [logger.write(rows[0])[0].values["NH3"]] == cells(rows[:1], heading, high)
    assert not logger.analyser.select_range("NH3", 300)
    assert [logger.write(rows[1])[0].values["NH3"]] == cells(rows[1:2], heading, low)


def test_a_gasmet_file_line_by_line(follow, shared):
    heading, first, *rows = lines_of(shared / "data/gasmet-calcmet/GT5000.TXT")
    logger = follow(heading + first, columns=GASMET)
    found = [sample.values["CO2"] for line in rows for sample in logger.write(line, after=21)]
    assert found == cells(rows, heading, "Carbon dioxide CO2")


def test_a_repeated_gasmet_heading_and_an_error_row_give_no_reading(follow, shared):
    path = shared / "data/gasmet-calcmet/repeated-header-and-error.TXT"
    heading, first, *rows, again, error = lines_of(path)
    logger = follow(heading + first, columns=GASMET)
    found = [sample.values["CO2"] for line in rows for sample in logger.write(line, after=21)]
    assert found == cells(rows, heading, "Carbon dioxide CO2")
    assert logger.write(again) == []
    assert [math.isnan(sample.values["CO2"]) for sample in logger.write(error)] == [True]


def test_old_rows_and_a_stalled_file_give_nothing(follow):
    logger = follow()
    assert [logger.no(), logger.no(), logger.no(row(4, 3.5)), logger.no()] == [[], [], [3.5], []]


def test_a_repeated_row_or_value_is_not_fresh(follow):
    logger = follow()
    assert logger.no(row(1, 2.5)) + logger.no(row(2, 2.5)) + logger.no(row(3, 3.5)) == [3.5]


def test_half_a_line_waits_for_its_end(follow):
    logger, line = follow(), row(2, 123.5)
    assert [logger.no(line[:22]), logger.no(line[22:])] == [[], [123.5]]


def test_a_line_that_is_cut_off_within_its_number_is_no_sample(follow):
    logger = follow()
    assert logger.no(row(2, 123.5)[:22] + b"\r\n") + logger.no(row(3, 124.5)) == [124.5]


def test_rows_written_in_a_batch_keep_their_spacing(follow):
    samples = follow().write(row(2, 3.5) + row(3, 4.5) + row(5, 5.5), after=4)
    assert [sample.age for sample in samples] == pytest.approx([3, 2, 0], abs=0.01)


def test_a_row_that_is_written_late_is_as_old_as_its_stamp(follow):
    [sample] = follow().write(row(2, 3.5), after=31)
    assert sample.age == pytest.approx(30, abs=0.01)


def test_a_long_run_loses_no_row(follow):
    logger = follow()
    assert [v for n in range(2, 60) for v in logger.no(row(n, 10.5 + n))] == [
        10.5 + n for n in range(2, 60)
    ]


def test_a_new_file_is_followed_by_its_own_heading(follow, tmp_path):
    logger = follow()
    os.utime(logger.path, (1e9, 1e9))
    logger.path = tmp_path / "b.prn"
    assert logger.no(b"Date\tTime\tCO [ppm]\tNO [ppm]\r\n" + row(2, 3.5)) == []
    assert logger.no(row(3, 4.5, 8.5)) == [8.5]


@pytest.mark.parametrize("rows", [1, 4])
def test_a_file_that_is_overwritten_is_followed_by_its_own_heading(follow, rows):
    logger = follow()
    swapped = b"Date\tTime\tCO [ppm]\tNO [ppm]\r\n"
    logger.path.write_bytes(swapped + b"".join(row(2 + n, 3.5 + n) for n in range(rows)))
    assert logger.no() + logger.no(row(9, 9.5, 8.5)) == [8.5]


@pytest.mark.parametrize("names", [b"CO [ppm]\tNO [ppm]", b"NH3 [ppm]\tCO [ppm]"])
def test_a_heading_with_other_columns_stops(follow, names):
    logger = follow()
    with device_error("log.columns-change"):
        logger.no(b"Date\tTime\t" + names + b"\r\n" + row(2, 3.5))


def test_utf_16_is_followed_across_half_a_character(follow):
    logger = follow(("\ufeff" + (HEADING + row(0, 1.5)).decode()).encode("utf-16-le"))
    line = row(1, 2.5).decode().encode("utf-16-le")
    assert logger.no(line[:7]) + logger.no(line[7:]) == [2.5]


def test_a_missing_file_or_column_is_named(follow):
    with device_error("export-file.not-found", mentions="*.txt"):
        follow(file="*.txt")
    with device_error("column.unknown", mentions='"NOx"'):
        follow(columns={"NO": "NOx"})


def test_a_new_file_that_cannot_be_read_says_why(follow):
    logger = follow(HEADING, time_column="Clock")
    with device_error("column.unknown", mentions='"Clock"'):
        [logger.write(row(n, 1.5 + n)) for n in range(10)]
