"""The first register."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "v001"
down_revision = None

_PERMANENT = (
    "evidence result result_file voiding service document document_result change result_reference "
    "audit"
)


def _id() -> sa.Column[int]:
    return sa.Column("id", sa.Integer, primary_key=True)


def _columns(names: str, kind: Any = sa.String, **options: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False, **options) for name in names.split()]


def _link(name: str, table: str, **options: Any) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id"), nullable=False, **options)


def _evidence(name: str) -> sa.Column[str]:
    return sa.Column(name, sa.String, sa.ForeignKey("evidence.sha256"), nullable=False)


def upgrade() -> None:
    op.create_table(
        "analyser_type", _id(), *_columns("key", unique=True), *_columns("definition", sa.Text)
    )
    op.create_table(
        "analyser",
        _id(),
        *_columns("key", unique=True),
        _link("type_id", "analyser_type"),
        *_columns("definition", sa.Text),
    )
    op.create_table(
        "evidence", *_columns("sha256", primary_key=True), *_columns("deflated", sa.LargeBinary)
    )
    op.create_table(
        "result",
        _id(),
        _link("analyser_id", "analyser", index=True),
        *_columns("fingerprint measurement", index=True),
        *_columns("procedure regulation subject verdict standing earliest latest"),
        *_columns("measured simulated", sa.Boolean),
        *_columns("operator software stored_at analyser_then sheet_name supplied"),
        *map(_evidence, ("sheet", "rules", "outcome")),
    )
    op.create_table(
        "result_file",
        _link("result_id", "result", primary_key=True),
        *_columns("name", primary_key=True),
        _evidence("content"),
    )
    op.create_table(
        "voiding",
        _link("result_id", "result", primary_key=True),
        *_columns("reason made_by made_at"),
    )
    op.create_table(
        "service",
        _id(),
        _link("analyser_id", "analyser", index=True),
        *_columns("earliest latest description components made_by made_at"),
    )
    op.create_table(
        "document",
        _id(),
        *_columns("number", unique=True),
        *_columns("year", sa.Integer),
        *_columns("kind subject"),
        _evidence("content"),
        sa.Column("approved_by", sa.String),
        sa.Column("supersedes", sa.String, unique=True),
        sa.Column("reason", sa.String),
        *_columns("made_by made_at"),
    )
    op.create_table(
        "document_result",
        _link("document_id", "document", primary_key=True),
        _link("result_id", "result", primary_key=True, index=True),
    )
    op.create_table("setting", *_columns("name", primary_key=True), *_columns("value"))
    op.create_table(
        "change",
        _id(),
        *_columns("subject"),
        *_columns("definition", sa.Text),
        *_columns("made_by made_at"),
    )
    op.create_table(
        "reference", *_columns("key", primary_key=True), *_columns("definition", sa.Text)
    )
    op.create_table(
        "result_reference",
        _link("result_id", "result", primary_key=True),
        *_columns("reference", primary_key=True, index=True),
    )
    op.create_table(
        "account",
        *_columns("key", primary_key=True),
        *_columns("name role password"),
        sa.Column("token", sa.String),
    )
    op.create_table("audit", _id(), *_columns("table_name row_key digest made_by made_at hash"))
    _forbid_changes()


def _forbid_changes() -> None:
    refusal = "'records are never changed or deleted'"
    actions = ["update", "delete"]
    body = f"BEGIN SELECT RAISE(ABORT, {refusal}); END"
    if op.get_bind().dialect.name == "postgresql":
        op.execute(
            f"CREATE FUNCTION refuse() RETURNS trigger AS $$ BEGIN RAISE EXCEPTION {refusal}; END "
            "$$ LANGUAGE plpgsql"
        )
        actions.append("truncate")
        body = "FOR EACH STATEMENT EXECUTE FUNCTION refuse()"
    for table in _PERMANENT.split():
        for action in actions:
            op.execute(f"CREATE TRIGGER no_{action}_{table} BEFORE {action} ON {table} {body}")
