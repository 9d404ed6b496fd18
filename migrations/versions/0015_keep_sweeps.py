"""Keep each sweep with its variants, so that its table can be drawn again, or fill as jobs end."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.create_table(
        "sweep",
        sa.Column("id", sa.Integer, sa.Identity(), primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("keys", sa.ARRAY(sa.Text), nullable=False),
        sa.Column("variants", sa.Integer, nullable=False),
        sa.Column("asked_by", sa.Text, nullable=False),
        sa.Column(
            "asked_at", sa.DateTime(timezone=True), server_default=sa.func.now(), nullable=False
        ),
    )
    op.create_table(
        "sweep_variant",
        sa.Column(
            "sweep_id", sa.Integer, sa.ForeignKey("sweep.id", ondelete="CASCADE"), primary_key=True
        ),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("settings", sa.JSON, nullable=False),
        sa.Column("job_id", sa.Integer, sa.ForeignKey("job.id")),
        sa.Column("run_id", sa.Integer, sa.ForeignKey("run.id", ondelete="SET NULL")),
        sa.Column("fault", sa.Text),
    )
    op.execute(
        "CREATE TRIGGER sign_record BEFORE INSERT ON sweep FOR EACH ROW"
        " WHEN (NEW.asked_by <> author(NEW.asked_by)) EXECUTE FUNCTION sign_record('asked_by')"
    )
