"""Let a snapshot hold a starting orbit that its solve found, for a body that may have no other."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column("snapshot_body", sa.Column("first_orbit", sa.ARRAY(sa.Double)))
    op.alter_column("snapshot_body", "orbit_id", nullable=True)
    op.create_check_constraint(
        op.f("snapshot_body_start_check"),
        "snapshot_body",
        "orbit_id IS NOT NULL OR first_orbit IS NOT NULL",
    )
