"""Mark the register as one that Spanzero 0.1.0 must not use. No column changes.

From this revision on, a stored result has `finding_details`, and a stored rule set names every
method. Spanzero 0.1.0 cannot re-evaluate such a result. It refuses a register with an unknown
revision and asks for the newer version, which is clearer than an error in a single result.
"""

from alembic import op

revision = "v002"
down_revision = "v001"


def upgrade() -> None:
    """The index finds the results of a log, which recognises a run that another version stored."""
    op.create_index("ix_result_file_content", "result_file", ["content"], if_not_exists=True)
