import json
import re
import zlib
from hashlib import sha256

import pytest

import spanzero
from records.register.register import Register
from spanzero.cli.main import run
from tests.laboratory import TODAY, Laboratory, days_ago, pages_of, type_table
from tests.messages import matching, refused

DOCUMENT = f"SZ-{TODAY.year}-0001"
LOG = "(SELECT content FROM result_file)"
AUDIT_OF_FAIL = "table_name = 'result' AND row_key = '3'"


@pytest.fixture
def lab(tmp_path):
    """Result 1 passes on a log, 2 is void, and 3 fails."""
    lab = Laboratory(tmp_path)
    lab.store("noise")
    spanzero.void(lab.store("accuracy").number, "wrong cylinder")
    spanzero.record_service("A1", "new laser", date=days_ago(5))
    lab.store_linearity(days_ago(3), slope=1.1)
    return lab


@pytest.fixture
def printed_head(lab, tmp_path):
    spanzero.report(tmp_path / "report.pdf", [1])
    return re.search(r"\b\d+-[0-9a-f]{20}\b", pages_of(tmp_path / "report.pdf")[0])[0]


def faults(capsys, *heads):
    """The faults as data, once the command has reported the same."""
    status = run(["verify", "--json", *(word for head in heads for word in ("--head", head))])
    _, found = Register().audit(heads)
    assert json.loads(capsys.readouterr().out)["faults"] == [str(fault) for fault in found]
    assert status == (1 if found else 0)
    return found


def has_fault(found, code, table, row=None, mentions=""):
    return any(
        fault.table == table and row in (None, fault.row) and mentions in fault.cause
        for fault in matching(found, code)
    )


def test_a_register_in_ordinary_use_verifies(lab, printed_head, tmp_path, capsys):
    for maker in ("Other", "Third"):
        spanzero.add_type(type_table(maker=maker), update=True)
        Register().issued.set_laboratory({"name": maker, "address": "Straße 1"})
    spanzero.withdraw(DOCUMENT, "wrong customer", tmp_path / "notice.pdf")
    assert faults(capsys, printed_head.upper()) == []


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE result SET standing = 'pass' WHERE id = 3", ("audit.row-modified", "result", "3")),
        ("DELETE FROM result WHERE id = 3", ("audit.row-removed", "result", "3")),
        ("UPDATE result SET id = 9 WHERE id = 3", ("audit.row-added", "result", "9")),
        ("DELETE FROM result_file", ("audit.row-removed", "result_file", "1 log.csv")),
        (
            f"DELETE FROM evidence WHERE sha256 = {LOG}",
            ("audit.row-removed", "evidence", None, "log.csv of result 1"),
        ),
        (
            f"UPDATE evidence SET deflated = 'x' WHERE sha256 = {LOG}",
            ("audit.row-modified", "evidence", None, "log.csv of result 1"),
        ),
        ("UPDATE voiding SET reason = 'other'", ("audit.row-modified", "voiding", "2")),
        ("DELETE FROM voiding", ("audit.row-removed", "voiding", "2")),
        ("INSERT INTO voiding VALUES (3, 'x', 'y', 'z')", ("audit.row-added", "voiding", "3")),
        ("UPDATE service SET latest = '2001-01-01'", ("audit.row-modified", "service", "1")),
        ("DELETE FROM service", ("audit.row-removed", "service", "1")),
        (
            "INSERT INTO service VALUES (2, 1, '', '', '', '', '', '')",
            ("audit.row-added", "service", "2"),
        ),
        ("UPDATE analyser SET definition = '{}'", ("audit.row-modified", "analyser", "a1")),
        ("UPDATE audit SET made_by = 'Other' WHERE id = 2", ("audit.trail-broken", "audit", "2")),
        ("DELETE FROM audit WHERE id = 2", ("audit.trail-broken", "audit", "3")),
        (f"DELETE FROM audit WHERE {AUDIT_OF_FAIL}", ("audit.row-added", "result", "3")),
        (
            "INSERT INTO audit VALUES (999, 'x', '1', '', '', '', '')",
            ("audit.trail-broken", "audit", "999"),
        ),
    ],
)
def test_an_alteration_is_named(lab, tamper, capsys, statement, fault):
    tamper(statement)
    assert has_fault(faults(capsys), *fault)


def test_an_altered_document_is_named(printed_head, tamper, capsys):
    another_file = f"(SELECT deflated FROM evidence WHERE sha256 = {LOG})"
    content = "(SELECT content FROM document)"
    tamper(f"UPDATE evidence SET deflated = {another_file} WHERE sha256 = {content}")
    assert has_fault(faults(capsys), "audit.row-modified", "evidence", mentions=DOCUMENT)
    with refused("register.file-damaged"):
        Register().issued.content(DOCUMENT)
    tamper("UPDATE document SET approved_by = 'Head'")
    assert has_fault(faults(capsys), "audit.row-modified", "document", DOCUMENT)
    tamper("DELETE FROM document")
    assert has_fault(faults(capsys), "audit.row-removed", "document", DOCUMENT)


@pytest.mark.sqlite
def test_no_result_is_stored_on_a_damaged_copy_of_its_log(lab, tamper):
    tamper(f"UPDATE evidence SET deflated = x'{zlib.compress(b'0').hex()}' WHERE sha256 = {LOG}")
    with refused("register.file-damaged"):
        lab.store("response")


def test_later_work_does_not_cover_a_removal(lab, tamper, capsys):
    tamper("DELETE FROM result WHERE id = 3; DELETE FROM voiding")
    lab.store_linearity(days_ago(2))
    spanzero.void(2, "another reason")
    found = faults(capsys)
    # SQLite uses the number again, and PostgreSQL does not.
    assert any(
        has_fault(found, code, "result", "3")
        for code in ("audit.row-replaced", "audit.row-removed")
    )
    assert has_fault(found, "audit.row-replaced", "voiding", "2")


def test_later_work_does_not_cover_a_change(lab, tamper, capsys):
    tamper("UPDATE analyser SET definition = replace(definition, '001', '002')")
    with refused("audit.cannot-overwrite", mentions="a1"):
        analyser = {"id": "A1", "serial": "002", "firmware": "2"}
        spanzero.add_type(type_table(analyser=[analyser]), update=True)
    assert has_fault(faults(capsys), "audit.row-modified", "analyser", "a1")


def test_only_a_printed_head_shows_a_trail_that_was_cut(lab, sql, tamper, capsys):
    [(length,)] = sql("SELECT max(id) FROM audit")
    spanzero.void(3, "to be forgotten")
    head = Register().issued.head()
    tamper(f"DELETE FROM voiding WHERE result_id = 3; DELETE FROM audit WHERE id > {length}")
    assert faults(capsys) == []
    [fault] = faults(capsys, head)
    assert fault.code == "audit.head-not-found" and head in fault.cause


def test_only_a_printed_head_shows_a_trail_that_was_rewritten(printed_head, sql, tamper, capsys):
    """The links are made here as docs/reference/register.md describes them."""
    statements = ["DELETE FROM service", "DELETE FROM audit"]
    before = "0" * 64
    columns = "table_name, row_key, digest, made_by, made_at"
    entries = sql(f"SELECT {columns} FROM audit WHERE table_name <> 'service' ORDER BY id")
    for number, entry in enumerate(entries, 1):
        before = sha256(json.dumps([before, number, *entry]).encode()).hexdigest()
        texts = ", ".join("'" + text.replace("'", "''") + "'" for text in (*entry, before))
        statements.append(f"INSERT INTO audit VALUES ({number}, {texts})")
    tamper("; ".join(statements))
    assert faults(capsys) == []
    assert matching(faults(capsys, printed_head), "audit.head-not-found")


def test_the_trail_names_who_made_each_change(tmp_path, sql):
    number = Laboratory(tmp_path).store("noise", operator="Operator 1").number
    spanzero.void(number, "wrong cylinder", by="Supervisor")
    made_by = dict(sql("SELECT table_name, made_by FROM audit"))
    assert (made_by["result"], made_by["voiding"]) == ("Operator 1", "Supervisor")


def test_a_head_that_is_cut_short_is_no_alarm(tmp_path):
    with refused("audit.incomplete-head"):
        spanzero.verify(
            heads=["3-466bd"], db=Register(tmp_path / "new.db", create=True).database.place
        )
