"""What 40 CFR 1065.303 asks of which channel, and how long a pass lasts."""

import datetime as dt

import pytest

from procedures.rulebook import laboratory_rules, packaged
from procedures.rules.limit_set import LimitSet
from procedures.subject import Subject
from records.analysers import Analyser, AnalyserType
from records.entries import Entry, Period, Service
from records.status import check_statuses, required_checks
from tests.messages import matching

US, R49 = "40cfr1065", "un-r49"
MEASURED = dt.datetime(2024, 1, 10, 6)
DAY, HOUR = dt.timedelta(1), dt.timedelta(hours=1)


def type_of(component, technology=None, fuels=("diesel-B7",), portable=False):
    channel = {"component": component} | ({"ranges": ["1000 ppm"]} if technology else {})
    table = {"name": "T", "maker": "M", "principle": technology or "FTIR", "portable": portable}
    table |= {"fuel": [{"name": fuel} for fuel in fuels], "channel": [channel]}
    return AnalyserType.from_table(table, "the type")


def status(rules, analyser_type, check, on, serviced=False):
    """The status of a check that passed at MEASURED."""
    rules = packaged(rules) if isinstance(rules, str) else rules
    required = next(one for one in required_checks(analyser_type, rules) if one.check == check)
    subject = required.subject.model_copy(update={"fuels": ("diesel-B7",)})
    period, later = (Period(at, at) for at in (MEASURED, MEASURED + HOUR))
    entry = Entry(
        1, "A", check, rules.regulation, subject, "pass", "pass", period, True, False, "O", None
    )
    service = Service(analyser="A", period=later, description="New cell", components=(), by="O")
    analyser = Analyser(id="A", type="T", serial="1")
    found = check_statuses(analyser, analyser_type, [entry], [service] * serviced, rules, on)
    return next(one for one in found if one.required_check.check == check)


INTERVALS = [
    (US, "linearity", ("CO", "NDIR"), 35),
    (US, "linearity", ("NH3", "QCL-IR"), 35),
    (US, "linearity", ("NO", "FTIR"), 370),
    (US, "linearity", ("N2O", "GC"), None),
    (US, "converter", ("NOx", "CLD"), 35),
    (US, "sensor-linearity", ("exhaust-flow",), 185),
    (US, "sensor-linearity", ("torque",), 370),
    (US, "response", ("CO", "NDIR"), None),
    (US, "quench", ("NOx", "CLD"), None),
    (US, "leak", ("CO", "NDIR", ["diesel-B7"], True), None),
    *[(US, "interference", (gas, "FTIR"), None) for gas in ("H2O", "NH3", "N2O", "CH4", "HCHO")],
    *[(US, "interference", (gas, "NDIR"), None) for gas in ("CO", "CO2")],
    (US, "interference", ("NOx", "NDUV"), None),
    (R49, "interference", ("CO", "NDIR"), None),
    (R49, "interference", ("NO2", "NDUV"), None),
]


@pytest.mark.parametrize(("rules", "check", "channel", "days"), INTERVALS)
def test_a_pass_lasts_its_days_or_until_a_service(rules, check, channel, days):
    analyser_type, last = type_of(*channel), MEASURED.date() + (days or 9999) * DAY
    assert status(rules, analyser_type, check, last).usable
    assert status(rules, analyser_type, check, last + DAY).state == ("overdue" if days else "valid")
    assert not status(rules, analyser_type, check, MEASURED + 2 * HOUR, serviced=True).usable


def test_a_laboratorys_leak_check_lasts_8_hours():
    analyser_type, end = type_of("CO", "NDIR"), MEASURED + 8 * HOUR
    assert status(US, analyser_type, "leak", MEASURED - HOUR).state == "missing"
    assert status(US, analyser_type, "leak", end).state == "valid"
    late = status(US, analyser_type, "leak", end + dt.timedelta(seconds=1))
    assert late.state == "overdue"
    [message] = matching(late.messages, "status.expired-at")
    assert "14:00" in message.cause
    assert status(US, analyser_type, "leak", MEASURED.date()).state == "overdue"  # by the day's end
    assert not status(US, analyser_type, "leak", end, serviced=True).usable


@pytest.mark.parametrize(("left", "state"), [(31, "valid"), (30, "due")])
def test_notice_is_given_30_days_ahead(left, state):
    on = MEASURED.date() + (370 - left) * DAY
    assert status(US, type_of("NO", "FTIR"), "linearity", on).state == state


@pytest.mark.parametrize("check", ["accuracy", "repeatability", "noise", "drift"])
def test_an_optional_check_can_be_run_and_is_never_due(check):
    analyser_type, rules = type_of("NO", "FTIR"), packaged(US)
    assert {one.check for one in required_checks(analyser_type, rules)} == {
        "leak",
        "linearity",
        "response",
    }
    assert check in {one.check for one in required_checks(analyser_type, rules, optional=True)}
    assert not LimitSet(rules, Subject()).schedule_rule(check).after_service


def test_an_h2o_ftir_needs_no_interference_check_for_hydrogen():
    found = required_checks(type_of("H2O", "FTIR", ["hydrogen", "diesel-B7"]), packaged(US))
    assert [one.fuel for one in found if one.check == "interference"] == ["diesel-B7"]


@pytest.mark.parametrize(
    ("rule", "days"),
    [("days = 14", 14), ("days = 90", 35), ("months = 6", 35), ("optional = true", 35)],
)
def test_a_laboratory_can_shorten_an_interval_but_not_lengthen_it(rule, days):
    own = f'name = "cell-2"\nbased_on = "{US}"\nschedule.linearity = [{{ {rule} }}]'
    rules, analyser_type = laboratory_rules(own.encode(), "own.toml"), type_of("CO", "NDIR")
    assert (
        status(rules, analyser_type, "linearity", MEASURED).valid_until
        == MEASURED.date() + days * DAY
    )
    assert not status(rules, analyser_type, "linearity", MEASURED + DAY, serviced=True).usable
