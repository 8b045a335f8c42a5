import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlmodel import SQLModel

import spanzero
from records.register import results
from records.register.database import without_password
from records.register.register import Register
from tests.laboratory import TODAY, Laboratory, days_ago, type_table
from tests.messages import refused


@pytest.fixture
def lab(tmp_path):
    return Laboratory(tmp_path)


def test_a_result_is_re_evaluated_after_its_files_are_gone(lab, tmp_path):
    sheet = lab.sheet("noise", operator="Operator 1")
    originals = sheet.read_bytes(), (tmp_path / "log.csv").read_bytes()
    number = spanzero.check(sheet).number
    sheet.unlink()
    (tmp_path / "log.csv").unlink()

    assert spanzero.rejudge(number).figures["peak_to_peak"].value == pytest.approx(0.2)
    run, record = Register().results.run(number), Register().results.record(number)
    assert (run.sheet, run.files["log.csv"]) == originals
    assert record.entry.operator == "Operator 1"
    assert spanzero.__version__ in record.software
    assert record.result.limits["noise.peak_to_peak"].at_most == 2


def test_the_same_log_is_one_result_under_any_name_date_or_operator(lab, tmp_path):
    first = lab.store("noise")
    (tmp_path / "copy.csv").write_bytes((tmp_path / "log.csv").read_bytes())
    again = lab.store("noise", log="copy.csv", date=days_ago(1), operator="Other", note="again")
    assert (again.number, again.new) == (first.number, False)
    assert [entry.date for entry in spanzero.history("A1")] == [days_ago(10).date()]


def test_one_log_cannot_serve_two_analysers(lab):
    spanzero.add_analyser("A2", type="T1", serial="002")
    lab.store("noise")
    with refused("result.log-reused", mentions="A1"):
        lab.store("noise", analyser="A2")


def test_a_voided_result_stays_and_does_not_come_back_unasked(lab):
    number = lab.store("noise").number
    spanzero.void(number, "wrong cylinder")
    assert spanzero.history("A1")[0].voided.reason == "wrong cylinder"
    assert lab.status("noise").state == "missing"
    with refused("result.run-voided", key="replaces", mentions="wrong cylinder"):
        lab.store("noise")
    assert lab.store("noise", replaces=number).number == number + 1
    with refused("result.no-reason"):
        spanzero.void(number + 1, "  ")


@pytest.mark.parametrize("statement", ["UPDATE result SET verdict = 'x'", "DELETE FROM evidence"])
def test_the_database_itself_refuses_edits(lab, sql, statement):
    lab.store("noise")
    with pytest.raises(Exception, match="never changed"):
        sql(statement)


@pytest.mark.postgresql
def test_the_server_refuses_to_empty_a_table(lab, sql):
    with pytest.raises(Exception, match="never changed"):
        sql("TRUNCATE voiding")


def test_a_failure_while_storing_leaves_nothing(lab, sql, monkeypatch):
    monkeypatch.setattr(results, "ResultFileRow", lambda **_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        lab.store("noise")
    assert sql("SELECT sheet FROM result UNION SELECT sha256 FROM evidence") == []
    assert spanzero.verify().faults == []


def test_the_migrations_make_the_tables_that_the_code_expects(lab):
    with Register().database.reading() as session:
        options = {"version_table": "spanzero_version"}
        context = MigrationContext.configure(session.connection(), opts=options)
        assert compare_metadata(context, SQLModel.metadata) == []


@pytest.mark.sqlite
@pytest.mark.parametrize(
    ("statement", "code"),
    [
        ("UPDATE spanzero_version SET version_num = 'v999'", "register.newer-format"),
        ("DROP TABLE spanzero_version", "register.other-program"),
    ],
)
def test_a_strange_register_is_refused_untouched(lab, tmp_path, sql, statement, code):
    sql(statement)
    before = (tmp_path / "register.db").read_bytes()
    with refused(code):
        spanzero.add_type(type_table(name="T2"))
    assert (tmp_path / "register.db").read_bytes() == before


@pytest.mark.sqlite
def test_a_file_that_is_no_database_is_refused(tmp_path):
    (tmp_path / "register.db").write_text("time,NO\n" * 100, encoding="utf-8")
    with refused("register.unusable", mentions="not a database"):
        spanzero.history("A1")


@pytest.mark.parametrize(
    ("keys", "code", "mentions"),
    [
        ({"date": None}, "result.no-date", "date"),
        ({"date": TODAY.replace(year=TODAY.year + 4)}, "result.future-date", str(TODAY.year + 4)),
        ({"full_scale": "2000 ppm"}, "type.no-such-range", "2000 ppm"),
        ({"technology": "QCL-IR"}, "type.other-principle", ["QCL-IR", "FTIR", "NO"]),
        ({"portable": True}, "type.other-portable", "portable"),
        ({"component": "CO"}, "type.no-such-channel", "CO"),
        ({"analyser": "A11"}, "analyser.unknown", '"A1"'),
    ],
)
def test_a_sheet_that_does_not_fit_the_register_is_not_stored(lab, keys, code, mentions):
    with refused(code, mentions=mentions):
        lab.store("linearity", **keys)
    assert spanzero.history("A1") == []


def test_details_change_only_on_request_and_never_the_serial_number(lab):
    with refused("type.exists", mentions="type update"):
        spanzero.add_type(type_table(maker="Other"))
    assert spanzero.add_type(type_table(maker="Other"), update=True)[0].maker == "Other"
    with refused("analyser.other-instrument"):
        spanzero.add_type(type_table(analyser=[{"id": "A1", "serial": "9"}]), update=True)
    assert Register().fleet.type("t1").maker == "Other"


NO = {"component": "NO", "ranges": ["1000 ppm"]}


@pytest.mark.parametrize(
    ("changes", "code", "key"),
    [
        ({"channel": [{"component": "NO"}]}, "type.no-range", "channel.1.ranges"),
        ({"channel": [NO, NO]}, "type.duplicate-entry", "channel.2.component"),
        (
            {"channel": [NO | {"ranges": ["1 %", "1 %"]}]},
            "type.duplicate-range",
            "channel.1.ranges",
        ),
        ({"channel": [NO | {"compensation_only": True}]}, "type.only-compensation", "channel"),
        (
            {"channel": [NO | {"compensated_by": "H2O"}]},
            "type.compensating-channel-missing",
            "channel.1.compensated_by",
        ),
        ({"channel": [NO | {"component": "torque"}]}, "type.sensor-range", "channel.1.ranges"),
        ({"principle": "FID"}, "type.principle-unsuitable", "channel.1.technology"),
        ({"calibration_interval": "soon"}, "value.not-an-interval", "calibration_interval"),
        (
            {"ambient": {"temperature": ["9 °C", "5 °C"]}},
            "type.ambient-order",
            "ambient.temperature",
        ),
        ({"declared": {"linearity": "good"}}, "type.linearity", "declared.linearity"),
        (
            {"declared": {"interference": {"CNG": "1 ppm"}}},
            "type.fuel-not-listed",
            "declared.interference",
        ),
        ({"analyser": ["A1"]}, "analyser.not-a-table", "analyser"),
        (
            {"analyser": [{"id": "A1", "serial": "1"}, {"id": "A2"}]},
            "key.missing",
            "analyser.2.serial",
        ),
    ],
)
def test_a_mistake_in_a_type_is_placed_at_its_key(changes, code, key):
    with refused(code, key=key):
        spanzero.add_type(type_table(**changes))


def test_names_stay_text(lab):
    name = "x'); DROP TABLE result; --"
    spanzero.add_analyser(name, type="T1", serial="1")
    lab.store("linearity", analyser=name)
    assert spanzero.history(name)[0].analyser == name


def test_old_readings_do_not_come_back_under_a_new_date(lab, tmp_path):
    lab.store("noise")
    log = tmp_path / "log.csv"
    log.write_bytes(log.read_bytes().replace(b"t (s)", b"Time (s)"))
    with refused("result.readings-reused"):
        lab.store("noise", date=TODAY)
    typed = lab.sheet("linearity", date=None)
    spanzero.check(typed, date="2025-01-05")
    with refused("result.readings-reused", mentions="2025-01-05"):
        spanzero.check(typed, date="2025-06-05")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("postgresql://cell:s3cret@host:5433/lab", "postgresql://cell@host:5433/lab"),
        ("postgresql://cell:s3@cret@host/lab", "postgresql://cell@host/lab"),
        ("postgresql://host:5433/lab?password=s3@cret", "postgresql://host:5433/lab?"),
    ],
)
def test_a_password_is_never_shown(url, shown):
    assert without_password(url) == shown


@pytest.mark.parametrize("url", ["postgresql+psycopg://u:s3cret@h/d", "postgresql:/u:s3cret@h/d"])
def test_a_strange_url_does_not_become_a_file(url, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with refused("register.unsupported-url") as refusal:
        spanzero.add_type(type_table(), db=url)
    assert "s3cret" not in str(refusal.value)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.postgresql
def test_a_database_that_the_server_lacks_is_an_input_error(own_register):
    with refused("register.unusable"):
        spanzero.history("A1", db=own_register.replace("spanzero_test_", "spanzero_none_"))


def test_a_withdrawn_certificate_never_comes_back(lab):
    def divider(certificate):
        keys = {"id": "D1", "kind": "divider", "issuer": "Institute", "expires": "2099-01-01"}
        return [keys | {"certificate": certificate}]

    references = Register().references
    references.enter(divider("C-1"), "file")
    references.withdraw("d1", "it leaks")
    references.enter(divider("C-2"), "file", update=True)
    with refused("reference.certificate-withdrawn", mentions="C-1"):
        references.enter(divider("C-1"), "file", update=True)
    assert references.named("D1").withdrawn is None
    assert references.withdrawals() == [divider("C-1")[0] | {"withdrawn": "it leaks"}]
