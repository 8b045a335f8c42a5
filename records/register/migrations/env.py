"""Alembic's entry point. The register passes in an open connection."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"],
    version_table="spanzero_version",
    render_as_batch=True,
)
with context.begin_transaction():
    context.run_migrations()
