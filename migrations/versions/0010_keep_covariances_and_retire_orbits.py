"""Keep the covariance that comes with an orbit, and let a curator retire an orbit."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("orbit", sa.Column("covariance", JSONB))
    op.create_table(
        "retired_orbit",
        sa.Column("orbit_id", sa.Integer, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("retired_by", sa.Text, nullable=False),
        sa.Column(
            "retired_at", sa.DateTime(timezone=True), nullable=False, server_default=sa.func.now()
        ),
        sa.PrimaryKeyConstraint("orbit_id", name="retired_orbit_pkey"),
        sa.ForeignKeyConstraint(["orbit_id"], ["orbit.id"], name="retired_orbit_orbit_id_fkey"),
    )
    op.execute(
        "CREATE TRIGGER keep BEFORE UPDATE OR DELETE OR TRUNCATE ON retired_orbit "
        "EXECUTE FUNCTION keep()"
    )
    op.execute(
        "CREATE TRIGGER sign_record BEFORE INSERT ON retired_orbit FOR EACH ROW "
        "WHEN (NEW.retired_by <> author(NEW.retired_by)) EXECUTE FUNCTION sign_record('retired_by')"
    )
