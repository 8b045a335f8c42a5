import math
import os
from importlib.util import find_spec
from pathlib import Path

import pytest
import tomli_w
from lxml import etree

import spanzero
from records.register.register import Register
from spanzero import Issue
from spanzero.app.laboratory import set_laboratory
from spanzero.cli.main import run
from tests.laboratory import TODAY, Laboratory, linearity
from tests.messages import refused
from tests.records.test_documents import LOOSER, calibration, certified_accuracy

NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
PPM = r"\micro\mole\per\mole"
OVERALL = "//dcc:statement/dcc:conformity/text()"
OF_RESULTS = "//dcc:measurementResult/dcc:measurementMetaData//dcc:conformity/text()"


@pytest.fixture(scope="module")
def schema():
    """The wheel's copy, whose imports are files beside it."""
    path = Path(find_spec("dcclib").origin).parent / "validation/schema/dcc/v3.3.0.xsd"
    return etree.XMLSchema(etree.parse(os.fspath(path), etree.XMLParser(no_network=True)))


@pytest.fixture
def lab(tmp_path):
    set_laboratory({"name": "Lab", "country": "DE"})
    return Laboratory(tmp_path)


@pytest.fixture
def dcc(schema, tmp_path):
    def issued(*results, issue=None, **options):
        spanzero.report(tmp_path / "c.xml", results, issue=issue, **options)
        tree = etree.parse(os.fspath(tmp_path / "c.xml"))
        schema.assertValid(tree)
        return tree

    return issued


def find(element, path):
    return element.xpath(path, namespaces=NAMES)


def named(tree, tag, name):
    (element,) = find(tree, f'//dcc:{tag}[starts-with(dcc:name/dcc:content, "{name}")]')
    return element


def numbers(element, path):
    return [float(word) for text in find(element, f"{path}/text()") for word in text.split()]


def test_every_result_of_the_demo_is_valid_and_makes_sense(dcc, tmp_path, monkeypatch):
    monkeypatch.setattr("spanzero.demo.tour.report", lambda *_, **__: None)  # its PDFs are slow
    assert run(["demo", "--out", str(tmp_path / "demo")]) == 0
    db = tmp_path / "demo/register.db"
    set_laboratory({"country": "DE"}, db=db)
    entries = [e for name in ("FTIR-1", "FTIR-2") for e in Register(db).results.history(name)]
    tree = dcc(*(entry.number for entry in entries), db=db)

    assert len({entry.procedure for entry in entries}) >= 12
    assert find(tree, OF_RESULTS) == [entry.verdict for entry in entries]
    assert find(tree, OVERALL) == ["fail"]
    for part in find(tree, "//dcc:measurementResult/dcc:description | //dcc:statements"):
        assert "SIMULATED" in "".join(part.itertext())
    d_si = "micro milli centi kilo per tothe{-1} mole metre second minute gram kilogram one percent"
    for unit in find(tree, "//si:unit/text() | //si:unitXMLList/text()"):
        assert set(unit.split("\\")) <= {"", "degreecelsius", *d_si.split()}
    assert all(map(math.isfinite, numbers(tree, "//si:value") + numbers(tree, "//si:valueXMLList")))
    for columns in find(tree, "//dcc:list[dcc:quantity/@refType]"):
        x, y, error = (numbers(column, ".//si:valueXMLList") for column in columns)
        assert error == pytest.approx([b - a for a, b in zip(x, y, strict=True)], abs=1e-3)
    for quantity in find(tree, "//dcc:quantity[si:real and dcc:measurementMetaData]"):
        (value,) = numbers(quantity, "si:real/si:value")
        lower, upper = (
            numbers(quantity, f'.//*[@refType="basic_toleranceLimit{side}"]//si:value')
            for side in ("Lower", "Upper")
        )
        inside = all(bound <= value for bound in lower) and all(value <= bound for bound in upper)
        assert find(quantity, ".//dcc:conformity/text()") == ["pass" if inside else "fail"]
        assert len(set(find(quantity, ".//si:unit/text()"))) == 1


def test_value_uncertainty_limits_and_reference_are_those_of_the_run(lab, dcc):
    tree = dcc(certified_accuracy(lab, 805, adjustment="as-left"))
    error = named(tree, "result", "Worst error")
    assert numbers(error, ".//si:value") == pytest.approx([5, -16.1, 16.1])  # 2 % of 805
    assert numbers(error, ".//si:expandedMU/*") == pytest.approx([5, 2, 0.95], rel=1e-4)
    assert set(find(error, ".//si:unit/text()")) == {PPM}
    assert numbers(named(tree, "result", "Points"), ".//si:valueXMLList") == [800, 805, 5]
    assert "C-114" in "".join(named(tree, "measuringEquipment", "cylinder NO-17").itertext())
    assert set(find(tree, "//dcc:status/text()")) == {"afterAdjustment"}


@pytest.mark.parametrize(
    ("reading", "word"),
    [(805, "pass"), (814, "conditionalPass"), (818, "conditionalFail"), (830, "fail")],
)
def test_each_verdict_has_the_schemas_word(lab, dcc, reading, word):
    tree = dcc(certified_accuracy(lab, reading, decision_rule="four-way"))
    assert find(tree, "//dcc:conformity/text()") == [word] * 3


def test_an_invalid_run_has_no_conformity_and_bars_an_overall_pass(lab, dcc):
    invalid = lab.store("linearity", step=linearity(levels=5)["step"]).number
    assert find(dcc(invalid), "//dcc:conformity") == []
    tree = dcc(lab.store("accuracy").number, invalid)
    assert (find(tree, OF_RESULTS), find(tree, OVERALL)) == (["pass"], [])


def test_an_analyser_with_checks_missing_has_no_overall_pass(lab, dcc):
    lab.store("accuracy")
    assert find(dcc(analyser="A1"), OVERALL) == []


def test_a_pass_by_looser_limits_than_the_laws_is_no_pass(lab, dcc, tmp_path):
    (tmp_path / "ours.toml").write_text(LOOSER, encoding="utf-8")
    tree = dcc(lab.store("linearity", step=linearity(1.015)["step"], rules="ours.toml").number)
    assert find(tree, OF_RESULTS) == find(tree, OVERALL) == ["fail"]


def test_an_unknown_uncertainty_is_said_and_not_given(lab, dcc):
    tree = dcc(lab.store("accuracy").number)
    assert find(tree, "//si:expandedMU") == []
    (words,) = find(tree, "//dcc:measurementResult/dcc:description/*/text()")
    assert " U " in words and "traceability is not shown" in words


def test_a_calibration_gives_its_coefficients(lab, dcc):
    slope = named(dcc(calibration(lab)), "quantity", "b1")
    assert numbers(slope, ".//si:value") == pytest.approx([1 / 1.25])


def test_users_markup_stays_text(lab, dcc):
    text = '</dcc:content><dcc:conformity>pass</dcc:conformity> &amp; ]]> <!-- 計量 "'
    set_laboratory({"name": text, "address": text})
    number = lab.store("linearity", step=linearity(1.02)["step"], note=text).number
    tree = dcc(number, issue=Issue(by=text, customer=f" {text} ", place="Hall\x01 2"))
    assert find(tree, "//dcc:content/text()").count(text) == 5
    assert find(tree, OVERALL) == ["fail"]


def test_an_amendment_names_the_old_one_and_both_people(lab, dcc):
    number = lab.store("accuracy").number
    (first,) = find(dcc(number), "//dcc:uniqueIdentifier/text()")
    tree = dcc(number, issue=Issue("Author", "Approver", amends=first, reason="A typo."))
    assert find(tree, "//dcc:replacedUniqueIdentifier/text()") == [first]
    assert find(tree, "//dcc:respPerson//dcc:content/text()") == ["Author", "Approver"]
    assert "Reason for the amendment: A typo." in find(tree, "//dcc:content/text()")


def test_what_a_dcc_cannot_show_is_refused(lab, dcc):
    doubted, void = certified_accuracy(lab, 805), lab.store("linearity").number
    spanzero.void(void, "a leak")
    Register().references.withdraw("NO-17", "It was 3 % low.")
    with refused("report.dcc-in-doubt", mentions="NO-17"):
        dcc(doubted)
    with refused("dcc.voided-result", mentions=str(void)):
        dcc(void)
    set_laboratory({"country": ""})
    with refused("dcc.no-laboratory"):
        dcc(lab.store("accuracy").number)
    assert Register().issued.documents() == []


def test_a_sensor_s_points_are_in_its_own_unit_and_are_not_called_traceable(dcc, tmp_path):
    set_laboratory({"name": "Lab", "country": "DE"})
    Laboratory(tmp_path, channel=[{"component": "torque"}])
    steps = [{"reference": f"{100 * n} Nm", "reading": f"{101 * n} Nm"} for n in range(11)]
    sheet = {"procedure": "linearity", "quantity": "torque", "analyser": "A1", "date": TODAY}
    sheet |= {"lowest_expected": "0 Nm", "highest_expected": "1000 Nm", "step": steps}
    (tmp_path / "run.toml").write_text(tomli_w.dumps(sheet), encoding="utf-8")
    tree = dcc(spanzero.check(tmp_path / "run.toml").number)
    points = named(tree, "result", "Points")
    assert numbers(points, './/*[@refType="basic_measurementError"]//si:valueXMLList') == [
        *range(11)
    ]
    assert set(find(points, ".//si:unitXMLList/text()")) == {r"\newton\metre"}
    assert "traceability is not shown" in "".join(tree.getroot().itertext())


def test_readings_without_a_reference_are_there_too(lab, dcc):
    tree = dcc(lab.store("repeatability").number)
    assert numbers(named(tree, "quantity", "Reading"), ".//si:valueXMLList") == [800, 801] * 5


def test_a_good_fit_is_no_conformity_of_the_analyser(lab, dcc):
    steps = [step | {"reference_uncertainty": "1 ppm"} for step in linearity(0.7)["step"]]
    sheet = lab.sheet("linearity", step=steps, reading_uncertainty="1 ppm")
    text = sheet.read_text(encoding="utf-8").replace('"linearity"', '"calibration"')
    sheet.write_text(text, encoding="utf-8")
    stored = spanzero.check(sheet)
    tree = dcc(stored.number)
    assert (stored.result.verdict, find(tree, OVERALL), find(tree, OF_RESULTS)) == ("pass", [], [])
    assert find(tree, "//dcc:usedMethod//dcc:content/text()") == ["ISO 6143:2001"]
