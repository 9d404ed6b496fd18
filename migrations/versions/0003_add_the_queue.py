"""Add Procrastinate's tables and functions.

The SQL is a copy, so that this migration never changes its meaning. To move to a later minor
version of Procrastinate, add a migration with the SQL of that version's own migrations.
"""

from pathlib import Path

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    schema = Path(__file__).with_suffix(".sql").read_text("utf-8")
    op.get_bind().exec_driver_sql(schema, execution_options={"no_parameters": True})
