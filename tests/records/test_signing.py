import datetime as dt
import sys
from io import BytesIO

import pytest
from asn1crypto.x509 import Certificate
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import validate_pdf_signature
from pyhanko_certvalidator import ValidationContext

import spanzero
from records.register.register import Register
from spanzero import Issue
from spanzero.cli.main import run
from tests.laboratory import TODAY, Laboratory, pages_of
from tests.messages import refused

PASSPHRASE = "zwölf Boxkämpfer"


def make_key(path, days=(-1, 30), passphrase=PASSPHRASE):
    """Write a self-signed key that is valid between two days from now. Gives its certificate."""
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name = x509.Name.from_rfc4514_string("CN=Test Laboratory")
    start, end = (now + dt.timedelta(n) for n in days)
    signing_only = x509.KeyUsage(True, True, *[False] * 7)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, start, end)
        .add_extension(signing_only, critical=True)
        .sign(key, hashes.SHA256())
    )
    lock = (
        serialization.BestAvailableEncryption(passphrase.encode())
        if passphrase
        else serialization.NoEncryption()
    )
    path.write_bytes(pkcs12.serialize_key_and_certificates(b"lab", key, certificate, None, lock))
    return Certificate.load(certificate.public_bytes(serialization.Encoding.DER))


def validated(content, trusted):
    (signature,) = PdfFileReader(BytesIO(content)).embedded_signatures
    assert signature.sig_object["/SubFilter"] == "/ETSI.CAdES.detached"
    offline = ValidationContext(trust_roots=[trusted], allow_fetching=False)
    return validate_pdf_signature(signature, offline)


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lab = Laboratory(tmp_path)
    lab.store("accuracy")
    return lab


def test_the_signature_covers_the_file_that_is_stored(lab, tmp_path, monkeypatch):
    certificate = make_key(tmp_path / "lab.p12")
    monkeypatch.setenv("SPANZERO_PASSPHRASE", PASSPHRASE)
    assert run(["report", "1", "--sign", "lab.p12"]) == 0
    content = (tmp_path / "report.pdf").read_bytes()
    status = validated(content, certificate)
    assert status.bottom_line and status.coverage.name == "ENTIRE_FILE"
    assert Register().issued.content(f"SZ-{TODAY.year}-0001") == content
    assert "electronic (PAdES)" in pages_of("report.pdf")[0]
    assert not any(PASSPHRASE.encode() in path.read_bytes() for path in tmp_path.glob("register*"))

    changed = content.replace(b"(Verification report", b"(Verification rep0rt", 1)
    assert changed != content and not validated(changed, certificate).intact
    assert not validated(content, make_key(tmp_path / "other.p12")).trusted


def test_a_declaration_and_a_withdrawal_can_be_signed(tmp_path):
    Laboratory(tmp_path).examine()
    certificate = make_key(tmp_path / "lab.p12", passphrase=None)
    issue = Issue(key=tmp_path / "lab.p12")
    number = spanzero.declare("T1", tmp_path / "d.pdf", issue=issue).number
    spanzero.withdraw(number, "A leak.", tmp_path / "w.pdf", issue=issue)
    for name in ("d.pdf", "w.pdf"):
        assert validated((tmp_path / name).read_bytes(), certificate).bottom_line
    with refused("document.cannot-sign-draft"):
        spanzero.declare("T1", tmp_path / "draft.pdf", draft=True, issue=issue)


def test_a_failure_uses_up_no_number(lab, tmp_path):
    make_key(tmp_path / "lab.p12")
    make_key(tmp_path / "expired.p12", (-9, -1))
    make_key(tmp_path / "early.p12", (1, 30))
    for key, passphrase, out, code in (
        ("lab.p12", "wrong", "r.pdf", "signing.unreadable-key"),
        ("lab.p12", None, "r.pdf", "signing.unreadable-key"),
        ("expired.p12", PASSPHRASE, "r.pdf", "signing.certificate-not-valid"),
        ("early.p12", PASSPHRASE, "r.pdf", "signing.certificate-not-valid"),
        ("log.csv", PASSPHRASE, "r.pdf", "signing.unreadable-key"),
        ("none.p12", PASSPHRASE, "r.pdf", "file.not-found"),
        ("lab.p12", PASSPHRASE, "r.xml", "document.cannot-sign-dcc"),
    ):
        with refused(code):
            spanzero.report(out, [1], issue=Issue(key=key, passphrase=passphrase))
        assert not (tmp_path / out).exists()
    assert spanzero.report("r.pdf", [1]).endswith("-0001")
    assert "PAdES" not in pages_of("r.pdf")[0]


def test_without_the_extra_it_says_what_to_install(lab, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyhanko.sign", None)
    with refused("extra.not-installed", mentions="pyHanko"):
        spanzero.report("r.pdf", [1], issue=Issue(key="log.csv"))


def test_the_passphrase_is_not_in_a_traceback():
    assert PASSPHRASE not in repr(Issue(passphrase=PASSPHRASE))
