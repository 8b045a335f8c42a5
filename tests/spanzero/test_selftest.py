import csv
import json

import pytest
from scipy import stats

from calib import uncertainty
from calib.emissions import corrections
from procedures.pipeline import evaluate
from spanzero.cli.main import run
from spanzero.selftest import examples as examples_module
from spanzero.selftest.examples import Example, examples
from tests.laboratory import pages_of


def selftest(folder):
    status = run(["selftest", "--out", str(folder / "v.pdf")])
    return status, " ".join(pages_of(folder / "v.pdf"))


def without_decision_rule(sheet, files, rules):
    return evaluate(sheet.model_copy(update={"decision_rule": "simple"}), files, rules)


@pytest.fixture(scope="module")
def by_name():
    return {example.name: example for example in examples()}


def test_it_passes_and_needs_no_register(tmp_path):
    status, text = selftest(tmp_path)
    assert status == 0 and "FAIL" not in text
    assert f"All {text.count('PASS')} examples were reproduced" in text
    for words in ("Accepted for use", "numpy", "Python 3.", "End of the document"):
        assert words in text
    assert not (tmp_path / "register.db").exists()


@pytest.mark.parametrize(
    ("module", "name", "broken", "named"),
    [
        (corrections, "drift_corrected", lambda reading, *_: reading, "Drift correction"),
        (uncertainty, "coverage_factor", lambda _: float("nan"), "k for 10"),
        (corrections, "drift_corrected", lambda *_: 1 / 0, "ZeroDivisionError"),
        (examples_module, "evaluate", without_decision_rule, "1550 ± 100 ppm"),
        (examples_module, "evaluate", None, "Limits: remaining examples"),
    ],
)
def test_a_broken_formula_fails_it(tmp_path, monkeypatch, capsys, module, name, broken, named):
    monkeypatch.setattr(module, name, broken)
    status, text = selftest(tmp_path)
    assert status == 1 and named in capsys.readouterr().out
    assert "NOT reproduced" in text and "Accepted for use" not in text


def test_a_word_never_matches_a_number():
    assert not Example("", "", 1.0, "1.0", 1).is_reproduced


def test_the_worked_examples_are_as_printed_and_marked_if_recalled(shared, by_name):
    text = (shared / "reference/worked_examples.json").read_text(encoding="utf-8")
    published = {example["id"]: example for example in json.loads(text)["examples"]}
    for name, (key, result) in {
        "Unpaired t": ("602-t-unpaired", "t"),
        "Engine power (kW)": ("650-power", "P1"),
        "NMHC (ppm)": ("660-5", "nmhc"),
        "Drift correction (ppm)": ("672-drift", "c"),
        "NOx corrected for humidity (ppm)": ("1066-615", "xc"),
        "Correction factor of the leanest G25": ("G25-cf", "worst"),
        "70 % CH4 with H2: X factor": ("JRC-blend", "X"),
        "70 % CH4 with H2: density (g/l)": ("JRC-blend", "d15"),
    }.items():
        ours, answer = by_name[name], published[key]["results"][result]
        assert ours.expected == float(answer["printed"])
        assert ours.tolerance <= 2 * answer["suggested_abs_tol"]
        assert ("[recalled]" in ours.source) == (answer["answer_provenance"] == "recalled")
        assert published[key]["reference"].split(",")[0] in ours.source


def test_the_fits_are_as_transcribed(shared, by_name):
    with (shared / "data/fits/expected.csv").open(encoding="utf-8") as file:
        iso = {
            r["quantity"]: float(r["value"]) for r in csv.DictReader(file) if r["example"] == "1"
        }
    lines = json.loads((shared / "data/fits/line_fits.json").read_text(encoding="utf-8"))
    for name, value in {
        "Straight line: slope": lines["iso28037_p13"]["answer"]["slope"],
        "Straight line: intercept": lines["iso28037_p13"]["answer"]["intercept"],
        "Uncertainty in x and y: b0": iso["b0"],
        "Uncertainty in x and y: b1": iso["b1"],
        "Uncertainty in x and y: Γ": iso["gamma_max_weighted_residual"],
        "Content of a sample": iso["x1"],
        "Standard uncertainty of the content": iso["u(x1)"],
    }.items():
        assert by_name[name].expected == value and "[transcribed]" in by_name[name].source


def test_the_recalled_quantiles_are_those_of_their_distributions(by_name):
    k = stats.t.ppf(stats.norm.cdf(2), 10)
    assert by_name["k for 10 degrees of freedom"].expected == round(k, 2)
    assert by_name["Critical F for 7 pairs"].expected == round(stats.f.ppf(0.9, 6, 6), 3)
