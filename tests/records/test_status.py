import datetime as dt

import pytest

import spanzero
from records.status import months_after
from tests.laboratory import TODAY, Laboratory, codes, days_ago, drift_step, linearity, type_table
from tests.messages import refused


@pytest.fixture
def lab(tmp_path):
    return Laboratory(tmp_path)


@pytest.mark.parametrize(
    ("on", "state", "usable"),
    [
        ("2024-03-09", "missing", False),
        ("2025-02-07", "valid", True),
        ("2025-02-08", "due", True),
        ("2025-03-10", "due", True),
        ("2025-03-11", "overdue", False),
    ],
)
def test_an_ftir_linearity_lasts_a_year_from_its_measurement(lab, on, state, usable):
    lab.store_linearity(dt.date(2024, 3, 10))
    status = lab.status("linearity", on=dt.date.fromisoformat(on))
    assert (status.state, status.usable) == (state, usable)


@pytest.mark.parametrize("changes", [{"portable": True}, {"principle": "CLD"}])
def test_portable_and_classical_analysers_get_three_months(tmp_path, changes):
    lab = Laboratory(tmp_path, **changes)
    lab.store_linearity(dt.date(2024, 3, 10))
    assert lab.status("linearity").valid_until == dt.date(2024, 6, 10)


def test_a_month_that_is_too_short_ends_the_interval():
    assert months_after(dt.date(2023, 11, 30), 3) == dt.date(2024, 2, 29)


def test_the_order_of_measuring_counts_not_of_storing(lab):
    lab.store_linearity(days_ago(2), slope=1.05)
    lab.store_linearity(days_ago(5))
    assert lab.status("linearity").state == "failed"
    lab.store_linearity(days_ago(1))
    assert lab.status("linearity").state == "valid"


def test_a_pass_on_the_day_of_a_fail_must_be_shown_to_be_later(lab):
    lab.store_linearity(days_ago(2, hour=9), slope=1.05)
    lab.store_linearity(days_ago(2).date())
    status = lab.status("linearity")
    assert (status.state, codes(status.messages)) == ("failed", ["status.order-unknown"])
    lab.store_linearity(days_ago(2, hour=11))
    assert lab.status("linearity").state == "valid"


def test_an_invalid_run_neither_passes_nor_undoes_a_pass(lab):
    short = linearity(levels=6)["step"]
    lab.store_linearity(days_ago(9), step=short)
    assert lab.status("linearity").state == "missing"
    lab.store_linearity(days_ago(8))
    lab.store_linearity(days_ago(7), step=short)
    status = lab.status("linearity")
    assert (status.state, codes(status.messages)) == ("valid", ["status.later-result-ignored"])
    assert "invalid" in status.remark


def test_a_major_service_makes_the_affected_checks_due(lab):
    lab.examine()
    spanzero.record_service("A1", "new detector", date=days_ago(3))
    due = {
        s.required_check.check for s in spanzero.status("A1") if s.state == "due" and not s.usable
    }
    assert due == {"linearity", "interference", "response", "installation"}
    assert codes(lab.status("linearity").messages) == ["status.serviced"]
    lab.store_linearity(days_ago(1))
    assert lab.status("linearity").usable


def test_service_of_a_compensating_channel_touches_those_it_corrects(tmp_path):
    channels = [
        {"component": "NO", "ranges": "1000 ppm", "compensated_by": "H2O"},
        *({"component": gas, "ranges": "20 %"} for gas in ("H2O", "CO2")),
    ]
    lab = Laboratory(tmp_path, channel=channels)
    lab.store_linearity(days_ago(9))
    spanzero.record_service("A1", "optics", components=["co2"])
    assert lab.status("linearity").state == "valid"
    spanzero.record_service("A1", "optics", components=["H2O"])
    assert lab.status("linearity").state == "due"


def test_each_range_and_each_fuel_has_its_own_status(tmp_path):
    channel = [{"component": "NO", "ranges": ["100 ppm", "1000 ppm"]}]
    lab = Laboratory(tmp_path, channel=channel, fuel=[{"name": "B7"}, {"name": "hydrogen"}])
    lab.store("interference", full_scale="0.1 %")
    valid = [s.required_check.where for s in spanzero.status("A1") if s.usable]
    assert valid == ["NO, 0–1000 ppm, diesel-B7"]


def test_simulated_data_does_not_count_for_a_real_analyser(lab):
    assert lab.store_linearity(TODAY, simulated=True).result.verdict == "pass"
    status = lab.status("linearity")
    assert (status.state, codes(status.messages)) == ("missing", ["status.simulated"])


def test_a_pass_by_looser_rules_of_the_laboratory_is_still_a_fail(lab, tmp_path):
    (tmp_path / "own.toml").write_text(
        'name = "own"\nbased_on = "un-r49"\n'
        'limits.linearity.slope = [{ at_least = 0.9, at_most = 1.1, unit = "1" }]\n',
        encoding="utf-8",
    )
    assert lab.store_linearity(TODAY, slope=1.05, rules="own.toml").result.verdict == "pass"
    assert lab.status("linearity").state == "failed"


def test_the_exemption_does_not_clear_a_measured_drift(tmp_path):
    lab = Laboratory(tmp_path, channel=[{"component": "H2O", "ranges": "1000 ppm"}])
    steps = [drift_step("zero", "before", 0, 0), drift_step("span", "before", 1, 800)]
    steps += [drift_step("zero", "after", 3001, 30), drift_step("span", "after", 3002, 800)]
    lab.store("drift", component="H2O", step=steps)
    stated = {
        "zero_drift": "1 % FS",
        "span_drift": "1 % FS",
        "interval": "8 h",
        "test_duration": "1 h",
    }
    excused = lab.store(
        "drift", component="H2O", step=None, test_end=None, exemption=stated, date=TODAY
    )
    assert excused.result.verdict == "pass"
    assert lab.status("drift").state == "failed"


@pytest.mark.parametrize("given", [lambda day: day, str, lambda day: day.date()])
def test_the_python_api_takes_a_day_as_an_object_or_as_text(given, tmp_path):
    lab = Laboratory(tmp_path)
    spanzero.check(lab.sheet("linearity", date=None), date=given(days_ago(9)))
    spanzero.record_service("A1", "new laser", date=given(days_ago(5)))
    states = [lab.status("linearity", on=given(days_ago(n))).state for n in (11, 7, 3)]
    assert states == ["missing", "valid", "due"]


def test_a_typed_time_that_is_in_the_future_is_refused(tmp_path):
    with refused("result.future-date", key="date"):
        Laboratory(tmp_path).store_linearity(dt.datetime.now() + dt.timedelta(minutes=20))


def test_a_stated_dryer_passes_only_if_the_type_has_it(tmp_path):
    lab = Laboratory(tmp_path)
    with refused("type.other-dryer", key="dryer", mentions=["cooler", "none"]):
        lab.store("installation", dryer="cooler")
    assert lab.store("installation", dryer="chemical").result.verdict == "fail"
    assert lab.status("installation").state == "failed"


def test_an_installation_does_not_outlast_a_change_of_the_type_s_dryer(lab):
    lab.store("installation")
    channel = [{"component": "NO", "ranges": "1000 ppm", "dryer": "cooler"}]
    spanzero.add_type(type_table(channel=channel), update=True)
    found = lab.status("installation")
    assert (found.state, codes(found.messages)) == ("missing", ["status.other-dryer"])
    assert "Result 1" in found.remark and '"none"' in found.remark


def test_a_pass_does_not_outlast_a_change_of_the_measuring_principle(lab):
    lab.store("linearity")
    spanzero.add_type(type_table(principle="QCL-IR"), update=True)
    assert codes(lab.status("linearity").messages) == ["status.other-principle"]


def test_the_released_names_of_a_status_still_work(lab):
    lab.store("linearity")
    status = lab.status("linearity")
    assert status.need is status.required_check and status.need.duty is status.need.rule
    assert (status.need.duty.months, status.entry.standing, status.remark) == (12, "pass", "")
