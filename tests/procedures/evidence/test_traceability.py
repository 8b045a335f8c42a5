import datetime as dt

import numpy as np
import pytest

from spanzero import InputError
from tests.laboratory import SHEETS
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
from tests.sheets import invalid_for, says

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
    ("keys", "words"),
    [
        ({"expires": DAY, "certified": DAY}, None),
        ({"expires": DAY - ONE_DAY}, "expired on 2024-03-09"),
        ({"certified": DAY + ONE_DAY}, "certified only on 2024-03-11"),
        ({"withdrawn": "It leaked."}, "withdrawn: It leaked."),
        ({"uncertainty": "1 % of value"}, None),
        ({"uncertainty": "10.001 ppm"}, "uncertain by 1.0001 %"),
        ({"coverage_factor": 1}, "uncertain by 1.6 %"),
    ],
)
def test_a_cylinder_must_be_fit_on_the_day(tmp_path, keys, words):
    result = checked(tmp_path, "accuracy", step=FULL, **naming(cylinder(**keys)))
    assert invalid_for(result, words) if words else result.verdict == "pass"


def test_without_a_day_no_expiry_can_be_checked(tmp_path):
    result = checked(tmp_path, "accuracy", step=FULL, date=None, **naming(cylinder()))
    assert invalid_for(result, "The day is not known")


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
    ("fault", "words"),
    [({"expires": DAY - ONE_DAY}, "expired"), ({"uncertainty": "3 % of value"}, "uncertain by 3")],
)
def test_a_cylinder_counts_where_no_figure_needs_its_value(tmp_path, procedure, fault, words):
    times = np.arange(600) / 10
    keys = SHEETS[procedure] | naming(cylinder(value="800 ppm", **fault))
    trace = times, np.clip(400 * (times - 22), 0, 800)
    result = checked(tmp_path, procedure, trace=trace, **keys)
    assert invalid_for(result, words)
    assert result.points[-1].backed_by == ("NO-17",)


def test_a_typed_uncertainty_hides_no_lapsed_cylinder_and_has_a_limit(tmp_path):
    step = [FULL[0] | {"reference_uncertainty": "1 ppm"}]
    keys = naming(cylinder(expires=DAY - ONE_DAY))
    assert invalid_for(checked(tmp_path, "accuracy", step=step, **keys), "expired")
    step = [{"reference": "1000 ppm", "reading": "1000 ppm", "reference_uncertainty": "11 ppm"}]
    assert invalid_for(checked(tmp_path, "accuracy", step=step), "uncertain by 2.2 %")


def test_a_zero_gas_must_be_pure(tmp_path):
    keys = {"zero_gas": "N2-3", "source": [cylinder("N2-3", value="0.5 ppm")]}
    assert invalid_for(checked(tmp_path, "drift", **SHEETS["drift"], **keys), "Use a purer gas")


def test_drift_is_read_on_one_cylinder(tmp_path):
    step = [dict(each) for each in SHEETS["drift"]["step"]]
    step[1]["cylinder"], step[3]["cylinder"] = "A", "B"
    source = [cylinder(name, value="800 ppm") for name in "AB"]
    result = checked(tmp_path, "drift", step=step, test_end=3000, source=source)
    assert invalid_for(result, "different cylinders")


def test_an_interferent_is_held_to_the_limit_of_its_own_gas(tmp_path):
    step = [{"gas": "interferent", "cylinder": "CO2-1", "reading": "1 ppm"}]
    keys = {"expected": {"CO2": "12 %"}, "source": [cylinder("CO2-1", "CO2", "12 %", "2 % rel")]}
    result = checked(tmp_path, "interference", step=step, **WATER, **keys)
    assert invalid_for(result, "2 % in its CO2")


def test_a_generator_is_checked_beside_a_span_cylinder(tmp_path):
    generator = reference("GEN-1", "generator", uncertainty="4 % of value")
    keys = SHEETS["interference"] | naming(cylinder(value="800 ppm"), generator)
    assert invalid_for(checked(tmp_path, "interference", **keys), "4 % in its water")


def test_a_certificate_without_uncertainty_is_remarked_on(tmp_path):
    result = checked(tmp_path, "accuracy", step=FULL, **naming(cylinder(uncertainty=None)))
    assert says(result, "NO-17 states no uncertainty for its NO")


@pytest.mark.parametrize(
    ("step", "source", "words"),
    [
        ({"reference": "900 ppm"}, [cylinder()], "is not what the cylinder"),
        ({"reference": "1000 ppm", "share": "40 %"}, [cylinder()], "is not what the cylinder"),
        ({"cylinder": "NO-71"}, [cylinder()], "is not known"),
        ({"cylinder": "DIV-1"}, [cylinder(), divider()], "is a divider, not a cylinder"),
        ({"share": "50 %"}, [cylinder(gas="CO")], "holds no NO"),
        ({"share": "50 %"}, [cylinder(uncertainty="1 %")], "does not say of what"),
        ({"share": "50 %"}, [cylinder(withdrawn="bad"), cylinder()], "two sources"),
        ({"share": "50 %", "dew_point": "9 C", "pressure": "99 kPa"}, [cylinder()], "dilute"),
    ],
)
def test_a_sheet_at_odds_with_its_certificates_is_refused(tmp_path, step, source, words):
    steps = [step | {"reading": "500 ppm"}]
    with pytest.raises(InputError, match=words):
        checked(tmp_path, "accuracy", step=steps, cylinder="NO-17", source=source)
