"""Which checks UN R49 requires, for how long they are valid, and which a service makes due."""

import datetime as dt

import pytest

import spanzero
from tests.laboratory import SHEETS, Laboratory, days_ago

ALWAYS = {"installation", "linearity", "accuracy", "repeatability", "noise", "drift", "response"}


def laboratory(folder, component, principle, **keys):
    channel = [{"component": component, "ranges": "1000 ppm"}]
    return Laboratory(folder, principle=principle, channel=channel, **keys)


@pytest.mark.parametrize(
    ("component", "principle", "more"),
    [
        ("NO", "FTIR", {"resolution", "interference"}),
        ("NO", "QCL-IR", {"resolution", "interference"}),
        ("H2O", "FTIR", {"resolution", "interference"}),
        ("NH3", "LDS", set()),
        ("CO2", "NDIR", {"leak"}),
    ],
)
@pytest.mark.parametrize("portable", [False, True])
def test_the_checks_that_a_new_analyser_lacks(tmp_path, component, principle, more, portable):
    laboratory(tmp_path, component, principle, portable=portable)
    assert {s.required_check.check for s in spanzero.status("A1") if not s.usable} == ALWAYS | more


@pytest.mark.parametrize(
    ("component", "principle", "portable", "last_day"),
    [
        ("NO", "FTIR", True, "2024-06-10"),
        ("H2O", "FTIR", True, "2024-06-10"),
        ("H2O", "NDIR", False, "2025-03-10"),
        ("NH3", "LDS", False, "2025-03-10"),
        ("NO", "QCL-IR", False, "2025-03-10"),
        ("NO", "CLD", False, "2024-06-10"),
    ],
)
def test_linearity_is_valid_for_its_months_or_until_a_service(
    tmp_path, component, principle, portable, last_day
):
    lab = laboratory(tmp_path, component, principle, portable=portable)
    lab.store_linearity(dt.date(2024, 3, 10), component=component)
    last = dt.date.fromisoformat(last_day)
    assert lab.status("linearity", on=last).usable
    assert lab.status("linearity", on=last + dt.timedelta(1)).state == "overdue"
    spanzero.record_service("A1", "new detector", date=dt.date(2024, 4, 1))
    assert not lab.status("linearity", on=dt.date(2024, 4, 2)).usable


@pytest.mark.parametrize("check", [name for name in SHEETS if name != "linearity"])
def test_other_checks_do_not_expire_but_a_service_makes_some_due(tmp_path, check):
    lab = Laboratory(tmp_path)
    lab.store(check, date=days_ago(2000))
    assert lab.status(check).state == "valid"
    spanzero.record_service("A1", "new detector", date=days_ago(3))
    assert lab.status(check).usable != (check in ("installation", "response", "interference"))


def test_a_service_makes_the_interference_check_of_water_due(tmp_path):
    lab = laboratory(tmp_path, "H2O", "FTIR")
    step = [{"gas": "interferent", "contains": {"CO2": "12 %"}, "reading": "2 ppm"}]
    lab.store("interference", component="H2O", expected={"CO2": "12 %"}, step=step)
    assert lab.status("interference").state == "valid"
    spanzero.record_service("A1", "new detector", date=days_ago(3))
    assert not lab.status("interference").usable
