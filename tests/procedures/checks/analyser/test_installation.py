import pytest

from spanzero import InputError
from tests.messages import refused
from tests.procedures.checks.analyser.bounds import assert_criterion
from tests.sheets import around, evaluated, failed, has_finding, invalid_for, ppm, verdict

COMPLIANT = {
    "path_temperature": "180 C",
    "path_materials": ["stainless steel", "PTFE"],
    "dryer": "none",
    "zero_gas_water": "3 ppm",
    "generator_uncertainty": "1 %",
}


def installation(folder, **keys):
    return evaluated(folder, "installation", **COMPLIANT | keys)


@pytest.mark.parametrize(
    ("component", "technology"), [("NO", "FTIR"), ("NO", "QCL-IR"), ("NH3", "LDS"), ("H2O", "NDIR")]
)
def test_path_temperature(tmp_path, component, technology):
    for celsius, passes in [(109.99, False), (110, True), (110.01, True), *around(191)]:
        keys = {"component": component, "technology": technology}
        result = installation(tmp_path, path_temperature=f"{celsius} C", **keys)
        assert result.verdict == verdict(passes)


@pytest.mark.parametrize("typed", ["383.15 K", "464.15 K", "230 F", "375.8 °F"])
def test_the_bounds_apply_in_other_units(tmp_path, typed):
    assert installation(tmp_path, path_temperature=typed).verdict == "pass"


def test_one_cold_part_fails(tmp_path):
    result = installation(tmp_path, path_temperature=["191 C", "100 C", "150 C"])
    assert failed(result) == {"path_temperature"}


@pytest.mark.parametrize("technology", ["FTIR", "QCL-IR"])
@pytest.mark.parametrize(
    ("material", "passes"), [("Teflon", True), ("SS 316L", True), ("copper", False)]
)
def test_materials(tmp_path, technology, material, passes):
    result = installation(tmp_path, technology=technology, path_materials=["PTFE", material])
    assert result.verdict == verdict(passes)


def test_a_grade_may_precede_stainless_steel(tmp_path):
    assert installation(tmp_path, path_materials=["316L stainless steel"]).verdict == "pass"


def test_a_dash_is_no_stainless_steel(tmp_path):
    try:
        outcome = installation(tmp_path, path_materials=["-"]).verdict
    except InputError:
        outcome = "refused"
    assert outcome != "pass"


@pytest.mark.parametrize("component", ["NO", "H2O", "NH3", "THC"])
@pytest.mark.parametrize("dryer", ["none", "cooler", "membrane", "chemical"])
def test_dryers(tmp_path, component, dryer):
    passes = dryer == "none" or (component == "NO" and dryer != "chemical")
    assert installation(tmp_path, component=component, dryer=dryer).verdict == verdict(passes)


def test_one_wet_channel_forbids_the_dryer(tmp_path):
    result = installation(tmp_path, component=None, components=["NO", "NH3"], dryer="cooler")
    assert failed(result) == {"dryer"}


@pytest.mark.parametrize(("water", "passes"), around(5))
def test_water_in_the_zero_gas(tmp_path, water, passes):
    result = installation(tmp_path, component="H2O", zero_gas_water=ppm(water))
    assert result.verdict == verdict(passes)


@pytest.mark.parametrize(("percent", "passes"), around(3))
def test_humidity_generator(tmp_path, percent, passes):
    result = installation(tmp_path, component="H2O", generator_uncertainty=f"{percent} %")
    assert result.verdict == verdict(passes)


@pytest.mark.parametrize(
    ("component", "technology", "passes"),
    [("NO", "QCL-IR", True), ("H2O", "QCL-IR", False), ("NO", "FTIR", False)],
)
def test_mounting_in_the_exhaust_pipe(tmp_path, component, technology, passes):
    keys = {"component": component, "technology": technology, "mounting": "in-situ"}
    result = installation(tmp_path, path_temperature=None, path_materials=None, **keys)
    assert result.verdict == verdict(passes)
    assert installation(tmp_path, **keys | {"mounting": "extractive"}).verdict == "pass"


@pytest.mark.parametrize("name", COMPLIANT)
def test_what_a_clause_limits_must_be_given(tmp_path, name):
    with refused("key.missing", key=name):
        installation(tmp_path, component="H2O", **{name: None})


CLD, FID = {"component": "NOx", "technology": "CLD"}, {"component": "THC", "technology": "FID"}


@pytest.mark.parametrize(
    ("channel", "lowest"), [(CLD, 55), (CLD | {"dryer": "cooler"}, 55), (FID, 180)]
)
def test_the_path_of_a_cld_and_of_a_heated_fid(tmp_path, channel, lowest):
    def run(celsius):
        return installation(tmp_path, path_temperature=f"{celsius} C", **channel)

    assert_criterion(run, ">=", lowest)
    assert_criterion(run, "<=", 200)
    missing = installation(tmp_path, path_temperature=None, **channel)
    assert invalid_for(missing, "installation.no-path-temperature", key="path_temperature")
    assert failed(installation(tmp_path, mounting="in-situ", **channel)) == {"mounting"}


def test_an_fid_for_gas_engines_need_not_be_heated(tmp_path):
    cold = FID | {"path_temperature": "20 C"}
    assert has_finding(installation(tmp_path, **cold), "installation.unheated-fid")
    assert installation(tmp_path, only_gas_or_positive_ignition=True, **cold).verdict == "pass"
    result = installation(tmp_path, only_gas_or_positive_ignition=True, **cold | CLD)
    assert result.verdict == "fail"


def test_the_converter_of_a_wet_cld(tmp_path):
    def run(celsius, **keys):
        return installation(tmp_path, converter_temperature=f"{celsius} C", **CLD, **keys)

    assert_criterion(run, ">", 55)
    assert run(20, dryer="cooler").verdict == "pass"
    assert has_finding(installation(tmp_path, **CLD), "installation.no-converter-temperature")
