"""The files that the commands in the docs refer to, and values for their placeholders."""

import datetime as dt
import shutil
from contextlib import suppress
from pathlib import Path

import tomli_w
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12

import spanzero
from procedures.guided.operator import Stopped, Unattended
from records.register.register import Register
from spanzero.app.laboratory import set_laboratory
from spanzero.app.running import prepare_run
from spanzero.demo.tour import tour
from tests.laboratory import TODAY, type_table

# Applied in this order. In the demo, document 2 is FTIR-1's report and result 37 is the first fail.
FILLED_IN = [
    (r"\w+://\S+", "other.db"),
    (r"0\.0\.0\.0", "127.0.0.1"),
    (r"(--\w+-port) \d+", r"\1 0"),
    (r"^(serve|demo --serve)", r"\1 --port 0"),
    (r"^(resume.*)", r"\1 --yes --db register.db"),
    (r"^(run .*)", r"\1 --yes"),
    (r"^(resume.*)FOLDER", r"\1runs/begun"),
    (r"^account add NAME", "account add Newcomer"),
    (r"^(account \w+) NAME", r"\1 Keeper"),
    (r"^analyser add ID --type NAME --serial N", "analyser add FTIR-3 --type MG-5 --serial 3"),
    (r"^new NAME", "new linearity"),
    (r"^backup FILE", "backup new.db"),
    (r"^(restore|verify --db) FILE", r"\1 backup.db"),
    (r"^type update FILE", "type update type.toml"),
    (r"^inspect FILE", "inspect linearity.csv"),
    (r"^import data.zip", "import data.zip --db other.db"),
    (r"^trace --result N", "trace --result 37"),
    (r"^(trend) A1", r"\1 FTIR-1"),
    (r" --head HEAD", ""),
    (r"\bSHEET\b", "linearity.toml"),
    (r"\b(TYPE|NAME)\b", "MG-5"),
    (r"\bID\b", "FTIR-1"),
    (r"\b(DOCUMENT|NUMBER|LAB-2026-\d+)\b", f"DEMO-{TODAY.year}-0002"),
    (r"(?<= )N(\.\.\.)?(?= |$)", "3"),
]


class StopsEarly(Unattended):
    def begin(self, stage):
        if stage.number > 8:
            raise Stopped


def furnished(folder):
    """Fill a folder with the demo, an interrupted run, references, backups and signing keys."""
    tour(folder)
    db = folder / "register.db"
    shutil.copytree(Path(__file__).parents[1] / "examples/first-check", folder, dirs_exist_ok=True)
    bench = shutil.copy(folder / "bench-FTIR-1.toml", folder / "bench.toml")
    begun = prepare_run("linearity", "FTIR-1", bench, db=db, folder=folder / "runs" / "begun")
    with suppress(Stopped):
        begun.carry_out(StopsEarly(confirms=True))
    set_laboratory({"country": "DE"}, db=db)
    Register(db).accounts.add("Keeper", "operator", "another long password")
    spanzero.add_type(type_table(), db=db)
    cylinder = {"id": "NO-17", "kind": "cylinder", "certificate": "C-1", "issuer": "Issuer"}
    cylinder |= {"expires": TODAY, "contains": {"NO": {"value": "900 ppm"}}}
    accuracy = {"procedure": "accuracy", "analyser": "A1", "component": "NO", "date": TODAY}
    accuracy |= {"step": [{"cylinder": "NO-17", "reading": "902 ppm"}]}
    for name, table in {"references": {"reference": [cylinder]}, "accuracy": accuracy}.items():
        (folder / f"{name}.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
    spanzero.add_references(folder / "references.toml", db=db)
    spanzero.archive(f"DEMO-{TODAY.year}-0002", folder / "data.zip", db=db)
    spanzero.backup(folder / "backup.db", db=db)
    write_keys(folder)
    return folder


def write_keys(folder):
    key, now = ec.generate_private_key(ec.SECP256R1()), dt.datetime.now(dt.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=lab.example"), dt.timedelta(1)
    certificate = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = certificate.sign(key, hashes.SHA256())
    pem, open_key = serialization.Encoding.PEM, serialization.NoEncryption()
    (folder / "lab.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "lab.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, open_key)
    )
    (folder / "laboratory.p12").write_bytes(
        pkcs12.serialize_key_and_certificates(b"lab", key, certificate, None, open_key)
    )
