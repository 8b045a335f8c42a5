"""40 CFR 1065.350 to .377, and the NDIR and NDUV checks of UN R49."""

import pytest

from calib.emissions.fuels import FUELS
from tests.messages import refused
from tests.sheets import around, evaluated, failed, figure, has_finding, invalid_for, ppm, verdict

US, R49 = "40cfr1065", "un-r49"
LEVELS = {"CO2": 120_000, "H2O": 140_000, "THC": 200, "SO2": 50, "CO": 4000}

# Rules, component, technology, the gases needed, and the limit in ppm at a mean of 250 ppm.
CO_NDIR = (US, "CO", "NDIR", ("CO2", "H2O"), 5)
CO2_NDIR = (US, "CO2", "NDIR", ("H2O",), 400)
NDUV = (US, "NOx", "NDUV", ("THC", "H2O"), 5)
WATER = (US, "H2O", "FTIR", ("CO2",), 400)
AMMONIA = (US, "NH3", "QCL-IR", ("H2O",), 2)
NITROUS = (US, "N2O", "FTIR", ("H2O",), 1)
METHANE = (US, "CH4", "FTIR", ("H2O",), 5)
R49_NDIR = (R49, "CO", "NDIR", ("CO2", "H2O"), 5)
R49_NDUV = (R49, "NO2", "NDUV", ("THC", "H2O"), 5)
CHECKS = [CO_NDIR, CO2_NDIR, NDUV, WATER, AMMONIA, NITROUS, METHANE, R49_NDIR, R49_NDUV]
CHECKS += [(US, "HCHO", "FTIR", ("H2O",), 5), (US, "NH3", "NDUV", ("SO2", "H2O"), 2)]


def name(value):
    return "-".join(value[:3]) if isinstance(value, tuple) else None


def gas(reading, **contains):
    levels = {species: ppm(level) for species, level in contains.items()}
    return {"gas": "interferent", "contains": levels, "reading": ppm(reading)}


def at_level(reading, species, fraction=1):
    return gas(reading, **{species: fraction * LEVELS[species]})


def interference(folder, check, steps, expected=None, **keys):
    rules, component, technology, needed, _ = check
    return evaluated(
        folder,
        "interference",
        rules=rules,
        component=component,
        technology=technology,
        step=steps,
        **{"expected_mean": "250 ppm", "fuels": ["diesel-B7"], "compensation_active": True} | keys,
        expected={species: ppm(LEVELS[species]) for species in needed} | (expected or {}),
    )


@pytest.mark.parametrize("check", CHECKS, ids=name)
def test_the_limit_on_the_sum_of_either_sign(tmp_path, check):
    *_, needed, limit = check
    for sign in (1, -1):
        for total, passes in around(limit):
            steps = [at_level(sign * total / len(needed), species) for species in needed]
            assert interference(tmp_path, check, steps).verdict == verdict(passes)


@pytest.mark.parametrize("check", CHECKS, ids=name)
def test_no_gas_that_the_clause_names_can_be_left_out(tmp_path, check):
    for absent in check[3]:
        kept = [species for species in (*check[3], "CO") if species not in (absent, check[1])]
        steps = [at_level(0, species) for species in kept]
        result = interference(tmp_path, (*check[:3], kept, 0), steps)
        assert invalid_for(result, "interference.required-species", absent, key="expected")


@pytest.mark.parametrize("check", CHECKS, ids=name)
def test_a_gas_is_as_strong_as_expected(tmp_path, check):
    weak = next((species for species in check[3] if species != "H2O"), "SO2")
    others = [at_level(0, species) for species in check[3] if species != weak]
    for fraction, passes in [(1.000001, True), (1, True), (0.999999, False)]:
        steps = [at_level(0, weak, fraction), *others]
        result = interference(tmp_path, check, steps, {weak: ppm(LEVELS[weak])})
        assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(
    ("check", "least"),
    [(check, 25_000) for check in (CO_NDIR, AMMONIA, NITROUS, METHANE)] + [(R49_NDIR, 20_000)],
    ids=name,
)
def test_less_water_is_allowed_alone_and_is_scaled_up(tmp_path, check, least):
    others = [at_level(0, species) for species in check[3] if species != "H2O"]
    for water, passes in [(least + 0.01, True), (least, True), (least - 0.01, False)]:
        result = interference(tmp_path, check, [gas(0.1, H2O=water), *others])
        assert result.verdict == verdict(passes, "invalid")
    reading = 0.9 * check[4]  # within the limit, until it is scaled
    result = interference(tmp_path, check, [gas(reading, H2O=35_000), *others])
    assert (result.verdict, figure(result, "combined")) == ("fail", pytest.approx(4 * reading))


@pytest.mark.parametrize(
    ("water", "passes"), [(20_000.01, True), (20_000, True), (19_999.99, False)]
)
def test_r49_takes_co2_bubbled_at_room_temperature(tmp_path, water, passes):
    result = interference(tmp_path, R49_NDIR, [gas(1, CO2=120_000, H2O=water)])
    assert result.verdict == verdict(passes, "invalid")


@pytest.mark.parametrize(
    ("check", "step"),
    [
        (CO_NDIR, gas(0, CO2=120_000, H2O=30_000)),
        (CO2_NDIR, gas(0, H2O=30_000)),
        (NDUV, gas(0, THC=200, H2O=30_000)),
    ],
)
def test_elsewhere_less_water_is_invalid(tmp_path, check, step):
    assert invalid_for(interference(tmp_path, check, [step]), "interference.too-weak", "H2O")


def test_stronger_gases_are_scaled_down_one_by_one(tmp_path):
    steps = [at_level(4, "CO2", 2), at_level(3, "H2O", 1.5)]
    assert figure(interference(tmp_path, CO_NDIR, steps), "combined") == pytest.approx(2 + 2)


@pytest.mark.parametrize("check", [CO2_NDIR, WATER], ids=name)
def test_where_the_clause_allows_no_scaling_there_is_none(tmp_path, check):
    result = interference(tmp_path, check, [at_level(500, check[3][0], 2)])
    assert (result.verdict, result.criteria[0].value) == ("fail", 500)


@pytest.mark.parametrize("check", [NDUV, R49_NDUV], ids=name)
def test_an_nduvs_humid_gas_is_scaled_by_its_hydrocarbons(tmp_path, check):
    result = interference(tmp_path, check, [gas(8, THC=400, H2O=140_000)])
    assert (result.verdict, figure(result, "combined")) == ("pass", pytest.approx(4))
    assert has_finding(result, "interference.mixture-scaled", " 7 % of H2O", step=1)


def test_an_nduv_is_compared_with_a_cld_on_exhaust(tmp_path):
    span = {"gas": "span", "reference": "800 ppm", "reading": "800 ppm"}
    exhaust = gas(312, THC=400, H2O=140_000) | {"target": "300 ppm"}
    result = interference(tmp_path, NDUV, [span, exhaust])
    assert (result.verdict, figure(result, "combined")) == ("fail", pytest.approx(6))


@pytest.mark.parametrize("check", [CO_NDIR, CO2_NDIR, R49_NDIR, R49_NDUV], ids=name)
def test_a_gas_that_the_clause_does_not_name_offsets_nothing(tmp_path, check):
    steps = [at_level(1.5 * check[4] / len(check[3]), species) for species in check[3]]
    steps.append(at_level(-check[4], "SO2"))
    assert interference(tmp_path, check, steps, {"SO2": "50 ppm"}).verdict == "fail"


@pytest.mark.parametrize(("reading", "passes"), around(400))
def test_an_h2o_ftir_must_meet_the_limit_for_each_other_gas(tmp_path, reading, passes):
    steps = [at_level(300, "CO2"), at_level(-reading, "CO")]
    result = interference(tmp_path, WATER, steps, {"CO": "4000 ppm"})
    assert failed(result) == (set() if passes else {"others_alone"})


def test_a_trace_of_co2_does_not_replace_the_co2_in_a_mixture(tmp_path):
    steps = [gas(0, CO2=100), gas(0, CO2=120_000, CO=4000)]
    result = interference(tmp_path, WATER, steps, {"CO": "4000 ppm"})
    assert invalid_for(result, "interference.not-tested-alone", "CO2")


@pytest.mark.parametrize("check", [CO_NDIR, R49_NDUV], ids=name)
@pytest.mark.parametrize("mean", [None, "1001 ppm"])
def test_a_percentage_of_the_mean_needs_that_mean(tmp_path, check, mean):
    steps = [at_level(0, species) for species in check[3]]
    result = interference(tmp_path, check, steps, expected_mean=mean)
    assert invalid_for(result, "interference.mean-missing", key="expected_mean")


@pytest.mark.parametrize(
    ("fraction", "plausible"), [(0.600001, True), (0.6, True), (0.599999, False)]
)
def test_much_less_water_than_the_exhaust_contains_is_a_finding(tmp_path, fraction, plausible):
    water = (
        fraction * FUELS["hydrogen"].stoichiometric_exhaust()["H2O"]
    )  # the input, not the answer
    steps, expected = [gas(0, H2O=water)], {"H2O": f"{water:.15g} ppm"}
    result = interference(tmp_path, AMMONIA, steps, expected, fuels=["hydrogen"])
    assert has_finding(result, "expected.below-exhaust") != plausible


@pytest.mark.parametrize(
    ("component", "technology"), [("NO", "FTIR"), ("H2O", "QCL-IR"), ("N2O", "GC"), ("THC", "FID")]
)
def test_a_channel_without_a_limit_is_refused(tmp_path, component, technology):
    with refused("rules.no-limit-for-channel", mentions=[US, "interference", component]):
        interference(tmp_path, (US, component, technology, ("CO2",), 0), [at_level(0, "CO2")])


def co_reads(folder, check, reading, **keys):
    return interference(folder, check, [at_level(reading, "CO2"), at_level(0, "H2O")], **keys)


def test_above_the_floor_r49_allows_2_per_cent_of_the_mean_co(tmp_path):
    for reading, passes in around(60):
        result = co_reads(tmp_path, R49_NDIR, reading, expected_mean="3000 ppm", full_scale="1 %")
        assert result.verdict == verdict(passes)
        assert not has_finding(result, "interference.floor-applied")


def test_only_a_portable_co_analyser_has_a_floor_of_50_ppm(tmp_path):
    assert co_reads(tmp_path, R49_NDIR, 30).verdict == "fail"
    for reading, passes in around(50):
        result = co_reads(tmp_path, R49_NDIR, reading, portable=True)
        assert result.verdict == verdict(passes)
        assert has_finding(result, "interference.floor-applied", " 5 ppm")


def test_the_floor_does_not_widen_a_laboratorys_limit(tmp_path):
    (tmp_path / "own.toml").write_text(
        'name = "own"\nbased_on = "un-r49"\n'
        'limits.interference.of_mean = [{ at_most = 1, unit = "%" }]\n',
        encoding="utf-8",
    )
    assert co_reads(tmp_path, ("own.toml", *R49_NDIR[1:]), 3, portable=True).verdict == "fail"


def test_the_us_limit_refers_to_the_mean_at_the_standard(tmp_path):
    for reading, passes in around(2):
        result = co_reads(tmp_path, CO_NDIR, reading, standard_mean="100 ppm")
        assert result.verdict == verdict(passes)
        assert not has_finding(result, "interference.mean-not-at-standard")
    assert has_finding(co_reads(tmp_path, CO_NDIR, 1), "interference.mean-not-at-standard")


@pytest.mark.parametrize("hydrocarbons", [50, 400])
def test_an_nduv_is_scaled_to_the_hydrocarbons_at_the_standard(tmp_path, hydrocarbons):
    steps = [gas(8, THC=200, H2O=140_000)]
    result = interference(tmp_path, NDUV, steps, standard_hc=ppm(hydrocarbons))
    assert figure(result, "combined") == pytest.approx(8 * hydrocarbons / 200)
    assert has_finding(interference(tmp_path, NDUV, steps), "interference.hc-not-at-standard")
