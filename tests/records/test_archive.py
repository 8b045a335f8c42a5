import datetime as dt
import json
from hashlib import sha256
from zipfile import ZipFile

import pytest

import spanzero
from procedures.rulebook import packaged
from procedures.rules.ruleset import RuleSet
from records.entries import Run
from records.register.register import Register
from spanzero.app import checking
from spanzero.cli.main import run
from tests.laboratory import TODAY, Laboratory, codes, days_ago, linearity, type_table
from tests.messages import matching, refused

DOCUMENT = f"SZ-{TODAY.year}-0001"
OWN_RULES = """
name = "cell-2"
based_on = "un-r49"
limits.linearity.slope = [{ at_least = 0.995, at_most = 1.005, unit = "1" }]
"""


@pytest.fixture
def lab(tmp_path):
    """Result 1 passes on a log, and the one document cites it."""
    lab = Laboratory(tmp_path)
    spanzero.report(tmp_path / "report.pdf", [lab.store("noise", operator="Operator 1").number])
    return lab


@pytest.fixture
def pack(lab, tmp_path):
    def packed(name="data.zip"):
        spanzero.archive(DOCUMENT, tmp_path / name)
        return tmp_path / name

    return packed


@pytest.fixture
def other(new_place):
    return new_place()


def states(db=None):
    return {status.required_check.check: status.state for status in spanzero.status("A1", db=db)}


class Opened:
    """An archive, unpacked so that a test can modify it."""

    def __init__(self, path):
        self.path = path
        with ZipFile(path) as archive:
            self.files = {name: archive.read(name) for name in archive.namelist()}
        self.manifest = json.loads(self.files["manifest.json"])
        self.last = self.manifest["results"][-1]

    def replace(self, path, old, new):
        assert old in self.files[path]
        self.files[path] = self.files[path].replace(old, new)

    def faults(self, *, rehashed):
        if rehashed:
            hashes = self.manifest["sha256"]
            hashes.update({path: sha256(self.files[path]).hexdigest() for path in hashes})
        if self.manifest != json.loads(self.files["manifest.json"]):
            self.files["manifest.json"] = json.dumps(self.manifest).encode()
        if rehashed:
            self.files["manifest.sha256"] = sha256(self.files["manifest.json"]).hexdigest().encode()
        with ZipFile(self.path, "w") as archive:
            for name, content in self.files.items():
                archive.writestr(name, content)
        return spanzero.verify(self.path).fault_details


def test_it_contains_the_original_files_and_verifies_without_a_register(
    pack, tmp_path, monkeypatch
):
    opened = Opened(pack())
    for name in ("report.pdf", "log.csv", "sheet-0.toml"):
        assert (tmp_path / name).read_bytes() in opened.files.values()
    monkeypatch.setenv("SPANZERO_DB", str(tmp_path / "none.db"))
    assert run(["verify", str(opened.path)]) == 0
    seal = sha256(opened.files["manifest.json"]).hexdigest()
    assert seal in spanzero.verify(opened.path).checked
    assert not (tmp_path / "none.db").exists()


def test_a_changed_missing_or_added_file_is_named(pack, other):
    opened = Opened(pack())
    log = opened.last["files"]["log.csv"]
    opened.replace(log, b",802", b",801")
    del opened.files[opened.manifest["document_file"]]
    opened.files["extra.txt"] = b"more"
    found = opened.faults(rehashed=False)
    [modified] = matching(found, "archive.file-modified", file=log)
    [missing] = matching(found, "archive.file-missing", file=opened.manifest["document_file"])
    assert "result 1" in modified.cause and DOCUMENT in missing.cause
    assert matching(found, "archive.file-added", file="extra.txt")
    assert run(["verify", str(opened.path)]) == 1
    with refused("import.not-verified"):
        spanzero.import_archive(opened.path, db=other)
    with refused("register.not-found"):
        Register(other)


def test_any_change_to_the_manifest_breaks_its_seal(lab, pack):
    spanzero.record_service("A1", "new laser")
    opened = Opened(pack())
    opened.manifest["services"] = []
    assert codes(opened.faults(rehashed=False)) == ["archive.seal-broken"]


@pytest.mark.parametrize(
    ("part", "old", "new", "code"),
    [
        ("outcome", b'"fail"', b'"pass"', "archive.verdict-differs"),
        ("outcome", b'"holds": false', b'"holds": true', "archive.figures-differ"),
        ("outcome", b'"at_most": 1.01', b'"at_most": 1.21', "archive.figures-differ"),
        ("sheet", b'"1100 ppm"', b'"1101 ppm"', "archive.figures-differ"),
        ("sheet", b"procedure", b"[[[", "archive.cannot-re-evaluate"),
        ("rules", b'"at_most":1.01', b'"at_most":1.21', "archive.verdict-differs"),
    ],
)
def test_new_hashes_do_not_hide_a_change(lab, pack, part, old, new, code):
    lab.store_linearity(days_ago(3), slope=1.1)
    opened = Opened(pack())
    opened.replace(opened.last[part], old, new)
    [fault] = opened.faults(rehashed=True)
    assert fault.code == code and "Result 2" in fault.cause


def test_the_wording_of_another_release_is_no_fault(lab, pack, other):
    lab.store("linearity", step=linearity(levels=5)["step"])
    opened = Opened(pack())
    outcome = json.loads(opened.files[opened.last["outcome"]])
    assert outcome["findings"]
    outcome.pop("finding_details", None)
    outcome |= dict.fromkeys(("findings", "unmet"), ("Other words.",))
    outcome |= dict.fromkeys(("title", "rules_title", "decision_rule"), "Other words")
    outcome |= {"tables": [], "plots": []}
    for part in (*outcome["figures"].values(), *outcome["criteria"]):
        part["label"] = "Other words"
    opened.files[opened.last["outcome"]] = json.dumps(outcome).encode()
    assert opened.faults(rehashed=True) == []
    assert spanzero.import_archive(opened.path, db=other) == 2


@pytest.mark.parametrize("based_on", [None, "un-r49"])
def test_a_pass_by_loosened_legal_limits_is_found(lab, pack, monkeypatch, based_on):
    loose = packaged("un-r49").model_dump_json().replace('"at_most":1.01', '"at_most":1.21')
    rules = RuleSet.model_validate_json(loose).model_copy(update={"based_on": based_on})
    monkeypatch.setattr(checking, "rule_set", lambda *_: rules)
    assert lab.store_linearity(days_ago(3), slope=1.1).result.standing == "pass"
    [fault] = spanzero.verify(pack()).fault_details
    assert fault.code == "archive.limits-differ" and "Result 2" in fault.cause


def test_a_laboratory_s_own_limits_travel_with_its_results(lab, pack, other, tmp_path):
    (tmp_path / "ours.toml").write_text(OWN_RULES, encoding="utf-8")
    lab.store_linearity(days_ago(4), slope=1.002, rules="ours.toml")
    lab.store_linearity(days_ago(3), slope=1.008, rules="ours.toml")
    spanzero.import_archive(pack(), db=other)
    assert [e.verdict for e in spanzero.history("A1", db=other)] == ["pass", "pass", "fail"]


@pytest.mark.parametrize(
    ("edit", "code"),
    [
        (lambda o: o.last["analyser"].update(id="A2"), "archive.other-analyser"),
        (lambda o: o.manifest["analysers"][0].update(serial="9"), "archive.other-instrument"),
        (lambda o: o.manifest["analysers"][0].update(simulated=True), "archive.other-instrument"),
        (lambda o: o.last["supplied"].update(date=str(TODAY)), "archive.sheet-overridden"),
        (lambda o: o.last["supplied"].update(full_scale="5000 ppm"), "archive.figures-differ"),
        (lambda o: o.last.update(stored_at="2999-01-01T00:00:00Z"), "archive.future-date"),
        (lambda o: o.manifest.update(types=[]), "archive.type-missing"),
        (lambda o: o.manifest["results"].append(o.last), "archive.result-order"),
        (lambda o: o.manifest["results"].clear(), "archive.nothing-cited"),
    ],
)
def test_the_manifest_must_agree_with_the_files(pack, edit, code):
    opened = Opened(pack())
    edit(opened)
    assert code in codes(opened.faults(rehashed=True))


@pytest.mark.filterwarnings("ignore:Duplicate name")
def test_a_broken_archive_is_bad_input(pack):
    path = pack()
    whole = path.read_bytes()
    with ZipFile(path, "a") as archive:
        archive.writestr("manifest.sha256", "another")
    with refused("archive.duplicate-file", file=path.name):
        spanzero.verify(path)
    for content in (b"", whole[: len(whole) // 2], whole[:100] + bytes(50) + whole[150:]):
        path.write_bytes(content)
        with refused("archive.unreadable", file=path.name):
            spanzero.verify(path)


def test_an_altered_register_gives_no_archive(lab, pack, tamper):
    lab.store_linearity(days_ago(3), slope=1.1)
    tamper("DELETE FROM result WHERE id = 2")
    with refused("audit.row-removed", mentions="Result 2"):
        pack()


def test_it_says_what_has_happened_to_the_document_since(pack, tmp_path):
    spanzero.void(1, "wrong cylinder")
    notice = spanzero.withdraw(DOCUMENT, "a result was voided", tmp_path / "notice.pdf")
    checked = spanzero.verify(pack()).checked
    assert f"WITHDRAWN by the withdrawal {notice}" in checked
    assert "voided later: 1." in checked


def test_all_that_counts_against_an_analyser_is_imported(lab, pack, other):
    lab.store_linearity(days_ago(9))
    lab.store_linearity(days_ago(3), slope=1.1)
    spanzero.void(lab.store("accuracy").number, "wrong cylinder", by="Supervisor")
    lab.store("repeatability", simulated=True)
    lab.store("response")
    spanzero.record_service("A1", "new laser", date=days_ago(5).date(), by="Maker")
    path = pack()

    assert [spanzero.import_archive(path, db=other) for _ in range(2)] == [6, 0]
    expected = {"noise": "valid", "linearity": "failed", "response": "due"}
    expected |= {"accuracy": "missing", "repeatability": "missing"}
    assert expected.items() <= states(other).items()
    assert spanzero.history("A1", db=other) == spanzero.history("A1")
    assert Register(other).fleet.services("A1") == Register().fleet.services("A1")
    assert spanzero.rejudge(1, db=other).figures["peak_to_peak"].value == pytest.approx(0.2)
    assert spanzero.verify(db=other).faults == []
    assert "SIMULATED" in spanzero.verify(path).checked


def test_the_simulated_mark_cannot_be_taken_off(lab, pack):
    lab.store("accuracy", simulated=True)
    opened = Opened(pack())
    opened.last["supplied"]["simulated"] = False
    opened.replace(opened.last["outcome"], b'"simulated": true', b'"simulated": false')
    assert codes(opened.faults(rehashed=True)) == ["archive.simulated-mark-removed"]


def test_a_later_archive_brings_its_voidings(lab, pack, other):
    spanzero.import_archive(pack(), db=other)
    spanzero.void(1, "wrong cylinder")
    assert spanzero.import_archive(pack(), db=other) == 0
    assert states(other)["noise"] == "missing"
    lab.store("noise", replaces=1)
    assert [spanzero.import_archive(pack(), db=other) for _ in range(2)] == [1, 0]
    assert states(other)["noise"] == "valid"


def test_an_older_archive_does_not_bring_a_void_pass_back(pack):
    path = pack()
    spanzero.void(1, "wrong cylinder")
    assert spanzero.import_archive(path) == 0
    assert states()["noise"] == "missing"


def test_an_archive_does_not_void_a_fail_that_was_measured_here(lab, pack, other):
    sheet = lab.sheet("linearity", step=linearity(1.1)["step"])
    spanzero.add_type(type_table(), db=other)
    spanzero.check(sheet, db=other)
    spanzero.void(spanzero.check(sheet).number, "unwelcome")
    spanzero.import_archive(pack(), db=other)
    assert states(other)["linearity"] == "failed"


def test_services_of_two_channels_stay_two(lab, pack, other):
    channels = [{"component": gas, "ranges": ["1000 ppm"]} for gas in ("NO", "CO")]
    spanzero.add_type(type_table(channel=channels), update=True)
    for gas in ("CO", "NO"):
        spanzero.record_service("A1", "new filter", date=days_ago(5), components=[gas])
    spanzero.import_archive(pack(), db=other)
    assert [s.components for s in Register(other).fleet.services("A1")] == [("CO",), ("NO",)]


def test_a_result_keeps_its_firmware_and_its_place_in_the_day(lab, pack, other):
    lab.store_linearity(TODAY, slope=1.1)
    lab.store_linearity(dt.datetime.now() + dt.timedelta(seconds=1))
    spanzero.import_archive(pack(), db=other)
    analyser = {"id": "A1", "serial": "001", "firmware": "2"}
    spanzero.add_type(type_table(analyser=[analyser]), update=True)
    assert spanzero.import_archive(pack(), db=other) == 0
    assert spanzero.history("A1", db=other) == spanzero.history("A1")
    assert Register(other).results.record(1).analyser.firmware is None


@pytest.mark.parametrize("certificate_there", [None, "C-1", "C-2"])
def test_a_withdrawn_cylinder_stays_withdrawn(lab, pack, other, certificate_there):
    cylinder = {"id": "NO-17", "kind": "cylinder", "issuer": "Institute", "expires": "2099-01-01"}
    cylinder["contains"] = {"NO": {"value": "796 ppm", "uncertainty": "0.5 % of value"}}
    Register().references.enter([cylinder | {"certificate": "C-1"}], "file")
    lab.store("accuracy", step=[{"cylinder": "NO-17", "reading": "800 ppm"}])
    Register().references.withdraw("NO-17", "mislabelled")
    there = Register(other, create=True).references
    if certificate_there:
        there.enter([cylinder | {"certificate": certificate_there}], "file")
    for _ in range(2):
        spanzero.import_archive(pack(), db=other)
    assert [table["certificate"] for table in there.withdrawals()] == ["C-1"]
    assert there.named("NO-17").withdrawn == (None if certificate_there == "C-2" else "mislabelled")
    assert there.results_on("NO-17") == [2]


def test_an_import_is_all_or_nothing(lab, pack, other, sql):
    spanzero.add_type(type_table(analyser=[{"id": "A2", "serial": "002"}]), db=other)
    lab.store_linearity(days_ago(9))
    spanzero.check(lab.sheet("response", analyser="A2"), db=other)
    lab.store("response")
    before = sql("SELECT count(*) FROM audit", other)
    with refused("result.log-reused", mentions="A2"):
        spanzero.import_archive(pack(), db=other)
    assert sql("SELECT count(*) FROM audit", other) == before
    assert [analyser.id for analyser in Register(other).fleet.analysers()] == ["A2"]


def test_another_instrument_of_the_same_id_earns_nothing(pack, other):
    spanzero.add_type(type_table(analyser=[{"id": "A1", "serial": "777"}]), db=other)
    with refused("archive.analyser-conflict", mentions="777"):
        spanzero.import_archive(pack(), db=other)
    assert spanzero.history("A1", db=other) == []


def test_the_results_that_a_result_uses_are_renumbered(lab, pack, other):
    spanzero.add_type(type_table(analyser=[{"id": "A2", "serial": "002"}]), db=other)
    spanzero.check(lab.sheet("linearity", analyser="A2"), db=other)
    results = Register().results
    later = spanzero.check(lab.sheet("accuracy"), store=False).result
    stored = results.run(1)
    supplied = stored.supplied | {"rests_on": [1]}
    resting = Run("a.toml", lab.sheet("accuracy").read_bytes(), supplied, {}, stored.rules)
    results.store("A1", later, resting, operator=None, software="test")
    spanzero.import_archive(pack(), db=other)
    noise, accuracy = (entry.number for entry in spanzero.history("A1", db=other))
    assert Register(other).results.run(accuracy).supplied["rests_on"] == [noise] == [2]
