"""Re-evaluating a stored run under other rules."""

import json
from datetime import timedelta

import pytest

import spanzero
from procedures.rulebook import packaged
from spanzero import Refused
from spanzero.cli.main import run
from tests.laboratory import (
    SHEETS,
    TODAY,
    Laboratory,
    codes,
    days_ago,
    drift_step,
    pages_of,
    type_table,
)
from tests.messages import refused

US, R49 = "40cfr1065", "un-r49"
TEST = {"test_mean": "400 ppm", "test_peak": "900 ppm"}
# A zero drift of 2 ppm: 0.2 % FS, and so a pass by R49. It moves a mean of 10 ppm by 10 %.
DRIFT = [
    drift_step("zero", "before", 0, 0),
    drift_step("span", "before", 60, 800) | {"reference": "800 ppm"},
    drift_step("zero", "after", 3600, 2),
    drift_step("span", "after", 3660, 802) | {"reference": "800 ppm"},
]


@pytest.fixture
def lab(tmp_path):
    return Laboratory(tmp_path)


def state(rules, db=None):
    found = spanzero.status("A1", rules=rules, db=db)
    return next(status.state for status in found if status.required_check.check == "linearity")


def voided(db=None):
    return [entry.number for entry in spanzero.history("A1", db=db) if entry.voided]


def archived(lab, number, db=None):
    spanzero.report(lab.folder / "report.pdf", [number], db=db)
    spanzero.archive(f"SZ-{TODAY.year}-0001", lab.folder / "data.zip", db=db)
    return lab.folder / "data.zip"


def test_it_is_a_new_result_of_the_same_day_and_is_stored_once(lab):
    first = lab.store("linearity", operator="Operator 1")
    assert state(US) == "missing"
    assert spanzero.judge_under(1, US, store=False).number is None
    again, twin = spanzero.judge_under(1, US), spanzero.judge_under(1, US)
    assert [(one.number, one.new) for one in (again, twin)] == [(2, True), (2, False)]
    assert (again.result.regulation, again.result.started) == (US, first.result.started)
    assert [entry.operator for entry in spanzero.history("A1")] == ["Operator 1"] * 2
    assert spanzero.rejudge(2).agrees_with(again.result)
    assert (state(US), spanzero.judge_under(1, R49).number) == ("valid", 1)
    with refused("re-evaluation.not-original"):
        spanzero.judge_under(2, R49)


def test_each_verdict_counts_for_its_own_rules_only(lab):
    lab.store_linearity(days_ago(5), step=SHEETS["linearity"]["step"][1:])  # R49 needs a zero
    assert spanzero.judge_under(1, US).result.verdict == "pass"
    assert (state(R49), state(US)) == ("missing", "valid")


def test_no_declaration_is_based_on_a_us_result(lab):
    lab.examine(without=["linearity"])
    number = lab.store("linearity", rules=US).number
    with refused("declaration.no-valid-pass", error=Refused, mentions=US):
        spanzero.declare("T1", lab.folder / "d.pdf")
    spanzero.judge_under(number, R49)
    assert spanzero.declare("T1", lab.folder / "d.pdf").number


def test_it_is_voided_with_its_source(lab, capsys):
    lab.store("linearity")
    spanzero.report(lab.folder / "report.pdf", [spanzero.judge_under(1, US).number])
    assert run(["void", "1", "--reason", "wrong gas"]) == 0
    said = capsys.readouterr().out
    assert "result 2" in said and f"SZ-{TODAY.year}-0001" in said
    assert (voided(), state(US)) == ([1, 2], "missing")
    with refused("re-evaluation.of-voided", mentions="Result 1"):
        spanzero.judge_under(1, US)


def test_one_that_was_voided_comes_back_only_when_that_is_said(lab):
    lab.store("linearity")
    spanzero.void(spanzero.judge_under(1, US).number, "a mistake")
    with refused("result.reevaluation-voided", mentions="--add replaces=2"):
        spanzero.judge_under(1, US)
    assert run(["rejudge", "1", "--rules", US, "--add", "replaces=2"]) == 0
    assert (voided(), state(US)) == ([2], "valid")


def test_looser_limits_do_not_clear_a_fail(lab):
    loose = 'name = "loose"\nbased_on = "un-r49"\n'
    loose += 'limits.linearity.slope = [{ at_least = 0.9, at_most = 1.1, unit = "1" }]'
    (rules := lab.folder / "loose.toml").write_text(loose, encoding="utf-8")
    lab.store_linearity(days_ago(5), 1.05)
    assert spanzero.judge_under(1, str(rules)).result.standing == "fail"
    assert (state(R49), state(str(rules))) == ("failed", "failed")


def test_a_kinder_key_does_not_clear_a_fail(lab):
    lab.store("drift", step=DRIFT)
    assert spanzero.judge_under(1, US).result.verdict == "invalid"
    low = TEST | {"test_mean": "10 ppm"}
    assert spanzero.judge_under(1, US, keys=low).result.verdict == "fail"
    with refused("re-evaluation.failed-before", mentions=[US, "result 3"]):
        spanzero.judge_under(1, US, keys=TEST)
    spanzero.void(3, "the mean was mistyped")
    assert spanzero.judge_under(1, US, keys=TEST).result.verdict == "pass"


def test_nothing_is_added_for_the_rules_of_the_first_evaluation(lab):
    lab.store("drift", step=DRIFT, rules=US, **TEST | {"test_mean": "10 ppm"})
    with refused("re-evaluation.same-regulation", mentions=US):
        spanzero.judge_under(1, US, keys={"standard_mean": "900 ppm"})


@pytest.mark.parametrize(
    ("procedure", "sheet", "key"),
    [
        *[("linearity", {}, key) for key in ("date", "full_scale", "table", "references", "rules")],
        ("linearity", {"highest_expected": "900 ppm"}, "highest_expected"),
        ("repeatability", {}, "reference"),
        ("interference", {"compensation_active": None}, "compensation_active"),
        ("interference", {"fuels": None}, "fuels"),
        ("resolution", {}, "simulated"),
    ],
)
def test_nothing_of_the_measurement_can_be_added_or_changed(lab, procedure, sheet, key):
    lab.store(procedure, **sheet)
    with refused("re-evaluation.key-not-allowed", key=key):
        spanzero.judge_under(1, US, keys={key: "1"})


def test_a_check_that_the_other_rules_lack_is_refused(lab):
    lab.store("resolution")
    with refused("rules.check-not-defined", mentions="resolution"):
        spanzero.judge_under(1, US)


def test_the_simulated_mark_stays(lab):
    lab.store("linearity", simulated=True)
    assert spanzero.judge_under(1, US).result.simulated and state(US) == "missing"


def test_it_survives_an_archive_and_stays_tied_to_its_source(lab, new_place):
    lab.store("drift", step=DRIFT, rules=R49)  # a guided run's sheet names its rules, too
    path, other = archived(lab, spanzero.judge_under(1, US, keys=TEST).number), new_place()
    assert spanzero.verify(path).faults == []
    spanzero.add_type(type_table(), db=other)
    spanzero.check(lab.sheet("linearity"), db=other)  # so that the numbers differ there
    assert [spanzero.import_archive(path, db=other) for _ in range(2)] == [2, 0]
    spanzero.void(2, "wrong gas", db=other)
    assert sorted(voided(other)) == [2, 3]
    assert spanzero.verify(db=other).faults == []


@pytest.mark.parametrize("voided_here", [True, False])
def test_an_import_joins_a_voiding_on_one_side_to_a_result_on_the_other(
    lab, new_place, voided_here
):
    lab.store("linearity")
    other = new_place()
    spanzero.import_archive(archived(lab, 1), db=other)
    spanzero.void(1, "wrong gas", db=other if voided_here else None)
    spanzero.judge_under(1, US, db=None if voided_here else other)
    spanzero.archive(f"SZ-{TODAY.year}-0001", lab.folder / "later.zip")
    spanzero.import_archive(lab.folder / "later.zip", db=other)
    assert (voided(other), state(US, other)) == ([1, 2], "missing")


def test_status_and_history_name_the_rules(lab, capsys):
    lab.store("linearity", rules=US)
    for arguments, words in [
        (["status", "A1", "--rules", US], packaged(US).title),
        (["status", "--rules", US], packaged(US).omits),
        (["status", "A1"], packaged(R49).title),
        (["history", "A1"], "under 40cfr1065"),
    ]:
        run(arguments)
        assert words in " ".join(capsys.readouterr().out.split())
    run(["status", "--rules", US, "--json", "--on", f"{days_ago(10, 9)}"])
    printed = json.loads(capsys.readouterr().out)
    assert printed["rules"] == US
    assert {check["state"] for check in printed["analysers"][0]["checks"]} == {"missing"}


def test_keys_are_added_on_the_command_line(lab):
    lab.store("drift", step=DRIFT)
    added = ["--add", "test_mean=10 ppm", "--add", "test_peak = 900 ppm"]
    assert run(["rejudge", "1", *added]) == 2
    assert run(["rejudge", "1", "--rules", US, "--no-store"]) == 3
    assert run(["rejudge", "1", "--rules", US, *added]) == 1
    assert [entry.verdict for entry in spanzero.history("A1")] == ["pass", "fail"]


@pytest.mark.parametrize(("ours", "theirs"), [(US, R49), (R49, US)])
def test_a_later_fail_by_other_rules_counts(lab, ours, theirs):
    lab.store_linearity(days_ago(9), rules=ours)
    lab.store_linearity(days_ago(7), slope=1.05, rules=theirs)
    found = lab.status("linearity", rules=ours)
    assert (found.state, found.usable) == ("failed", False)
    assert (codes(found.messages), found.entry.number) == (["status.failed-other-rules"], 2)
    assert theirs in found.remark
    assert lab.status("linearity", rules=ours, on=days_ago(8).date() - timedelta(1)).usable
    lab.store_linearity(days_ago(5), rules=theirs)
    assert state(ours) == "valid"


def test_an_imported_result_is_not_certified_as_our_own(lab, tmp_path):
    other = tmp_path / "other.db"
    spanzero.import_archive(archived(lab, lab.store("linearity").number), db=other)
    spanzero.report(tmp_path / "theirs.pdf", [1], db=other)
    cover = pages_of(tmp_path / "theirs.pdf")[0]
    assert "not measured here: result 1" in cover and "Place of work the laboratory" not in cover


def test_another_run_of_the_same_day_that_fails_by_other_rules_counts(lab):
    lab.store_linearity(days_ago(9).date())
    lab.store_linearity(days_ago(9).date(), slope=1.05, rules=US)
    assert state(R49) == "failed"


def test_an_adjustment_under_other_rules_makes_the_check_due(lab):
    lab.store_linearity(days_ago(9))
    lab.store_linearity(days_ago(7), rules=US, adjustment="as-left")
    assert (state(R49), state(US)) == ("due", "valid")
    assert codes(lab.status("linearity").messages) == ["status.adjusted-other-rules"]
