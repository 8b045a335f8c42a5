"""The register's tables. A change here needs a migration; a test compares the two.

Times are ISO 8601 text. A time from the computer's clock has its UTC offset. A time from a log or
a sheet has none.
"""

from sqlalchemy import LargeBinary, Text
from sqlmodel import Field, SQLModel


class TypeRow(SQLModel, table=True):
    """An analyser type. `definition` is its keys as they were entered, in JSON."""

    __tablename__ = "analyser_type"
    id: int = Field(default=None, primary_key=True)
    key: str = Field(unique=True)
    definition: str = Field(sa_type=Text)


class AnalyserRow(SQLModel, table=True):
    """An analyser. `key` is its ID without differences of case and spacing."""

    __tablename__ = "analyser"
    id: int = Field(default=None, primary_key=True)
    key: str = Field(unique=True)
    type_id: int = Field(foreign_key="analyser_type.id")
    definition: str = Field(sa_type=Text)


class EvidenceRow(SQLModel, table=True):
    """A file. It is stored once, however many records use it."""

    __tablename__ = "evidence"
    sha256: str = Field(primary_key=True)
    deflated: bytes = Field(sa_type=LargeBinary)


class ResultRow(SQLModel, table=True):
    """A result. `sheet`, `rules` and `outcome` are the SHA-256 of stored files."""

    __tablename__ = "result"
    id: int = Field(default=None, primary_key=True)
    analyser_id: int = Field(foreign_key="analyser.id", index=True)
    fingerprint: str = Field(index=True)
    measurement: str = Field(index=True)
    procedure: str
    regulation: str
    subject: str
    verdict: str
    standing: str
    earliest: str
    latest: str
    measured: bool
    simulated: bool
    operator: str
    software: str
    stored_at: str
    analyser_then: str
    sheet_name: str
    supplied: str
    sheet: str = Field(foreign_key="evidence.sha256")
    rules: str = Field(foreign_key="evidence.sha256")
    outcome: str = Field(foreign_key="evidence.sha256")


class ResultFileRow(SQLModel, table=True):
    """A log or other file of a result, under the name that its sheet uses."""

    __tablename__ = "result_file"
    result_id: int = Field(foreign_key="result.id", primary_key=True)
    name: str = Field(primary_key=True)
    content: str = Field(foreign_key="evidence.sha256", index=True)


class VoidingRow(SQLModel, table=True):
    """The voiding of a result. The result's own row never changes."""

    __tablename__ = "voiding"
    result_id: int = Field(foreign_key="result.id", primary_key=True)
    reason: str
    made_by: str
    made_at: str


class ServiceRow(SQLModel, table=True):
    """A major service. `components` are separated by spaces."""

    __tablename__ = "service"
    id: int = Field(default=None, primary_key=True)
    analyser_id: int = Field(foreign_key="analyser.id", index=True)
    earliest: str
    latest: str
    description: str
    components: str
    made_by: str
    made_at: str


class DocumentRow(SQLModel, table=True):
    """An issued document. `content` is the SHA-256 of its file."""

    __tablename__ = "document"
    id: int = Field(default=None, primary_key=True)
    number: str = Field(unique=True)
    year: int
    kind: str
    subject: str
    content: str = Field(foreign_key="evidence.sha256")
    approved_by: str | None = None
    supersedes: str | None = Field(default=None, unique=True)
    reason: str | None = None
    made_by: str
    made_at: str


class DocumentResultRow(SQLModel, table=True):
    """A result that a document cites."""

    __tablename__ = "document_result"
    document_id: int = Field(foreign_key="document.id", primary_key=True)
    result_id: int = Field(foreign_key="result.id", primary_key=True, index=True)


class SettingRow(SQLModel, table=True):
    """One field of the `Laboratory`."""

    __tablename__ = "setting"
    name: str = Field(primary_key=True)
    value: str


class ChangeRow(SQLModel, table=True):
    """Each version of a type, an analyser, a reference or a setting."""

    __tablename__ = "change"
    id: int = Field(default=None, primary_key=True)
    subject: str
    definition: str = Field(sa_type=Text)
    made_by: str
    made_at: str


class ReferenceRow(SQLModel, table=True):
    """A reference with its current certificate."""

    __tablename__ = "reference"
    key: str = Field(primary_key=True)
    definition: str = Field(sa_type=Text)


class ResultReferenceRow(SQLModel, table=True):
    """A reference that a result is based on."""

    __tablename__ = "result_reference"
    result_id: int = Field(foreign_key="result.id", primary_key=True)
    reference: str = Field(primary_key=True, index=True)


class AccountRow(SQLModel, table=True):
    """Who may use the workbench. A closed account is kept, because records name it."""

    __tablename__ = "account"
    key: str = Field(primary_key=True)
    name: str
    role: str
    password: str
    token: str | None = None


class AuditRow(SQLModel, table=True):
    """An entry of the audit trail: the digest of a row, chained to the previous entry."""

    __tablename__ = "audit"
    id: int = Field(primary_key=True)
    table_name: str
    row_key: str
    digest: str
    made_by: str
    made_at: str
    hash: str
