"""Mark the register as one that Spanzero 0.1.0 must not use. No table changes.

From this revision on, a stored result has `finding_details`, and a stored rule set names every
method. Spanzero 0.1.0 cannot re-evaluate such a result. It refuses a register with an unknown
revision and asks for the newer version, which is clearer than an error in a single result.
"""

revision = "v002"
down_revision = "v001"


def upgrade() -> None:
    """Alembic records the new revision. Nothing else is needed."""
