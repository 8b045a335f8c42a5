"""Who may do what, and from where."""

import datetime as dt
import io
import ipaddress
import re
import ssl

import httpx2
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import spanzero
from records.register.accounts import ROLES
from records.register.register import Register
from spanzero.cli.main import run
from spanzero.web import api
from spanzero.web.application import PAGES
from spanzero.web.workbench import Settings, Workbench
from tests.messages import refused
from tests.spanzero.web.pages import (
    ORIGIN,
    PASSWORD,
    codes,
    open_sheet,
    press,
    sheet,
    sign_in,
    words,
)

NEEDS = {
    "viewer": """
        GET:/ GET:/calendar.ics GET:/analyser GET:/analyser/charts GET:/references GET:/reference
        GET:/runs GET:/runs/{name} GET:/results/{number} GET:/results/{number}/file GET:/documents
        GET:/documents/{number} GET:/documents/{number}/archive GET:/declaration
        GET:/declaration/preview POST:/sign-out GET:/api/v1/openapi.json GET:/api/v1/analysers
        GET:/api/v1/analysers/{id:path}/status GET:/api/v1/results/{number}""",
    "operator": """
        /type /analyser/edit /analyser/service /reference/edit /reference/withdraw /check
        /check/{name} /runs/new POST:/runs/{name} POST:/api/v1/runs""",
    "approver": """
        /laboratory /results/{number}/void /documents/{number}/withdraw /report
        /declaration/issue""",
}


def role_for(method, path):
    [role] = [r for r, paths in NEEDS.items() if {path, f"{method}:{path}"} & set(paths.split())]
    return role


def routes(app):
    """A route that is not in NEEDS fails the tests below."""
    included = [route for module in (*PAGES, api) for route in module.router.routes]
    own = [route for route in app.routes if getattr(route, "methods", None)]
    found = {(m, r.path) for r in included + own for m in r.methods - {"HEAD"}}
    return sorted((method, path) for method, path in found if path != "/sign-in")


def tried(client, method, path, **more):
    return client.request(method, re.sub(r"\{.*?\}", "1", path), follow_redirects=False, **more)


def test_every_route_asks_to_sign_in(client, staff):
    assert len(routes(client.app)) > 40
    for method, path in routes(client.app):
        answer = tried(client, method, path)
        if method == "GET" and not path.startswith("/api/"):
            assert answer.headers["location"].startswith("/sign-in?then="), path
        else:
            assert answer.status_code == 401, path


@pytest.mark.parametrize("role", ROLES)
def test_every_route_is_refused_below_its_role_and_only_there(client, staff, role):
    for method, path in routes(client.app):
        sign_in(client, role)
        allowed = ROLES.index(role) >= ROLES.index(role_for(method, path))
        status = tried(client, method, path).status_code
        assert status in ((200, 303, 404, 422) if allowed else (403,)), (method, path)


def test_only_an_approver_changes_a_type(client, staff):
    sign_in(client, "operator")
    assert client.post("/type?name=T1", data={"maker": "Other"}).status_code == 403
    sign_in(client, "approver")
    press(client, client.get("/type?name=T1"), "save", {"maker": "Other"})
    assert Register(None).fleet.type("T1").maker == "Other"


@pytest.mark.parametrize("host", ["other.example", "127.0.0.1.example", "", "192.0.2.1", "a b"])
def test_another_host_name_is_refused(client, host):
    answer = client.get("/", headers={"Host": host})
    assert answer.status_code == 400
    assert "A1" not in answer.text


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:8050"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_another_site_cannot_send_a_form(client, headers):
    def services_after(headers):
        client.post("/analyser/service?id=A1", data={"description": "Laser"}, headers=headers)
        return len(Register(None).fleet.services("A1"))

    assert services_after(headers) == 0
    assert services_after({"Origin": ORIGIN, "Sec-Fetch-Site": "same-origin"}) == 1


def test_another_site_may_link_to_a_page_but_not_frame_it(client):
    answer = client.get("/", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "navigate"})
    assert answer.status_code == 200
    assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


@pytest.mark.parametrize("where", [{"host": "0.0.0.0"}, {"host": "::"}, {"names": ["lab.example"]}])
def test_other_computers_are_served_only_with_an_open_account(staff, where):
    Workbench(Settings(**where)).close()
    for role in ROLES:
        staff.close(role)
    with refused("serve.no-account"):
        Workbench(Settings(**where))


def test_a_new_register_is_not_served_to_other_computers():
    with refused("serve.no-account"):
        Workbench(Settings(host="0.0.0.0"))


def test_five_wrong_passwords_block_that_name(client, staff):
    assert [sign_in(client, "Viewer ", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert sign_in(client, "viewer").status_code == 429
    assert sign_in(client, "operator").url.path == "/"


def test_twenty_wrong_names_block_that_computer(client, staff):
    assert {sign_in(client, f"name {n}").status_code for n in range(20)} == {401}
    assert sign_in(client, "viewer").status_code == 429


@pytest.mark.parametrize("end", ["close", "password", "sign out"])
def test_a_sign_in_ends(client, staff, end):
    token = {"Authorization": f"Bearer {staff.new_token('operator')}"}
    sign_in(client, "operator")
    cookies = dict(client.cookies)
    if end == "close":
        staff.close("operator")
    elif end == "password":
        staff.update("operator", password="another long one")
    else:
        client.post("/sign-out")
    client.cookies = cookies
    assert client.get("/").url.path == "/sign-in"
    still = end == "sign out"
    assert client.get("/api/v1/analysers", headers=token).is_success == still
    assert sign_in(client, "operator").is_success == still


def test_reopening_an_account_revives_no_sign_in(client, staff):
    sign_in(client, "operator")
    staff.close("operator")
    with refused("account.closed"):
        staff.update("operator", role="operator")
    staff.update("operator", role="operator", password=PASSWORD)
    assert client.get("/").url.path == "/sign-in"
    assert sign_in(client, "operator").url.path == "/"


def test_a_lowered_role_applies_at_once(client, staff):
    sign_in(client, "approver")
    staff.update("approver", role="viewer")
    assert client.get("/check").status_code == 403


@pytest.mark.parametrize(
    ("then", "lands"),
    [("/analyser?id=A1",) * 2, ("//other.example", "/"), ("/\\other.example", "/"), ("a:b", "/")],
)
def test_signing_in_leads_only_to_our_own_pages(client, staff, then, lands):
    data = {"name": "viewer", "password": PASSWORD}
    answer = client.post("/sign-in", params={"then": then}, data=data, follow_redirects=False)
    assert answer.headers["location"] == lands


def test_no_password_or_token_is_kept_as_typed(staff, sql):
    token, kept = staff.new_token("viewer"), repr(sql("SELECT * FROM account"))
    assert "$argon2id$" in kept
    assert PASSWORD not in kept
    assert token not in kept


def test_the_records_and_the_audit_trail_name_the_account(client, staff, sql):
    [(before,)] = sql("SELECT max(id) FROM audit")
    sign_in(client, "operator")
    evaluated = press(client, open_sheet(client, sheet(operator="Someone else")), "evaluate")
    press(client, evaluated, "store", {"operator": "Someone else"})
    client.post("/analyser/service?id=A1", data={"description": "Laser", "by": "Someone else"})
    assert [entry.operator for entry in spanzero.history("A1")] == ["operator"]
    assert sql(f"SELECT DISTINCT made_by FROM audit WHERE id > {before}") == [("operator",)]


def test_nobody_approves_their_own_measurement(client, staff):
    sign_in(client, "approver")
    press(client, press(client, open_sheet(client, sheet()), "evaluate"), "store")
    answer = client.post("/report?result=1", data={"i_approve": "yes", "approved_by": "Other"})
    assert codes(answer) == {"approval.by-operator"}
    assert Register(None).issued.documents() == []


@pytest.mark.parametrize("declared", [True, False], ids=["with length", "chunked"])
def test_an_upload_over_the_limit_is_refused(lab, open_workbench, declared):
    client = open_workbench(largest_upload=50_000)

    def status_of(size):
        files = {"sheet": ("run.toml", sheet() + b"#" * size)}
        request = httpx2.Request("POST", ORIGIN, files=files)
        body, headers = request.read(), {"Content-Type": request.headers["content-type"]}
        answer = client.post(
            "/api/v1/runs", content=body if declared else iter([body]), headers=headers
        )
        assert ("content-length" in answer.request.headers) == declared
        assert answer.is_success or codes(answer) == {"request.too-large"}
        return answer.status_code, len(spanzero.history("A1"))

    assert status_of(50_000) == (413, 0)
    assert status_of(40_000) == (200, 1)


def test_tls_carries_a_secure_cookie(staff, serve, tmp_path):
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=test"), dt.timedelta(1)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem, files = serialization.Encoding.PEM, (tmp_path / "certificate.pem", tmp_path / "key.pem")
    files[0].write_bytes(certificate.public_bytes(pem))
    files[1].write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    trust = ssl.create_default_context(cafile=files[0])
    with httpx2.Client(base_url=serve(*files), verify=trust, trust_env=False, timeout=60) as client:
        answer = sign_in(client, "viewer")
        assert answer.url.scheme == "https"
        assert {"Secure", "HttpOnly"} <= set(answer.headers["set-cookie"].split("; "))
        assert client.get("/references").status_code == 200
    with refused("serve.unreadable-certificate"):
        serve(files[0], files[0])


def test_accounts_are_kept_from_the_command_line(capsys, monkeypatch, client, staff):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"short\n{PASSWORD}\n"))
    assert [run(["account", "add", "Cell 2", "--role", "viewer"]) for _ in range(2)] == [2, 0]
    assert run(["account", "update", "cell 2", "--role", "operator"]) == 0
    assert "Cell 2, operator" in words(sign_in(client, "CELL 2"), "//header")
    capsys.readouterr()
    assert run(["account", "token", "Cell 2"]) == 0
    assert staff.with_token(capsys.readouterr().out.strip()).name == "Cell 2"
    assert run(["account", "close", "Cell 2"]) == 0
    assert sign_in(client, "Cell 2").status_code == 401
