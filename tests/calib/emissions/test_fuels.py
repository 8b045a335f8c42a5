import re

import pytest
from pytest import approx

from calib.emissions.flows import stoichiometric_ratio
from calib.emissions.fuels import FUELS, Fuel, blend, fuel_named, mixed_by_mass, molar_volume
from calib.emissions.masses import tabled_density, u_values

# The two rows of EUR 25899 that break its own hydrogen balance, recomputed.
ERRATA = {
    (9, 10): ["1.720", "0.860", "1.720", "6.607", "13.331"],
    (11, 10): ["765.598", "689.952", "32.3790", "29.1798"],
}


@pytest.fixture(scope="module")
def printed(shared):
    """The cells of each row, by the numbers of the table and of the fuel."""
    rows, table = {}, None
    text = (shared / "sources" / "jrc-eur-25899.txt").read_text(encoding="utf-8")
    for line in text.splitlines():
        if title := re.match(r"Table (\d+):", line):
            table = int(title[1])
        elif fuel := re.match(r"F(\d+)\b.*\t", line):
            rows[table, int(fuel[1])] = line.split("\t")[1:]
    return rows | ERRATA


@pytest.mark.parametrize("number", range(2, 17), ids="F{}".format)
def test_tables_6_to_9_and_11_to_the_printed_digit(printed, number):
    fuel = blend(*map(float, printed[5, number]))
    masses = [share / 100 * fuel.molar_mass for share in fuel.mass_percent().values()]
    exhaust, volume = fuel.stoichiometric_exhaust(), molar_volume(288.15)
    water, rest = exhaust["H2O"], 1e6 - sum(exhaust.values())
    products = [fuel.carbon * ppm / exhaust["CO2"] for ppm in (exhaust["CO2"], water, rest)]
    ours = {
        6: [fuel.carbon, fuel.hydrogen, fuel.oxygen, fuel.nitrogen, fuel.x_factor],
        7: [*masses, fuel.molar_mass, fuel.burning_mass],
        8: [fuel.density, fuel.hc_density, fuel.carbon_mass_fraction],
        9: [fuel.oxygen_needed, *products, fuel.air_fuel_ratio],
        11: [fuel.hhv * volume, fuel.lhv * volume, fuel.hhv, fuel.lhv],
    }
    for table, values in ours.items():
        for value, cell in zip(values, printed[table, number], strict=True):
            digit = 10.0 ** -len(cell.strip().partition(".")[2] or "000")
            assert value == approx(float(cell), abs=0.501 * digit), table


def test_the_named_gases_are_their_blends():
    assert fuel_named("g 25").molar_mass == approx(17.718, abs=5e-4)
    assert fuel_named("H₂").lhv * molar_volume(288.15) == approx(241.82)


def test_the_air_fuel_ratios_of_equation_31():
    assert stoichiometric_ratio(FUELS["hydrogen"]) == approx(34.23, abs=0.005)
    assert stoichiometric_ratio(Fuel("diesel", 1, 1.86)) == approx(14.56, abs=0.005)


def test_a_derived_row_of_table_5_lies_beside_the_printed_one():
    assert tabled_density(FUELS["diesel-B5"]) == approx(1.2943, abs=3e-4)
    assert u_values(FUELS["diesel-B5"]) == approx(u_values(FUELS["diesel-B7"]), rel=3e-3)


def test_half_methane_and_half_diesel():
    assert mixed_by_mass(FUELS["G20"], FUELS["diesel-B7"], 0.5).alpha == approx(2.8681, rel=0.005)
