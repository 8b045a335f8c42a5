import tomllib
from importlib.resources import files
from pathlib import Path

import pytest

from devices.live.bench import Bench
from devices.live.bench_file import BenchFile
from tests.devices.wires import new_context
from tests.messages import refused

NO_SPAN = {"name": "NO span", "contains": {"NO": "900 ppm"}}
NO_CHANNEL = {"NO": {"number": 1, "unit": "ppm"}}
# A bench is only created here. It never opens this port.
AK = {"driver": "ak", "serial": "no-such-port", "channels": NO_CHANNEL}


def bench(**tables):
    file = BenchFile.from_table({"analyser": {"driver": "manual"}} | tables, "b.toml")
    return Bench(file, "b.toml", Path(), new_context().clock)


@pytest.mark.parametrize("key", ["sample_timeout", "patience"])
def test_the_sample_timeout_has_two_names_and_is_not_the_link_s_timeout(key):
    own = bench(analyser=AK | {key: "40 s", "timeout": "3 s"})
    assert own.file.analyser.sample_timeout == 40
    assert own.analyser.settings.timeout == 3


def test_the_two_names_of_the_sample_timeout_cannot_both_be_given():
    with refused("key.unknown", key="analyser.patience"):
        bench(analyser=AK | {"sample_timeout": "40 s", "patience": "20 s"})


@pytest.mark.parametrize(
    ("tables", "code", "key"),
    [
        ({"cylinder": [NO_SPAN, NO_SPAN]}, "bench.duplicate-cylinder", "cylinder.2.name"),
        (
            {"divider": {"driver": "manual", "cylinder": "CO span"}},
            "bench.unknown-cylinder",
            "divider.cylinder",
        ),
        ({"divider": {"driver": "ak"}}, "bench.no-divider-steps", "divider.steps"),
        (
            {"divider": {"driver": "manual", "valve": "divider"}},
            "bench.divider-valve",
            "divider.valve",
        ),
        (
            {"analyser": AK, "valves": {"driver": "ak"}, "cylinder": [NO_SPAN | {"valve": "V3"}]},
            "bench.unknown-ak-valve",
            "cylinder.1.valve",
        ),
        ({"analyser": AK | {"host": "127.0.0.1"}}, "address.host-and-serial", "analyser.serial"),
        (
            {"analyser": AK | {"channels": {"NO": {"number": 1}}}},
            "key.missing",
            "analyser.channels.NO.unit",
        ),
        (
            {"analyser": AK | {"channels": NO_CHANNEL | {"CO": NO_CHANNEL["NO"]}}},
            "ak.duplicate-channel",
            "analyser.channels",
        ),
        ({"valves": {"driver": "simulated"}}, "simulation.no-analyser", "valves.driver"),
    ],
)
def test_a_mistake_names_its_key(tables, code, key):
    with refused(code, file="b.toml", key=key):
        bench(**tables)


def test_the_template_needs_only_its_cylinder():
    template = (files("devices.live") / "bench-template.toml").read_text(encoding="utf-8")
    assert bench(**tomllib.loads(template) | {"cylinder": [NO_SPAN]}).devices == {}
