"""Published examples, and verdicts that arithmetic settles, with their expected values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from calib import humidity
from calib.calibration import fit_analysis_function
from calib.decimals import shown
from calib.emissions import bags, consumption, corrections, fuels, masses
from calib.equivalence import critical_values, t_statistic
from calib.regression import fit_line
from calib.uncertainty import coverage_factor
from procedures.evaluation import evaluate, procedure_of
from procedures.rules.ruleset import packaged


class Example(NamedTuple):
    name: str
    source: str
    expected: float | str
    computed: float | str
    within: float = 0.0

    @property
    def holds(self) -> bool:
        if isinstance(self.expected, str) or isinstance(self.computed, str):
            return self.expected == self.computed
        return bool(abs(self.computed - self.expected) <= self.within)

    @property
    def row(self) -> list[str]:
        """Name, source, expected, computed, tolerance and verdict, as they are printed."""
        values = [
            value if isinstance(value, str) else shown(float(value), 7)
            for value in (self.expected, self.computed)
        ]
        within = shown(self.within) if self.within else ""
        return [self.name, self.source, *values, within, "PASS" if self.holds else "FAIL"]


def examples() -> list[Example]:
    return [*_fits(), *_gases(), *_verdicts()]


def _fits() -> Iterator[Example]:
    line = fit_line(np.arange(1.0, 7), np.array([3.3, 5.6, 7.1, 9.3, 10.7, 12.1]))
    yield Example("Straight line: slope", "ISO/TS 28037", 1.757143, line.slope, 5e-7)
    yield Example("Straight line: intercept", "ISO/TS 28037", 1.866667, line.intercept, 5e-7)
    x, y = np.array([4.5, 18.75, 50]), np.array([0.1969, 0.7874, 2.0228])
    fit, source = fit_analysis_function(x, x / 100, y, y / 50, 1), "ISO 6143, example 1"
    yield Example("Errors on both axes: b0", source, -0.35747, fit.coefficients[0], 1e-5)
    yield Example("Errors on both axes: b1", source, 24.612, fit.coefficients[1], 1e-3)
    yield Example("Errors on both axes: Γ", source, 0.568, fit.gamma, 1e-3)
    yield Example("A sample's uncertainty", source, 0.35599, fit.content(0.6, 0.012)[1], 5e-5)
    yield Example("Coverage factor, 10 degrees", "GUM, Table G.2", 2.28, coverage_factor(10), 0.005)
    t = t_statistic((1205.3, 1123.8), (9.399, 10.583), (11, 7))
    yield Example("Unpaired t", "40 CFR 1065.602(f)", 16.63, t, 0.005)
    yield Example(
        "Critical F, 7 pairs",
        "Tables of F at 0.90",
        3.055,
        critical_values(7, 0.9, 0.95, pooled=False)[0],
        5e-4,
    )


def _gases() -> Iterator[Example]:
    yield Example(
        "Vapour pressure at 100 °C less 0.0257 K (kPa)",
        "IAPWS SR1-86",
        101.325,
        humidity.vapour_pressure_over_water(99.9743),
        5e-4,
    )
    yield Example(
        "Vapour pressure over ice at 230 K (Pa)",
        "IAPWS R14-08",
        8.94735,
        1000 * humidity.vapour_pressure_over_ice(-43.15),
        1e-5,
    )
    f4, f16 = fuels.blend(0.7, 0.3), fuels.blend(0.817, 0.05, 0.133)
    yield Example("70 % CH4 with H2: X", "EUR 25899, Table 6", 8.5, f4.x_factor, 0.05)
    yield Example("Its density (g/l)", "EUR 25899, Table 8", 0.5005, f4.density, 5e-5)
    yield Example(
        "G25 with 5 % H2: air/fuel", "EUR 25899, Table 9", 13.455, f16.air_fuel_ratio, 5e-4
    )
    yield Example("Its lower heating value (MJ/m³)", "EUR 25899, Table 11", 28.2322, f16.lhv, 1e-4)
    yield Example(
        "cf of the leanest G25", "G25 proposal", 0.75, consumption.g25_correction(0.84, 0.16), 0.005
    )
    corrected = corrections.drift_corrected(435.5, (0, 1800), (0.6, -5.2), (1800.5, 1695.8))
    yield Example("Drift correction (ppm)", "40 CFR 1065.672", 450.2, corrected, 0.05)
    yield Example(
        "NMHC (ppm)", "40 CFR 1065.660(b)", 127.3, bags.nmhc_by_difference(145.6, 18.9, 0.97), 0.05
    )
    yield Example(
        "Engine power (kW)", "40 CFR 1065.650", 33.41, masses.engine_power(1800.2, 177.23), 0.005
    )
    yield Example(
        "NOx for humidity (ppm)",
        "40 CFR 1066.615",
        1.08305,
        1.21 * bags.light_duty_nox_factor(7.14741),
        1e-5,
    )


def _verdict(procedure: str, steps: list[dict[str, object]], **keys: object) -> str:
    table = {
        "procedure": procedure,
        "component": "H2O",
        "technology": "FTIR",
        "full_scale": "10 %",
        "step": steps,
        **keys,
    }
    return evaluate(
        procedure_of(table, "example").sheet.from_table(table, "example"), {}, packaged("un-r49")
    ).verdict


def _verdicts() -> Iterator[Example]:
    def ladder(slope: float, levels: int = 11) -> list[dict[str, object]]:
        return [
            {"reference": f"{n} %", "reading": f"{n * slope:.6g} %"} for n in range(11 - levels, 11)
        ]

    for name, steps, expected in (
        ("A slope of 1.01", ladder(1.01), "pass"),
        ("A slope of 1.0101", ladder(1.0101), "fail"),
        ("Nine levels", ladder(1, 9), "invalid"),
    ):
        yield Example(name, "Annex 4, Table 7", expected, _verdict("linearity", steps))
    for ppm, expected in ((400, "pass"), (401, "fail")):
        steps = [{"gas": "interferent", "contains": {"CO2": "12 %"}, "reading": f"{ppm} ppm"}]
        yield Example(
            f"{ppm} ppm of interference on H2O",
            "A.9.2.2.3.1",
            expected,
            _verdict("interference", steps, expected={"CO2": "12 %"}),
        )
    for span, expected in (("8.199 %", "pass"), ("8.2 %", "fail")):
        readings = (
            ("zero", "before", 0, "0 %"),
            ("span", "before", 60, "8 %"),
            ("zero", "after", 1900, "0 %"),
            ("span", "after", 1960, span),
        )
        steps = [
            dict(zip(("gas", "when", "at", "reading"), reading, strict=True))
            for reading in readings
        ]
        yield Example(
            f"A span that drifts from 8 % to {span}",
            "A.9.3.4.1",
            expected,
            _verdict("drift", steps, test_end=1800),
        )
