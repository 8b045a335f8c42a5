"""Published examples, and verdicts that follow from arithmetic, with their expected values."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from calib import calibration, equivalence, humidity, regression, uncertainty
from calib.decimals import format_number
from calib.emissions import bags, consumption, corrections, fuels, masses
from procedures.catalogue import procedure_of
from procedures.pipeline import evaluate
from procedures.result import Result
from procedures.rulebook import packaged

Steps = list[dict[str, object]]


class Example(NamedTuple):
    """One value or verdict that the installation must reproduce."""

    name: str
    source: str
    """The publication. A mark in brackets means that the expected value was not read in it."""
    expected: float | str
    computed: float | str
    tolerance: float = 0.0

    @property
    def is_reproduced(self) -> bool:
        if isinstance(self.expected, str) or isinstance(self.computed, str):
            return self.expected == self.computed
        return bool(abs(self.computed - self.expected) <= self.tolerance)

    @property
    def row(self) -> list[str]:
        """Name, source, expected, computed, tolerance and verdict, as they are printed."""
        values = [
            value if isinstance(value, str) else format_number(float(value), 7)
            for value in (self.expected, self.computed)
        ]
        tolerance = format_number(self.tolerance) if self.tolerance else ""
        return [
            self.name,
            self.source,
            *values,
            tolerance,
            "PASS" if self.is_reproduced else "FAIL",
        ]


def examples() -> list[Example]:
    """Compute every example. An exception counts as an example that is not reproduced."""
    groups: dict[str, Callable[[], Iterator[Example]]] = {
        "Fits": _fits,
        "Statistics": _statistics,
        "Humidity": _humidity,
        "Fuels": _fuels,
        "Emissions": _emissions,
        "Limits": _limits,
        "Decision rules": _decision_rules,
    }
    found: list[Example] = []
    for name, group in groups.items():
        try:
            found.extend(group())
        except Exception as error:  # a broken installation must give a report that says so
            found.append(
                Example(f"{name}: remaining examples", "", "a value", type(error).__name__)
            )
    return found


def _fits() -> Iterator[Example]:
    source = "ISO/TS 28037 [transcribed]"
    line = regression.fit_line(np.arange(1.0, 7), np.array([3.3, 5.6, 7.1, 9.3, 10.7, 12.1]))
    yield Example("Straight line: slope", source, 1.757143, line.slope, 5e-7)
    yield Example("Straight line: intercept", source, 1.866667, line.intercept, 5e-7)

    source = "ISO 6143, example 1 [transcribed]"
    x, y = np.array([4.5, 18.75, 50]), np.array([0.1969, 0.7874, 2.0228])
    fit = calibration.fit_analysis_function(x, x / 100, y, y / 50, 1)
    yield Example("Uncertainty in x and y: b0", source, -0.35747, fit.coefficients[0], 1e-5)
    yield Example("Uncertainty in x and y: b1", source, 24.612, fit.coefficients[1], 1e-3)
    yield Example("Uncertainty in x and y: Γ", source, 0.568, fit.gamma, 1e-3)
    content, u = fit.content(0.6, 0.012)
    yield Example("Content of a sample", source, 14.409, content, 1e-3)
    yield Example("Standard uncertainty of the content", source, 0.35599, u, 3e-5)


def _statistics() -> Iterator[Example]:
    k = uncertainty.coverage_factor(10)
    yield Example("k for 10 degrees of freedom", "GUM, Table G.2 [recalled]", 2.28, k, 0.005)
    t = equivalence.t_statistic((1205.3, 1123.8), (9.399, 10.583), (11, 7))
    yield Example("Unpaired t", "40 CFR 1065.602(f)(1)", 16.63, t, 0.005)
    f = equivalence.critical_values(7, 0.9, 0.95, pooled=False)[0]
    yield Example("Critical F for 7 pairs", "Tables of F at 0.90 [recalled]", 3.055, f, 5e-4)


def _humidity() -> Iterator[Example]:
    water = humidity.vapour_pressure_over_water(373.1243 - 273.15)
    source = "IAPWS SR1-86, Table 1"
    yield Example("Vapour pressure at 373.1243 K (kPa)", source, 101.325, water, 5e-4)
    ice = 1000 * humidity.vapour_pressure_over_ice(230 - 273.15)
    source = "IAPWS, sublimation, Table 3"
    yield Example("Vapour pressure over ice at 230 K (Pa)", source, 8.94735, ice, 1e-5)


def _fuels() -> Iterator[Example]:
    f4, f16 = fuels.blend(0.7, 0.3), fuels.blend(0.817, 0.05, 0.133)
    table = "EUR 25899, Table"
    yield Example("70 % CH4 with H2: X factor", f"{table} 6", 8.5, f4.x_factor, 0.05)
    yield Example("70 % CH4 with H2: density (g/l)", f"{table} 8", 0.5005, f4.density, 5e-5)
    yield Example("G25 with 5 % H2: air/fuel ratio", f"{table} 9", 13.455, f16.air_fuel_ratio, 5e-4)
    yield Example(
        "G25 with 5 % H2: lower heating value (MJ/m³)", f"{table} 11", 28.2322, f16.lhv, 1e-4
    )
    factor = consumption.g25_correction(0.84, 0.16)
    yield Example("Correction factor of the leanest G25", "G25 proposal", 0.75, factor, 0.005)


def _emissions() -> Iterator[Example]:
    corrected = corrections.drift_corrected(435.5, (0, 1800), (0.6, -5.2), (1800.5, 1695.8))
    yield Example("Drift correction (ppm)", "40 CFR 1065.672(d)(2)", 450.2, corrected, 0.05)
    nmhc = bags.nmhc_by_difference(145.6, 18.9, 0.97)
    yield Example("NMHC (ppm)", "40 CFR 1065.660(b)(3)", 127.3, nmhc, 0.05)
    power = masses.engine_power(1800.2, 177.23)
    yield Example("Engine power (kW)", "40 CFR 1065.650(d)(7)", 33.41, power, 0.005)
    nox = 1.21 * bags.light_duty_nox_factor(7.14741)
    yield Example(
        "NOx corrected for humidity (ppm)", "40 CFR 1066.615(a) [recalled]", 1.08305, nox, 1e-5
    )


def _evaluated(procedure: str, steps: Steps, **keys: object) -> Result:
    """A typed run of an FTIR's H2O channel, whose limits are all confirmed in the regulation."""
    channel = {"component": "H2O", "technology": "FTIR", "full_scale": "10 %"}
    table = {"procedure": procedure, **channel, "step": steps, **keys}
    sheet = procedure_of(table, "example").sheet.from_table(table, "example")
    return evaluate(sheet, {}, packaged("un-r49"))


def _linearity_steps(slope: float, lowest: int = 0) -> Steps:
    return [{"reference": f"{n} %", "reading": f"{n * slope:.6g} %"} for n in range(lowest, 11)]


def _limits() -> Iterator[Example]:
    for name, clause, steps, expected in (
        ("Linearity with a slope of 1.01", "Table 7", _linearity_steps(1.01), "pass"),
        ("Linearity with a slope of 1.0101", "Table 7", _linearity_steps(1.0101), "fail"),
        (
            "Linearity with nine levels and no zero",
            "9.2.1",
            _linearity_steps(1, lowest=2),
            "invalid",
        ),
    ):
        verdict = _evaluated("linearity", steps).verdict
        yield Example(name, f"Annex 4, {clause} [derived]", expected, verdict)

    source = "Annex 4, A.9.2.2.3.1 [derived]"
    for ppm, expected in ((400, "pass"), (401, "fail")):
        steps = [{"gas": "interferent", "contains": {"CO2": "12 %"}, "reading": f"{ppm} ppm"}]
        verdict = _evaluated("interference", steps, expected={"CO2": "12 %"}).verdict
        yield Example(f"{ppm} ppm of interference on H2O", source, expected, verdict)

    source = "Annex 4, A.9.3.4.1 [derived]"
    for span, expected in (("8.199 %", "pass"), ("8.2 %", "fail")):
        steps = [
            {"gas": "zero", "when": "before", "at": 0, "reading": "0 %"},
            {"gas": "span", "when": "before", "at": 60, "reading": "8 %"},
            {"gas": "zero", "when": "after", "at": 1900, "reading": "0 %"},
            {"gas": "span", "when": "after", "at": 1960, "reading": span},
        ]
        verdict = _evaluated("drift", steps, test_end=1800).verdict
        yield Example(f"Span drift from 8 % to {span}", source, expected, verdict)


def _decision_rules() -> Iterator[Example]:
    """The limit is 2 % of the reading, about 1600 ppm. U is 2 × √(30² + 40²) = 100 ppm."""

    def accuracy(error: int, rule: str) -> Result:
        step: dict[str, object] = {
            "reference": f"{80_000 - error} ppm",
            "reading": "80000 ppm",
            "reference_uncertainty": "30 ppm",
            "reading_uncertainty": "40 ppm",
        }
        return _evaluated("accuracy", [step], decision_rule=rule)

    budget = accuracy(1550, "simple").criteria[0].budget
    expanded = budget.expanded if budget and budget.expanded else "none"
    yield Example("U from u = 30 ppm and 40 ppm", "GUM, equation 10 [derived]", 100, expanded, 1e-3)
    for rule, clause, error, expected in (
        ("guard-band", "4.2.2", 1450, "pass"),
        ("guard-band", "4.2.2", 1550, "fail"),
        ("four-way", "4.2.3", 1550, "conditional-pass"),
        ("four-way", "4.2.3", 1650, "conditional-fail"),
    ):
        name = f"{error} ± 100 ppm against 1600 ppm, {rule}"
        yield Example(name, f"ILAC-G8, {clause} [derived]", expected, accuracy(error, rule).verdict)
