import pytest

import spanzero
from records.documents.fonts import formulas
from spanzero import Refused
from tests.laboratory import SHEETS, Laboratory, days_ago, linearity, pages_of, type_table
from tests.messages import matching

BETTER, OUTSIDE = "declaration.better-than-measured", "declaration.outside-limit"
NOT_DECLARED = "declaration.not-declared"


def reasons(tmp_path, **options):
    with pytest.raises(Refused) as refusal:
        spanzero.declare("T1", tmp_path / "refused.pdf", **options)
    assert not (tmp_path / "refused.pdf").exists()
    assert refusal.value.reasons == [str(message) for message in refusal.value.messages]
    return refusal.value.messages


def declaring(**claims):
    return {"declared": {k: v for k, v in (type_table()["declared"] | claims).items() if v}}


def test_it_contains_every_item_of_the_clause(tmp_path):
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
        "readings were entered by hand",
        "End of declaration",
    ):
        assert words in text
    assert "SIMULATED" not in text and "DRAFT" not in text


def test_every_missing_check_is_a_reason(tmp_path):
    Laboratory(tmp_path)
    assert {(reason.code, reason.check, reason.analyser) for reason in reasons(tmp_path)} == {
        ("declaration.check-missing", check, None) for check in SHEETS
    }


def test_a_refusal_can_be_made_from_text():
    refusal = Refused("T1", ["First.", "Second."])
    assert (
        refusal.reasons == [message.cause for message in refusal.messages] == ["First.", "Second."]
    )
    assert "T1" in str(refusal) and not isinstance(refusal, spanzero.InputError)


@pytest.mark.parametrize(
    ("keys", "code", "mentions"),
    [
        ({"date": days_ago(400)}, "declaration.check-expired", "A1"),
        ({"step": linearity(levels=5)["step"]}, "declaration.no-valid-pass", "invalid"),
        ({"step": linearity(slope=1.02)["step"]}, "declaration.check-failed", "A1"),
        ({"simulated": True}, "declaration.no-valid-pass", "simulated"),
    ],
)
def test_a_result_that_is_no_valid_pass_is_a_reason(tmp_path, keys, code, mentions):
    lab = Laboratory(tmp_path)
    lab.examine(without=["linearity"])
    lab.store("linearity", **keys)
    [reason] = reasons(tmp_path)
    assert (reason.code, reason.check, reason.analyser) == (code, "linearity", "A1")
    assert mentions in reason.cause


@pytest.mark.parametrize(
    ("changes", "code", "key", "mentions"),
    [
        (declaring(noise="0.19 % FS"), BETTER, "declared.noise", "0.2 % FS"),
        (declaring(noise="< 0.2 % FS"), BETTER, "declared.noise", ""),
        (declaring(noise="2.1 % FS"), OUTSIDE, "declared.noise", ""),
        (declaring(noise=None), NOT_DECLARED, "declared.noise", ""),
        (declaring(accuracy="0.49 % of reading"), BETTER, "declared.accuracy", "0.5 % of reading"),
        (declaring(accuracy="0.5 % FS"), OUTSIDE, "declared.accuracy", ""),
        (declaring(repeatability="1 ppm"), BETTER, "declared.repeatability", ""),
        (declaring(span_drift="1 % FS"), OUTSIDE, "declared.span_drift", ""),
        (declaring(drift_interval="61 min"), BETTER, "declared.drift_interval", "60 min"),
        (declaring(linearity={"slope": "0.1 %"}), BETTER, "declared.linearity", "1.002"),
        (declaring(linearity={"see": "1.5 %"}), OUTSIDE, "declared.linearity", ""),
        (declaring(interference="4.9 ppm"), BETTER, "declared.interference", "5 ppm"),
        (declaring(interference="2 % of reading"), OUTSIDE, "declared.interference", ""),
        (
            {
                "channel": [
                    {"component": "NO", "ranges": "1000 ppm", "declared": {"noise": "1 ppm"}}
                ]
            },
            BETTER,
            "channel.1.declared.noise",
            "0.2 % FS",
        ),
        (
            {"calibration_interval": "2 years"},
            "declaration.calibration-interval",
            "calibration_interval",
            "12 months",
        ),
        ({"zero_span_interval": "2 h"}, "declaration.zero-span-interval", "zero_span_interval", ""),
        ({"ambient": None}, NOT_DECLARED, "ambient", ""),
        ({"portable": True}, "declaration.no-en17507", "en17507", "EN 17507"),
        (
            {"fuel": [{"name": "B7", "evaluation_method": "D2"}]},
            "declaration.other-evaluation-method",
            None,
            '"D1"',
        ),
    ],
)
def test_a_statement_that_is_not_supported_is_a_reason(tmp_path, changes, code, key, mentions):
    Laboratory(tmp_path, **changes).examine()
    [reason] = matching(reasons(tmp_path), code, key=key)
    assert mentions in reason.cause


def test_a_claim_on_the_measured_figure_or_on_the_limit_is_accepted(tmp_path):
    claims = {"noise": "0.2 % FS", "interference": "< 2 % of reading or 2 ppm"}
    Laboratory(tmp_path, **declaring(**claims, accuracy="2 % of reading or 0.3 % FS")).examine()
    assert spanzero.declare("T1", tmp_path / "d.pdf").number.endswith("-0001")


def test_accuracy_is_compared_with_the_points_of_the_linearity_run_too(tmp_path):
    lab, steps = Laboratory(tmp_path), linearity(1)["step"]
    lab.examine(without=["linearity"])
    steps[2]["reading"] = "208 ppm"
    stored = lab.store("linearity", step=steps)
    [reason] = reasons(tmp_path)
    assert stored.result.verdict == "pass"
    assert (reason.code, reason.check, reason.result) == (BETTER, "accuracy", stored.number)
    assert "3.85 % of reading" in reason.cause


def test_a_channel_of_another_technology_brings_its_own_requirements(tmp_path):
    channels = [
        {"component": "NO", "ranges": "1000 ppm"},
        {"component": "CO2", "ranges": "20 %", "technology": "FTIR"},
        {"component": "THC", "ranges": "500 ppm", "technology": "FID"},
    ]
    Laboratory(tmp_path, principle="QCL-IR", channel=channels, fuel=[{"name": "CNG"}])
    found = reasons(tmp_path)
    [method] = matching(found, "declaration.no-evaluation-method", key="fuel.1.evaluation_method")
    [interval] = matching(found, "declaration.calibration-interval")
    assert "CNG" in method.cause and "3 months for THC by FID" in interval.cause
    spanzero.declare("T1", tmp_path / "d.pdf", draft=True)
    cover = pages_of(tmp_path / "d.pdf")[0]
    assert "paragraphs 9.3.2.8.1 and 9.3.2.9.1" in cover and "QCL-IR, FTIR and FID" in cover


def test_a_channel_for_compensation_needs_its_linearity_and_no_more(tmp_path):
    channels = [
        {"component": "NO", "ranges": "1000 ppm", "compensated_by": "H2O"},
        {"component": "H2O", "ranges": "30 %", "compensation_only": True},
    ]
    Laboratory(tmp_path, channel=channels).examine()
    [reason] = reasons(tmp_path)
    assert (reason.code, reason.check) == ("declaration.check-missing", "linearity")
    assert reason.channel == "H2O, 0–30 %"


def test_an_interference_run_must_record_its_conditions(tmp_path):
    lab = Laboratory(tmp_path)
    lab.examine(without=["interference"])
    lab.store("interference", compensation_active=None, new_background=None)
    assert len(matching(reasons(tmp_path), "declaration.condition-not-recorded")) == 2


def test_a_fail_of_another_analyser_is_a_reason_or_is_disclosed(tmp_path):
    lab = Laboratory(tmp_path)
    lab.examine()
    spanzero.add_analyser("A2", type="T1", serial="002")
    lab.store_linearity(days_ago(1), slope=1.05, analyser="A2")
    [reason] = reasons(tmp_path)
    assert (reason.code, reason.analyser) == ("declaration.check-failed", "A2")
    spanzero.declare("T1", tmp_path / "d.pdf", analysers=["A1"])
    assert "A2, another analyser of this type" in " ".join(pages_of(tmp_path / "d.pdf"))


def test_findings_of_the_interference_run_are_repeated(tmp_path):
    lab = Laboratory(tmp_path)
    lab.examine(without=["interference"])
    findings = lab.store("interference", expected={"CO2": "12 %"}).result.findings
    spanzero.declare("T1", tmp_path / "d.pdf")
    text = " ".join(pages_of(tmp_path / "d.pdf"))
    assert any("H2O" in finding for finding in findings)
    assert all(formulas(finding) in text for finding in findings)


def test_a_draft_is_marked_on_each_page_and_takes_no_number(tmp_path):
    Laboratory(tmp_path).examine(without=["noise"])
    draft = spanzero.declare("T1", tmp_path / "d.pdf", draft=True)
    pages = pages_of(tmp_path / "d.pdf")
    assert draft.number is None and all("DRAFT: not a valid" in page for page in pages)
    assert "noise: The check has no result" in pages[1] and "Do not sign" in pages[0]
    assert spanzero.report(tmp_path / "r.pdf", [1]).endswith("-0001")
