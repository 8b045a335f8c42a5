from datetime import datetime, time

import pytest

from calib.errors import InputError
from devices.config.fields import FileName, Line, Mixture
from devices.config.model import Model
from devices.config.toml import toml_table
from procedures.sheets.fields import Moment, Technology


class Keys(Model):
    analyser: Line | None = None
    at: Moment | None = None
    technology: Technology | None = None
    contains: Mixture | None = None
    log: FileName | None = None


def keys(text, codec="utf-8"):
    return Keys.from_table(toml_table(text.encode(codec), "run.toml"), "run.toml")


@pytest.mark.parametrize(
    ("text", "name", "value"),
    [
        ("at = 90", "at", 90),
        ('at = "1.5 min"', "at", 90),
        ("at = 09:05:00", "at", time(9, 5)),
        ('at = "9:05:00.5"', "at", time(9, 5, 0, 500_000)),
        ('at = "2026-03-18 9:05:00"', "at", datetime(2026, 3, 18, 9, 5)),
        ('at = ""', "at", None),
        ('analyzer = " FTIR  1 "', "analyser", "FTIR 1"),
        ('technology = "qcl"', "technology", "QCL-IR"),
        ('contains = { water = "2 %" }', "contains", {"H2O": 20_000}),
        (r"log = 'logs\run.csv'", "log", "logs/run.csv"),
    ],
)
def test_values_as_people_type_them(text, name, value):
    assert getattr(keys(text), name) == value


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_editors(codec):
    assert keys('analyser = "Prüfstand"\r\n', codec).analyser == "Prüfstand"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('at = "10:05"', "is not a time"),
        ('at = "25:00:00"', "is not a time"),
        ("at = nan", "is not a time"),
        ("at = true", "is not a time"),
        ('technolgy = "FTIR"', 'Did you mean "technology"'),
        ('contains = { H2O = "1 %", water = "2 %" }', "H2O is given twice"),
        (r'log = "logs\run.csv"', "Write / instead"),
        ("at = 1\nlog = run.csv", "line 2: this is not TOML"),
        ("at = 1\nat = 2\n", "given twice"),
        ("log = “run.csv”", "straight quotes"),
    ],
)
def test_mistakes_are_named(text, words):
    with pytest.raises(InputError, match=rf"run\.toml.*{words}"):
        keys(text)


def test_every_mistake_is_listed_at_once():
    with pytest.raises(InputError) as caught:
        keys('at = "noon"\ntechnology = "laser"\ncolour = 1')
    assert len(str(caught.value).splitlines()) == 3
