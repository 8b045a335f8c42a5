"""An evaluation is a pure function. Budgets rely on that: they evaluate the evidence many times."""

import dataclasses
import tomllib
from collections.abc import Mapping, Set
from functools import partial

import numpy as np
import pytest
from pydantic import BaseModel

from procedures.catalogue import all_procedures, procedure_of
from procedures.evidence.files import SheetFiles
from procedures.evidence.readings import Readings
from procedures.rulebook import packaged
from procedures.rules.limit_set import LimitSet
from tests.procedures.checks.analyser import (
    test_converter,
    test_cutter,
    test_divider,
    test_drift,
    test_dryer,
    test_fid_response,
    test_installation,
    test_interference,
    test_leak,
    test_noise,
    test_oxygen_interference,
    test_quench,
    test_repeatability,
    test_response,
    test_sensor_linearity,
)
from tests.procedures.checks.analyser.bounds import US, logged
from tests.procedures.evidence.certificates import blends, checked, cylinder, divider, naming
from tests.procedures.rules.regulations import (
    test_r49_analysers,
    test_us_drift,
    test_us_interference,
    test_us_repeats,
    test_us_response,
)
from tests.sheets import evaluated


def with_blends(procedure):
    readings = [0.4, 100.2, 199.9, 300.3, 400.1, 499.8, 600.3, 700, 800.2, 900.3, 1000.1]
    keys = naming(cylinder(), divider())
    return partial(checked, procedure=procedure, step=blends(readings), **keys)


def interference_r49(folder):
    gas, span = test_interference.gas, test_interference.span
    steps = span(), gas(8, CO2="16 %"), gas(453, target=450, H2O="21 %")
    return test_interference.interference(folder, *steps)


def interference_us(folder):
    steps = [test_us_interference.at_level(1, gas, 1.5) for gas in ("CO2", "H2O")]
    return test_us_interference.interference(folder, test_us_interference.CO_NDIR, steps)


def accuracy_at_a_dew_point(folder):
    step = {"dew_point": "20 C", "pressure": "100 kPa", "reading": "2.35 %"}
    return evaluated(folder, "accuracy", component="H2O", full_scale="5 %", step=[step])


# Each writes run.toml and its files into a folder, and returns the result.
RUNS = {
    "accuracy": with_blends("accuracy"),
    "accuracy-dew-point": accuracy_at_a_dew_point,
    "accuracy-us": partial(test_us_repeats.accuracy, readings=[501, 502] * 5),
    "calibration": with_blends("calibration"),
    "converter": partial(test_converter.converter, **logged(test_converter.steps())),
    "cutter": partial(test_cutter.cutter, step=test_cutter.steps()),
    "divider": partial(test_divider.divider, step=test_divider.on_linear_analyser()),
    "drift": partial(test_drift.drift, step=test_drift.steps()),
    "drift-exempt": test_drift.exempt,
    "drift-us": partial(test_us_drift.shifted, by=1),
    "dryer": test_dryer.dryer,
    "fid-response": test_fid_response.response,
    "installation": test_installation.installation,
    "interference": interference_r49,
    "interference-us": interference_us,
    "leak-flow": test_leak.by_flow,
    "leak-pressure": test_leak.by_pressure,
    "leak-pressure-us": partial(test_leak.by_pressure, rules=US),
    "leak-span": partial(test_leak.by_span, percent=99.8),
    "linearity": with_blends("linearity"),
    "linearity-us": partial(with_blends("linearity"), rules=US),
    "noise": partial(test_noise.noise, bumps={20: 3, 60: 5}),
    "noise-us": partial(test_us_repeats.noise, sds=[1] * 10),
    "oxygen-interference": test_oxygen_interference.oxygen,
    "quench": test_quench.quench,
    "quench-us": partial(test_quench.quench, rules=US),
    "repeatability": partial(
        evaluated,
        procedure="repeatability",
        trace=test_repeatability.between(0),
        reference="800 ppm",
    ),
    "repeatability-us": partial(test_us_repeats.repeatability, readings=[501, 502] * 5),
    "resolution": test_r49_analysers.with_spectrum,
    "response": partial(test_response.response, trace=test_response.ramp()),
    "response-us": partial(test_us_response.response, trace=test_us_response.cycles()),
    "sensor-linearity": test_sensor_linearity.from_log,
}


class Run:
    """The sheet of one of RUNS, with its evidence and its method."""

    def __init__(self, name, folder):
        self.result = RUNS[name](folder)
        table = tomllib.loads((folder / "run.toml").read_text(encoding="utf-8"))
        procedure = procedure_of(table, "run.toml")
        self.sheet = procedure.sheet.from_table(table, "run.toml")
        rules = packaged(self.result.rules)
        self.method = procedure.method(rules)
        self.limits = LimitSet(rules, self.sheet.subject(), procedure.name, self.method.requires)
        contents = {file: (folder / file).read_bytes() for file in self.sheet.file_names()}
        files = SheetFiles(contents, self.sheet.log_options())
        self.evidence = (self.method.gather or procedure.gather)(self.sheet, files, self.limits)

    def evaluate(self, evidence):
        with np.errstate(all="ignore"):  # as in the pipeline
            return self.method.evaluate(self.sheet, evidence, self.limits)


def snapshot(value):
    """A deep copy as plain data, in which arrays and NaN can be compared."""
    if dataclasses.is_dataclass(value):  # its fields, but not its cached properties
        return {one.name: snapshot(getattr(value, one.name)) for one in dataclasses.fields(value)}
    if isinstance(value, Mapping | BaseModel):
        return [(key, snapshot(entry)) for key, entry in dict(value).items()]
    if isinstance(value, list | tuple):
        return [snapshot(entry) for entry in value]
    if isinstance(value, Set):
        return set(value)
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return snapshot(vars(value)) if hasattr(value, "__dict__") else repr(value)


def figures(outcome):
    return {name: figure.value for name, figure in outcome.figures.items()}


@pytest.mark.parametrize("name", RUNS)
def test_an_evaluation_gives_the_same_outcome_twice_and_changes_nothing(tmp_path, name):
    run = Run(name, tmp_path)
    inputs = snapshot([run.sheet, run.evidence])
    first = run.evaluate(run.evidence)
    expected = snapshot(first)
    assert first.criteria and run.result.verdict == "pass"

    second = run.evaluate(run.evidence)
    assert second is not first
    assert snapshot(second) == snapshot(first) == expected
    assert snapshot([run.sheet, run.evidence]) == inputs


@pytest.mark.parametrize("name", RUNS)
def test_an_empty_perturbation_changes_no_figure(tmp_path, name):
    run = Run(name, tmp_path)
    if not isinstance(run.evidence, Readings):
        assert run.evidence.error_sources == (), "only readings can be perturbed"
        return
    expected, evidence = snapshot(figures(run.evaluate(run.evidence))), snapshot(run.evidence)
    for source in run.evidence.error_sources:  # as a budget does; none may leave a trace
        run.evaluate(run.evidence.perturbed(source.perturbation))
    assert snapshot(figures(run.evaluate(run.evidence.perturbed({})))) == expected
    assert snapshot(run.evidence) == evidence


def test_the_runs_cover_each_method_of_each_analyser_check(tmp_path):
    covered = {Run(name, tmp_path).method.evaluate for name in RUNS}
    methods = [method for one in all_procedures("analyser") for method in one.methods.values()]
    assert covered == {method.evaluate for method in methods}
