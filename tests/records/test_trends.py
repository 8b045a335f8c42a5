import datetime as dt
import json

import pytest

import spanzero
from spanzero.cli.main import run
from tests.laboratory import Laboratory, pages_of

START = dt.date(2024, 1, 1)


def day(number):
    return START + dt.timedelta(number)


@pytest.fixture
def lab(tmp_path):
    return Laboratory(tmp_path)


def store(lab, slopes, **keys):
    return [lab.store_linearity(day(n), slope, **keys) for n, slope in slopes.items()]


def trend(capsys, figure="linearity, slope", *options):
    assert run(["trend", "A1", "--json", *options]) == 0
    return next(t for t in json.loads(capsys.readouterr().out)["trends"] if t["figure"] == figure)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_steady_change_reaches_either_limit_on_its_day(lab, capsys, tmp_path, sign):
    store(lab, {n: 1 + sign * (0.001 + n / 10_000) for n in (0, 10, 20)})
    found = trend(capsys, "linearity, slope", "--out", str(tmp_path / "t.pdf"))
    assert found["used"] == pytest.approx([10 * sign, 20 * sign, 30 * sign])
    assert found["reaches_limit"] == str(day(90))
    assert str(day(90)) in " ".join(pages_of(tmp_path / "t.pdf"))


@pytest.mark.parametrize(
    "slopes",
    [
        {0: 1.001, 10: 1.005},
        {0: 1.001, 10: 1.005, 20: 1.001, 30: 1.004},
        {0: 1.001, 100: 1.0011, 200: 1.0012},
    ],
    ids=["two days", "scatter", "over ten years"],
)
def test_no_date_is_made_up(lab, capsys, slopes):
    store(lab, slopes)
    assert trend(capsys)["reaches_limit"] is None


def test_a_falling_scatter_reaches_no_limit(lab, capsys):
    for number, swing in ((0, 3), (10, 2), (20, 1)):
        step = [{"reading": f"{800 + swing * (n % 2)} ppm"} for n in range(10)]
        lab.store("repeatability", date=day(number), step=step)
    assert trend(capsys, "repeatability, repeatability")["reaches_limit"] is None


def test_void_and_invalid_results_are_left_out(lab, capsys):
    *_, wrong = store(lab, {0: 1.001, 10: 1.002, 20: 1.003, 25: 0.9})
    spanzero.void(wrong.number, "wrong gas")
    lab.store_linearity(day(30), 0.9, highest_expected="2000 ppm")
    assert trend(capsys)["reaches_limit"] == str(day(90))


@pytest.mark.parametrize("event", ["service", "as-left", "as-left in another check"])
def test_the_line_starts_afresh_without_that_days_earlier_result(lab, capsys, event):
    store(lab, {0: 1.005, 50: 1.009})
    if event == "service":
        spanzero.record_service("A1", "new laser", date=day(50))
    elif event == "as-left":
        store(lab, {50: 1.0}, adjustment="as-left")
    else:
        lab.store("accuracy", date=day(50), adjustment="as-left")
    store(lab, {60: 1.001, 70: 1.002, 80: 1.003})
    found = trend(capsys)
    assert (found["since"], found["reaches_limit"]) == (str(day(50)), str(day(150)))
