"""The register's tables. A change here needs a migration; a test compares the two.

Times are ISO 8601 text: with their offset where the register's own clock gave them, and without
where they come from a log or a sheet.
"""

from sqlalchemy import LargeBinary, Text
from sqlmodel import Field, SQLModel


class TypeRow(SQLModel, table=True):
    __tablename__ = "analyser_type"
    id: int = Field(default=None, primary_key=True)
    key: str = Field(unique=True)
    definition: str = Field(sa_type=Text)


class AnalyserRow(SQLModel, table=True):
    __tablename__ = "analyser"
    id: int = Field(default=None, primary_key=True)
    key: str = Field(unique=True)
    type_id: int = Field(foreign_key="analyser_type.id")
    definition: str = Field(sa_type=Text)


class EvidenceRow(SQLModel, table=True):
    """A file, kept once however many records rest on it."""

    __tablename__ = "evidence"
    sha256: str = Field(primary_key=True)
    deflated: bytes = Field(sa_type=LargeBinary)


class ResultRow(SQLModel, table=True):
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
    __tablename__ = "result_file"
    result_id: int = Field(foreign_key="result.id", primary_key=True)
    name: str = Field(primary_key=True)
    content: str = Field(foreign_key="evidence.sha256")


class VoidingRow(SQLModel, table=True):
    __tablename__ = "voiding"
    result_id: int = Field(foreign_key="result.id", primary_key=True)
    reason: str
    made_by: str
    made_at: str


class ServiceRow(SQLModel, table=True):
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
    __tablename__ = "document_result"
    document_id: int = Field(foreign_key="document.id", primary_key=True)
    result_id: int = Field(foreign_key="result.id", primary_key=True, index=True)


class SettingRow(SQLModel, table=True):
    __tablename__ = "setting"
    name: str = Field(primary_key=True)
    value: str


class ChangeRow(SQLModel, table=True):
    """Each state that a type, an analyser or a setting has had."""

    __tablename__ = "change"
    id: int = Field(default=None, primary_key=True)
    subject: str
    definition: str = Field(sa_type=Text)
    made_by: str
    made_at: str


class ReferenceRow(SQLModel, table=True):
    __tablename__ = "reference"
    key: str = Field(primary_key=True)
    definition: str = Field(sa_type=Text)


class ResultReferenceRow(SQLModel, table=True):
    __tablename__ = "result_reference"
    result_id: int = Field(foreign_key="result.id", primary_key=True)
    reference: str = Field(primary_key=True, index=True)


class AccountRow(SQLModel, table=True):
    """Who may use the workbench. A closed account stays, as the records name it."""

    __tablename__ = "account"
    key: str = Field(primary_key=True)
    name: str
    role: str
    password: str
    token: str | None = None


class AuditRow(SQLModel, table=True):
    __tablename__ = "audit"
    id: int = Field(primary_key=True)
    table_name: str
    row_key: str
    digest: str
    made_by: str
    made_at: str
    hash: str
