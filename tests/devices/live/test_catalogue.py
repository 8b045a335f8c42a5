import sys

import pytest

from calib.errors import InputError
from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from devices.live.driver import Sample
from tests.devices.wires import new_context

MODULE = """
from devices.live.driver import Analyser, Sample, Settings

class AcmeSettings(Settings):
    level: float

class Acme(Analyser):
    settings_model = AcmeSettings

    def components(self):
        return ["NO"]

    def read(self):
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


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"analyser": {"driver": "acne"}}, 'mean "acme"'),
        ({"analyser": {"driver": "acme", "levle": 1}}, 'mean "level"'),
        ({"analyser": {"driver": "broken"}}, "does not load"),
        ({"analyser": {"driver": "manual"}, "valves": {"driver": "acme"}}, "is no Valves"),
        ({"analyser": {"driver": "manual"}, "valves": {"driver": "ak"}}, "no address"),
    ],
)
def test_a_mistake_is_named(bench, table, words):
    with pytest.raises(InputError, match=words):
        bench(**table)
