from datetime import datetime, time

import pytest

from calib.errors import InputError
from devices.config.fields import FileName, Line, Mixture
from devices.config.model import Model
from devices.config.toml import toml_table
from procedures.sheets.fields import Moment, Technology
from tests.messages import refused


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
    ("text", "code", "expected"),
    [
        ('at = "10:05"', "value.not-a-time", {"key": "at"}),
        ('at = "25:00:00"', "value.not-a-time", {"key": "at"}),
        ("at = nan", "value.not-a-time", {"key": "at"}),
        ("at = true", "value.not-a-time", {"key": "at"}),
        ('technolgy = "FTIR"', "key.unknown", {"key": "technolgy", "mentions": '"technology"'}),
        ('contains = { H2O = "1 %", water = "2 %" }', "key.duplicate", {"mentions": "H2O"}),
        (r'log = "logs\run.csv"', "value.backslash", {"key": "log"}),
        ("at = 1\nlog = run.csv", "toml.syntax", {"line": 2}),
        # One code has several remedies, so these two check that the right one is chosen.
        ("at = 1\nat = 2\n", "toml.syntax", {"line": 2, "mentions": "once"}),
        ("log = “run.csv”", "toml.syntax", {"mentions": "straight quotes"}),
    ],
)
def test_mistakes_are_named(text, code, expected):
    with refused(code, file="run.toml", **expected):
        keys(text)


def test_every_mistake_is_listed_at_once():
    with pytest.raises(InputError) as caught:
        keys('at = "noon"\ntechnology = "laser"\ncolour = 1')
    assert [message.place.key for message in caught.value.messages] == [
        "at",
        "technology",
        "colour",
    ]
