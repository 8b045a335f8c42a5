import shutil

import pytest

import spanzero
from records.register import database
from records.register.register import Register
from spanzero.cli.main import run
from tests.laboratory import Laboratory
from tests.messages import refused

MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision = "v900"
down_revision = "{before}"


def upgrade():
    op.add_column("result", sa.Column("remark", sa.String))
    {then}
"""


@pytest.fixture
def lab(tmp_path):
    lab = Laboratory(tmp_path)
    lab.store("noise")
    return lab


@pytest.fixture
def copy(lab, tmp_path):
    """A backup of the noise check, after which the accuracy was checked."""
    path = tmp_path / "backups" / "monday.db"
    assert run(["backup", str(path)]) == 0
    lab.store("accuracy")
    return path


def checks(db=None):
    return [entry.procedure for entry in spanzero.history("A1", db=db)]


@pytest.mark.sqlite
def test_a_restore_keeps_what_it_replaces(copy):
    before = copy.read_bytes()
    kept = spanzero.restore(copy)
    assert (checks(), checks(kept)) == (["noise"], ["noise", "accuracy"])
    assert spanzero.verify().faults == []
    assert copy.read_bytes() == before


@pytest.mark.sqlite
def test_a_backup_taken_during_a_transaction_has_none_of_it(lab, tmp_path):
    register = Register()
    with register.database.writing() as session:
        register.results.void(1, "not yet committed")
        session.flush()
        spanzero.backup(tmp_path / "copy.db")
    assert spanzero.history("A1")[0].voided
    assert not spanzero.history("A1", db=tmp_path / "copy.db")[0].voided
    assert spanzero.verify(db=tmp_path / "copy.db").faults == []


@pytest.mark.sqlite
def test_a_backup_overwrites_nothing(copy, own_register):
    for target in (copy, own_register):
        with refused("backup.exists", file=str(target)):
            spanzero.backup(target)
    with refused("backup.not-written"):
        spanzero.backup(copy / "beneath-a-file.db")


@pytest.mark.sqlite
@pytest.mark.parametrize("damage", [None, lambda _: b"junk" * 999, lambda whole: whole[:9000]])
def test_a_lost_or_damaged_register_is_restored(copy, own_register, damage):
    remains = damage and damage(own_register.read_bytes())
    own_register.unlink()
    if remains:
        own_register.write_bytes(remains)
    kept = spanzero.restore(copy)
    assert checks() == ["noise"]
    assert (kept and kept.read_bytes()) == remains


@pytest.mark.sqlite
def test_a_bad_backup_is_not_restored(copy, own_register, tamper):
    tamper("UPDATE result SET verdict = 'fail'", copy)
    with refused("audit.row-modified", mentions="Result 1"):
        spanzero.restore(copy)
    for content in (copy.read_bytes()[:9000], b"junk" * 999, b""):
        copy.write_bytes(content)
        with refused("restore.not-verified", file=str(copy)):
            spanzero.restore(copy)
    with refused("restore.not-a-backup"):
        spanzero.restore(own_register)
    assert checks() == ["noise", "accuracy"]


@pytest.fixture
def next_version(lab, tmp_path, monkeypatch):
    """Install a later Spanzero, which adds a column."""

    def install(then=""):
        folder = shutil.copytree(database._MIGRATIONS, tmp_path / "migrations")
        text = MIGRATION.format(before=database.revisions()[-1], then=then)
        (folder / "versions" / "v900_remark.py").write_text(text, encoding="utf-8")
        monkeypatch.setattr(database, "_MIGRATIONS", folder)

    return install


@pytest.mark.sqlite
def test_a_migration_is_preceded_by_a_backup(next_version, tmp_path, sql):
    version = sql("SELECT * FROM spanzero_version")
    next_version()
    assert checks() == checks() == ["noise"]
    assert sql("SELECT id, remark FROM result") == [(1, None)]
    [backup] = tmp_path.glob("register.db.*.backup")
    assert sql("SELECT * FROM spanzero_version", backup) == version
    spanzero.restore(backup)
    assert sql("SELECT * FROM spanzero_version", backup) == version
    assert (checks(), spanzero.verify().faults) == (["noise"], [])


def test_a_register_with_the_same_tables_is_migrated_before_its_first_write(lab, sql):
    sql("UPDATE spanzero_version SET version_num = 'v001'")
    assert checks() == ["noise"]
    assert sql("SELECT * FROM spanzero_version") == [("v001",)]
    lab.store("accuracy")
    assert sql("SELECT * FROM spanzero_version") == [("v002",)]
    assert (checks(), spanzero.verify().faults) == (["noise", "accuracy"], [])


def test_a_migration_that_fails_changes_nothing(next_version, sql):
    before = sql("SELECT * FROM spanzero_version, result")
    next_version(then="1 / 0")
    with pytest.raises(ZeroDivisionError):
        checks()
    assert sql("SELECT * FROM spanzero_version, result") == before


@pytest.mark.postgresql
def test_a_server_is_backed_up_with_its_own_tools(lab, tmp_path):
    with refused("backup.postgresql", mentions="pg_dump"):
        spanzero.backup(tmp_path / "copy.db")
    with refused("restore.postgresql", mentions="pg_restore"):
        spanzero.restore(tmp_path / "copy.db")


@pytest.mark.sqlite
def test_a_restore_says_what_the_register_no_longer_knows(copy, own_register, capsys):
    spanzero.void(1, "Wrong gas")
    spanzero.record_service("A1", "new laser")
    assert run(["restore", str(copy)]) == 0
    said = capsys.readouterr().out
    assert "Result 1 was voided: Wrong gas" in said and "A1 had a major service" in said
    own_register.write_bytes(b"junk" * 999)
    assert run(["restore", str(copy)]) == 0
    assert "cannot be read" in capsys.readouterr().out
