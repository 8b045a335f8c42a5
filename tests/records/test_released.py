"""A register and an archive that Spanzero 0.1.0 wrote."""

import json
import os
import shutil
import sqlite3
from io import BytesIO
from zipfile import ZipFile

import pytest

import spanzero
from records.archive import Archive
from records.register.database import Database, revisions
from records.register.identity import fingerprint_of, measurement_of
from records.register.register import Register
from records.releases import EARLIER_RELEASES, legal_digest
from spanzero.app.re_evaluation import re_evaluation_of
from spanzero.app.results import write_run_files
from tests.messages import refused
from tests.records.methods import change_method, later_windows, refusing

ANALYSERS = ("FTIR-1", "FTIR-2")
REVISION = "SELECT version_num FROM spanzero_version"


@pytest.fixture
def copy_of(shared, tmp_path):
    return lambda name: shutil.copyfile(
        shared / "released/5c1c161" / name, tmp_path / f"old-{name}"
    )


@pytest.fixture
def db(copy_of):
    return copy_of("register.db")


@pytest.fixture
def archive(copy_of):
    return copy_of("archive.zip")


def entries(db):
    return [entry for name in ANALYSERS for entry in spanzero.history(name, db=db)]


def backups(db):
    return list(db.parent.glob(f"{db.name}.*.backup"))


@pytest.mark.sqlite
def test_the_register_is_read_as_it_is_and_migrated_before_the_first_write(db, sql):
    content, history = db.read_bytes(), entries(db)
    assert history and spanzero.verify(db=db).faults == []
    assert (db.read_bytes(), backups(db)) == (content, [])

    for description in ("new laser", "new filter"):
        spanzero.record_service("FTIR-1", description, db=db)
    [backup] = backups(db)
    assert (sql(REVISION, backup), sql(REVISION, db)) == ([("v001",)], [(revisions()[-1],)])
    assert sql("SELECT * FROM service", backup) == sql("SELECT * FROM service", db)[:-2]
    assert (entries(db), spanzero.verify(db=db).faults) == (history, [])


@pytest.mark.sqlite
def test_a_read_only_register_can_be_read_but_not_written(db, monkeypatch):
    content = db.read_bytes()
    # File permissions do not restrict root, as which the tests may run.
    read_only = f"{db.as_uri()}?mode=ro"
    monkeypatch.setattr(
        Database, "_connect", lambda _: sqlite3.connect(read_only, uri=True, isolation_level=None)
    )
    monkeypatch.setattr(os, "access", lambda path, _: path != db)
    assert spanzero.status("FTIR-1", db=db) and spanzero.verify(db=db).faults == []
    with refused("register.unusable", file=str(db)):
        spanzero.record_service("FTIR-1", "new laser", db=db)
    assert (db.read_bytes(), backups(db)) == (content, [])


@pytest.mark.sqlite
def test_an_old_backup_is_restored_and_stays_unchanged(db, own_register, sql):
    content = db.read_bytes()
    Register(create=True)
    spanzero.restore(db)
    spanzero.record_service("FTIR-1", "new laser")
    assert sql(REVISION) == [(revisions()[-1],)]
    assert (entries(own_register), spanzero.verify().faults) == (entries(db), [])
    assert db.read_bytes() == content


@pytest.mark.sqlite
def test_each_stored_result_keeps_its_digests_and_any_difference_is_reported(db, sql):
    results = Register(db).results
    for number, *digests in sql("SELECT id, fingerprint, measurement FROM result", db):
        stored, run = results.record(number).result, results.run(number)
        measurement = "" if stored.simulated else measurement_of(stored, run)
        assert [fingerprint_of(stored, run), measurement] == digests, number
        again, change = re_evaluation_of(number, db=db)
        if change is None:
            assert again.agrees_with(stored), number
        else:
            verdicts = (change.stored_verdict, change.current_verdict)
            assert verdicts == (stored.stated_verdict, again.stated_verdict), number
            assert change.reasons or change.current_verdict == "pass", number


@pytest.mark.sqlite
@pytest.mark.parametrize("number", [1, 3, 8, 37])
def test_a_stored_sheet_is_recognised_under_another_method(db, tmp_path, monkeypatch, number):
    change_method(monkeypatch, later_windows)
    history = entries(db)
    sheet = write_run_files(number, tmp_path / "run", db=db)[0]
    analyser = next(entry.analyser for entry in history if entry.number == number)
    checked = spanzero.check(sheet, analyser=analyser, db=db)
    assert (checked.number, checked.new, entries(db)) == (number, False, history)


def test_the_archive_verifies_and_is_imported_as_it_is_under_another_method(archive, monkeypatch):
    change_method(monkeypatch, refusing("drift"))
    read = Archive.of(archive.read_bytes(), archive.name)
    archived = read.manifest.results
    imported = spanzero.import_archive(archive)
    assert (read.manifest.format, imported) == (1, len(archived))
    drifts = {entry.number for entry in archived if read.result(entry).procedure == "drift"}
    assert drifts <= {change.result for change in imported.method_changes if change.pass_refused}
    for number, entry in enumerate(archived, 1):
        record = Register().results.record(number)
        assert (record.result, record.entry.software) == (read.result(entry), "Spanzero 0.1.0")
    statuses = [one for one in spanzero.status("FTIR-1") if one.required_check.check == "drift"]
    assert statuses and all(one.state == "valid" and one.refused_pass for one in statuses)
    assert spanzero.verify().faults == []


@pytest.mark.sqlite
def test_the_release_s_legal_limits_are_known(db):
    digest = legal_digest(Register(db).results.run(1).rules)
    assert digest == EARLIER_RELEASES["Spanzero 0.1.0"]["un-r49"]


@pytest.mark.sqlite
def test_the_archive_adds_nothing_to_the_register_that_it_came_from(archive, db):
    assert spanzero.import_archive(archive, db=db) == 0


@pytest.mark.sqlite
def test_old_results_verify_in_a_new_archive(archive, db, tmp_path):
    number = Archive.of(archive.read_bytes(), archive.name).manifest.document
    spanzero.archive(number, tmp_path / "new.zip", db=db)
    assert Archive.of((tmp_path / "new.zip").read_bytes(), "new.zip").manifest.format == 2
    assert spanzero.verify(tmp_path / "new.zip").faults == []


def test_a_later_archive_format_is_refused():
    content = BytesIO()
    with ZipFile(content, "w") as later:
        later.writestr("manifest.json", json.dumps({"format": 3}))
    with refused("archive.newer-format", file="later.zip"):
        Archive.of(content.getvalue(), "later.zip")
