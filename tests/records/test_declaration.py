import pytest

import spanzero
from spanzero import Refused
from tests.laboratory import SHEETS, Laboratory, days_ago, linearity, pages_of, type_table


def reasons(tmp_path, **options):
    with pytest.raises(Refused) as refusal:
        spanzero.declare("T1", tmp_path / "refused.pdf", **options)
    assert not (tmp_path / "refused.pdf").exists()
    return refusal.value.reasons


def declaring(**claims):
    return {"declared": {k: v for k, v in (type_table()["declared"] | claims).items() if v}}


def test_it_holds_every_item_of_the_clause(tmp_path):
    numbers = Laboratory(tmp_path).examine()
    made = spanzero.declare("T1", tmp_path / "d.pdf")
    text = " ".join(pages_of(tmp_path / "d.pdf"))
    for words in (
        made.number,
        "9.3.2.8.1",
        "GRPE-92-25-Rev.2 (a proposal",
        "Analyser type T1",
        "Calibration interval 12 months",
        "Zero and span interval 1 h",
        "5 to 35 °C",
        "diesel-B7 D1",
        f"Noise 0.5 % FS 0.2 % FS ≤ 2 % FS 9.3.1.4 [recalled] {numbers['noise']}",
        "Accuracy 1 % of reading or 0.2 % FS 0.5 % of reading",
        "Zero drift 0.3 % FS 0.1 % FS",
        "Span drift 0.5 % FS 0.2 % FS",
        "Repeatability 0.5 % FS 0.132 % FS",
        "Linearity: slope 0.99 to 1.01 1.002",
        "CO₂ 2 H₂O 3 Combined 5",
        "CO₂ 12 %; H₂O 14 %",
        "The manufacturer",
        "The examining institute",
        "Readings were typed in",
        "End of declaration",
    ):
        assert words in text
    assert "SIMULATED" not in text and "DRAFT" not in text


def test_every_missing_check_is_a_reason(tmp_path):
    Laboratory(tmp_path)
    assert {reason.split(", ")[-1] for reason in reasons(tmp_path)} == {
        f"{check}: missing." for check in SHEETS
    }


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"date": days_ago(400)}, "expired"),
        ({"step": linearity(levels=5)["step"]}, "invalid"),
        ({"step": linearity(slope=1.02)["step"]}, "not passed since"),
        ({"simulated": True}, "missing"),
    ],
)
def test_a_result_that_does_not_hold_is_a_reason(tmp_path, keys, words):
    lab = Laboratory(tmp_path)
    lab.examine(without=["linearity"])
    lab.store("linearity", **keys)
    [reason] = reasons(tmp_path)
    assert "linearity" in reason and words in reason


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (declaring(noise="0.19 % FS"), "better than the 0.2 % FS"),
        (declaring(noise="< 0.2 % FS"), "better than"),
        (declaring(noise="2.1 % FS"), "outside"),
        (declaring(noise=None), "declares no noise"),
        (declaring(accuracy="0.49 % of reading"), "better than the 0.5 % of reading"),
        (declaring(accuracy="0.5 % FS"), "outside"),
        (declaring(repeatability="1 ppm"), "better than"),
        (declaring(span_drift="1 % FS"), "outside"),
        (declaring(drift_interval="61 min"), "better than the 60 min"),
        (declaring(linearity={"slope": "0.1 %"}), "better than the 1.002"),
        (declaring(linearity={"see": "1.5 %"}), "outside"),
        (declaring(interference="4.9 ppm"), "better than the 5 ppm"),
        (declaring(interference="2 % of reading"), "outside"),
        ({"calibration_interval": "2 years"}, "12 months"),
        ({"zero_span_interval": "2 h"}, "longer than"),
        ({"ambient": None}, "declares no ambient"),
        ({"portable": True}, "EN 17507"),
        ({"fuel": [{"name": "B7", "evaluation_method": "D2"}]}, 'measured with "D1"'),
    ],
)
def test_a_claim_that_is_not_borne_out_is_a_reason(tmp_path, changes, words):
    Laboratory(tmp_path, **changes).examine()
    assert any(words in reason for reason in reasons(tmp_path))


def test_a_claim_on_the_measured_figure_or_on_the_limit_holds(tmp_path):
    claims = {"noise": "0.2 % FS", "interference": "< 2 % of reading or 2 ppm"}
    Laboratory(tmp_path, **declaring(**claims, accuracy="2 % of reading or 0.3 % FS")).examine()
    assert spanzero.declare("T1", tmp_path / "d.pdf").number.endswith("-0001")


def test_accuracy_is_held_to_the_points_of_the_linearity_run_too(tmp_path):
    lab, steps = Laboratory(tmp_path), linearity(1)["step"]
    lab.examine(without=["linearity"])
    steps[2]["reading"] = "208 ppm"
    stored = lab.store("linearity", step=steps)
    [reason] = reasons(tmp_path)
    assert stored.result.verdict == "pass"
    assert f"better than the 3.85 % of reading measured in result {stored.number}" in reason


def test_a_channel_of_another_technology_brings_its_own_duties(tmp_path):
    channels = [
        {"component": "NO", "ranges": "1000 ppm"},
        {"component": "CO2", "ranges": "20 %", "technology": "FTIR"},
        {"component": "THC", "ranges": "500 ppm", "technology": "FID"},
    ]
    Laboratory(tmp_path, principle="QCL-IR", channel=channels, fuel=[{"name": "CNG"}])
    found = " ".join(reasons(tmp_path))
    assert "no evaluation_method for CNG" in found and "3 months for THC by FID" in found
    spanzero.declare("T1", tmp_path / "d.pdf", draft=True)
    cover = pages_of(tmp_path / "d.pdf")[0]
    assert "paragraphs 9.3.2.8.1 and 9.3.2.9.1" in cover and "QCL-IR, FTIR and FID" in cover


def test_a_channel_for_compensation_needs_its_linearity_and_no_more(tmp_path):
    channels = [
        {"component": "NO", "ranges": "1000 ppm", "compensated_by": "H2O"},
        {"component": "H2O", "ranges": "30 %", "compensation_only": True},
    ]
    Laboratory(tmp_path, channel=channels).examine()
    assert reasons(tmp_path) == ["H2O, 0–30 %, linearity: missing."]


def test_an_interference_run_must_record_its_conditions(tmp_path):
    lab = Laboratory(tmp_path)
    lab.examine(without=["interference"])
    lab.store("interference", compensation_active=None, new_background=None)
    assert len([reason for reason in reasons(tmp_path) if "does not record" in reason]) == 2


def test_a_failed_sister_refuses_it_or_is_named_in_it(tmp_path):
    lab = Laboratory(tmp_path)
    lab.examine()
    spanzero.add_analyser("A2", type="T1", serial="002")
    lab.store_linearity(days_ago(1), slope=1.05, analyser="A2")
    assert "of A2" in reasons(tmp_path)[0]
    spanzero.declare("T1", tmp_path / "d.pdf", analysers=["A1"])
    assert "A2, another analyser of this type" in " ".join(pages_of(tmp_path / "d.pdf"))


def test_findings_of_the_interference_run_are_repeated(tmp_path):
    lab = Laboratory(tmp_path)
    lab.examine(without=["interference"])
    lab.store("interference", expected={"CO2": "12 %"})
    spanzero.declare("T1", tmp_path / "d.pdf")
    assert "leave out H₂O" in " ".join(pages_of(tmp_path / "d.pdf"))


def test_a_draft_is_marked_on_each_page_and_takes_no_number(tmp_path):
    Laboratory(tmp_path).examine(without=["noise"])
    draft = spanzero.declare("T1", tmp_path / "d.pdf", draft=True)
    pages = pages_of(tmp_path / "d.pdf")
    assert draft.number is None and all("DRAFT: not a valid" in page for page in pages)
    assert "noise: missing" in pages[1] and "Do not sign" in pages[0]
    assert spanzero.report(tmp_path / "r.pdf", [1]).endswith("-0001")
