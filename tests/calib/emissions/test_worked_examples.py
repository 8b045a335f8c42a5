import json

import numpy as np
import pytest
from pytest import approx

from calib.emissions import bags, corrections, masses
from calib.emissions.consumption import g25_correction
from calib.emissions.fuels import FUELS, Fuel, blend
from calib.equivalence import f_statistic, t_statistic


def cutter(x, **options):
    """Part 1065 gives the shares that get through, and R49 those that burn."""
    efficiencies = 1 - x["C"], 1 - x["E"]
    both = corrections.cutter_nmhc_and_ch4(
        x["thc"], x["nmc"], *efficiencies, x.get("RF", 1), **options
    )
    return dict(zip(("nmhc", "ch4"), both, strict=True))


def volumes(x):
    def at_20_c(volume, kelvin):
        return bags.standard_volume(volume, kelvin - 273.15, x["p"]) * x["Ts"] / 273.15

    return {
        "cvs": at_20_c(170.721, 294.7),
        "pm": at_20_c(1.071, 340.5),
        "sda": at_20_c(0.531, 296.3),
    }


def dilution(x):
    fuel, hc = Fuel("", 1, x["a"], x["b"]), 1e6 * (x["nmhc"] + x["ch4"])
    factor = bags.dilution_factor(fuel.x_factor, 100 * x["co2"], hc, 1e6 * x["co"])
    return {"DF": factor, "x": bags.background_corrected(x["xd"], x["xb"], factor)}


def raw_diesel(x):
    fuel = Fuel("", (100 - x["wH"]) / 12.0107, x["wH"] / 1.00794)
    kw = corrections.dry_to_wet_from_flows(
        x["qmf"] / x["qmaw"] * (1 + x["Ha"] / 1000), x["Ha"], fuel
    )
    kh, u = corrections.compression_nox_factor(x["Ha"]), masses.u_values(FUELS["diesel-B7"])

    def grams(u, ppm):
        rate = masses.mass_rate(u, np.full(x["N"], ppm), x["qmew"])
        return masses.cumulative(np.arange(x["N"], dtype=float), rate)[-1]

    return {
        "kw": kw,
        "kh": kh,
        "mHC": grams(0.000479, 3 * x["HC_C3"]),  # the example has the older u
        "mCO": grams(u["CO"], x["CO"] * kw),
        "mNOx": grams(u["NOx"], x["NOx"] * kw * kh),
    }


def petrol_bag(x):
    humidity = bags.absolute_humidity(x["Ra"], x["pd"], x["pb"])
    kh, density = bags.light_duty_nox_factor(humidity), bags.gas_densities(FUELS["petrol-E0"])
    factor = bags.dilution_factor(13.4, x["CO2"], x["HC"], x["CO"])
    hc, co2 = (bags.background_corrected(x[gas], x[f"{gas}d"], factor) for gas in ("HC", "CO2"))
    ppm = {"HC": hc, "CO": x["CO"], "NOx": x["NOx"] * kh, "CO2": co2 * 1e4}
    grams = {
        f"m{gas}": bags.gas_mass(x["V"], density.get(gas, density["THC"]), ppm[gas]) for gas in ppm
    }
    return {"H": humidity, "kh": kh, "DF": factor, "cHC": hc, "cCO2": co2} | grams


def jrc_blend(x):
    fuel = blend(x["x"], x["y"] / 2 - 2 * x["x"])
    values = (
        fuel.x_factor,
        fuel.molar_mass,
        fuel.density,
        fuel.hc_density,
        fuel.carbon_mass_fraction,
    )
    return dict(zip(("X", "Mm", "d15", "d0", "CMF"), values, strict=True))


OURS = {
    "602-t-unpaired": lambda x: {
        "t": t_statistic((x["yr"], x["y"]), (x["sr"], x["sy"]), (x["Nr"], x["N"]))
    },
    "602-F": lambda x: {"F": f_statistic(x["sr"], x["sy"])},
    "650-power": lambda x: {f"P{n}": masses.engine_power(x[f"n{n}"], x[f"T{n}"]) for n in (1, 2)},
    "660-3": lambda x: {"nmhc": cutter(x)["nmhc"]},
    "660-5": lambda x: {"nmhc": bags.nmhc_by_difference(x["thc"], x["ch4"], x["RF"])},
    "660-10": lambda x: {"ch4": cutter(x)["ch4"]},
    "667": lambda x: {
        "m2": x["Mm"] * x["n"] * -bags.background_corrected(0, x["x"], 1 / (1 - x["xd"]))
    },
    "672-drift": lambda x: {
        "c": corrections.drift_corrected(
            x["x"], (x["rz"], x["rs"]), (x["prez"], x["postz"]), (x["pres"], x["posts"])
        )
    },
    "1066-605-mass": lambda x: {"m": bags.gas_mass(1000 * x["V"], x["rho"] / 1000, x["x"])},
    "1066-605-vol": volumes,
    "1066-610-df": dilution,
    "1066-615": lambda x: {"xc": x["x"] * bags.light_duty_nox_factor(7.14740727)},
    "R49-raw-diesel": raw_diesel,
    "R83-bag": petrol_bag,
    "G25-cf": lambda x: {
        "worst": g25_correction(0.84, 0.16),
        "nominal": g25_correction(0.86, 0.14),
    },
    "JRC-blend": jrc_blend,
}


@pytest.fixture(scope="module")
def examples(shared):
    text = (shared / "reference" / "worked_examples.json").read_text(encoding="utf-8")
    return {example["id"]: example for example in json.loads(text)["examples"]}


@pytest.mark.parametrize("name", OURS)
def test_the_printed_answers(examples, name):
    for key, value in OURS[name](examples[name]["inputs"]).items():
        answer = examples[name]["results"][key]
        assert value == approx(float(answer["printed"]), abs=answer["suggested_abs_tol"]), key


def test_the_nox_factors_lie_beside_those_of_part_1065(examples):
    """Its lines are in mol/mol. That for compression ignition is R49's, which has g/kg."""
    x, results = examples["670"]["inputs"], examples["670"]["results"]
    humidity = 622 * x["w"] / (1 - x["w"])
    ci, si = corrections.compression_nox_factor(humidity), corrections.positive_nox_factor(humidity)
    assert x["ci"] * ci == approx(float(results["CI"]["printed"]), rel=0.001)
    assert x["si"] * si == approx(float(results["SI"]["printed"]), rel=0.025)
