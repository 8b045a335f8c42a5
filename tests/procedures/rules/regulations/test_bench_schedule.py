"""Which of the bench's checks each channel requires, and for how long a pass is valid."""

import datetime as dt

import pytest

import spanzero
from procedures.rulebook import packaged
from records.analysers import AnalyserType
from records.status import required_checks
from tests.laboratory import type_table
from tests.messages import refused
from tests.procedures.checks.analyser import test_converter, test_cutter, test_dryer, test_quench
from tests.procedures.checks.analyser.bounds import R49, US
from tests.procedures.checks.analyser.test_leak import by_flow
from tests.procedures.checks.analyser.test_sensor_linearity import sensor

CHECKS = {
    "leak",
    "converter",
    "quench",
    "fid-response",
    "oxygen-interference",
    "cutter",
    "dryer",
    "divider",
    "sensor-linearity",
}
OPTIONAL, ONCE = "optional", ""


def gas(component, technology, **keys):
    return {"component": component, "technology": technology, "ranges": ["1000 ppm"], **keys}


def intervals(channel, rules, **changes):
    """Each check's interval. All but the optional ones are due after a service too."""
    table = type_table(channel=[channel], analyser=None, **changes)
    analyser_type = AnalyserType.from_table(table, "type")
    found = {}
    for required in required_checks(analyser_type, packaged(rules), optional=True):
        if required.check in CHECKS:
            rule = required.rule
            assert rule.after_service != rule.optional or required.check == "converter"
            assert rule.after_service or rule.optional
            units = (unit for unit in ("months", "days", "hours") if getattr(rule, unit))
            interval = "".join(f"{getattr(rule, unit)} {unit}" for unit in units)
            found[required.check] = OPTIONAL if rule.optional else interval
    return found


@pytest.mark.parametrize(
    ("channel", "r49", "us"),
    [
        (
            gas("NOx", "CLD"),
            {"converter": "1 months", "quench": ONCE},
            {"converter": "35 days", "quench": ONCE},
        ),
        (gas("NO", "CLD"), {"quench": ONCE}, {"quench": ONCE}),
        (
            gas("NOx", "NDUV", dryer="cooler"),
            {"dryer": ONCE, "converter": OPTIONAL},
            {"converter": OPTIONAL},
        ),
        (gas("THC", "FID"), {"fid-response": ONCE, "oxygen-interference": ONCE}, {}),
        (gas("CH4", "FID"), {"cutter": "12 months"}, {}),
        (gas("CO", "NDIR", dryer="cooler"), {}, {}),
        (gas("NOx", "FTIR"), {"leak": OPTIONAL}, {}),
    ],
)
def test_the_checks_of_a_gas_channel(channel, r49, us):
    assert intervals(channel, R49) == {"leak": ONCE, "divider": OPTIONAL} | r49
    assert intervals(channel, US) == {"leak": "8 hours"} | us


def test_a_portable_leak_check_has_no_interval():
    assert intervals(gas("CO", "NDIR"), US, portable=True) == {"leak": ONCE}


@pytest.mark.parametrize(("quantity", "days"), [("torque", 370), ("exhaust-flow", 185)])
def test_the_checks_of_a_sensor(quantity, days):
    assert intervals({"component": quantity}, R49) == {"sensor-linearity": ONCE}
    assert intervals({"component": quantity}, US) == {"sensor-linearity": f"{days} days"}


@pytest.mark.parametrize(
    ("quantity", "days"), [("def-scale", 370), ("voltage", 370), ("aerosol-analyser", 35)]
)
def test_the_sensors_that_only_the_us_rules_have(quantity, days):
    assert intervals({"component": quantity}, R49) == {}
    assert intervals({"component": quantity}, US) == {"sensor-linearity": f"{days} days"}


@pytest.fixture
def stored():
    """The keys that store a result for a bench of several technologies."""
    channels = [gas("NOx", "CLD", dryer="cooler"), gas("NO", "CLD"), gas("CH4", "FID")]
    channels += [{"component": "torque"}, {"component": "pressure"}]
    spanzero.add_type(type_table(principle="CLD", channel=channels))
    return {"analyser": "A1", "date": dt.datetime(2024, 1, 31, 9)}


def usable(day=dt.date(2024, 2, 1), **options):
    statuses = spanzero.status("A1", on=day, **options)
    checks = [status.required_check for status in statuses if status.usable]
    return {(required.check, required.channel.component) for required in checks}


@pytest.mark.parametrize(
    ("rules", "last"), [(R49, dt.date(2024, 2, 29)), (US, dt.date(2024, 3, 6))]
)
def test_a_converter_check_expires(tmp_path, stored, rules, last):
    test_converter.converter(tmp_path, rules=rules, **stored)
    assert usable(last, rules=rules) == {("converter", "NOx")}
    assert usable(last + dt.timedelta(1), rules=rules) == set()


def test_a_result_counts_only_for_its_own_channel(tmp_path, stored):
    test_converter.converter(tmp_path, component="NO", **stored)
    test_quench.quench(tmp_path, fuels=["diesel-B7"], **stored)
    test_quench.quench(tmp_path, component="NOx", fuels=["hydrogen"], **stored)
    test_dryer.dryer(tmp_path, **stored)
    test_cutter.cutter(tmp_path, step=test_cutter.steps(), **stored)
    sensor(tmp_path, procedure="linearity", **stored)
    by_flow(tmp_path, component=None, technology=None, **stored)
    assert usable() == {
        ("quench", "NO"),
        ("dryer", "NOx"),
        ("cutter", "CH4"),
        ("sensor-linearity", "torque"),
        ("leak", "NO"),
        ("leak", "NOx"),
    }


def test_a_dryer_that_the_channel_does_not_have_is_refused(tmp_path, stored):
    with refused("type.other-dryer", key="dryer", mentions=["cooler", "none"]):
        test_quench.quench(tmp_path, step=test_quench.steps()[:2], dryer="cooler", **stored)
