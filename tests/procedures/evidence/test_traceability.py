import datetime as dt

import numpy as np
import pytest

from tests.laboratory import SHEETS
from tests.messages import refused
from tests.procedures.evidence.certificates import (
    DAY,
    checked,
    cylinder,
    divider,
    hygrometer,
    lines,
    naming,
    reference,
)
from tests.sheets import has_finding, invalid_for

ONE_DAY = dt.timedelta(1)
FULL = [{"share": "100 %", "reading": "1000 ppm"}]
HALF = [{"share": "50 %", "reading": "500 ppm"}]
WATER = {"component": "H2O", "full_scale": "10 %"}


def test_steps_take_their_values_from_certificates_and_record_them(tmp_path):
    step = [{"reference": "0 ppm", "reading": "0 ppm"}, *HALF, *FULL]
    step.append({"cylinder": "no-2", "reading": "90 ppm"})
    keys = naming(cylinder(), divider()) | {"zero_gas": "N2-3"}
    keys["source"] += [cylinder("NO-2", value="90 ppm"), cylinder("N2-3", "NO", "0 ppm", "20 ppb")]
    result = checked(tmp_path, "accuracy", step=step, **keys)
    assert result.verdict == "pass"
    assert [(point.reference, point.backed_by) for point in result.points] == [
        (0, ("N2-3",)),
        (500, ("NO-17", "DIV-1", "N2-3")),
        (1000, ("NO-17",)),
        (90, ("NO-2",)),
    ]
    assert {r.certificate for r in result.references} == {"C-N2-3", "C-NO-17", "C-DIV-1", "C-NO-2"}


@pytest.mark.parametrize(
    ("keys", "code", "mentions"),
    [
        ({"expires": DAY, "certified": DAY}, None, ()),
        ({"expires": DAY - ONE_DAY}, "reference.not-valid", ["expired", "2024-03-09"]),
        ({"certified": DAY + ONE_DAY}, "reference.not-valid", ["certified", "2024-03-11"]),
        ({"withdrawn": "It leaked."}, "reference.not-valid", ["withdrawn", "It leaked."]),
        ({"uncertainty": "1 % of value"}, None, ()),
        ({"uncertainty": "10.001 ppm"}, "reference.too-uncertain", " 1.0001 %"),
        ({"coverage_factor": 1}, "reference.too-uncertain", " 1.6 %"),
    ],
)
def test_a_cylinder_must_be_valid_on_the_day(tmp_path, keys, code, mentions):
    result = checked(tmp_path, "accuracy", step=FULL, **naming(cylinder(**keys)))
    assert invalid_for(result, code, mentions) if code else result.verdict == "pass"


def test_without_a_day_no_expiry_can_be_checked(tmp_path):
    result = checked(tmp_path, "accuracy", step=FULL, date=None, **naming(cylinder()))
    assert invalid_for(result, "reference.run-not-dated", key="date")


@pytest.mark.parametrize(
    ("uncertainty", "verdict"),
    [("2 % of value", "pass"), ("2.01 % of value", "invalid"), ("10.1 ppm", "invalid")],
)
def test_a_divider_may_be_uncertain_by_two_per_cent(tmp_path, uncertainty, verdict):
    keys = naming(cylinder(), divider(uncertainty))
    assert checked(tmp_path, "accuracy", step=HALF, **keys).verdict == verdict


@pytest.mark.parametrize(("kelvin", "verdict"), [(0.55, "pass"), (0.57, "invalid")])
def test_water_may_be_uncertain_by_three_per_cent(tmp_path, kelvin, verdict):
    """At 40 °C the vapour pressure rises by 5.33 % a kelvin."""
    step = [{"dew_point": "40 C", "pressure": "100 kPa", "reading": "7.42 %"}]
    keys = naming(hygrometer(dew_point_uncertainty=f"{kelvin} K"))
    assert checked(tmp_path, "accuracy", step=step, **WATER, **keys).verdict == verdict


def test_a_divider_behind_a_generator_counts(tmp_path):
    keys = naming(reference("GEN-1", "generator", uncertainty="2 % of value"), divider())
    step = [{"reference": "5 %", "reading": "5 %"}]
    found = lines(checked(tmp_path, "accuracy", step=step, **WATER, **keys), "worst_error")
    assert (found["Humidity by GEN-1"], found["Divider DIV-1"]) == pytest.approx((500, 125))


@pytest.mark.parametrize("procedure", ["repeatability", "noise", "response", "drift"])
@pytest.mark.parametrize(
    ("fault", "code", "mentions"),
    [
        ({"expires": DAY - ONE_DAY}, "reference.not-valid", "expired"),
        ({"uncertainty": "3 % of value"}, "reference.too-uncertain", " 3 %"),
    ],
)
def test_a_cylinder_counts_where_no_figure_needs_its_value(
    tmp_path, procedure, fault, code, mentions
):
    times = np.arange(600) / 10
    keys = SHEETS[procedure] | naming(cylinder(value="800 ppm", **fault))
    trace = times, np.clip(400 * (times - 22), 0, 800)
    result = checked(tmp_path, procedure, trace=trace, **keys)
    assert invalid_for(result, code, mentions)
    assert result.points[-1].backed_by == ("NO-17",)


def test_a_typed_uncertainty_hides_no_expired_cylinder_and_has_a_limit(tmp_path):
    step = [FULL[0] | {"reference_uncertainty": "1 ppm"}]
    keys = naming(cylinder(expires=DAY - ONE_DAY))
    result = checked(tmp_path, "accuracy", step=step, **keys)
    assert invalid_for(result, "reference.not-valid", "expired")
    step = [{"reference": "1000 ppm", "reading": "1000 ppm", "reference_uncertainty": "11 ppm"}]
    result = checked(tmp_path, "accuracy", step=step)
    assert invalid_for(result, "reference.too-uncertain", " 2.2 %", step=1)


def test_a_zero_gas_must_be_pure(tmp_path):
    keys = {"zero_gas": "N2-3", "source": [cylinder("N2-3", value="0.5 ppm")]}
    result = checked(tmp_path, "drift", **SHEETS["drift"], **keys)
    assert invalid_for(result, "reference.impure-zero-gas", "N2-3", key="zero_gas")


def test_drift_is_read_on_one_cylinder(tmp_path):
    step = [dict(each) for each in SHEETS["drift"]["step"]]
    step[1]["cylinder"], step[3]["cylinder"] = "A", "B"
    source = [cylinder(name, value="800 ppm") for name in "AB"]
    result = checked(tmp_path, "drift", step=step, test_end=3000, source=source)
    assert invalid_for(result, "drift.different-cylinders")


def test_an_interferent_has_the_limit_of_its_own_gas(tmp_path):
    step = [{"gas": "interferent", "cylinder": "CO2-1", "reading": "1 ppm"}]
    keys = {"expected": {"CO2": "12 %"}, "source": [cylinder("CO2-1", "CO2", "12 %", "2 % rel")]}
    result = checked(tmp_path, "interference", step=step, **WATER, **keys)
    assert invalid_for(result, "reference.too-uncertain", ["The CO2 ", "CO2-1", " 2 %"])


def test_a_generator_is_checked_beside_a_span_cylinder(tmp_path):
    generator = reference("GEN-1", "generator", uncertainty="4 % of value")
    keys = SHEETS["interference"] | naming(cylinder(value="800 ppm"), generator)
    result = checked(tmp_path, "interference", **keys)
    assert invalid_for(result, "reference.too-uncertain", ["water", "GEN-1", " 4 %"])


def test_a_certificate_without_uncertainty_is_a_finding(tmp_path):
    result = checked(tmp_path, "accuracy", step=FULL, **naming(cylinder(uncertainty=None)))
    assert has_finding(result, "reference.no-uncertainty", ["NO-17", " NO,"])


@pytest.mark.parametrize(
    ("step", "source", "code", "expected"),
    [
        ({"reference": "900 ppm"}, [cylinder()], "reference.value-not-from-cylinder", {"step": 1}),
        (
            {"reference": "1000 ppm", "share": "40 %"},
            [cylinder()],
            "reference.value-not-from-cylinder",
            {"step": 1},
        ),
        (
            {"cylinder": "NO-71"},
            [cylinder()],
            "reference.not-in-sheet",
            {"step": 1, "key": "cylinder"},
        ),
        (
            {"cylinder": "DIV-1"},
            [cylinder(), divider()],
            "reference.wrong-kind",
            {"step": 1, "key": "cylinder", "mentions": "divider"},
        ),
        (
            {"share": "50 %"},
            [cylinder(gas="CO")],
            "reference.gas-not-in-cylinder",
            {"key": "cylinder", "mentions": "no NO"},
        ),
        (
            {"share": "50 %"},
            [cylinder(uncertainty="1 %")],
            "value.ambiguous-percent",
            {"key": "source.1.contains.NO.uncertainty"},
        ),
        (
            {"share": "50 %"},
            [cylinder(withdrawn="bad"), cylinder()],
            "reference.duplicate-source",
            {"key": "source.2.id"},
        ),
        (
            {"share": "50 %", "dew_point": "9 C", "pressure": "99 kPa"},
            [cylinder()],
            "step.divided-dew-point",
            {"step": 1, "key": "share"},
        ),
    ],
)
def test_a_sheet_that_contradicts_its_certificates_is_refused(
    tmp_path, step, source, code, expected
):
    steps = [step | {"reading": "500 ppm"}]
    with refused(code, **expected):
        checked(tmp_path, "accuracy", step=steps, cylinder="NO-17", source=source)
