import sys

import pytest

from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from devices.live.driver import Sample
from tests.devices.wires import device_error, new_context
from tests.messages import refused

MODULE = """
from pydantic import field_validator

from devices.live.driver import Analyser, DeviceError, Sample, Settings
from spanzero import InputError

class AcmeSettings(Settings):
    level: float

    @field_validator("level")
    @classmethod
    def in_range(cls, level):
        if level < 0:
            raise ValueError("the level is negative")
        if level > 100:
            raise InputError("The level is over 100.")
        return level

class Acme(Analyser):
    settings_model = AcmeSettings

    def components(self):
        return ["NO"]

    def read(self):
        if not self.settings.level:
            raise DeviceError("The pump is off.")
        return [Sample({"NO": self.settings.level})]
"""
ENTRY_POINTS = """
[spanzero.analyser]
acme = acme_driver:Acme
broken = acme_driver:Missing
[spanzero.valves]
acme = acme_driver:Acme
"""


@pytest.fixture
def bench(tmp_path, monkeypatch):
    record = tmp_path / "acme_driver-1.0.dist-info"
    record.mkdir()
    for path, text in {
        tmp_path / "acme_driver.py": MODULE,
        record / "METADATA": "Metadata-Version: 2.1\nName: acme-driver\nVersion: 1.0\n",
        record / "entry_points.txt": ENTRY_POINTS,
    }.items():
        path.write_text(text, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    clock = new_context().clock
    yield lambda **table: Bench(BenchFile.from_table(table, "b.toml"), "b.toml", tmp_path, clock)
    sys.modules.pop("acme_driver", None)


def test_a_driver_is_found_through_its_entry_point(bench):
    own = bench(analyser={"driver": "acme", "level": 4.5})
    with own.opened():
        assert own.analyser.read() == [Sample({"NO": 4.5})]


def test_a_driver_may_raise_an_error_with_one_sentence(bench):
    with device_error("device") as raised:
        bench(analyser={"driver": "acme", "level": 0}).analyser.read()
    assert str(raised.value) == "The pump is off."


@pytest.mark.parametrize(
    ("level", "code", "words"),
    [(-1, "value.invalid", "the level is negative"), (101, "input", "The level is over 100.")],
)
def test_a_driver_s_own_validator_keeps_its_sentence_and_gets_a_place(bench, level, code, words):
    with refused(code, file="b.toml", key="analyser.level", mentions=words):
        bench(analyser={"driver": "acme", "level": level})


@pytest.mark.parametrize(
    ("table", "code", "key", "fact"),
    [
        ({"analyser": {"driver": "acne"}}, "driver.unknown", "analyser.driver", '"acme"'),
        ({"analyser": {"driver": "acme", "levle": 1}}, "key.unknown", "analyser.levle", '"level"'),
        ({"analyser": {"driver": "broken"}}, "driver.load-failed", "analyser.driver", "Missing"),
        ({"valves": {"driver": "acme"}}, "driver.wrong-class", "valves.driver", "Valves"),
        ({"valves": {"driver": "ak"}}, "address.missing", "valves.host", "serial"),
    ],
)
def test_a_mistake_is_named(bench, table, code, key, fact):
    with refused(code, file="b.toml", key=key, mentions=fact):
        bench(**{"analyser": {"driver": "manual"}} | table)
